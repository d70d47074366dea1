"""Black-Scholes at the underlying's realised volatility."""

from typing import Annotated

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Move
from engine.models.bs import SIGMA, VolatilityModel
from engine.models.filtered import UpdateSetting, updating
from engine.presentation import palette
from engine.presentation.method import Method
from engine.sample.contracts import Contracts
from engine.sample.history import History


class Historical(VolatilityModel, frozen=True, kw_only=True):
    id = "hv"
    name = "Historical volatility"
    summary = "The standard deviation of the underlying's latest returns."
    family = families.RETURNS
    colour = palette.BROWN
    parameters = (SIGMA,)

    window: Annotated[
        int, setting("Window", "How many of the latest returns count.", "returns", ge=2, le=2520)
    ] = 60
    update: UpdateSetting = False

    def methodology(self) -> Method:
        return Method.of(
            "Black's formula takes the sample standard deviation of the latest "
            f"{self.window:,} daily log returns, times the root of the trading days in a year.",
            updating(self.update),
        )

    @property
    def returns_needed(self) -> int:
        return self.window

    def fit(self, known: Known) -> Fit:
        sigma = float(known.history.last(self.window).realised_volatility(self.window)[-1])
        if sigma < SIGMA.lower:
            raise NotEnoughDataError("The returns do not vary")
        return Fit.of({"sigma": sigma})

    def shocks(self, fit: Fit, history: History) -> tuple[Floats, Floats]:
        returns = history.last(self.window).returns
        variance = fit["sigma"] ** 2 / history.days_a_year
        return returns - returns.mean(), np.full(len(returns), variance)

    def carried(self, fit: Fit, move: Move) -> Fit:
        return fit.with_state(updated=1.0) if move.years and not self.update else fit

    def volatility(self, fit: Fit, contracts: Contracts, history: History) -> float | Floats:
        if not (self.update or fit.state.get("updated")) or not len(contracts):
            return fit["sigma"]
        first = int(np.searchsorted(history.dates, contracts.date.min()))
        days = history[max(first - self.window, 0) :]
        return days.on(contracts.date, days.realised_volatility(self.window))
