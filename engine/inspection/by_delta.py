"""The strike at which a model's own smile gives an option a forward delta."""

from collections.abc import Callable

import numpy as np

from engine.core.arrays import Floats
from engine.inspection.day import with_strikes
from engine.pricing import black
from engine.sample.contracts import Contracts

_REACH = 20.0  # at-the-money deviations
_HALVINGS = 40
_TOLERANCE = 1e-3  # of the delta, which allows for a simulated price


def strikes_at(
    deltas: Floats, terms: Contracts, volatility_of: Callable[[Contracts], Floats]
) -> Floats:
    """For each of these options' expiries, by bisection. NaN where no strike has the delta."""

    def delta_at(moneyness: Floats) -> Floats:
        options = with_strikes(terms, terms.forward * np.exp(moneyness))
        volatility = volatility_of(options)
        return black.delta(terms.forward, options.strike, terms.years, 1.0, volatility, deltas > 0)

    moneyness = np.zeros(len(deltas))
    step = _REACH * volatility_of(with_strikes(terms, terms.forward)) * np.sqrt(terms.years)
    step = np.nan_to_num(step)
    for _ in range(_HALVINGS):
        excess, step = delta_at(moneyness) - deltas, step / 2
        # Delta falls as the strike rises. Where no volatility can be read, the money lies behind.
        moneyness += step * np.where(np.isnan(excess), -np.sign(moneyness), np.sign(excess))
    is_found = np.abs(delta_at(moneyness) / deltas - 1) < _TOLERANCE
    return np.where(is_found, terms.forward * np.exp(moneyness), np.nan)
