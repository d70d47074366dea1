"""Heston's (1993) transform and its derivatives by the parameters.

The form is the one whose logarithm stays on its branch (Albrecher, Mayer, Schoutens and
Tistaert), arranged so that nothing cancels as the volatility of variance vanishes.
"""

import cmath
import math

import numpy as np

from engine.arrays import Floats
from engine.compiled import kernel
from engine.pricing.fourier import Complexes

_NEGLIGIBLE = -28.0  # the logarithm of a transform that no price can feel


@kernel(fastmath={"contract", "arcp"})
def transform(values: Floats, u: Floats, years: Floats) -> Complexes:
    """E[(S_T/F)^(½ + iu)], then its derivatives by the values: v0, kappa, theta, sigma, rho.

    The exponent is κθ·a + v0·b, where a and b depend on the parameters only through ξ and σ².
    """
    v0, kappa, theta, sigma, rho = values[0], values[1], values[2], values[3], values[4]
    stack = np.zeros((6, len(years), len(u)), np.complex128)
    drift, square = kappa * theta, sigma * sigma
    per_square, rows = 1 / square, len(years)
    for node in range(len(u)):
        power, q = complex(0.5, u[node]), u[node] * u[node] + 0.25
        xi = kappa - rho * sigma * power
        d = _root(xi * xi + square * q)
        per_d, per_sum = _inverse(d), _inverse(xi + d)
        r = -q * per_sum  # (ξ − d) / σ²
        gap, d_xi, d_square = square * r, xi * per_d, 0.5 * q * per_d
        r_xi, r_square = -r * per_d, -r * per_sum * d_square
        for row in range(rows):
            time = years[row]
            decay = cmath.exp(-time * d)
            y = 0.5 * (1 - decay) * per_d
            y_d = (0.5 * time * decay - y) * per_d
            z = gap * y
            per_z, log_z = _inverse(1 + z), _log1p(z)
            a, b = r * time - 2 * per_square * log_z, -q * y * per_z
            exponent = drift * a + v0 * b
            if exponent.real < _NEGLIGIBLE:
                rows = row  # it only falls from here, with u and with time
                break
            z_xi, z_square = gap * y_d * d_xi - z * per_d, d_square * (gap * y_d - y)
            by_d = -v0 * q * y_d * per_z
            by_z = -(2 * drift * per_square + v0 * b) * per_z
            by_xi = drift * time * r_xi + by_d * d_xi + by_z * z_xi
            by_square = drift * (time * r_square + 2 * per_square * per_square * log_z)
            by_square += by_d * d_square + by_z * z_square
            value = cmath.exp(exponent)
            stack[0, row, node] = value
            stack[1, row, node] = value * b
            stack[2, row, node] = value * (theta * a + by_xi)
            stack[3, row, node] = value * (kappa * a)
            stack[4, row, node] = value * (2 * sigma * by_square - rho * power * by_xi)
            stack[5, row, node] = value * (-sigma * power * by_xi)
    return stack


@kernel
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@kernel
def _root(z: complex) -> complex:
    """For a positive real part, which the discriminant always has."""
    real = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + z.real))
    return complex(real, 0.5 * z.imag / real)


@kernel
def _log1p(z: complex) -> complex:
    modulus = 0.5 * math.log1p(z.real * (2 + z.real) + z.imag * z.imag)
    return complex(modulus, math.atan2(z.imag, 1 + z.real))
