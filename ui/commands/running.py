"""Runs, and the live preview of a study between them.

The engine is imported inside the jobs, so that the window never waits for it.
"""

import time
import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

from engine.core.errors import InputError
from engine.core.notices import gravest_first
from engine.runtime.progress import Progress, portion
from engine.runtime.store import Store
from engine.study.spec import Study
from ui.commands.base import Commands, Desk
from ui.state import Catalogue, Preview, Run, Shown
from ui.worker import Job

if TYPE_CHECKING:
    from engine.data.market import Market
    from engine.study.results import Results
    from engine.study.runner import Runner

_RUNNING = "Running the study"


class Running(Commands):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.state.data_changed.connect(self._preview)
        self.state.study_changed.connect(self._preview)
        self.state.runs_changed.connect(self._preview_if_shown)
        for change in (self.state.data_changed, self.state.study_changed):
            change.connect(self._count)
        self.jobs.changed.connect(self._drop_partial_if_ended)

    def load_engine(self) -> None:
        job = Job("Loading the models", _catalogue, self.state.set_catalogue, priority="background")
        self.jobs.submit(job)

    def warm_up(self, then: Callable[[], object]) -> None:
        """Use the time in which the user is choosing data to do what the first run needs."""
        workers = self.preferences.workers

        def work(progress: Progress) -> None:
            self._runner.set_workers(workers)
            self._runner.warm_up(progress=progress)
            import_module("engine.report.workbook")

        self.jobs.submit(Job("Preparing the engine", work, lambda _: then(), priority="idle"))

    def run(self) -> None:
        if not self.settings_are_valid(_RUNNING):
            return
        study, workers, started = self.state.study, self.preferences.workers, time.monotonic()

        def work(progress: Progress) -> Run:
            from engine.study.collection.running import run_all

            library = self.state.library  # read now, as an import may have been ahead in the queue
            if library is None:
                raise InputError("No data is loaded. Open some quotes, or use the sample market.")
            self._runner.set_workers(workers)
            results = run_all(
                self._runner,
                library.markets,
                study,
                on_partial=lambda ranking: self.jobs.pass_on(job, ranking),
                progress=portion(progress, 0, 0.98),
            )
            progress(0.98, "Preparing the plots")
            return prepare_run(results, library.market)

        def done(run: Run) -> None:
            self.state.add_run(run)
            for notice in run.results.notices:
                self.state.note(notice.text, warning=notice.severity != "note")
            self._count()
            quotes = run.results.scope.quotes
            share = f"{quotes:,} quotes of " if quotes else ""
            self.state.note(
                f"{self.state.name_of(run)} finished in {time.monotonic() - started:.1f} s, "
                f"on {share}{run.results.market_name}: {study.title}"
            )

        job: Job[Run] = Job(_RUNNING, work, done, interim=self.state.set_partial, id="run")
        self.jobs.submit(job)

    def run_again(self, run: Run) -> None:
        """With its own settings, on the data that is loaded. Undo brings back those it replaces."""
        self.finish_typing()
        self.state.restore(run)
        self.run()

    def show_member(self, place: int) -> None:
        """One run of the collection that is shown, by its place, or at -1 the whole."""
        from engine.study.collection.values import members_of

        if self.state.run is None:
            return
        whole = self.state.run.listed
        if place < 0:
            self.state.show_run(whole)
            return
        name, member = list(members_of(whole.results).items())[place]

        def work(progress: Progress) -> Run:
            return replace(prepare_run(member.results, whole.market()), name=name, whole=whole)

        def done(run: Run) -> None:
            if whole in self.state.runs:
                self.state.show_run(run)

        self.jobs.submit(Job(f"Opening {name}", work, done, lane="grid"))

    def cancel(self) -> None:
        if asked := self.jobs.asked:
            self.jobs.cancel(lambda job: job is asked)
            self.state.note(f"{asked.title}: cancelled.")

    def clear_store(self) -> None:
        def done(freed: int) -> None:
            self.state.note(f"Cleared {freed / 1e6:,.1f} MB of stored fits.")

        self.jobs.submit(Job("Clearing the stored fits", lambda _: Store.usual().clear(), done))

    def close(self) -> None:
        """Call once no job is running."""
        if "_runner" in vars(self):
            self._runner.close()

    @cached_property
    def _runner(self) -> "Runner":
        from engine.study.runner import Runner

        return Runner()

    def _drop_partial_if_ended(self) -> None:
        running = self.jobs.running
        if self.state.partial is not None and not (running and running.id == "run"):
            self.state.set_partial(None)

    def _count(self) -> None:
        library, study = self.state.library, self.state.study
        self.jobs.cancel(lambda job: job.id == "count")
        self.state.set_cost("")
        if library is None or not (study.variants or library.several):
            return

        def work(progress: Progress) -> str:
            from engine.study.collection.running import cost_of

            try:
                return str(cost_of(self._runner, library.markets, study, progress))
            except InputError as error:
                return error.notice.text

        job = Job("Counting the fits", work, self.state.set_cost, priority="idle", id="count")
        self.jobs.submit(job)

    def _preview_if_shown(self) -> None:
        if self.state.run is None:
            self._preview()

    def _preview(self) -> None:
        market, study, drawn = self.state.market, self.state.study, self.state.run is None
        self.jobs.cancel(lambda job: job.id == "preview")
        if market is None or not self.state.has_quotes:
            return

        def work(progress: Progress) -> Preview:
            try:
                return _preview(self._runner, market, study, progress, drawn=drawn)
            except InputError as error:
                return Preview(dead_end=error.notice)

        done = self.state.set_preview
        self.jobs.submit(
            Job("Applying the filters", work, done, priority="background", id="preview")
        )


def prepare_run(results: "Results", market: "Market | None") -> Run:
    """`market` is the data that was run, if that is still at hand."""
    from engine.analyses.views import prepare_views

    # Pooled underlyings name their models, but have no quotes to draw them on.
    priced = results.priced if len(results.priced.quotes) else replace(results.priced, models=())
    views = prepare_views(
        priced,
        simulated=results.simulated,
        figures=results.figures,
        ranked=results.best_first,
    )
    reference = (lambda: None) if market is None else weakref.ref(market)
    return Run(results, Shown(priced, views, results.simulated), reference)


def _catalogue(progress: Progress) -> Catalogue:
    from engine.analyses.registry import ANALYSES
    from engine.models.registry import MODELS

    return Catalogue(dict(MODELS.classes), ANALYSES.classes)


def _preview(
    runner: "Runner", market: "Market", study: Study, progress: Progress, *, drawn: bool
) -> Preview:
    from engine.analyses.views import prepare_views
    from engine.models.registry import MODELS

    sample, shown = runner.sample(market, study, progress=progress), None
    settings = {choice.id: choice.settings for choice in study.models}
    missing = {
        name: MODELS.create(name, settings.get(name, {})).missing_input(market)
        for name in MODELS.classes
    }
    if drawn and not sample.problem:
        priced = runner.preview(market, study, progress=progress)
        views = prepare_views(priced, simulated=market.simulated)
        shown = Shown(priced, views, market.simulated)
    return Preview(sample.funnel, sample.dead_end, gravest_first(sample.notices), missing, shown)
