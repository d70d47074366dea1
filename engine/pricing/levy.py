"""Transforms of Lévy processes, and of sums of independent processes, with their derivatives.

A stack holds a value in its first layer, then the derivative by each parameter. An exponent is
ln E[(S_1 / F)^(½ + iu)] over one year, with the drift that makes the forward a martingale.
"""

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.pricing.elementary import FAST, exp, inverse, log1p, root
from engine.runtime.compiled import helper, kernel

_NEGLIGIBLE = -28.0  # the logarithm of a transform that no price can feel


@kernel(fastmath={"contract"})
def transform(exponent: Complexes, years: Floats) -> Complexes:
    """From a stack of exponents to one of transforms, with a row for each horizon."""
    layers, nodes = exponent.shape
    stack = np.zeros((layers, len(years), nodes), np.complex128)
    for row in range(len(years)):
        time = years[row]
        while nodes and time * exponent[0, nodes - 1].real < _NEGLIGIBLE:
            nodes -= 1
        for i in range(np.uint64(nodes)):
            stack[0, row, i] = exp(complex(time * exponent[0, i].real, time * exponent[0, i].imag))
        for layer in range(1, layers):
            for i in range(np.uint64(nodes)):
                slope = stack[0, row, i] * exponent[layer, i]
                stack[layer, row, i] = complex(time * slope.real, time * slope.imag)
    return stack


@kernel(fastmath=FAST)
def product(first: Complexes, second: Complexes) -> Complexes:
    """The stack of two independent processes together: the first's slopes, then the second's."""
    layers, rows, nodes = first.shape
    stack = np.zeros((layers + len(second) - 1, rows, nodes), np.complex128)
    for row in range(rows):
        reach = nodes
        while reach and first[0, row, reach - 1] == 0:  # and then so are its slopes
            reach -= 1
        for layer in range(len(stack)):
            left, right = layer if layer < layers else 0, max(layer - layers + 1, 0)
            for i in range(np.uint64(reach)):
                stack[layer, row, i] = first[left, row, i] * second[right, row, i]
    return stack


@kernel(fastmath=FAST)
def kou(values: Floats, u: Floats) -> Complexes:
    """The exponent's stack for σ, jumps a year, the chance of a rise, and the two decay rates."""
    sigma, intensity, chance, up, down = values[0], values[1], values[2], values[3], values[4]
    stack = np.empty((6, len(u)), np.complex128)
    for i in range(len(u)):
        power, q = complex(0.5, u[i]), u[i] * u[i] + 0.25
        per_up, per_down = inverse(up - power), inverse(down + power)
        rise, fall = per_up * (-q / (up - 1)), per_down * (-q / (down + 1))  # compensated
        jump = chance * rise + (1 - chance) * fall
        stack[0, i], stack[1, i] = intensity * jump - 0.5 * sigma * sigma * q, -sigma * q
        stack[2, i], stack[3, i] = jump, intensity * (rise - fall)
        stack[4, i] = -intensity * chance * rise * (per_up + 1 / (up - 1))
        stack[5, i] = -intensity * (1 - chance) * fall * (per_down + 1 / (down + 1))
    return stack


@kernel(fastmath={"contract"})
def on_a_clock(values: Floats, u: Floats, is_gamma: bool) -> Complexes:
    """The exponent's stack for Brownian motion of volatility σ and drift θ, on a random clock.

    The clock's variance is ν a year, and its law gamma or else inverse Gaussian. NaN where the
    forward would be infinite.
    """
    sigma, theta, nu = values[0], values[1], values[2]
    stack = np.full((4, len(u)), np.nan, np.complex128)
    growth = theta + 0.5 * sigma * sigma
    if not nu * growth < (1 if is_gamma else 0.5):
        return stack
    drift, drift_by_growth, drift_by_nu = _clock(complex(growth), nu, is_gamma)
    for i in range(len(u)):
        power = complex(0.5, u[i])
        brownian = power * (theta + 0.5 * sigma * sigma * power)
        value, by_brownian, by_nu = _clock(brownian, nu, is_gamma)
        stack[0, i], stack[3, i] = value - power * drift, by_nu - power * drift_by_nu
        stack[1, i] = sigma * power * (power * by_brownian - drift_by_growth)
        stack[2, i] = power * (by_brownian - drift_by_growth)
    return stack


@helper(fastmath=FAST, forceinline=True)
def _clock(x: complex, nu: float, is_gamma: bool) -> tuple[complex, complex, complex]:
    """ln E[exp(x·time)] for a year on the clock, and its derivatives by x and by ν."""
    if is_gamma:
        value, by_x = log1p(-nu * x) * (-1 / nu), inverse(1 - nu * x)
        return value, by_x, (x * by_x - value) * (1 / nu)
    square_root = root(1 - 2 * nu * x)
    value, by_x = 2 * x * inverse(1 + square_root), inverse(square_root)
    return value, by_x, 0.5 * value * value * by_x
