"""Where a model's prices allow a sure profit. Prices here are over the discounted forward."""

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.sample.contracts import Contracts

NEGLIGIBLE = 1e-8
"""Well above any pricer's error, and far below any tick."""


def across_strikes(contracts: Contracts, prices: Floats) -> Bools:
    """For options with a row for each expiry, in order of strike, those that are worth less than
    nothing, or that are the middle of a butterfly or the dear leg of a spread that is."""
    x, value = contracts.strike / contracts.forward, prices / contracts.net_spot
    as_put = value - contracts.is_call * (1 - x)
    found = np.minimum(value, np.minimum(as_put, as_put + 1 - x)) < -NEGLIGIBLE
    # A call and a put are not compared: a model may price them apart, or allow early exercise.
    steps, rises = np.diff(x), np.where(np.diff(contracts.is_call), np.nan, np.diff(as_put))
    found[..., :-1] |= rises < -NEGLIGIBLE
    found[..., 1:] |= rises > steps + NEGLIGIBLE
    found[..., 1:-1] |= np.diff(rises / steps) * steps[..., 1:] < -NEGLIGIBLE
    return found


def across_expiries(
    near: Contracts, near_prices: Floats, far: Contracts, far_prices: Floats
) -> Bools:
    """For options of one type and one K/F, the later ones that are worth less than the earlier."""
    return far_prices / far.net_spot < near_prices / near.net_spot - NEGLIGIBLE
