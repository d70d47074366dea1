"""Black-Scholes with one volatility, and the base of every model that feeds it a volatility."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeAlias

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Level, Model, Parameter
from engine.models.fit import Values
from engine.models.loss import VOLATILITY_RANGE, Loss, LossSetting, least_squares_volatility
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.references import BLACK_SCHOLES
from engine.sample.contracts import Contracts, Quotes, is_at_the_money
from engine.sample.history import History
from engine.sample.scoring import SQUARED_ERRORS

Estimator: TypeAlias = Literal["least-squares", "at-the-money-mean", "middle-class"]
EstimatorSetting: TypeAlias = Annotated[
    Estimator,
    setting(
        "Volatility",
        "Least squares on every quote; the mean implied volatility of 0.375 < |Δ| ≤ 0.625; "
        "or least squares on 0.975 ≤ S/K < 1.025, with S net of dividends.",
    ),
]

SIGMA = Parameter("sigma", *VOLATILITY_RANGE, 0.2)


class VolatilityModel(Model, frozen=True, kw_only=True):
    """Prices by Black's formula, at the volatility that it gives each option.

    Its state is a parallel shift of those volatilities.
    """

    def volatility(self, fit: Fit, contracts: Contracts, history: History) -> float | Floats:
        return fit["sigma"]

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return contracts.black_price(self._shifted(fit, contracts, history))

    def delta(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return contracts.black_delta(self._shifted(fit, contracts, history))

    @property
    def takes_window(self) -> bool:
        """A lone volatility leaves nothing to hold, once each day has its shift."""
        return len(self.parameters) > 1 and super().takes_window

    def state_of(self, fit: Fit) -> dict[str, Level]:
        return {"shift": Level(fit.state.get("shift", 0.0), -SIGMA.upper, SIGMA.upper, SIGMA.start)}

    def at_state(self, fit: Fit, state: Values) -> Fit:
        return fit.with_state(**state)

    def repricer(self, fit: Fit, contracts: Contracts, history: History) -> Callable[[Fit], Floats]:
        volatility = self.volatility(fit, contracts, history)
        return lambda moved: contracts.black_price(
            _shift(volatility, moved.state.get("shift", 0.0))
        )

    def _shifted(self, fit: Fit, contracts: Contracts, history: History) -> float | Floats:
        return _shift(self.volatility(fit, contracts, history), fit.state.get("shift", 0.0))


def _shift(volatility: float | Floats, shift: float) -> float | Floats:
    return np.maximum(volatility + shift, SIGMA.lower) if shift else volatility


class BlackScholes(VolatilityModel, frozen=True, kw_only=True):
    id = "bs"
    name = "Black-Scholes"
    summary = "One volatility for every strike and expiry."
    family = families.FLAT
    colour = palette.BLUE
    parameters = (SIGMA,)

    estimator: EstimatorSetting = "least-squares"
    loss: LossSetting = "price"

    def methodology(self) -> Method:
        return Method.of(
            "In the model of Black and Scholes (1973), one volatility $σ$ prices every strike "
            f"and expiry. {estimation(self.estimator, self.loss)}",
            BLACK_SCHOLES,
        )

    def fit(self, known: Known) -> Fit:
        sigma, loss = one_volatility(known.at_least(1), self.estimator, self.loss)
        at_bound = bool(np.isclose(sigma, VOLATILITY_RANGE, rtol=1e-3).any())
        return Fit.of({"sigma": sigma}, loss=loss, at_bound=("sigma",) if at_bound else ())


def estimation(estimator: Estimator, loss: Loss) -> str:
    """What `one_volatility` does, for a report."""
    minimises = f"It minimises the mean squared {SQUARED_ERRORS[loss]}"
    return {
        "least-squares": f"{minimises}.",
        "middle-class": f"{minimises} of quotes with $0.975 ≤ S/K < 1.025$, net of dividends.",
        "at-the-money-mean": "It is the mean implied volatility where $0.375 < |Δ| ≤ 0.625$.",
    }[estimator]


def one_volatility(quotes: Quotes, estimator: Estimator, loss: Loss) -> tuple[float, float]:
    """The estimate, and its loss if it minimises one."""
    if estimator == "least-squares":
        return least_squares_volatility(quotes, loss)
    if estimator == "middle-class":
        ratio = quotes.net_spot / quotes.strike
        chosen = (ratio >= 0.975) & (ratio < 1.025)
    else:
        chosen = is_at_the_money(quotes.delta)
    if not np.isfinite(quotes.implied_volatility[chosen]).any():
        raise NotEnoughDataError("No quote at the money has an implied volatility")
    if estimator == "middle-class":
        return least_squares_volatility(quotes[chosen], loss)
    return float(np.nanmean(quotes.implied_volatility[chosen])), np.nan
