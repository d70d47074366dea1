"""Hull and White's (2017) empirical minimum-variance delta."""

import numpy as np

from engine.core.arrays import Array, Bools, Floats, days_in
from engine.sample.contracts import Contracts
from engine.sample.pieces import pieces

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
    dates = days_in(options.date)
    parts = list(pieces(options.date))
    # By type and date: the products of the regression, and whether there is a quote to learn from.
    products, is_taught = np.zeros((2, 3, 4, len(dates))), np.zeros((2, len(dates)), bool)
    deltas, is_estimated = np.empty(len(options)), np.empty(len(options), bool)
    for rows in parts:
        own = options[rows]
        deltas[rows] = delta = own.black_delta(volatility[rows])
        design = _terms(own, volatility[rows], delta) * (move[rows] / own.spot)
        missed = (gain[rows] - delta * move[rows]) / own.spot
        is_usable = np.isfinite(missed) & np.isfinite(design).all(axis=0)
        for kind, is_kind in enumerate((own.is_call, ~own.is_call)):
            usable = is_kind & is_usable
            x, y, on = design[:, usable], missed[usable], np.searchsorted(dates, own.date[usable])
            products[kind] += [[np.bincount(on, a * b, len(dates)) for b in (*x, y)] for a in x]
            is_taught[kind, on] = True
    moments = np.moveaxis(_before(products), -1, 1)
    coefficients = (np.linalg.pinv(moments[..., :3], 1e-10) @ moments[..., 3:])[..., 0]
    is_enough = _before(is_taught) >= LEAST_DATES
    for rows in parts:
        own = options[rows]
        place = (~own.is_call).astype(int), np.searchsorted(dates, own.date)
        change = (_terms(own, volatility[rows], deltas[rows]) * coefficients[place].T).sum(axis=0)
        is_estimated[rows] = is_enough[place]
        deltas[rows] += np.where(is_enough[place], change, 0)
    return deltas, is_estimated


def _terms(options: Contracts, volatility: Floats, delta: Floats) -> Floats:
    scale = options.black_vega(volatility) / (options.spot * np.sqrt(options.years))
    return np.array([scale, scale * delta, scale * delta**2])


def _before(daily: Array) -> Floats:
    """For each date, the sum over the window that ends on the date before it."""
    sums = np.zeros(daily.shape)
    sums[..., 1:] = np.cumsum(daily, axis=-1)[..., :-1]
    return sums - sums[..., np.maximum(np.arange(daily.shape[-1]) - WINDOW, 0)]
