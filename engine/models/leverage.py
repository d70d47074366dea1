"""The leverage effect, ΔIV = b × return / √T, for models that have no response of their own."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from engine.core.arrays import Floats, runs
from engine.core.errors import NotEnoughDataError
from engine.models.base import Fit, Model, Move
from engine.models.bs import SIGMA
from engine.models.rules import Later, are_alike
from engine.models.walk import interpolated, last_volatilities
from engine.sample.contracts import DAYS_A_YEAR, Contracts, Quotes
from engine.sample.history import History
from engine.sample.training import LEVERAGE_LEAST_DAYS, LEVERAGE_WINDOW

_BUMP = 1e-3


class LeverageEstimator:
    """Regresses each day's change in implied volatility, at a fixed strike, on return / √T."""

    def __init__(self, quotes: Quotes, history: History) -> None:
        self._quotes, self._history = quotes, history
        self._days = list(runs(quotes.date))
        self._dates = np.unique(quotes.date)
        self._products: dict[int, tuple[float, float]] = {}

    def known_on(self, date: np.datetime64) -> float:
        """The coefficient b from quotes up to this date, and NaN while there are too few."""
        stop = int(np.searchsorted(self._dates, date, side="right"))
        days = range(max(stop - LEVERAGE_WINDOW, 1), stop)
        if len(days) < LEVERAGE_LEAST_DAYS:
            return math.nan
        return _slope([self._of_day(day) for day in days])

    def _of_day(self, day: int) -> tuple[float, float]:
        if day not in self._products:
            before, now = (self._quotes[rows] for rows in self._days[day - 1 : day + 1])
            history, contracts = self._history.through(now.date[0]), now.without_prices()
            self._products[day] = 0.0, 0.0
            with suppress(NotEnoughDataError), np.errstate(all="ignore"):
                kept = interpolated(last_volatilities(before), contracts)
                later = Later(before.date[0], before.without_prices(), contracts, history)
                change = now.implied_volatility - kept
                self._products[day] = _products(contracts, kept, later.log_returns, change)
        return self._products[day]


def has_own_response(model: Model, fit: Fit, before: Contracts) -> bool:
    """Whether a rise and a fall of the underlying leave it with different volatility."""
    if model.returns_needed:
        return True
    return not all(
        are_alike(*(model.carried(fit, Move(before, years, size)) for size in (-0.01, 0.01)))
        for years in (0.0, 1 / DAYS_A_YEAR)
    )


def missing_response(model: Model, fit: Fit, later: Later, market: float) -> float:
    """The market's coefficient, less what the model's smile does by moving with the forward."""
    before, history = later.before, later.history.through(later.fitted_on)
    if not len(before):
        return market
    moved = before.moved(math.exp(_BUMP))
    carried = model.carried(fit, Move(before, 0.0, _BUMP))
    still = before.volatility_of(model.price(fit, before, history))
    change = moved.volatility_of(model.price(carried, moved, history)) - still
    own = _slope([_products(before, still, np.full(len(before), _BUMP), change)])
    return market if math.isnan(own) else market - own


def with_leverage(prices: Floats, later: Later, coefficient: float) -> Floats:
    """A price that has no implied volatility stays as it is."""
    contracts = later.contracts
    change = coefficient * later.log_returns / np.sqrt(contracts.years)
    volatility = np.maximum(contracts.volatility_of(prices) + change, SIGMA.lower)
    return np.where(np.isfinite(volatility), contracts.black_price(volatility), prices)


def _products(
    contracts: Contracts, volatility: Floats, log_returns: Floats, change: Floats
) -> tuple[float, float]:
    """Σxy and Σx², weighted by vega so that errors count as they do in prices."""
    weights = contracts.black_vega(volatility) / contracts.forward
    x, y = weights * log_returns / np.sqrt(contracts.years), weights * change
    usable = np.isfinite(x * y)
    return float(x[usable] @ y[usable]), float(x[usable] @ x[usable])


def _slope(products: Sequence[tuple[float, float]]) -> float:
    cross, square = map(math.fsum, zip(*products, strict=True))
    return cross / square if square else math.nan
