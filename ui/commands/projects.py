"""Save and open the whole of the user's work."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from engine.runtime.progress import Progress, portion
from ui.commands.base import Commands
from ui.commands.running import prepare_run
from ui.state import Work
from ui.worker import Job

SUFFIX = ".smilebench"
_OPENING = "Opening the project"


class Projects(Commands):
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

        def done(work: Work) -> None:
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
        if path := self.dialogs.new_file("Save the project", "Smilebench projects", name):
            self._save(path, then)

    def protecting_work(self, then: Callable[[], object]) -> None:
        """Go on once the work is saved, or the user has let it go."""
        self.finish_typing()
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

    def _save(self, path: Path, then: Callable[[], object]) -> None:
        def write(progress: Progress) -> Work:
            work = self.state.work  # read now, as a run may have been ahead in the queue
            write_work(work, path, progress)
            return work

        def done(work: Work) -> None:
            self._remember(path)
            self.state.mark_saved(work, path)
            self.state.note(f"Saved {path}.")
            then()

        self.finish_typing()
        self.jobs.submit(Job("Saving the project", write, done))

    def _cancel_asked(self) -> None:
        self.jobs.cancel(lambda job: job.priority == "asked")

    def _remember(self, path: Path) -> None:
        self.preferences.recent_projects = [path, *self.preferences.recent_projects]


def write_work(work: Work, path: Path, progress: Progress) -> None:
    from engine.study.project import Project, save_project

    runs = tuple(run.results for run in work.runs)
    others = tuple(place for place, run in enumerate(work.runs) if not run.is_of(work.market))
    names = tuple(run.name for run in work.runs)
    save_project(Project(work.market, work.study, runs, others, names), path, progress=progress)


def read_work(path: Path, progress: Progress) -> Work:
    from engine.data.library import Library
    from engine.study.project import load_project

    project = load_project(path, progress=portion(progress, 0, 0.8))
    work = Work(project.study, Library.of(project.market) if project.market else None)
    runs = []
    for place, results in enumerate(project.runs):
        progress(0.8 + 0.2 * place / len(project.runs), "Preparing the plots")
        run = prepare_run(results, None if place in project.on_other_data else work.market)
        runs.append(replace(run, name=next(iter(project.run_names[place:]), "")))
    return replace(work, runs=tuple(runs))
