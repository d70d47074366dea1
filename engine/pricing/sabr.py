"""Hagan, Kumar, Lesniewski and Woodward's (2002) expansion of the SABR model's Black volatility."""

import math

import numpy as np

from engine.core.arrays import Floats
from engine.runtime.compiled import helper, kernel


@kernel
def variance(values: Floats, beta: float, years: float, k: Floats) -> Floats:
    """Total variance at k = ln(K/F), then its derivatives by the values: α/F^(1−β), ν and ρ.

    NaN where the expansion gives no positive volatility.
    """
    alpha, nu, rho = values[0], values[1], values[2]
    stack = np.empty((4, len(k)))
    for i in range(len(k)):
        bend = ((1 - beta) * k[i]) ** 2
        local = alpha * math.exp((beta - 1) * k[i] / 2)
        z = -nu * k[i] / local
        ratio, by_z, by_rho = _ratio(z, rho)
        of_local, of_both = ((1 - beta) * local) ** 2 / 24, beta * local / 4
        of_nu = (2 - 3 * rho * rho) / 24
        growth = 1 + years * (of_local + (rho * of_both + of_nu * nu) * nu)
        volatility = local * ratio * growth / (1 + bend / 24 + bend * bend / 1920)
        total = years * volatility**2 if volatility > 0 else math.nan
        timed = years / growth
        stack[0, i] = total
        stack[1, i] = (
            2 * total * (1 - z * by_z + timed * (2 * of_local + rho * nu * of_both)) / alpha
        )
        stack[2, i] = 2 * total * (timed * (rho * of_both + 2 * of_nu * nu) - by_z * k[i] / local)
        stack[3, i] = 2 * total * (by_rho + timed * nu * (of_both - rho * nu / 4))
    return stack


@helper()
def _ratio(z: float, rho: float) -> tuple[float, float, float]:
    """z / x(z), and the derivatives of its logarithm by z and by ρ."""
    if abs(z) < 1e-4:
        second = (2 - 3 * rho * rho) / 12
        ratio = 1 + z * (z * second - rho / 2)
        return ratio, (2 * z * second - rho / 2) / ratio, -z * (1 + z * rho) / (2 * ratio)
    side = math.copysign(1.0, z)  # x is odd in (z, ρ), and nothing cancels for a positive z
    z, rho = side * z, side * rho
    root = math.sqrt(1 + z * (z - 2 * rho))
    x = math.log1p(z * (1 + (z - 2 * rho) / (1 + root)) / (1 - rho))
    x_by_rho = 1 / (1 - rho) - (1 + z / root) / (root + z - rho)
    return z / x, side * (1 / z - 1 / (root * x)), -side * x_by_rho / x
