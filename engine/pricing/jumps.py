"""Merton's (1976) lognormal jumps, added to any diffusion that is independent of them."""

import math

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.pricing import levy
from engine.pricing.elementary import FAST, exp
from engine.pricing.lanes import LANES, at, load_powers, put, store, work_space
from engine.runtime.compiled import kernel


def with_jumps(diffusion: Complexes, values: Floats, u: Floats, years: Floats) -> Complexes:
    """Multiply a stack of a transform and its derivatives by the jumps' transform.

    `values` are the jumps a year, the mean relative jump and the log jump's standard deviation.
    The derivatives by these three join the end of the stack.
    """
    return levy.product(diffusion, levy.transform(exponent(values, u), years))


def merton(values: Floats, u: Floats) -> Complexes:
    """The exponent's stack for a constant volatility, which is the first value, and the jumps."""
    return _with_volatility(exponent(values[1:], u), values[0], u)


@kernel
def _with_volatility(jumps: Complexes, sigma: float, u: Floats) -> Complexes:
    stack = np.empty((len(jumps) + 1, len(u)), np.complex128)
    for i in range(len(u)):
        q = u[i] * u[i] + 0.25
        stack[0, i], stack[1, i] = jumps[0, i] - 0.5 * sigma * sigma * q, -sigma * q
        for layer in range(1, len(jumps)):
            stack[layer + 1, i] = jumps[layer, i]
    return stack


@kernel(fastmath=FAST)
def exponent(values: Floats, u: Floats) -> Complexes:
    """The stack of the jumps' exponent, for the values that `with_jumps` takes."""
    intensity, mean, deviation = values[0], values[1], values[2]
    stack, work = np.empty((4, 1, len(u)), np.complex128), work_space(5)
    growth = math.log1p(mean)
    for first in range(0, len(u), LANES):
        load_powers(work, 4, u, first)
        for i in range(LANES):
            power = at(work, 4, i)
            q = power.imag * power.imag + 0.25
            one_jump = exp(power * growth - 0.5 * deviation * deviation * q)
            by_intensity = one_jump - 1 - power * mean
            put(work, 0, i, intensity * by_intensity)
            put(work, 1, i, by_intensity)
            put(work, 2, i, intensity * power * (one_jump * (1 / (1 + mean)) - 1))
            put(work, 3, i, -intensity * deviation * q * one_jump)
        for layer in range(4):
            store(work, layer, stack, layer, 0, first)
    return stack.reshape(4, -1)
