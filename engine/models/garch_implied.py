"""GARCH(1,1) with the previous day's implied variance in its equation."""

from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np

from engine.core.arrays import Dates, Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.models.base import Fit, Known, Parameter
from engine.models.garch import Garch
from engine.models.implied_averages import VegaWeighted, VolumeWeighted, WeightedMean
from engine.presentation import palette
from engine.presentation.method import Method

if TYPE_CHECKING:
    from engine.data.market import Market


class GarchImplied(Garch, frozen=True, kw_only=True):
    """The model's window starts with the first implied volatility, and grows to its full length."""

    average: ClassVar[WeightedMean]
    weighted_by: ClassVar[str]
    parameters = (*Garch.parameters, Parameter("delta", 0.0, 10.0, 0.0))

    least_days: Annotated[
        int,
        setting("Minimum days", "Days of implied volatility that a fit needs.", "days", ge=30),
    ] = 120

    def __post_init__(self) -> None:
        if self.least_days > self.window:
            raise ValueError(f"A window of {self.window} cannot hold {self.least_days} days")

    def methodology(self) -> Method:
        return self._described(
            "+ δ σ_t^2 / A",
            f"Here $δ ≥ 0$, and $σ_t$ is the day's mean implied volatility, weighted by "
            f"{self.weighted_by}, which a forecast holds at its latest value. Fits start once "
            f"there are {self.least_days} days of it, and use no earlier return.",
        )

    @property
    def returns_needed(self) -> int:
        return self.least_days

    @property
    def lookback(self) -> int:
        return self.window

    def missing_input(self, market: "Market") -> str:
        if market.quotes["date"].nunique() <= self.least_days:
            return f"Needs option quotes on more than {self.least_days} days."
        return self.average.missing_input(market) or super().missing_input(market)

    def fit(self, known: Known) -> Fit:
        volatility = self._daily_volatility(known, known.history.dates[-self.window - 1 :])
        observed = np.flatnonzero(np.isfinite(volatility))
        if np.isfinite(volatility[:-1]).sum() < self.least_days:
            raise NotEnoughDataError(f"Needs {self.least_days} earlier days of implied volatility")
        # A day with no implied volatility keeps the one before.
        held = np.repeat(volatility[observed], np.diff(observed, append=len(volatility)))
        days = known.history.last(len(held) - 1)
        return self._fit_to(days, held**2 / days.days_a_year)

    def _daily_volatility(self, known: Known, dates: Dates) -> Floats:
        """The weighted mean on each date, or NaN."""
        sums = np.zeros((2, len(dates)))
        for quotes in (known.earlier, known.quotes):
            if quotes is not None and len(quotes):
                starts = np.flatnonzero(np.append(True, quotes.date[1:] != quotes.date[:-1]))
                totals = np.add.reduceat(self.average.terms(quotes), starts, axis=1)
                _, ours, theirs = np.intersect1d(dates, quotes.date[starts], return_indices=True)
                sums[:, ours] += totals[:, theirs]
        return sums[0] / np.where(sums[1] > 0, sums[1], np.nan)


class GarchVega(GarchImplied, frozen=True, kw_only=True):
    id = "gaiv-vega"
    name = "GARCH with vega IV"
    summary = "GARCH with the previous day's vega-weighted implied variance as a further term."
    colour = palette.MAGENTA
    average = VegaWeighted()
    weighted_by = "vega"


class GarchVolume(GarchImplied, frozen=True, kw_only=True):
    id = "gaiv-volume"
    name = "GARCH with volume IV"
    summary = "GARCH with the previous day's volume-weighted implied variance as a further term."
    colour = palette.OLIVE
    average = VolumeWeighted()
    weighted_by = "volume"
