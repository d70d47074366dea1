"""The bases of models whose variance the returns filter, and of Heston and Nandi's among them."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from engine.core.arrays import Floats, distinct
from engine.models.base import Fit, Level, Model, Move
from engine.models.fit import Values
from engine.models.loss import least_squares_volatility
from engine.pricing import fourier, heston_nandi
from engine.pricing.heston_nandi import RiskNeutral
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History

_USUAL_VARIANCE, LEAST_VARIANCE, _MOST_VARIANCE = 1.5e-4, 1e-9, 0.1


def least_fitted_variance(quotes: Quotes, days_a_year: float) -> float:
    """Prices say little of one day's variance, yet the next update divides by it.

    So it is at least a quarter of the nearest expiry's implied variance.
    """
    usable = quotes[np.isfinite(quotes.implied_volatility)]
    sigma, _ = least_squares_volatility(usable[usable.expiry == usable.expiry.min()])
    return (sigma / 2) ** 2 / days_a_year


class VarianceFilter(Model, frozen=True, kw_only=True):
    """It filters its daily variance from the returns, so a forecast has nothing more to tell it.

    Its state is a shift of that variance.
    """

    shifts: ClassVar[tuple[str, ...]] = ("shift",)
    """One for each part of the variance."""

    def state_of(self, fit: Fit) -> dict[str, Level]:
        return {
            name: Level(fit.state.get(name, 0.0), -_MOST_VARIANCE, _MOST_VARIANCE, _USUAL_VARIANCE)
            for name in self.shifts
        }

    def at_state(self, fit: Fit, state: Values) -> Fit:
        return fit.with_state(**state)

    def carried(self, fit: Fit, move: Move) -> Fit:
        return fit if move.years else super().carried(fit, move)


class FilteringModel(VarianceFilter, frozen=True, kw_only=True):
    """Declare `dynamics`, and Heston and Nandi's formula prices."""

    def dynamics(
        self, fit: Fit, contracts: Contracts, history: History
    ) -> tuple[RiskNeutral, Floats]:
        """The process, and the next return's variance on each date. NaN leaves a date out."""
        raise NotImplementedError

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return self._each_date(heston_nandi.price, fit, contracts, history)

    def delta(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        per_forward = self._each_date(heston_nandi.delta, fit, contracts, history)
        return per_forward * contracts.forward / contracts.spot

    def variance_ratio(self, fit: Fit) -> float:
        """The risk-neutral variance over the physical one, which is what the state shifts."""
        return 1.0

    def state_change(self, fit: Fit, years: float, log_return: float) -> float:
        return -2 * fit["alpha"] * fit["gamma"] * log_return

    def repricer(self, fit: Fit, contracts: Contracts, history: History) -> Callable[[Fit], Floats]:
        process, (variance,) = self.dynamics(fit, contracts, history)
        if np.isnan(variance):
            return Model.repricer(self, fit, contracts, history)
        steps, rows = distinct(np.maximum(contracts.trading_days, 1))
        terms = contracts.forward, contracts.strike, contracts.discount, contracts.is_call
        repricer = fourier.Repricer(rows, *terms)

        def prices(moved: Fit) -> Floats:
            shifted = self._shifted(variance, moved)
            return repricer.prices(lambda u: heston_nandi.transform(process, shifted, u, steps))

        return prices

    def _each_date(
        self, formula: Callable[..., Floats], fit: Fit, contracts: Contracts, history: History
    ) -> Floats:
        process, variances = self.dynamics(fit, contracts, history)
        found = np.full(len(contracts), np.nan)
        for (rows, day), variance in zip(contracts.by_date(), variances, strict=True):
            if np.isfinite(variance):
                steps = np.maximum(day.trading_days, 1)
                terms = day.forward, day.strike, steps, day.discount, day.is_call
                found[rows] = formula(process, self._shifted(variance, fit), *terms)
        return found

    def _shifted(self, variance: float, fit: Fit) -> float:
        shift = fit.state.get("shift", 0.0) * self.variance_ratio(fit)
        return max(variance + shift, LEAST_VARIANCE) if shift else variance
