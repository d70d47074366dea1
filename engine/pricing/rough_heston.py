"""El Euch and Rosenbaum's (2019) rough Heston transform, and its derivatives by the parameters.

With α = H + ½, ξ = κ − ρσ(½ + iu) and G(h) = −(u² + ¼)/2 − ξh + σ²h²/2, h is the fractional
integral of order α of G(h), and the exponent is ∫ (v0·G + κθ·h) dt.

G is taken as linear between the times T(j/N)², and the kernel is integrated exactly. Each step is
then a quadratic in h, which is solved as it stands: an explicit step would be unstable for a large
u. Two runs, of N and N/2 steps, are extrapolated. One backward sweep gives all the derivatives.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import digamma

from engine.core.arrays import Complexes, Floats
from engine.pricing.elementary import FAST, exp, inverse, root
from engine.runtime.compiled import helper, kernel

_NEGLIGIBLE = -28.0  # the logarithm of a transform that no price can feel
_LANES = 24
_SPARE = 3  # rows of zeros, so that a sum over the steps can take four at a time

_ANGLES = np.pi * (np.arange(12) + 0.5) / 12
_CONTOUR = 24 * (0.5017 * _ANGLES / np.tan(0.6407 * _ANGLES) - 0.6122 + 0.2645j * _ANGLES)
_CONTOUR_WEIGHTS = (
    np.exp(_CONTOUR)
    * 2
    * (
        0.5017 * (1 / np.tan(0.6407 * _ANGLES) - 0.6407 * _ANGLES / np.sin(0.6407 * _ANGLES) ** 2)
        + 0.2645j
    )
)


def transform(values: Floats, u: Floats, years: Floats, steps: int, with_slopes: bool) -> Complexes:
    """A stack of E[(S_T/F)^(½ + iu)], and its derivatives by v0, kappa, theta, sigma, rho and H."""
    order = float(values[5]) + 0.5
    fine, coarse = _weights(order, steps), _weights(order, steps // 2)
    return _transform(values, u, years, fine, coarse, 7 if with_slopes else 1)


@lru_cache(maxsize=8)
def _weights(order: float, steps: int) -> Floats:
    """For a year: the fractional integral as a matrix, its transpose, and its slope by α."""
    times, gaps, log_gaps, bends = _mesh(steps)
    ramps = gaps * np.exp(order * log_gaps) / math.gamma(order + 2)
    from_start = np.exp(order * log_gaps[:, 0]) * (times > 0) / math.gamma(order + 1)
    found = np.zeros((3, steps + 1, steps + 1 + _SPARE))
    integral, by_order = found[0, :, : steps + 1], found[2, :, : steps + 1]
    integral[:] = ramps @ bends
    integral[:, 0] += from_start
    by_order[:] = (ramps * (log_gaps - digamma(order + 2))) @ bends
    by_order[:, 0] += from_start * (log_gaps[:, 0] - digamma(order + 1))
    found[1, :, : steps + 1] = integral.T
    return found


@lru_cache(maxsize=8)
def _mesh(steps: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The times, the gaps between them with their logarithms, and the slope's change at each."""
    times = np.linspace(0, 1, steps + 1) ** 2
    gaps = np.maximum(times[:, None] - times, 0)
    slopes = np.diff(np.eye(steps + 1), axis=0) / np.diff(times)[:, None]
    bends = np.diff(slopes, axis=0, prepend=0, append=0)
    return times, gaps, np.log(np.where(gaps > 0, gaps, 1)), bends


@kernel(fastmath=FAST)
def _transform(
    values: Floats, u: Floats, years: Floats, fine: Floats, coarse: Floats, layers: int
) -> Complexes:
    stack = np.zeros((layers, len(years), len(u)), np.complex128)
    power, exponent = np.empty(_LANES, np.complex128), np.empty((7, _LANES), np.complex128)
    paths = np.empty((3, fine.shape[2], _LANES), np.complex128)
    rows = len(years)
    for first in range(0, len(u), _LANES):
        lanes = min(_LANES, len(u) - first)
        for i in range(_LANES):
            power[i] = complex(0.5, u[first + min(i, lanes - 1)])
        for row in range(rows):
            exponent.fill(0)
            for weights, share in ((fine, 4 / 3), (coarse, -1 / 3)):
                _solve(values, power, years[row], weights, share, paths, exponent)
                if layers > 1:
                    _sweep_back(values, power, years[row], weights, share, paths, exponent)
            for i in range(lanes):
                if exponent[0, i].real < _NEGLIGIBLE:
                    rows = min(rows, row)  # it only falls from here, with u and with time
                    break
                value = stack[0, row, first + i] = exp(exponent[0, i])
                for layer in range(1, layers):
                    stack[layer, row, first + i] = value * exponent[layer, i]
    return stack


