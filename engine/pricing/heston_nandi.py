"""European options in Heston and Nandi's (2000) GARCH model, which steps by the trading day."""

import math
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Array, Bools, Floats, Ints
from engine.pricing import black, fourier
from engine.pricing.elementary import FAST, exp, inverse
from engine.pricing.fourier import Complexes, Transform
from engine.runtime.compiled import helper, kernel

_inlined = helper(fastmath={"contract"}, forceinline=True)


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
    horizons, horizon = np.unique(steps, return_inverse=True)
    return fourier.price(
        _transform(process, variance, horizons), horizon, forward, strike, discount, is_call
    )


def delta(
    process: RiskNeutral,
    variance: float,
    forward: Floats,
    strike: Floats,
    steps: Ints,
    discount: Floats,
    is_call: Bools,
) -> Floats:
    """Per unit of the forward, with the variance held.

    Differentiating the price by ln F multiplies its transform by φ = ½ + iu. Only the gap from
    Black's transform is integrated so, since that has no poles.
    """
    horizons, horizon = np.unique(steps, return_inverse=True)
    at = _transform(process, variance, horizons)
    total = -8 * np.log(at(np.zeros(1)).real)

    def with_slope(u: Floats) -> Complexes:
        values = at(u)
        return np.stack([values, (0.5 + 1j * u) * (values - np.exp(total * (u**2 + 0.25) / -2))])

    found = fourier.Repricer(horizon, forward, strike, discount, is_call)(with_slope)
    if found is None:
        return np.full(len(strike), np.nan)
    lognormal = black.delta(forward, strike, total[horizon, 0], discount, 1.0, is_call)
    return lognormal + found[1] / forward


def _transform(process: RiskNeutral, variance: float, horizons: Ints) -> Transform:
    return lambda u: transform(process, variance, u, horizons)[0]


def transform(
    process: RiskNeutral, variance: float, u: Floats, steps: Array, *, with_slopes: bool = False
) -> Complexes:
    """A stack of E*[(S_T/F)^(½ + iu)], with a row for each of `steps`, which must not fall.

    Its slopes are by the variance, ω, α, β and the leverage √α·γ, each with the other four held.
    """
    stack = _exponents(process, variance, 0.5 + 1j * u, steps, 6 if with_slopes else 2)
    _exponentiate(stack, variance)
    return stack if with_slopes else stack[:1]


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
    _recur(omega, alpha, beta, gamma, float(variance), powers, np.array(steps, np.int64), stack)
    return stack


# The recursion runs on a fixed number of powers at a time, laid out in one flat array with the
# real parts ahead of the imaginary ones, so that the compiler can use vector instructions.
_LANES = 16
_WIDE = 2 * _LANES
_DRIFT, _NEWS, _B, _SUM, _PRODUCT, _SIZE, _TILT, _TILT_BY_ALPHA = range(0, 8 * _WIDE, _WIDE)
_ANGLE = _SIZE + _LANES
_A_BY, _B_BY = 8 * _WIDE, 11 * _WIDE  # each by α, by β and by the leverage
_HUGE = 1e100
_NEGLIGIBLE = -30.0  # the logarithm of a transform that no price can feel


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
    state, root = np.empty(14 * _WIDE), math.sqrt(alpha)
    for first in range(0, len(powers), _LANES):
        for j in range(len(state)):
            state[j] = 0.0
        for j in range(_LANES):
            power = powers[min(first + j, len(powers) - 1)]
            tilt = root * (power - gamma)
            _put(state, _DRIFT + j, 0.5 * power * (power - 1))
            _put(state, _NEWS + j, tilt * tilt)
            _put(state, _TILT + j, -2 * tilt)
            _put(state, _TILT_BY_ALPHA + j, power * (power - gamma))
            state[_PRODUCT + j] = 1.0
        for row in range(len(steps)):
            for _ in range(steps[row] - (steps[row - 1] if row else 0)):
                if len(stack) > 2:
                    _advance_slopes(omega, alpha, beta, state)
                _advance(alpha, beta, state)
            is_felt = False
            for j in range(min(_LANES, len(powers) - first)):
                product, b, total = (
                    _at(state, _PRODUCT + j),
                    _at(state, _B + j),
                    _at(state, _SUM + j),
                )
                size = 0.5 * math.log(product.real**2 + product.imag**2) + state[_SIZE + j]
                angle = math.atan2(product.imag, product.real) + state[_ANGLE + j]
                a = omega * total - 0.5 * complex(size, angle)
                stack[0, row, first + j], stack[1, row, first + j] = a, b
                is_felt |= not a.real + b.real * variance < _NEGLIGIBLE
                if len(stack) > 2:
                    stack[2, row, first + j] = total
                    for k in range(3):
                        by_b = _at(state, _B_BY + k * _WIDE + j) * variance
                        stack[3 + k, row, first + j] = _at(state, _A_BY + k * _WIDE + j) + by_b
            if not is_felt:
                break


