"""Implied volatility: Black's formula inverted to the precision that the price allows.

The solver works on the out-of-the-money price b divided by the discounted geometric mean of
forward and strike, as a function of the distance x = |ln(F/K)| and the deviation s = σ√T
(Jäckel's normalisation). For small s, b is Bachelier's price, whose inverse has one argument and
is tabulated. That start is so close that one fourth-order step usually finishes the job.
"""

import math

import numpy as np
from scipy import special

from engine.core.arrays import Array, Bools, Floats, Numbers
from engine.pricing import black
from engine.pricing.elementary import erfcx, real_exp, real_log1p
from engine.runtime.compiled import helper, kernel

REASONS = ("", "no price or forward", "expired", "below intrinsic", "above the upper bound")

_ROOT_HALF, _DENSITY_AT_ZERO = math.sqrt(0.5), 1 / math.sqrt(2 * math.pi)
_ROUNDING = 4 * np.finfo(float).eps
_NODES, _NODES_PER_UNIT = 2048, 74.0
_UNDERFLOW = 1e-295
_BATCH = 256
_X, _TARGET, _YEARS, _S, _PRICE, _VEGA, _IS_DONE = range(7)
"""The rows of a batch's work. Prices there are over the lower of forward and strike."""


def implied_volatility(
    price: Numbers,
    forward: Numbers,
    strike: Numbers,
    years: Numbers,
    discount: Numbers,
    is_call: Numbers,
) -> Floats:
    """NaN where no volatility gives the price. `why_missing` says why."""
    given = [np.asarray(a, float) for a in (price, forward, strike, years, discount)]
    given.append(np.asarray(is_call, bool))
    shape = np.broadcast_shapes(*(a.shape for a in given))
    flat = [(a if a.shape == shape else np.full(shape, a)).ravel() for a in given]
    for view in flat:
        view.flags.writeable = False  # so that one compiled signature serves every caller
    return _solve_all(*flat).reshape(shape)


def why_missing(
    price: Numbers,
    forward: Numbers,
    strike: Numbers,
    years: Numbers,
    discount: Numbers,
    is_call: Numbers,
) -> Array:
    """For a quote without an implied volatility, the position of its reason in `REASONS`."""
    least, greatest = black.bounds(forward, strike, discount, is_call)
    causes = np.broadcast_arrays(
        np.isnan(least + price), np.less_equal(years, 0), (least + greatest) / 2 > price
    )
    return np.select(causes, [1, 2, 3], 4).astype(np.int8)


def _bachelier_tables() -> tuple[Floats, Floats]:
    """(b + x) / s, and the s² correction towards Black, at even steps of √ln(1 + x/b)."""
    h = np.concatenate([[0.0], np.geomspace(1e-6, 40, 20_000)])  # x / s
    share = 1 - h * math.sqrt(math.pi / 2) * special.erfcx(
        h * _ROOT_HALF
    )  # of the density, in b / s
    log_price = np.log(share * _DENSITY_AT_ZERO) - h * h / 2
    width = np.exp(log_price) + h
    position = np.sqrt(np.maximum(np.log(width) - log_price, 0))
    nodes = np.arange(_NODES) / _NODES_PER_UNIT
    return np.interp(nodes, position, width), np.interp(nodes, position, (1 - h * h * share) / 24)


_WIDTH, _CORRECTION = _bachelier_tables()


@kernel
def _solve_all(
    price: Floats, forward: Floats, strike: Floats, years: Floats, discount: Floats, is_call: Bools
) -> Floats:
    """In batches, whose loops have no branches and so work on several quotes at once."""
    volatility = np.full(len(price), np.nan)
    work, rows = np.empty((7, _BATCH)), np.empty(_BATCH, np.uint64)
    for first in range(0, len(price), _BATCH):
        count = 0
        for i in range(np.uint64(first), np.uint64(min(first + _BATCH, len(price)))):
            low, high = min(forward[i], strike[i]), max(forward[i], strike[i])
            intrinsic = (high - low) * (is_call[i] == (forward[i] > strike[i]))
            value = price[i] / discount[i] - intrinsic
            noise = _ROUNDING * high
            rows[count], work[_X, count] = i, (high - low) / low
            work[_TARGET, count], work[_YEARS, count] = value / low, years[i]
            is_timely = (years[i] > 0) & (forward[i] > 0)
            least = noise if intrinsic > 0 else _UNDERFLOW * high
            count += is_timely & (value > least) & (value < low - noise)
        _start(work, count)
        for _ in range(100):
            _step(work, count)
            left = 0
            for j in range(count):
                if work[_IS_DONE, j]:
                    volatility[rows[j]] = work[_S, j] / math.sqrt(work[_YEARS, j])
                else:
                    rows[left] = rows[j]
                    for part in range(len(work)):
                        work[part, left] = work[part, j]
                    left += 1
            if not (count := left):
                break
    return volatility


@helper(fastmath={"contract"}, forceinline=True)
def _start(work: Floats, count: int) -> None:
    """A first deviation, from Bachelier's price. The row for x comes as high / low − 1."""
    for j in range(count):
        b = work[_TARGET, j] / math.sqrt(1 + work[_X, j])
        x = work[_X, j] = real_log1p(work[_X, j])
        position = min(math.sqrt(real_log1p(x / b)) * _NODES_PER_UNIT, _NODES - 2)
        work[_S, j], work[_PRICE, j] = position if position > 0 else 0.0, b
    for j in range(count):
        node = np.uint64(work[_S, j])
        below, above = _WIDTH[node], _WIDTH[node + np.uint64(1)]
        s = (work[_PRICE, j] + work[_X, j]) / (below + (work[_S, j] - node) * (above - below))
        work[_S, j] = s * (1 + s * s * _CORRECTION[node])


@helper(fastmath={"contract"}, forceinline=True)
def _step(work: Floats, count: int) -> None:
    """Householder's, on ln b, from its slope and the next two derivatives over that slope."""
    for j in range(count):
        h, t = work[_X, j] / work[_S, j], work[_S, j] / 2
        near, far = erfcx(abs(h - t) * _ROOT_HALF), erfcx((h + t) * _ROOT_HALF)
        bell = real_exp((h - t) * (t - h) / 2)
        work[_PRICE, j] = 1 - bell * (near + far) / 2 if h < t else bell * (near - far) / 2
        work[_VEGA, j] = _DENSITY_AT_ZERO * bell
    for j in range(count):
        s, price, target = work[_S, j], work[_PRICE, j], work[_TARGET, j]
        per_s, slope = 1 / s, work[_VEGA, j] / price
        h, t = work[_X, j] * per_s, s / 2
        second = (h * h - t * t) * per_s - slope
        third = second * (second - slope) - (3 * h * h + t * t) * per_s * per_s
        gap = real_log1p(abs(target - price) / min(target, price))
        step = math.copysign(gap, target - price) / slope
        higher = step * (1 + step * second / 2) / (1 + step * (second + step * third / 6))
        step = higher if abs(step * second) < 0.5 else step
        # Where the formula has run out of digits, the start has not.
        step = step if (s >= 1e-7) & (price >= 1e-300) else 0.0
        work[_S, j] = s = max(s + step, s / 2)
        work[_IS_DONE, j] = 1.0 if abs(step) * (1 + s * s) < 5e-4 * s else 0.0
