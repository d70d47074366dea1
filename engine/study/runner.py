"""Run a study: market, sample, fits, priced quotes, tables. It knows nothing of any window."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.priced import Priced
from engine.analyses.registry import ANALYSES
from engine.core.errors import InputError
from engine.core.notices import Fix, Notice
from engine.core.values import Table
from engine.data.market import Market
from engine.models.attempt import Fits
from engine.models.base import Model
from engine.runtime.compiled import on_compiling
from engine.runtime.garbage import return_freed_memory
from engine.runtime.progress import CancelToken, Progress, cancellable, checkpoint, portion, silent
from engine.runtime.store import Store
from engine.sample.dates import Span
from engine.sample.product import unit_of
from engine.sample.sample import Sample, draw_sample
from engine.sample.steps import schedule_on
from engine.sample.valuation import Valuation, value_quotes
from engine.study.assembly import assemble, labelled_quotes
from engine.study.conclusions import results_of
from engine.study.entrants import entrants_of
from engine.study.executors import Borrowed
from engine.study.fitting import Fitter
from engine.study.outside import outside_entrants
from engine.study.partial import with_standings
from engine.study.results import Results
from engine.study.spec import Study
from engine.study.warm_up import warm_up
from engine.study.workers import Workers

COMPILING = "Compiling numerical kernels, which only the first start has to do"
_WEEK = 5  # trading days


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
    """Keeps its workers and its latest sample from one run to the next.

    One thread at a time may use it, and with `join_in` that thread is one of the workers.
    """

    def __init__(self, workers: int | Workers = 1, *, join_in: bool = False) -> None:
        self._workers = (
            workers if isinstance(workers, Workers) else Workers(workers, join_in=join_in)
        )
        self._valuation: Valuation | None = None
        self._sample: Sample | None = None

    def __enter__(self) -> Self:
        self._workers.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._workers.close()

    def set_workers(self, workers: int) -> None:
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
        quotes = labelled_quotes(study, sample)
        return _in_unit(assemble(quotes, market, ("in-sample",), [], {}), study, market)

    def run(
        self,
        market: Market,
        study: Study,
        *,
        on_partial: Callable[[Table], object] | None = None,
        progress: Progress = silent,
        cancel: CancelToken | None = None,
    ) -> Results:
        """While the fits go on, `on_partial` is now and then given the ranking so far."""
        models, analyses = check_study(study)
        with _job(progress, cancel) as (report, compiling):
            fits = 0.9 if models else 0.1  # of the work
            inputs = self._price(
                market, study, analyses, on_partial, portion(report, 0.0, fits), compiling
            )
            return_freed_memory()
            return results_of(study, inputs, portion(report, fits, 1.0))

    def count_fits(self, market: Market, study: Study) -> tuple[int, dict[object, int]]:
        """As `Fitter.count`, for a run that has not begun."""
        models, analyses = check_study(study)
        sample = _as_read_by(study, self._draw(market, study))
        sample.require_quotes()
        able = [model for model in models if not model.missing_input(market)]
        return _fitter(sample, study, analyses).count(able)

    def _draw(self, market: Market, study: Study) -> Sample:
        """What is outdated is let go first, so that memory never holds two."""
        span = Span(study.span.first, study.span.last)  # periods only label
        kept = self._valuation
        if not (kept and kept.market is market and kept.pricing == study.pricing):
            kept = self._valuation = self._sample = None
            return_freed_memory()
            kept = self._valuation = value_quotes(market, study.pricing)
        if not (
            self._sample and (self._sample.filters, self._sample.span) == (study.filters, span)
        ):
            self._sample = None
            self._sample = draw_sample(kept, study.filters, span)
            return_freed_memory()
        return self._sample

    def _price(
        self,
        market: Market,
        study: Study,
        analyses: Sequence[Analysis],
        on_partial: Callable[[Table], object] | None,
        progress: Progress,
        compiling: Callable[[], None],
    ) -> AnalysisInputs:
        progress(0.0, "Applying the filters")
        sample = _as_read_by(study, self._draw(market, study))
        sample.require_quotes()
        quotes, fitter = labelled_quotes(study, sample), _fitter(sample, study, analyses)
        entrants = entrants_of(study)
        able = {each.id: each.model for each in entrants if not each.model.missing_input(market)}

        outside = list(outside_entrants(sample, fitter.stages, entrants))
        entrants += [entrant for entrant, _ in outside]
        predicted = {entrant.id: prices for entrant, prices in outside}

        def so_far() -> Priced:
            return assemble(
                quotes, market, fitter.stages, entrants, fitter.so_far(able) | predicted
            )

        progress = portion(progress, 0.03, 1.0)
        if on_partial:
            progress = with_standings(progress, so_far, study.scoring, on_partial)
        fitter.fit(list(able.values()), self._workers, progress, compiling)
        priced, fitted = _in_unit(so_far(), study, market), fitter.so_far(able)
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
            schedule_on(sample, study.applied_schedule),
            {each.id: each.model for each in entrants},
            {each.id: fitted[each.id].fits if each.id in fitted else Fits() for each in entrants},
            study.scoring,
            analyses,
        )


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


def _fitter(sample: Sample, study: Study, analyses: Sequence[Analysis]) -> Fitter:
    with_levels = study.schedule.rule != "as-fitted" or any(a.needs_levels for a in analyses)
    level_loss = study.scoring.judged_by if with_levels else None
    return Fitter(sample, schedule_on(sample, study.applied_schedule), Store.usual(), level_loss)


def _in_unit(priced: Priced, study: Study, market: Market) -> Priced:
    return replace(priced, unit=study.market.unit.strip() or unit_of(market))


def _of_weekday(study: Study) -> Iterator[Notice]:
    schedule, day = study.schedule, study.filters.weekday
    if not (study.models and day and schedule.kind == "next-day" and schedule.horizon % _WEEK):
        return
    start = f"The filters keep each {day.capitalize()} alone"
    if study.applied_schedule.kind == "weekly":
        yield Notice(f"{start}, so each fit is judged a week later.", severity="note")
    else:
        yield Notice(
            f"{start}, so few fits have quotes {schedule.when}.",
            "Choose the weekly schedule.",
            Fix("Judge a week later", "setting", "schedule.kind", "weekly"),
        )


def _as_read_by(study: Study, drawn: Sample) -> Sample:
    sample = replace(drawn, span=study.span, notices=(*drawn.notices, *_of_weekday(study)))
    is_read = study.models or any(ANALYSES[choice.id].needs_sample for choice in study.analyses)
    return sample if is_read or not study.analyses else sample.unread()
