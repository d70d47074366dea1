"""The losses that fits to option prices minimise: each is a weighted mean of squared errors."""

from typing import Annotated, Literal, TypeAlias

import numpy as np
from scipy.optimize import minimize_scalar

from engine.arrays import Floats
from engine.errors import NotEnoughDataError
from engine.sample.contracts import Quotes
from engine.settings import setting

Loss: TypeAlias = Literal["price", "relative", "vega"]
LossSetting: TypeAlias = Annotated[
    Loss,
    setting(
        "Loss",
        "Square the price errors as they are, relative to the price, or over vega, which is "
        "nearly the error in implied volatility.",
    ),
]

VOLATILITY_RANGE = (1e-3, 10.0)
_LEAST_VEGA = 1e-4  # of the forward, so that a worthless option cannot take over a fit


def error_weights(quotes: Quotes, loss: Loss) -> Floats:
    """What each price error is multiplied by before it is squared. Zero leaves a quote out."""
    if loss == "price":
        return np.ones(len(quotes))
    if loss == "relative":
        return 1 / quotes.price
    return np.nan_to_num(1 / np.maximum(quotes.vega, _LEAST_VEGA * quotes.forward))


def least_squares_volatility(quotes: Quotes, loss: Loss = "price") -> tuple[float, float]:
    """The one Black volatility that fits best, and the mean squared weighted error there."""
    weights = error_weights(quotes, loss)
    implied = quotes.implied_volatility
    if not np.isfinite(implied).any():
        raise NotEnoughDataError("No quote has an implied volatility")

    def errors(volatility: float) -> Floats:
        return weights * (quotes.black_price(volatility) - quotes.price)

    volatility = float(np.nanmedian(implied))
    for _ in range(12):  # Newton's method, from a start that is nearly always close
        slope, error = weights * quotes.black_vega(volatility), errors(volatility)
        deviation = volatility**2 * quotes.years
        bend = (
            np.log(quotes.forward / quotes.strike) ** 2 / deviation - deviation / 4
        ) / volatility
        curvature = slope @ slope + (error * slope) @ bend
        step = (error @ slope) / curvature if curvature > 0 else np.inf
        if abs(step) < 1e-10:
            return volatility, float(np.mean(error**2))
        if abs(step) > volatility / 2:
            break
        volatility -= step

    # The loss is flat far from the answer, so a grid brackets it before the search.
    grid = np.geomspace(*VOLATILITY_RANGE, 41)
    best = int(np.argmin([np.mean(errors(node) ** 2) for node in grid]))
    found = minimize_scalar(
        lambda volatility: np.mean(errors(volatility) ** 2),
        bounds=(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]),
        options={"xatol": 1e-10},
    )
    return float(found.x), float(found.fun)
