"""Run a study: market, sample, fits, priced quotes, tables. It knows nothing of any window."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic, Self, TypeVar

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.priced import Priced
from engine.analyses.registry import ANALYSES
from engine.core.errors import InputError
from engine.core.values import Table
from engine.data.market import Market
from engine.models.base import Model
from engine.runtime.compiled import on_compiling
from engine.runtime.progress import CancelToken, Progress, cancellable, checkpoint, portion, silent
from engine.sample.dates import Span
from engine.sample.sample import Sample, draw_sample
from engine.sample.valuation import Valuation, value_quotes
from engine.study.assembly import assemble
from engine.study.conclusions import results_of
from engine.study.entrants import entrants_of
from engine.study.executors import Borrowed
from engine.study.fitting import Fitter
from engine.study.lending import lend_fits
from engine.study.partial import with_standings
from engine.study.results import Results
from engine.study.spec import Study
from engine.study.warm_up import warm_up
from engine.study.workers import Workers

COMPILING = "Compiling numerical kernels, which only the first start has to do"

T = TypeVar("T")


def run_study(
    market: Market,
    study: Study,
    *,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress = silent,
    cancel: CancelToken | None = None,
) -> Results:
    """With more than one worker, a script must call this under `if __name__ == "__main__":`.

    An `executor` does the fits in place of the workers, and is left running.
    """
    with Runner(workers if executor is None else Borrowed(executor), join_in=True) as runner:
        return runner.run(market, study, progress=progress, cancel=cancel)


def check_study(study: Study) -> tuple[list[Model], list[Analysis]]:
    """The study's models and analyses. An unknown one, or a bad setting, is an InputError."""
    models = [entrant.model for entrant in entrants_of(study)]
    analyses = [ANALYSES.create(choice.id, choice.settings) for choice in study.analyses]
    if not models and (not analyses or any(analysis.needs_models for analysis in analyses)):
        raise InputError("The study has no models. Choose one or more.")
    return models, analyses


