"""European options in Heston and Nandi's (2000) GARCH model, which steps by the trading day."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Array, Bools, Floats, Ints, distinct
from engine.pricing import fourier
from engine.pricing.elementary import FAST, exp, inlined, inverse, log1p, times
from engine.pricing.fourier import Complexes, Transform
from engine.pricing.lanes import LANES, at, load, put, store, work_space
from engine.runtime.compiled import kernel

_HUGE = 1e100
_NEGLIGIBLE = -30.0  # the logarithm of a transform that no price can feel
_POWER, _DRIFT, _NEWS, _TILT, _TILT_BY_ALPHA, _PRODUCT, _TAKEN_OUT, _A, _B, _SUM = range(10)
_BY, _A_BY, _B_BY, _ROWS = range(10, 20, 3)  # each by α, by β and by the leverage


class RiskNeutral(NamedTuple):
    """h' = omega + beta·h + alpha·(z − gamma·√h)². `gamma` is γ* = γ + λ + ½."""

    omega: float
    alpha: float
    beta: float
    gamma: float

    @property
    def persistence(self) -> float:
        return self.beta + self.alpha * self.gamma**2


def price(
    process: RiskNeutral,
    variance: float,
    forward: Floats,
    strike: Floats,
    steps: Ints,
    discount: Floats,
    is_call: Bools,
) -> Floats:
    """`variance` is that of the next return, and each option has 1 or more `steps` to run."""
    return fourier.price(*_over(process, variance, steps), forward, strike, discount, is_call)


def delta(
    process: RiskNeutral,
    variance: float,
    forward: Floats,
    strike: Floats,
    steps: Ints,
    discount: Floats,
    is_call: Bools,
) -> Floats:
    """Per unit of the forward, with the variance held."""
    return fourier.delta(*_over(process, variance, steps), forward, strike, discount, is_call)


def _over(process: RiskNeutral, variance: float, steps: Ints) -> tuple[Transform, Ints]:
    """The transform at the distinct horizons, and each option's row in it."""
    horizons, rows = distinct(steps)
    return lambda u: transform(process, variance, u, horizons), rows


def transform(
    process: RiskNeutral, variance: float, u: Floats, steps: Array, *, with_slopes: bool = False
) -> Complexes:
    """A stack of E*[(S_T/F)^(½ + iu)], with a row for each of `steps`, which must not fall.

    Its slopes are by the variance, ω, α, β and the leverage √α·γ, each with the other four held.
    """
    variance = float(variance)
    if with_slopes:
        return _exponential(_exponents(process, variance, 0.5 + 1j * u, steps, 6), variance, 6)
    nodes, horizons = np.asarray(u, float).tobytes(), np.asarray(steps, np.int64).tobytes()
    return _exponential(
        _kept_exponents(RiskNeutral(*map(float, process)), nodes, horizons), variance, 1
    )


@lru_cache(maxsize=4)
def _kept_exponents(process: RiskNeutral, u: bytes, steps: bytes) -> Complexes:
    """A fit's prices, hedges and forecasts differ in the variance alone."""
    return _exponents(process, 0.0, 0.5 + 1j * np.frombuffer(u), np.frombuffer(steps, np.int64), 2)


def coefficients(
    process: RiskNeutral, powers: Complexes, steps: Ints
) -> tuple[Complexes, Complexes]:
    """A and B of E*[(S_T/F)^φ] = exp(A + B·h), where h is the variance of the next return.

    They have a row for each of `steps`, which must not fall, and a column for each power φ, whose
    real part must lie in [0, 1]. One recursion runs through every row.
    """
    a, b = _exponents(process, math.nan, np.array(powers), steps, 2)
    return a, b


def _exponents(
    process: RiskNeutral, variance: float, powers: Complexes, steps: Array, layers: int
) -> Complexes:
    omega, alpha, beta, gamma = map(float, process)
    stack = np.zeros((layers, len(steps), len(powers)), np.complex128)
    stack[0] = 100 * _NEGLIGIBLE
    _recur(omega, alpha, beta, gamma, variance, powers, np.array(steps, np.int64), stack)
    return stack


