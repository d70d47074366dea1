"""Save and open the whole of the user's work."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.core.errors import ChangedOnDiskError
from engine.report.formats import PROJECT_SUFFIX
from engine.runtime.inputs import location
from engine.runtime.progress import Progress, portion
from ui.commands.base import Commands, Desk
from ui.commands.running import prepare_run
from ui.state import Work
from ui.worker import Job

SUFFIX = PROJECT_SUFFIX
_OPENING, _SAVING = "Opening the project", "Saving the project"


class Projects(Commands):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.revisions: dict[str, str] = {}
        """Of each project file, as this window last opened or saved it."""
        self._awaited: Job[Any] | None = None
        self._afterwards: Callable[[], object] | None = None

    def new(self) -> None:
        def start_afresh() -> None:
            self._cancel_asked()
            self.state.open(Work(self.state.first_study), None)

        self.protecting_work(start_afresh)

    def choose(self) -> None:
        kinds = f"Smilebench projects (*{SUFFIX});;All files (*)"
        if path := self.dialogs.file("Open a project", kinds):
            self.open(path)

    def open(self, path: Path, then: Callable[[], object] = lambda: None) -> None:
        path = path.absolute()

        def done(opened: tuple[Work, dict[str, str]]) -> None:
            work, revisions = opened
            self.revisions.update(revisions)
            self._remember(path)
            self.state.open(work, path)
            self.state.note(f"Opened {path}.")
            then()

        def start() -> None:
            self._cancel_asked()
            self.jobs.submit(Job(_OPENING, lambda progress: read_work(path, progress), done))

        self.protecting_work(start)

    def save(self, then: Callable[[], object] = lambda: None) -> None:
        if self.state.path is None:
            self.save_as(then)
        else:
            self._save(self.state.path, then)

    def save_as(self, then: Callable[[], object] = lambda: None) -> None:
        name = self.state.path.name if self.state.path else self.state.study.name + SUFFIX
        self._save_under(name, then)

    def protecting_work(self, then: Callable[[], object]) -> None:
        """Go on once the work is saved, or the user has let it go."""
        self.finish_typing()
        if writing := self.jobs.writing:
            self._await(writing, lambda: self.protecting_work(then))
            return
        if not self.state.unsaved:
            then()
            return
        name = self.state.path.name if self.state.path else "this project"
        question = f"Save the changes to {name}? It keeps the data, the study and the runs."
        answer = self.dialogs.ask("Unsaved work", question, "Save", "Don't save")
        if answer == "Save":
            self._cancel_asked()
            self.save(then)
        elif answer:
            then()

    def _await(self, job: Job[Any], then: Callable[[], object]) -> None:
        """Go on once a save or an export has succeeded. A failure stays on screen instead."""
        self._afterwards = None
        if job is self._awaited or job is not self.jobs.asked:  # it may be a long wait
            question = f"{job.title} has not finished. Stopping leaves any earlier file as it was."
            answer = self.dialogs.ask("Still writing", question, "Let it finish", "Stop it")
            if not answer:
                return
            if answer == "Stop it":
                self.jobs.cancel(lambda other: other is job)
            if job is not self.jobs.writing:  # stopped, or ended while the question was open
                if not self.dialogs.is_telling:
                    then()
                return
        self._afterwards = then
        if job is not self._awaited:
            self._awaited, done = job, job.done

            def go_on(result: object) -> None:
                done(result)
                afterwards, self._awaited, self._afterwards = self._afterwards, None, None
                if afterwards:
                    afterwards()

            job.done = go_on

    def _save_under(self, suggestion: str, then: Callable[[], object]) -> None:
        if path := self.dialogs.new_file("Save the project", "Smilebench projects", suggestion):
            self._save(path, then)

    def _save(self, path: Path, then: Callable[[], object]) -> None:
        def write(progress: Progress) -> Work:
            work = self.state.work  # read now, as a run may have been ahead in the queue
            write_work(work, path, progress, self.revisions)
            return work

        def done(work: Work) -> None:
            self._remember(path)
            self.state.mark_saved(work, path)
            self.state.note(f"Saved {path}.")
            then()

        def failed(error: Exception) -> None:
            if isinstance(error, ChangedOnDiskError):
                self._settle_conflict(path, error, then)
            else:
                self.jobs.failed.emit(_SAVING, error)

        self.finish_typing()
        self.jobs.submit(Job(_SAVING, write, done, failed, writes=True))

    def _settle_conflict(self, path: Path, error: Exception, then: Callable[[], object]) -> None:
        answer = self.dialogs.ask(_SAVING, str(error), "Save a copy…", "Replace it")
        if answer == "Replace it":
            del self.revisions[location(path)]
            self._save(path, then)
        elif answer:
            self._save_under(f"{path.stem} (copy){SUFFIX}", then)
        else:
            self.state.note(f"{path.name} was not saved.")

    def _cancel_asked(self) -> None:
        self.jobs.cancel(lambda job: job.priority == "asked")

    def _remember(self, path: Path) -> None:
        self.preferences.recent_projects = [path, *self.preferences.recent_projects]


def write_work(work: Work, path: Path, progress: Progress, revisions: dict[str, str]) -> None:
    from engine.study.project import Project, save_project

    runs = tuple(run.results for run in work.runs)
    others = tuple(place for place, run in enumerate(work.runs) if not run.is_of(work.market))
    names = tuple(run.name for run in work.runs)
    project = Project(None, work.study, revisions=revisions, figures=work.figures)
    project = project.with_data(work.library) if work.library else project
    project = replace(project, runs=runs, on_other_data=others, run_names=names)
    save_project(project, path, progress=progress)


def read_work(path: Path, progress: Progress) -> tuple[Work, dict[str, str]]:
    """The work, and the revision of its file."""
    from engine.study.project import load_project

    project = load_project(path, progress=portion(progress, 0, 0.8))
    work = Work(project.study, project.library if project.market else None, figures=project.figures)
    runs = []
    for place, results in enumerate(project.runs):
        progress(0.8 + 0.2 * place / len(project.runs), "Preparing the plots")
        run = prepare_run(results, None if place in project.on_other_data else work.market)
        runs.append(replace(run, name=next(iter(project.run_names[place:]), "")))
    return replace(work, runs=tuple(runs)), project.revisions