class Runner:
    """Keeps its latest sample and fits, so that the next run redoes only what changed.

    One thread at a time may use it, and with `join_in` that thread is one of the workers.
    """

    def __init__(self, workers: int | Workers = 1, *, join_in: bool = False) -> None:
        self._workers = (
            workers if isinstance(workers, Workers) else Workers(workers, join_in=join_in)
        )
        self._valuation = _Latest[Valuation]()
        self._sample = _Latest[Sample]()
        self._fitter = _Latest[Fitter]()

    def __enter__(self) -> Self:
        self._workers.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._workers.close()

    def set_workers(self, workers: int) -> None:
        """Change the number of processes, and keep the fits."""
        if workers != self._workers.count:
            replacement = Workers(workers, join_in=self._workers.join_in)
            self._workers.close()
            self._workers = replacement

    def warm_up(self, *, progress: Progress = silent, cancel: CancelToken | None = None) -> None:
        """Import, compile and start now all that the first run would otherwise wait for."""
        with _job(progress, cancel) as (report, compiling):
            warm_up(self._workers, report, compiling)

    def sample(
        self,
        market: Market,
        study: Study,
        *,
        progress: Progress = silent,
        cancel: CancelToken | None = None,
    ) -> Sample:
        """The sample may be empty, and its `problem` then says why."""
        with _job(progress, cancel) as (report, _):
            report(0.0, "Applying the filters")
            return _as_read_by(study, self._draw(market, study))

    def preview(
        self,
        market: Market,
        study: Study,
        *,
        progress: Progress = silent,
        cancel: CancelToken | None = None,
    ) -> Priced:
        """The study's quotes, with no model's prices."""
        sample = self.sample(market, study, progress=progress, cancel=cancel)
        return assemble(study, sample, ("in-sample",), [], {})

    def run(
        self,
        market: Market,
        study: Study,
        *,
        earlier: Sequence[Results] = (),
        on_partial: Callable[[Table], object] | None = None,
        progress: Progress = silent,
        cancel: CancelToken | None = None,
    ) -> Results:
        """`earlier` runs on the same market, such as a project's, lend the fits that they hold.

        While the fits go on, `on_partial` is now and then given the ranking so far.
        """
        models, analyses = check_study(study)
        with _job(progress, cancel) as (report, compiling):
            fits = 0.9 if models else 0.1  # of the work
            inputs = self._price(
                market, study, analyses, earlier, on_partial, portion(report, 0.0, fits), compiling
            )
            return results_of(study, inputs, portion(report, fits, 1.0))

    def _draw(self, market: Market, study: Study) -> Sample:
        valuation = self._valuation.get(
            (market, study.pricing), lambda: value_quotes(market, study.pricing)
        )
        span = Span(study.span.first, study.span.last)  # periods only label, and refit nothing
        return self._sample.get(
            (valuation, study.filters, span), lambda: draw_sample(valuation, study.filters, span)
        )

    def _price(
        self,
        market: Market,
        study: Study,
        analyses: Sequence[Analysis],
        earlier: Sequence[Results],
        on_partial: Callable[[Table], object] | None,
        progress: Progress,
        compiling: Callable[[], None],
    ) -> AnalysisInputs:
        progress(0.0, "Applying the filters")
        drawn = self._draw(market, study)
        sample = _as_read_by(study, drawn)
        sample.require_quotes()
        schedule = study.schedule.replace(weekday=study.filters.weekday or study.schedule.weekday)
        fitting = schedule.replace(rule="as-fitted", horizon=1)
        fitter = self._fitter.get((drawn, fitting), lambda: Fitter(drawn, fitting))
        with_levels = schedule.rule != "as-fitted" or any(a.needs_levels for a in analyses)
        fitter.aim(schedule, study.scoring.judged_by if with_levels else None)
        entrants = entrants_of(study)
        able = {each.id: each.model for each in entrants if not each.model.missing_input(market)}
        lend_fits(earlier, fitter, study, drawn, able)

        def so_far() -> Priced:
            return assemble(study, sample, fitter.stages, entrants, fitter.so_far(able))

        progress = portion(progress, 0.03, 1.0)
        if on_partial:
            progress = with_standings(progress, so_far, study.scoring, on_partial)
        fitter.fit(list(able.values()), self._workers, progress, compiling)
        priced, fitted = so_far(), fitter.so_far(able)
        if entrants and not priced.rivals("in-sample") and not priced.rivals(priced.stage):
            reasons = " ".join(f"{m.id}: {m.aside['in-sample']}" for m in priced.models)
            raise InputError(
                f"No model could price these quotes. {reasons} "
                "Load what is missing, widen the filters or choose other models."
            )
        return AnalysisInputs(
            priced,
            market,
            sample,
            study.classes,
            schedule,
            {each.id: each.model for each in entrants},
            {each.id: fitted[each.id].attempts if each.id in fitted else () for each in entrants},
            study.scoring,
            analyses,
        )


class _Latest(Generic[T]):
    """A cache of one value."""

    def __init__(self) -> None:
        self._entry: tuple[Hashable, T] | None = None

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        if self._entry is None or self._entry[0] != key:
            self._entry = None  # free the old value's memory before the new one takes its own
            self._entry = key, make()
        return self._entry[1]


@contextmanager
def _job(
    progress: Progress, cancel: CancelToken | None
) -> Iterator[tuple[Progress, Callable[[], None]]]:
    """A progress callback, and a function that tells it of compiling without moving its share."""
    latest = 0.0

    def report(share: float, activity: str) -> None:
        nonlocal latest
        latest = share
        progress(share, activity)

    def compiling() -> None:
        progress(latest, COMPILING)

    with cancellable(cancel), on_compiling(compiling):
        checkpoint()
        yield report, compiling


def _as_read_by(study: Study, drawn: Sample) -> Sample:
    sample = replace(drawn, span=study.span)
    is_read = study.models or any(ANALYSES[choice.id].needs_sample for choice in study.analyses)
    return sample if is_read or not study.analyses else sample.unread()