@helper(fastmath=FAST)
def _solve(
    values: Floats,
    power: Complexes,
    time: float,
    weights: Floats,
    share: float,
    paths: Complexes,
    exponent: Complexes,
) -> None:
    """Leave h and G in the first two `paths`, and add a share of the exponent."""
    v0, kappa, theta, sigma, rho = values[0], values[1], values[2], values[3], values[4]
    steps, scale, square = weights.shape[1] - 1, time ** (values[5] + 0.5), sigma * sigma
    h, g = paths[0], paths[1]
    h_parts, g_parts = h.view(np.float64), g.view(np.float64)
    g.fill(0)
    for j in range(steps + 1):
        _combine(weights[0], j, 0, j, g_parts, h_parts)
        own = scale * weights[0, j, j]
        for i in range(_LANES):
            xi, q = kappa - rho * sigma * power[i], power[i].imag * power[i].imag + 0.25
            b, c = 1 + own * xi, scale * h[j, i] - 0.5 * own * q
            h[j, i] = 2 * c * inverse(b + root(b * b - 2 * own * square * c))
        span = share * time * _span(j, steps)
        for i in range(_LANES):
            xi, q = kappa - rho * sigma * power[i], power[i].imag * power[i].imag + 0.25
            g[j, i] = (0.5 * square * h[j, i] - xi) * h[j, i] - 0.5 * q
            exponent[0, i] += span * v0 * g[j, i] + span * kappa * theta * h[j, i]


@helper(fastmath=FAST)
def _sweep_back(
    values: Floats,
    power: Complexes,
    time: float,
    weights: Floats,
    share: float,
    paths: Complexes,
    exponent: Complexes,
) -> None:
    """Add a share of the exponent's derivatives, through those by each step's h and G."""
    v0, kappa, theta, sigma, rho = values[0], values[1], values[2], values[3], values[4]
    steps, scale, square = weights.shape[1] - 1, time ** (values[5] + 0.5), sigma * sigma
    h, g, by_h = paths[0], paths[1], paths[2]
    g_parts, by_h_parts = g.view(np.float64), by_h.view(np.float64)
    sums = np.zeros((6, _LANES), np.complex128)
    of_g, of_h, by_xi, by_square, by_order = sums[0], sums[1], sums[2], sums[3], sums[4]
    log_time = math.log(time)
    by_h.fill(0)
    for j in range(steps, -1, -1):
        own, span = scale * weights[0, j, j], share * time * _span(j, steps)
        _combine(weights[2], j, 0, j + 1, g_parts, by_h_parts)
        for i in range(_LANES):
            sums[5, i] = scale * by_h[j, i] + log_time * h[j, i]  # h's own slope by α
            of_g[i] += span * g[j, i]
            of_h[i] += span * h[j, i]
        _combine(weights[1], j, j + 1, steps + 1, by_h_parts, by_h_parts)
        for i in range(_LANES):
            slope = square * h[j, i] - kappa + rho * sigma * power[i]
            direct = span * (v0 + own * kappa * theta) + scale * by_h[j, i]
            by_g = direct * inverse(1 - own * slope)
            by_h[j, i] = span * kappa * theta + by_g * slope
            by_xi[i] -= by_g * h[j, i]
            by_square[i] += 0.5 * by_g * h[j, i] * h[j, i]
            by_order[i] += by_h[j, i] * sums[5, i]
    for i in range(_LANES):
        exponent[1, i] += of_g[i]
        exponent[2, i] += theta * of_h[i] + by_xi[i]
        exponent[3, i] += kappa * of_h[i]
        exponent[4, i] += 2 * sigma * by_square[i] - rho * power[i] * by_xi[i]
        exponent[5, i] -= sigma * power[i] * by_xi[i]
        exponent[6, i] += by_order[i]


@helper(fastmath=FAST, forceinline=True)
def _combine(weights: Floats, row: int, first: int, stop: int, terms: Floats, out: Floats) -> None:
    """Set a row of `out` to that row of weights times the terms from `first` up to `stop`."""
    for i in range(2 * _LANES):
        out[row, i] = 0.0
    for k in range(first, stop, 4):
        a, b, c, d = weights[row, k], weights[row, k + 1], weights[row, k + 2], weights[row, k + 3]
        for i in range(2 * _LANES):
            pair = a * terms[k, i] + b * terms[k + 1, i]
            out[row, i] += pair + c * terms[k + 2, i] + d * terms[k + 3, i]


@helper(forceinline=True)
def _span(j: int, steps: int) -> float:
    """The trapezoid rule's weight for the time (j / steps)²."""
    return (min(j + 1, steps) ** 2 - max(j - 1, 0) ** 2) / (2 * steps * steps)


def accumulated(kappa: float, hurst: float, years: float) -> tuple[float, float]:
    """What the expected total variance gains from a unit of v0 − θ, and from a shock to variance.

    Both are Mittag-Leffler functions, whose series are of no use for a large κ. Their Laplace
    transforms are inverted on Talbot's contour, with Trefethen, Weideman and Schmelzer's constants.
    """
    if years <= 0:
        return 0.0, 0.0
    s, order = _CONTOUR / years, hurst + 0.5
    shock = _CONTOUR_WEIGHTS / (years * s * (s**order + kappa))
    return float((shock * s ** (order - 1)).sum().imag), float(shock.sum().imag)
