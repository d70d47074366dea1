"""Two ways to average noisy implied volatilities: a local line, and OptionMetrics' kernel."""

import math

import numpy as np

from engine.core.arrays import Floats
from engine.runtime.compiled import kernel

_NEGLIGIBLE = 18.0  # minus the logarithm of a weight, beside the largest, that changes nothing
_LEAST_WEIGHT = 1e-9  # of the two neighbours, so that a lone point still has a slope
_TWICE_BANDWIDTHS = (0.1, 0.01, 0.002)  # in log maturity, in delta and in type


@kernel
def local_line(x: Floats, y: Floats, wanted: Floats, width: float) -> Floats:
    """At each wanted point, the line fitted with Gaussian weights to two or more of rising `x`.

    In a gap the weights widen to reach both of its ends, or two close points on one side would
    throw their line across it.
    """
    found = np.empty(len(wanted))
    for i, at in enumerate(wanted):
        right = min(max(np.searchsorted(x, at), 1), len(x) - 1)
        spread = 2 * max(width * width, (at - x[right - 1]) * (x[right] - at))
        total = sum_x = sum_y = sum_xx = sum_xy = 0.0
        for j in range(len(x)):
            gap = x[j] - at
            weight = math.exp(-gap * gap / spread) if gap * gap < _NEGLIGIBLE * spread else 0.0
            if j == right or j == right - 1:
                weight += _LEAST_WEIGHT
            total += weight
            sum_x += weight * gap
            sum_y += weight * y[j]
            sum_xx += weight * gap * gap
            sum_xy += weight * gap * y[j]
        found[i] = (sum_y * sum_xx - sum_x * sum_xy) / (total * sum_xx - sum_x * sum_x)
    return found


@kernel
def kernel_average(places: Floats, volatility: Floats, vega: Floats, wanted: Floats) -> Floats:
    """The mean volatility around each wanted place, weighted by vega and by distance.

    A place is a row of the log maturity, the call's delta, and 1 for a call or 0 for a put.
    """
    found = np.empty(len(wanted))
    distance = np.empty(len(places))
    for i in range(len(wanted)):
        nearest = np.inf
        for j in range(len(places)):
            distance[j] = 0.0
            for axis in range(3):
                distance[j] += (places[j, axis] - wanted[i, axis]) ** 2 / _TWICE_BANDWIDTHS[axis]
            nearest = min(nearest, distance[j])
        total = weighted = 0.0
        for j in range(len(places)):
            if distance[j] < nearest + _NEGLIGIBLE:
                weight = vega[j] * math.exp(nearest - distance[j])
                total += weight
                weighted += weight * volatility[j]
        found[i] = weighted / total
    return found
