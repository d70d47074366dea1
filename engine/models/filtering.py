"""The base of Heston and Nandi's model, whether it is fitted to returns or to option prices."""

from collections.abc import Callable

import numpy as np

from engine.core.arrays import Floats
from engine.models.base import Fit, Level, Model, Move
from engine.pricing import fourier, heston_nandi
from engine.pricing.heston_nandi import RiskNeutral
from engine.sample.contracts import Contracts
from engine.sample.history import History

_USUAL_VARIANCE, _LEAST_VARIANCE, _MOST_VARIANCE = 1.5e-4, 1e-9, 0.1


class FilteringModel(Model, frozen=True, kw_only=True):
    """It filters its daily variance from the returns, so a forecast has nothing more to tell it.

    Its level is a shift of that variance.
    """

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

    def level_of(self, fit: Fit) -> Level | None:
        shift = fit.state.get("shift", 0.0)
        return Level(shift, -_MOST_VARIANCE, _MOST_VARIANCE, _USUAL_VARIANCE)

    def at_level(self, fit: Fit, level: float) -> Fit:
        return fit.with_state(shift=level)

    def level_response(self, fit: Fit) -> float:
        return -2 * fit["alpha"] * fit["gamma"]

    def carried(self, fit: Fit, move: Move) -> Fit:
        return fit if move.years else super().carried(fit, move)

    def level_pricer(
        self, fit: Fit, contracts: Contracts, history: History
    ) -> Callable[[float], Floats]:
        process, (variance,) = self.dynamics(fit, contracts, history)
        if np.isnan(variance) or self._overrides(FilteringModel, "price", "at_level"):
            return Model.level_pricer(self, fit, contracts, history)
        steps, rows = np.unique(np.maximum(contracts.trading_days, 1), return_inverse=True)
        terms = contracts.forward, contracts.strike, contracts.discount, contracts.is_call
        repricer = fourier.Repricer(rows, *terms)
        return lambda shift: repricer.prices(
            lambda u: heston_nandi.transform(process, _shifted(variance, shift), u, steps)
        )

    def _each_date(
        self, formula: Callable[..., Floats], fit: Fit, contracts: Contracts, history: History
    ) -> Floats:
        process, variances = self.dynamics(fit, contracts, history)
        found, shift = np.full(len(contracts), np.nan), fit.state.get("shift", 0.0)
        for (rows, day), variance in zip(contracts.by_date(), variances, strict=True):
            if np.isfinite(variance):
                steps = np.maximum(day.trading_days, 1)
                terms = day.forward, day.strike, steps, day.discount, day.is_call
                found[rows] = formula(process, _shifted(variance, shift), *terms)
        return found


def _shifted(variance: float, shift: float) -> float:
    return max(variance + shift, _LEAST_VARIANCE) if shift else variance
