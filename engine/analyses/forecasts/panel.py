"""Forecasts of variance beside the variance that followed, on the dates that they share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.forecasts.names import IMPLIED, Name, opening
from engine.analyses.forecasts.series import ImpliedSeries
from engine.analyses.forecasts.series_outputs import TURBULENT
from engine.core.arrays import DAY, Bools, Dates, Floats, Ints, as_days
from engine.core.errors import NotEnoughDataError
from engine.core.notices import Fix, Notice
from engine.core.sections import Section
from engine.core.settings import setting
from engine.core.values import Output
from engine.presentation.method import Method
from engine.presentation.prose import counted
from engine.presentation.references import NEWEY_WEST
from engine.sample import fixes
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.history import History, skips_days
from engine.sample.year import year_in_words
from engine.stats.forecasting import coming_variance, overlap
from engine.stats.long_run import cosine_count
from engine.stats.loss_panel import FEWEST_WINDOWS, Tests

_NEEDS_CLOSES = Notice(
    "Realised variance needs the underlying's daily closes.",
    "Load them to learn what the implied series foresaw.",
    fixes.UNDERLYING,
)
_FEWEST_WINDOWS, _FEWEST_DATES = 3, 10
_MOST_MISSED = 0.03  # of all realised variance, which the dates left out may hold unremarked
_FARTHEST_RATIO = 5.0  # of implied and realised volatility, beyond any premium or crash
_SPLIT = np.log(1.5)
_LEAST_SHARE = 0.5  # of the dates, below which a forecast would shrink the others' sample


@dataclass(frozen=True, eq=False)
class ForecastPanel:
    """Every variance is a year's."""

    positions: Ints
    """Of each date in the underlying's history."""
    dates: Dates
    realised: Floats
    forecasts: Mapping[Name, Floats]
    horizon: int
    tests: Tests
    chosen_lags: int | None
    left_out: Sequence[str]
    """A sentence for each forecast that was asked for and has too few dates."""
    missed: Floats
    """What followed the dates that were quoted, and that lack one of the forecasts."""
    other_maturity: str
    """A sentence, if a published index is among the forecasts and is of another maturity."""
    days_a_year: Floats

    @property
    def turbulence_missed(self) -> str:
        """A sentence, if leaving dates out has made the sample much calmer than the market was."""
        if self.missed.sum() <= _MOST_MISSED * (self.missed.sum() + self.realised.sum()):
            return ""
        missed, kept = np.sqrt([self.missed.mean(), self.realised.mean()])
        if missed < TURBULENT * kept:
            return ""
        return (
            f"This leaves out {counted(len(self.missed), 'turbulent date')} for want of a "
            f"forecast: a volatility of {missed:.0%} followed there, and {kept:.0%} elsewhere."
        )

    @cached_property
    def overlap(self) -> int:
        """Dates so many rows apart share no return."""
        return overlap(self.positions, self.horizon)

    @property
    def lags(self) -> int:
        """Newey-West weights fade, so it takes twice the overlap to cover it."""
        wanted = 2 * self.overlap if self.chosen_lags is None else self.chosen_lags
        return min(wanted, len(self.dates) - 1)

    @property
    def errors_in_words(self) -> str:
        if self.tests == "newey-west":
            return f"Newey-West errors with {counted(self.lags, 'lag')}"
        degrees = counted(cosine_count(len(self.dates), self.overlap - 1), "degree")
        return f"the cosine variance with {degrees} of freedom"

    @property
    def windows(self) -> int:
        return -(-len(self.dates) // self.overlap)

    @property
    def is_too_short(self) -> bool:
        return self.windows < FEWEST_WINDOWS

    @property
    def target(self) -> str:
        return f"the next {counted(self.horizon, 'trading day')}"

    @property
    def notes(self) -> list[str]:
        short = " That is too few for any test: p-values overstate the evidence."
        return [
            f"Realised variance is the mean squared log return of {self.target}, times the year's "
            f"{year_in_words(self.days_a_year)}.",
            f"The {len(self.dates):,} dates from {self.dates[0]} to {self.dates[-1]} hold "
            f"{self.windows:,} windows that do not overlap." + (short if self.is_too_short else ""),
            *self.left_out,
            *filter(None, (self.turbulence_missed, self.other_maturity)),
        ]


class OnRealisedVariance(Analysis, frozen=True, kw_only=True):
    needs_models = False
    needs_sample = False
    section: ClassVar[Section] = "forecasts"

    horizon: (
        Annotated[
            int,
            setting(
                "Horizon",
                "How many returns make the realised variance. By default the trading days in the "
                "implied series' maturity: 21 for 30 days, if a year has 252.",
                "trading days",
                ge=1,
                le=756,
            ),
        ]
        | None
    ) = None
    lags: (
        Annotated[
            int,
            setting(
                "Lags",
                "Use Newey-West errors with so many lags. Left empty, the study's tests apply.",
                ge=0,
            ),
        ]
        | None
    ) = None

    @property
    def horizon_in_words(self) -> str:
        if self.horizon is None:
            return "Here $h$ is the trading days in the implied series' maturity: 21 for 30 days."
        return f"Here $h = {self.horizon}$."

    @property
    def uses_study_tests(self) -> bool:
        return self.lags is None

    @property
    def chosen_errors(self) -> Method:
        """For the method section, where they are not the study's."""
        if self.lags is None:
            return Method()
        errors = (
            f"The tests take the errors of {NEWEY_WEST.cited}, with {counted(self.lags, 'lag')}."
        )
        return Method.of(errors, NEWEY_WEST)

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        if not np.isfinite(inputs.sample.history.returns).any():
            yield _NEEDS_CLOSES
            raise NotEnoughDataError("It needs the underlying's daily closes")
        days = ImpliedSeries.of(inputs).days
        history = inputs.sample.history
        year = np.median(history.days_a_year_on(history.dates))
        horizon = self.horizon or max(round(days * year / DAYS_A_YEAR), 1)
        try:
            yield from self.outputs(inputs, horizon)
        except NotEnoughDataError:
            if 2 * skips_days(history.dates).sum() < len(history):
                raise
            yield _NEEDS_CLOSES
            apart = np.median(np.diff(history.dates) / DAY)
            raise NotEnoughDataError(
                f"It needs daily closes, and the underlying's are about {apart:.0f} days apart"
            ) from None
        yield from ImpliedSeries.of(inputs).daily(inputs).doubts()

    def outputs(self, inputs: AnalysisInputs, horizon: int) -> Iterator[Output]:
        raise NotImplementedError

    def panel(
        self, inputs: AnalysisInputs, horizon: int, forecasts: Mapping[Name, Floats]
    ) -> ForecastPanel:
        """`forecasts` run along the history. The first that has dates enough sets the sample."""
        history = inputs.sample.history
        days_a_year = history.days_a_year_on(history.dates)
        realised = days_a_year * coming_variance(history.returns, horizon)
        shared = (realised > 0) & inputs.sample.span.holds(history.dates)
        shared &= inputs.sample.filters.in_ranges(history.dates)
        daily = ImpliedSeries.of(inputs).daily(inputs)
        listed = daily.dates if len(daily.dates) else as_days(daily.published.index)
        quoted = shared & np.isin(history.dates, listed)
        kept: dict[Name, Floats] = {}
        left_out = []
        for name, values in forecasts.items():
            has = shared & (values > 0)
            if _is_enough(has, horizon) and (not kept or has.sum() >= _LEAST_SHARE * shared.sum()):
                kept[name], shared = values, has
            else:
                few = counted(int(has.sum()), "date")
                left_out.append(f"{opening(name)} is left out: it could be judged on {few}.")
        if not kept:
            raise too_few_dates(horizon)
        known = {name: values[shared] for name, values in kept.items()}
        return ForecastPanel(
            np.flatnonzero(shared),
            history.dates[shared],
            realised[shared],
            known,
            horizon,
            inputs.scoring.tests if self.uses_study_tests else "newey-west",
            self.lags,
            left_out,
            missed=realised[quoted & ~shared],
            other_maturity=daily.other_maturity if "published" in known else "",
            days_a_year=days_a_year[shared],
        )

    def doubts(self, panel: ForecastPanel, history: History) -> Iterator[Notice]:
        yield from islice(_implausible(panel, history), 1)
        if panel.lags < panel.overlap - 1:
            yield Notice(
                f"{self.heading}: {counted(panel.lags, 'lag')} cannot cover windows that overlap "
                f"for {panel.overlap} dates, so its tests overstate the evidence.",
                "Leave the lags at their default.",
                Fix("Use the default lags", "setting", f"analyses.{self.id}.lags", "none"),
            )


def _implausible(panel: ForecastPanel, history: History) -> Iterator[Notice]:
    """The likelier cause comes first."""
    is_target = np.zeros(len(history), bool)
    is_target[panel.positions[:, None] + np.arange(1, panel.horizon + 1)] = True
    squares = np.where(is_target, history.returns**2, 0)
    jumps = np.flatnonzero(squares > _SPLIT**2)
    if squares[jumps].sum() > squares.sum() / 2:
        cause = (
            f"The underlying moves by {np.expm1(history.returns[jumps[0]]):+.0%} on "
            f"{history.dates[jumps[0]]}, and such jumps make most of the realised variance. It may "
            "be a split, a misprint, or closes of another series."
        )
        remedy = "Check the closes, and load ones that are adjusted for splits."
        yield Notice(cause, remedy, fixes.UNDERLYING, "serious")
    realised = np.sqrt(panel.realised.mean())
    for name in (name for name in panel.forecasts if name in IMPLIED):
        implied = np.sqrt(panel.forecasts[name].mean())
        if not 1 / _FARTHEST_RATIO < implied / realised < _FARTHEST_RATIO:
            cause = (
                f"{opening(name)} is over {_FARTHEST_RATIO:g} times "
                f"{'higher' if implied > realised else 'lower'} than the volatility that was "
                "realised. No premium explains that."
            )
            remedy = "Check its unit, and that the closes are of the same underlying."
            yield Notice(cause, remedy, fixes.MAPPING, "serious")


def implied_variances(inputs: AnalysisInputs, names: Sequence[Name]) -> dict[Name, Floats]:
    """Along the underlying's history. A series whose files are not loaded is not among them."""
    daily = ImpliedSeries.of(inputs).daily(inputs)
    dates = pd.DatetimeIndex(inputs.sample.history.dates)
    given = {name: daily.volatility(name) for name in IMPLIED if name in names}
    return {name: v.reindex(dates).to_numpy(float) ** 2 for name, v in given.items() if len(v)}


def too_few_dates(horizon: int) -> NotEnoughDataError:
    return NotEnoughDataError(
        f"It needs forecasts over {max(_FEWEST_WINDOWS * horizon, _FEWEST_DATES)} trading days or "
        f"more, and the underlying's closes for the {counted(horizon, 'day')} after each"
    )


def _is_enough(has: Bools, horizon: int) -> bool:
    positions = np.flatnonzero(has)
    return len(positions) >= max(_FEWEST_WINDOWS * overlap(positions, horizon), _FEWEST_DATES)
