"""Heston's (1993) transform and its derivatives by the parameters.

The form is the one whose logarithm stays on its branch (Albrecher, Mayer, Schoutens and
Tistaert), arranged so that nothing cancels as the volatility of variance vanishes.
"""

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.pricing.elementary import FAST, exp, inverse, log1p, root
from engine.runtime.compiled import kernel

_NEGLIGIBLE = -28.0  # the logarithm of a transform that no price can feel
_LANES = 16


@kernel(fastmath=FAST)
def transform(values: Floats, u: Floats, years: Floats) -> Complexes:
    """E[(S_T/F)^(½ + iu)], then its derivatives by the values: v0, kappa, theta, sigma, rho.

    The exponent is κθ·a + v0·b, where a and b depend on the parameters only through ξ and σ².
    """
    v0, kappa, theta, sigma, rho = values[0], values[1], values[2], values[3], values[4]
    stack = np.zeros((6, len(years), len(u)), np.complex128)
    drift, square = kappa * theta, sigma * sigma
    per_square, rows = 1 / square, len(years)
    # One array of a constant shape, so that the compiler can see that its rows never overlap.
    work = np.empty((15, _LANES), np.complex128)
    slopes, value, power, d, per_d, r = work, work[5], work[6], work[7], work[8], work[9]
    d_xi, r_square, decay, y, log_z = work[10], work[11], work[12], work[13], work[14]
    for first in range(0, len(u), _LANES):
        lanes = min(_LANES, len(u) - first)
        for i in range(_LANES):
            power[i] = complex(0.5, u[first + min(i, lanes - 1)])
        for i in range(_LANES):
            xi, q = kappa - rho * sigma * power[i], power[i].imag * power[i].imag + 0.25
            d[i] = root(xi * xi + square * q)
            per_d[i], per_sum = inverse(d[i]), inverse(xi + d[i])
            r[i], d_xi[i] = -q * per_sum, xi * per_d[i]  # r is (ξ − d) / σ²
            r_square[i] = 0.5 * r[i] * r[i] * per_d[i]
        for row in range(rows):
            time = years[row]
            # Several short loops, since the processor overlaps the passes of those.
            for i in range(_LANES):
                decay[i] = exp(-time * d[i])
            for i in range(_LANES):
                y[i] = 0.5 * (1 - decay[i]) * per_d[i]
                log_z[i] = log1p(square * r[i] * y[i])
            for i in range(_LANES):
                q, z = power[i].imag * power[i].imag + 0.25, square * r[i] * y[i]
                y_d, per_z = (0.5 * time * decay[i] - y[i]) * per_d[i], inverse(1 + z)
                a, b = r[i] * time - 2 * per_square * log_z[i], -q * y[i] * per_z
                by_z = -(2 * drift * per_square + v0 * b) * per_z
                by_d = (by_z * square * r[i] - v0 * q * per_z) * y_d
                by_xi = by_d * d_xi[i] - (drift * time * r[i] + by_z * z) * per_d[i]
                by_square = drift * (time * r_square[i] + 2 * per_square * per_square * log_z[i])
                by_square += 0.5 * q * per_d[i] * (by_d - by_z * y[i])
                by_product = -power[i] * by_xi  # by ρσ
                value[i], slopes[0, i] = drift * a + v0 * b, b
                slopes[1, i], slopes[2, i] = theta * a + by_xi, kappa * a
                slopes[3, i] = 2 * sigma * by_square + rho * by_product
                slopes[4, i] = sigma * by_product
            if value[0].real < _NEGLIGIBLE:
                rows = row  # it only falls from here, with u and with time
                break
            for i in range(_LANES):
                value[i] = exp(value[i])
            for i in range(lanes):
                node = np.uint64(first + i)
                stack[0, row, node] = value[i]
                for layer in range(5):
                    stack[layer + 1, row, node] = value[i] * slopes[layer, i]
    return stack
