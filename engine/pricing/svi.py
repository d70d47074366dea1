"""Gatheral's raw SVI smile: total variance a + b·(ρ(k − m) + √((k − m)² + σ²)) at k = ln(K/F)."""

import math
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.pricing.elementary import normal_cdf, real_exp
from engine.pricing.smiles import density_factor
from engine.runtime.compiled import kernel


class Smile(NamedTuple):
    """The least total variance stands in for a, so that a bound on it keeps variance positive."""

    minimum: float
    b: float
    rho: float
    m: float
    sigma: float

    @property
    def a(self) -> float:
        return self.minimum - self.b * self.sigma * math.sqrt(1 - self.rho**2)

    def variance(self, k: Floats) -> Floats:
        x = k - self.m
        return self.a + self.b * (self.rho * x + np.sqrt(x * x + self.sigma**2))

    def density_factor(self, k: Floats) -> Floats:
        variance, root = self.variance(k), np.hypot(k - self.m, self.sigma)
        slope, bend = self.b * (self.rho + (k - self.m) / root), self.b * self.sigma**2 / root**3
        return density_factor(k, variance, slope, bend)


@kernel(fastmath={"contract"})
def prices_with_slopes(
    values: Floats, k: Floats, scale: Floats, share: Floats, is_call: Bools
) -> Floats:
    """Black's prices, then their derivatives by the values, which are a `Smile`'s.

    `scale` is the discounted forward, and `share` the part of the total variance still to come.
    """
    minimum, b, rho, m, sigma = values[0], values[1], values[2], values[3], values[4]
    stack = np.empty((6, len(k)))
    cosine = math.sqrt(1 - rho * rho)
    for i in range(len(k)):
        x = k[i] - m
        root = math.sqrt(x * x + sigma * sigma)
        rise = rho * x + root - sigma * cosine
        deviation = math.sqrt((minimum + b * rise) * share[i])
        d = deviation / 2 - k[i] / deviation
        sign = 1.0 if is_call[i] else -1.0
        in_shares, in_cash = normal_cdf(sign * d), normal_cdf(sign * (d - deviation))
        slope = scale[i] * share[i] * real_exp(-0.5 * d * d) / (deviation * math.sqrt(8 * math.pi))
        stack[0, i] = sign * scale[i] * (in_shares - real_exp(k[i]) * in_cash)
        stack[1, i] = slope
        stack[2, i] = slope * rise
        stack[3, i] = slope * b * (x + sigma * rho / cosine)
        stack[4, i] = -slope * b * (rho + x / root)
        stack[5, i] = slope * b * (sigma / root - cosine)
    return stack
