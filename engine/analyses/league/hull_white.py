"""Hull and White's (2017) empirical minimum-variance delta."""

import numpy as np

from engine.core.arrays import Array, Bools, Floats
from engine.sample.contracts import Contracts

WINDOW, LEAST_DATES = 756, 20
"""In dates with quotes. The authors use 36 months."""


def hull_white_deltas(
    options: Contracts, volatility: Floats, gain: Floats, move: Floats
) -> tuple[Floats, Bools]:
    """Black's delta plus vega / (S√T) × (a + bΔ + cΔ²), and where that could be estimated.

    `gain` and `move` are the option's and the underlying's over the next day. The coefficients
    of each type come from the dates before an option's own, whose hedges have ended by then.
    Until there are enough of those, the delta is Black's.
    """
    delta = options.black_delta(volatility)
    scale = options.black_vega(volatility) / (options.spot * np.sqrt(options.years))
    terms = scale[:, None] * delta[:, None] ** np.arange(3)
    design, missed = terms * (move / options.spot)[:, None], (gain - delta * move) / options.spot
    dates, day = np.unique(options.date, return_inverse=True)
    deltas, is_estimated = delta.copy(), np.zeros(len(delta), bool)
    for own in (options.is_call, ~options.is_call):
        usable = own & np.isfinite(missed) & np.isfinite(design).all(axis=1)
        x, y, on = design[usable], missed[usable], day[usable]
        products = [
            [_before(np.bincount(on, left * right, len(dates))) for right in (*x.T, y)]
            for left in x.T
        ]
        moments = np.transpose(products, (2, 0, 1))
        coefficients = (np.linalg.pinv(moments[..., :3], 1e-10) @ moments[..., 3:])[..., 0]
        is_enough = _before(np.bincount(on, minlength=len(dates)).clip(max=1)) >= LEAST_DATES
        rows = own & is_enough[day]
        deltas[rows] += (terms[rows] * coefficients[day[rows]]).sum(axis=1)
        is_estimated |= rows
    return deltas, is_estimated


def _before(daily: Array) -> Floats:
    """For each date, the sum over the window that ends on the date before it."""
    sums = np.concatenate([[0], np.cumsum(daily)[:-1]])
    return sums - sums[np.maximum(np.arange(len(sums)) - WINDOW, 0)]
