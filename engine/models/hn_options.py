"""Heston and Nandi's GARCH model, fitted to option prices instead of returns.

The fit moves `reversion`, which is 1 − β − αγ², and `asymmetry`, which is γ·√(α / (β + αγ²)), so
that their bounds keep β positive and the variance stationary. γ is the risk-neutral one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engine import palette
from engine.arrays import Floats
from engine.models.base import Fit, Known, Parameter
from engine.models.calibrated import FourierModel
from engine.models.calibrator import Values
from engine.pricing import heston_nandi
from engine.pricing.fourier import Complexes
from engine.pricing.heston_nandi import RiskNeutral
from engine.sample.contracts import TRADING_DAYS_A_YEAR, Contracts
from engine.sample.history import History
from engine.stats.heston_nandi import Process

_ALPHA = Parameter("alpha", 1e-14, 1e-2, 2e-6)


class HestonNandiOnOptions(FourierModel, frozen=True, kw_only=True):
    id = "hn-options"
    name = "Heston-Nandi on options"
    summary = "GARCH fitted to option prices; each day's return then updates its variance."
    colour = palette.BROWN
    parameters = (
        Parameter("h", 1e-7, 0.1, 1.5e-4),
        Parameter("omega", 0.0, 0.1, 1e-6),
        _ALPHA,
        Parameter("reversion", 1e-4, 0.999, 0.02),
        Parameter("asymmetry", -1.0, 1.0, 0.5),
    )

    def fit(self, known: Known) -> Fit:
        fit = super().fit(known)
        process = _process(self.values(fit))
        values = {**fit.groups[""], "beta": process.beta, "gamma": process.gamma}
        return replace(fit, groups={"": values}, detail=known.quotes[-1:].without_prices())

    def horizon(self, contracts: Contracts) -> Floats:
        return np.maximum(contracts.trading_days, 1.0)

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        a, b = heston_nandi.coefficients(_process(values), 0.5 + 1j * u, horizons.astype(int))
        return np.exp(a + b * values[0])

    def black_limit(self, sigma: float) -> Values:
        h, reversion = sigma**2 / TRADING_DAYS_A_YEAR, 0.02
        return {"h": h, "omega": reversion * h, "alpha": _ALPHA.lower, "reversion": reversion}

    def fresh_starts(self, simpler: dict[str, Fit]) -> Sequence[Values]:
        flat = self.black_limit(simpler["bs"]["sigma"])
        return [{**flat, "omega": flat["omega"] / 10, "alpha": flat["omega"]}]

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return self._each_date(heston_nandi.price, fit, contracts, history)

    def delta(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        per_forward = self._each_date(heston_nandi.delta, fit, contracts, history)
        return per_forward * contracts.forward / contracts.spot

    def _each_date(
        self, formula: Callable[..., Floats], fit: Fit, contracts: Contracts, history: History
    ) -> Floats:
        process, found = _process(self.values(fit)), np.empty(len(contracts))
        for date in np.unique(contracts.date):
            day = contracts[rows := contracts.date == date]
            excess = _excess_returns(fit.detail, day[-1:], history)
            h = Process(*process, premium=-0.5).variances(excess, fit["h"])[-1]
            steps = self.horizon(day).astype(int)
            found[rows] = formula(
                process, h, day.forward, day.strike, steps, day.discount, day.is_call
            )
        return found


def _process(values: Floats) -> RiskNeutral:
    _, omega, alpha, reversion, asymmetry = values
    persistence = 1 - reversion
    gamma = asymmetry * math.sqrt(persistence / alpha)
    return RiskNeutral(omega, alpha, persistence * (1 - asymmetry**2), float(gamma))


def _excess_returns(fitted: Contracts, priced: Contracts, history: History) -> Floats:
    """The daily returns over the rate, from one quote's date to another's.

    Where the history does not span them, the spot's move is shared evenly among the weekdays.
    """
    first, last = fitted.date[0], priced.date[0]
    if last <= first:
        return np.empty(0)
    start, stop = np.searchsorted(history.dates, [first, last], side="right")
    span = history[start:stop]
    if np.isin([first, last], history.dates).all() and np.isfinite(span.returns).all():
        return span.returns - span.rates / TRADING_DAYS_A_YEAR
    days = max(int(np.busday_count(first, last)), 1)
    move = math.log(priced.spot[0] / fitted.spot[0])
    return np.full(days, move / days - priced.rate[0] / TRADING_DAYS_A_YEAR)
