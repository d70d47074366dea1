"""What holds for any smile, given as total variance at k = ln(K/F)."""

import math

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.runtime.compiled import kernel


def density_factor(k: Floats, variance: Floats, slope: Floats, bend: Floats) -> Floats:
    """Gatheral and Jacquier's g(k), which is negative exactly where a butterfly's price is."""
    tilt = k * slope / (2 * variance)
    return (1 - tilt) ** 2 - slope**2 * (1 / variance + 0.25) / 4 + bend / 2


@kernel
def prices_with_slopes(
    variance: Floats, k: Floats, scale: Floats, share: Floats, is_call: Bools
) -> Floats:
    """From a stack of total variances and their derivatives, to one of Black's prices.

    `scale` is the discounted forward, and `share` the part of the total variance still to come.
    """
    stack, slope = np.empty(variance.shape), np.empty(len(k))
    for i in range(len(k)):
        deviation = math.sqrt(variance[0, i] * share[i])
        d = deviation / 2 - k[i] / deviation
        sign = 1.0 if is_call[i] else -1.0
        in_shares = math.erfc(-sign * d / math.sqrt(2))
        in_cash = math.erfc(sign * (deviation - d) / math.sqrt(2))
        slope[i] = scale[i] * share[i] * math.exp(-d * d / 2) / (deviation * math.sqrt(8 * math.pi))
        stack[0, i] = sign * scale[i] * (in_shares - math.exp(k[i]) * in_cash) / 2
    for layer in range(1, len(stack)):
        for i in range(len(k)):
            stack[layer, i] = slope[i] * variance[layer, i]
    return stack
