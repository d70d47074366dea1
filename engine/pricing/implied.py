"""Implied volatility: Black's formula inverted to the precision that the price allows.

The solver works on the out-of-the-money price b divided by the discounted geometric mean of
forward and strike, as a function of the distance x = |ln(F/K)| and the deviation s = σ√T
(Jäckel's normalisation). For small s, b is Bachelier's price, whose inverse has one argument and
is tabulated. That start is so close that one fourth-order step usually finishes the job.
"""

import math

import numpy as np
from scipy.special import erfcx

from engine.core.arrays import Array, Bools, Floats, Numbers
from engine.pricing import black
from engine.runtime.compiled import kernel

REASONS = ("", "no price or forward", "expired", "below intrinsic", "above the upper bound")

_ROOT_HALF, _DENSITY_AT_ZERO = math.sqrt(0.5), 1 / math.sqrt(2 * math.pi)
_ROUNDING = 4 * np.finfo(float).eps
_NODES, _NODES_PER_UNIT = 2048, 74.0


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
    share = 1 - h * math.sqrt(math.pi / 2) * erfcx(h * _ROOT_HALF)  # of the density, in b / s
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
    volatility = np.full(len(price), np.nan)
    for i in range(len(price)):
        low, high = min(forward[i], strike[i]), max(forward[i], strike[i])
        intrinsic = high - low if is_call[i] == (forward[i] > strike[i]) else 0.0
        time_value = price[i] / discount[i] - intrinsic
        noise = _ROUNDING * high if intrinsic > 0 else 0.0
        if years[i] > 0 and forward[i] > 0 and noise < time_value < low - _ROUNDING * high:
            ratio = math.sqrt(low / high)
            deviation = _solve(time_value / (high * ratio), -2 * math.log(ratio), ratio)
            volatility[i] = deviation / math.sqrt(years[i])
    return volatility


@kernel(inline="always")
def _solve(target: float, x: float, ratio: float) -> float:
    position = min(math.sqrt(math.log(1 + x / target)) * _NODES_PER_UNIT, _NODES - 2)
    node = int(position)
    s = (target + x) / (_WIDTH[node] + (position - node) * (_WIDTH[node + 1] - _WIDTH[node]))
    s *= 1 + s * s * _CORRECTION[node]
    for _ in range(100):
        h, t = x / s, s / 2
        b = (ratio * math.erfc((h - t) * _ROOT_HALF) - math.erfc((h + t) * _ROOT_HALF) / ratio) / 2
        if s < 1e-7 or b < 1e-300:
            return s  # the formula has run out of digits here, and the start has not
        # Householder's step on ln b, from its slope and the next two derivatives over that slope.
        slope = _DENSITY_AT_ZERO * math.exp(-(h * h + t * t) / 2) / b
        bend = (h * h - t * t) / s
        second = bend - slope
        third = second * (second - slope) - (3 * h * h + t * t) / (s * s)
        step = math.log(target / b) / slope
        if abs(step * second) < 0.5:
            step *= (1 + step * second / 2) / (1 + step * (second + step * third / 6))
        s = max(s + step, s / 2)
        if abs(step) * (1 + s * s) < 5e-4 * s:
            return s
    return math.nan
