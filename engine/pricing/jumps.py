"""Merton's (1976) lognormal jumps, added to any diffusion that is independent of them."""

import cmath
import math

import numpy as np

from engine.arrays import Floats
from engine.compiled import kernel
from engine.pricing.fourier import Complexes


@kernel(fastmath={"contract"})
def with_jumps(diffusion: Complexes, values: Floats, u: Floats, years: Floats) -> Complexes:
    """Multiply a stack of a transform and its derivatives by the jumps' transform.

    `values` are the jumps a year, the mean relative jump and the log jump's standard deviation.
    The derivatives by these three join the end of the stack.
    """
    intensity, mean, deviation = values[0], values[1], values[2]
    layers = len(diffusion)
    stack = np.zeros((layers + 3, len(years), len(u)), np.complex128)
    growth = math.log1p(mean)
    for node in range(len(u)):
        power, q = complex(0.5, u[node]), u[node] * u[node] + 0.25
        one_jump = cmath.exp(power * growth - 0.5 * deviation * deviation * q)
        by_intensity = one_jump - 1 - power * mean
        by_mean = intensity * power * (one_jump * (1 / (1 + mean)) - 1)
        by_deviation = -intensity * deviation * q * one_jump
        for row in range(len(years)):
            if diffusion[0, row, node] == 0:
                continue
            factor = cmath.exp(years[row] * intensity * by_intensity)
            for layer in range(layers):
                stack[layer, row, node] = diffusion[layer, row, node] * factor
            timed = stack[0, row, node] * years[row]
            stack[layers, row, node] = timed * by_intensity
            stack[layers + 1, row, node] = timed * by_mean
            stack[layers + 2, row, node] = timed * by_deviation
    return stack