@kernel(fastmath=FAST)
def _exponentiate(stack: Complexes, variance: float) -> None:
    layers, rows, nodes = stack.shape
    for row in range(rows):
        for i in range(nodes):
            stack[0, row, i] = exp(stack[0, row, i] + stack[1, row, i] * variance)
        for layer in range(1, layers):
            for i in range(nodes):
                stack[layer, row, i] *= stack[0, row, i]


@_inlined
def _advance(alpha: float, beta: float, state: Floats) -> None:
    """B' = ½φ(φ − 1) + βB + α(φ − γ)²·B / (1 − 2αB), in which γ² has nothing to cancel.

    A needs Σ ln(1 − 2αB), which is the logarithm of one product. Each factor has a real part of
    1 or more, so it turns the product by less than a right angle, and counting the crossings of
    the negative axis keeps the branch.
    """
    for j in range(_LANES):
        slope, before = _at(state, _B + j), _at(state, _PRODUCT + j)
        factor = complex(1 - 2 * alpha * slope.real, -2 * alpha * slope.imag)
        after = before * factor
        crossed = (after.real < 0) & ((after.imag < 0) != (before.imag < 0))
        state[_ANGLE + j] -= math.copysign(2 * math.pi, after.imag) if crossed else 0.0
        huge = abs(after.real) + abs(after.imag) > _HUGE
        state[_SIZE + j] += math.log(_HUGE) if huge else 0.0
        _put(state, _PRODUCT + j, _times(after, 1 / _HUGE if huge else 1.0))
        _put(state, _SUM + j, _at(state, _SUM + j) + slope)
        news = _at(state, _NEWS + j) * slope * inverse(factor)
        _put(state, _B + j, _at(state, _DRIFT + j) + _times(slope, beta) + news)


@_inlined
def _advance_slopes(omega: float, alpha: float, beta: float, state: Floats) -> None:
    """The same step, differentiated. It reads B before the step."""
    for j in range(_LANES):
        b = _at(state, _B + j)
        per_factor = inverse(complex(1 - 2 * alpha * b.real, -2 * alpha * b.imag))
        damped, news = b * per_factor, _at(state, _NEWS + j) * per_factor
        carry = news * per_factor + beta
        feed = _times(per_factor, alpha) + omega
        by_alpha = (_at(state, _TILT_BY_ALPHA + j) + _times(news * b, 2.0)) * damped
        _carry(state, j, carry, feed, damped, by_alpha)
        _carry(state, _WIDE + j, carry, feed, 0j, b)
        _carry(state, 2 * _WIDE + j, carry, feed, 0j, _at(state, _TILT + j) * damped)


@_inlined
def _carry(
    state: Floats, place: int, carry: complex, feed: complex, on_a: complex, on_b: complex
) -> None:
    slope = _at(state, _B_BY + place)
    _put(state, _A_BY + place, _at(state, _A_BY + place) + feed * slope + on_a)
    _put(state, _B_BY + place, carry * slope + on_b)


@_inlined
def _at(state: Floats, place: int) -> complex:
    return complex(state[place], state[place + _LANES])


@_inlined
def _put(state: Floats, place: int, value: complex) -> None:
    state[place], state[place + _LANES] = value.real, value.imag


@_inlined
def _times(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)
