"""The losses that fits to option prices minimise: each is a weighted mean of squared errors."""

import math
from collections.abc import Sequence
from typing import Annotated, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.models.calibrator import Calibrator, Evaluator
from engine.models.fit import Parameter, Values
from engine.runtime.compiled import kernel
from engine.sample.contracts import Contracts, Quotes
from engine.sample.scoring import Loss as Loss

LossSetting: TypeAlias = Annotated[
    Loss,
    setting(
        "Loss",
        "Square the price errors as they are, relative to the price, or over vega; or square the "
        "errors in implied volatility, which those over vega approximate.",
    ),
]

VOLATILITY_RANGE = (1e-3, 10.0)
_LEAST_VEGA = 1e-4  # of the forward, so that a worthless option cannot take over a fit
_LEAST_MODEL_VEGA = 1e-9  # of the forward: below it, a price is the pricer's rounding
_FLAT_FITS: WeakKeyDictionary[Quotes, dict[Loss, tuple[float, float]]] = WeakKeyDictionary()
"""Every model of a day starts from the same one."""


def error_weights(quotes: Quotes, loss: Loss) -> Floats:
    """What each price error is multiplied by before it is squared. Zero leaves a quote out.

    For the loss "iv" these are vega's weights, which hold to first order.
    """
    if loss == "price":
        return np.ones(len(quotes))
    if loss == "relative":
        return 1 / quotes.price
    return np.nan_to_num(1 / least_vega(quotes.vega, quotes.forward))


def least_vega(vega: Floats, forward: Floats) -> Floats:
    """What a price error is divided by under the loss "vega"."""
    return np.maximum(vega, _LEAST_VEGA * forward)


def scored_volatility(
    contracts: Contracts, prices: Floats, implied: Floats | None = None
) -> Floats:
    """The implied volatility by which a model's price is judged.

    A price that has none is a miss, and never a reason to drop the quote: it counts as zero
    volatility below intrinsic value, and as the highest volatility above the upper bound.
    `implied` spares inverting the prices again.
    """
    implied = contracts.volatility_of(prices) if implied is None else implied.copy()
    if (lacking := np.isnan(implied) & np.isfinite(prices)).any():
        is_high = prices[lacking] > contracts[lacking].black_price(1.0)
        implied[lacking] = VOLATILITY_RANGE[1] * is_high
    return np.minimum(implied, VOLATILITY_RANGE[1])


def loss_errors(quotes: Quotes, prices: Floats, loss: Loss) -> Floats:
    """The errors whose mean square is the loss. A quote that the loss cannot judge has zero."""
    if loss != "iv":
        return error_weights(quotes, loss) * (prices - quotes.price)
    errors = scored_volatility(quotes, prices) - quotes.implied_volatility
    return np.where(np.isnan(quotes.implied_volatility), 0.0, errors)


def calibrator_for(
    parameters: Sequence[Parameter], fixed: Values, evaluate: Evaluator, quotes: Quotes, loss: Loss
) -> Calibrator:
    """One that brings the evaluator's prices to the quotes', under any loss."""
    return Calibrator(parameters, fixed, *least_squares(evaluate, quotes, loss))


def least_squares(
    evaluate: Evaluator, quotes: Quotes, loss: Loss
) -> tuple[Evaluator, Floats, Floats]:
    """A loss as weighted least squares: an evaluator, the figures that it aims at, and weights."""
    if loss != "iv":
        return evaluate, quotes.price, error_weights(quotes, loss)
    floor = _LEAST_MODEL_VEGA * quotes.forward

    def in_volatility(values: Floats) -> Floats | None:
        if (stack := evaluate(values)) is None:
            return None
        implied = scored_volatility(quotes, stack[0])
        vega = quotes.black_vega(implied)
        slopes = stack[1:] / np.where(vega > floor, vega, np.inf)
        return np.vstack([implied, slopes])

    market = quotes.implied_volatility
    weights = np.isfinite(market).astype(float)
    return in_volatility, np.nan_to_num(market), weights


def least_squares_volatility(quotes: Quotes, loss: Loss = "price") -> tuple[float, float]:
    """The one Black volatility that fits best, and the mean squared weighted error there."""
    found = {} if quotes.may_change else _FLAT_FITS.setdefault(quotes, {})
    if loss not in found:
        found[loss] = _flat_fit(quotes, loss)
    return found[loss]


def _flat_fit(quotes: Quotes, loss: Loss) -> tuple[float, float]:
    weights = error_weights(quotes, loss)
    implied = quotes.implied_volatility
    if not np.isfinite(implied).any():
        raise NotEnoughDataError("No quote has an implied volatility")
    if loss == "iv":
        volatility = float(np.nanmean(implied))
        return volatility, float(np.nansum((implied - volatility) ** 2) / len(quotes))

    def errors(volatility: float) -> Floats:
        return weights * (quotes.black_price(volatility) - quotes.price)

    terms = [quotes.forward, quotes.strike, quotes.years, quotes.discount, quotes.is_call]
    known = np.sort(implied[np.isfinite(implied)])
    found = _newton(np.array([*terms, quotes.price, weights]), known[len(known) // 2])
    if not math.isnan(found[0]):
        return found

    from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

    # The loss is flat far from the answer, so a grid brackets it before the search.
    grid = np.geomspace(*VOLATILITY_RANGE, 41)
    best = int(np.argmin([np.mean(errors(node) ** 2) for node in grid]))
    search = minimize_scalar(
        lambda volatility: np.mean(errors(volatility) ** 2),
        bounds=(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]),
        options={"xatol": 1e-10},
    )
    return float(search.x), float(search.fun)


@kernel
def _newton(terms: Floats, volatility: float) -> tuple[float, float]:
    """The least-squares volatility and its loss, from a start that is close. Otherwise NaN."""
    for _ in range(12):
        loss = gradient = curvature = 0.0
        for i in range(terms.shape[1]):
            forward, strike, root = terms[0, i], terms[1, i], math.sqrt(terms[2, i])
            discount, sign, weight = terms[3, i], 2 * terms[4, i] - 1, terms[6, i]
            deviation = volatility * root
            d = math.log(forward / strike) / deviation + deviation / 2
            in_shares = math.erfc(-sign * d / math.sqrt(2))
            in_cash = math.erfc(sign * (deviation - d) / math.sqrt(2))
            price = sign * discount * (forward * in_shares - strike * in_cash) / 2
            error = weight * (price - terms[5, i])
            slope = (
                weight * discount * forward * root * math.exp(-d * d / 2) / math.sqrt(2 * math.pi)
            )
            loss, gradient = loss + error * error, gradient + error * slope
            curvature += slope * (slope + error * d * (d - deviation) / volatility)
        step = gradient / curvature if curvature > 0 else math.inf
        if abs(step) < 1e-10:
            return volatility, loss / terms.shape[1]
        if not abs(step) <= volatility / 2:
            break
        volatility -= step
    return math.nan, math.nan