@kernel(fastmath={"contract"})
def _recur(
    omega: float,
    alpha: float,
    beta: float,
    gamma: float,
    variance: float,
    powers: Complexes,
    steps: Ints,
    stack: Complexes,
) -> None:
    """Fill in A, B and any further slopes of A + B·variance, until that is negligible."""
    work = work_space(_ROWS)
    for first in range(0, len(powers), LANES):
        for j in range(len(work)):
            work[j] = 0.0
        load(work, _POWER, powers, first)
        for j in range(LANES):
            power = at(work, _POWER, j)
            tilt = math.sqrt(alpha) * (power - gamma)
            put(work, _DRIFT, j, 0.5 * power * (power - 1))
            put(work, _NEWS, j, tilt * tilt)
            put(work, _TILT, j, -2 * tilt)
            put(work, _TILT_BY_ALPHA, j, power * (power - gamma))
            put(work, _PRODUCT, j, 1 + 0j)
        for row in range(len(steps)):
            for _ in range(steps[row] - (steps[row - 1] if row else 0)):
                if len(stack) > 2:
                    _advance_slopes(omega, alpha, beta, work)
                _advance(alpha, beta, work)
            is_felt = _gather(omega, variance, work)
            for layer in range(len(stack)):
                store(work, _A + layer, stack, layer, row, first)
            if not is_felt:
                break


@kernel(fastmath=FAST)
def _exponential(exponents: Complexes, variance: float, layers: int) -> Complexes:
    _, rows, nodes = exponents.shape
    stack = np.empty((layers, rows, nodes), np.complex128)
    for row in range(rows):
        for i in range(nodes):
            stack[0, row, i] = exp(exponents[0, row, i] + exponents[1, row, i] * variance)
        for layer in range(1, layers):
            for i in range(nodes):
                stack[layer, row, i] = exponents[layer, row, i] * stack[0, row, i]
    return stack


@inlined
def _gather(omega: float, variance: float, work: Floats) -> bool:
    """Set A and the slopes as they stand, and say whether any price can still feel them."""
    is_felt = False
    for j in range(LANES):
        logarithm = log1p(at(work, _PRODUCT, j) - 1) + at(work, _TAKEN_OUT, j)
        a = times(at(work, _SUM, j), omega) - times(logarithm, 0.5)
        put(work, _A, j, a)
        is_felt |= not a.real + at(work, _B, j).real * variance < _NEGLIGIBLE
    for k in range(3):
        for j in range(LANES):
            put(work, _BY + k, j, at(work, _A_BY + k, j) + times(at(work, _B_BY + k, j), variance))
    return is_felt


@inlined
def _advance(alpha: float, beta: float, work: Floats) -> None:
    """B' = ½φ(φ − 1) + βB + α(φ − γ)²·B / (1 − 2αB), in which γ² has nothing to cancel.

    A needs Σ ln(1 − 2αB), which is the logarithm of one product. Each factor has a real part of
    1 or more, so it turns the product by less than a right angle, and counting the crossings of
    the negative axis keeps the branch.
    """
    for j in range(LANES):
        slope, before = at(work, _B, j), at(work, _PRODUCT, j)
        factor = complex(1 - 2 * alpha * slope.real, -2 * alpha * slope.imag)
        after = before * factor
        crossed = (after.real < 0) & ((after.imag < 0) != (before.imag < 0))
        angle = math.copysign(2 * math.pi, after.imag) if crossed else 0.0
        huge = abs(after.real) + abs(after.imag) > _HUGE
        size = math.log(_HUGE) if huge else 0.0
        put(work, _TAKEN_OUT, j, at(work, _TAKEN_OUT, j) + complex(size, -angle))
        put(work, _PRODUCT, j, times(after, 1 / _HUGE if huge else 1.0))
        put(work, _SUM, j, at(work, _SUM, j) + slope)
        news = at(work, _NEWS, j) * slope * inverse(factor)
        put(work, _B, j, at(work, _DRIFT, j) + times(slope, beta) + news)


@inlined
def _advance_slopes(omega: float, alpha: float, beta: float, work: Floats) -> None:
    """The same step, differentiated. It reads B before the step."""
    for j in range(LANES):
        b = at(work, _B, j)
        per_factor = inverse(complex(1 - 2 * alpha * b.real, -2 * alpha * b.imag))
        damped, news = b * per_factor, at(work, _NEWS, j) * per_factor
        carry = news * per_factor + beta
        feed = times(per_factor, alpha) + omega
        by_alpha = (at(work, _TILT_BY_ALPHA, j) + times(news * b, 2.0)) * damped
        _carry(work, 0, j, carry, feed, damped, by_alpha)
        _carry(work, 1, j, carry, feed, 0j, b)
        _carry(work, 2, j, carry, feed, 0j, at(work, _TILT, j) * damped)


@inlined
def _carry(
    work: Floats, k: int, j: int, carry: complex, feed: complex, on_a: complex, on_b: complex
) -> None:
    slope = at(work, _B_BY + k, j)
    put(work, _A_BY + k, j, at(work, _A_BY + k, j) + feed * slope + on_a)
    put(work, _B_BY + k, j, carry * slope + on_b)
