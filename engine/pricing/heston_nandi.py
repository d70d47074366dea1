"""European options in Heston and Nandi's (2000) GARCH model, which steps by the trading day."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.compiled import kernel
from engine.pricing import black, fourier
from engine.pricing.fourier import Complexes, Transform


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
    transform = _transform(process, variance, horizons)
    return fourier.price(transform, horizon, forward, strike, discount, is_call)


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
    transform = _transform(process, variance, horizons)
    total = -8 * np.log(transform(np.zeros(1)).real)

    def with_slope(u: Floats) -> Complexes:
        values = transform(u)
        return np.stack([values, (0.5 + 1j * u) * (values - np.exp(total * (u**2 + 0.25) / -2))])

    found = fourier.Repricer(horizon, forward, strike, discount, is_call)(with_slope)
    if found is None:
        return np.full(len(strike), np.nan)
    lognormal = black.delta(forward, strike, total[horizon, 0], discount, 1.0, is_call)
    return lognormal + found[1] / forward


def _transform(process: RiskNeutral, variance: float, horizons: Ints) -> Transform:
    def transform(u: Floats) -> Complexes:
        a, b = coefficients(process, 0.5 + 1j * u, horizons)
        return np.exp(a + b * variance)

    return transform


def coefficients(
    process: RiskNeutral, powers: Complexes, steps: Ints
) -> tuple[Complexes, Complexes]:
    """A and B of E*[(S_T/F)^φ] = exp(A + B·h), where h is the variance of the next return.

    They have a row for each of `steps`, which must not fall, and a column for each power φ, whose
    real part must lie in [0, 1]. One recursion runs through every row.
    """
    omega, alpha, beta, gamma = map(float, process)
    a, b = np.empty((2, len(steps), len(powers)), np.complex128)
    _recur(omega, alpha, beta, gamma, np.array(powers), np.array(steps, np.int64), a, b)
    return a, b


# The recursion runs on a fixed number of powers at a time, laid out in one flat array with the
# real parts ahead of the imaginary ones, so that the compiler can use vector instructions.
_LANES = 16
_DRIFT, _NEWS, _B, _SUM, _PRODUCT, _SIZE = range(0, 12 * _LANES, 2 * _LANES)
_ANGLE = _SIZE + _LANES
_HUGE = 1e100


@kernel(fastmath={"contract"})
def _recur(
    omega: float,
    alpha: float,
    beta: float,
    gamma: float,
    powers: Complexes,
    steps: Ints,
    a: Complexes,
    b: Complexes,
) -> None:
    state = np.empty(12 * _LANES)
    for first in range(0, len(powers), _LANES):
        for j in range(len(state)):
            state[j] = 0.0
        for j in range(_LANES):
            power = powers[min(first + j, len(powers) - 1)]
            drift, news = 0.5 * power * (power - 1), alpha * (power - gamma) * (power - gamma)
            state[_DRIFT + j], state[_DRIFT + _LANES + j] = drift.real, drift.imag
            state[_NEWS + j], state[_NEWS + _LANES + j] = news.real, news.imag
            state[_PRODUCT + j] = 1.0
        for row in range(len(steps)):
            _advance(alpha, beta, state, steps[row] - (steps[row - 1] if row else 0))
            for j in range(min(_LANES, len(powers) - first)):
                product = _at(state, _PRODUCT + j)
                size = 0.5 * math.log(product.real**2 + product.imag**2) + state[_SIZE + j]
                angle = math.atan2(product.imag, product.real) + state[_ANGLE + j]
                a[row, first + j] = omega * _at(state, _SUM + j) - 0.5 * complex(size, angle)
                b[row, first + j] = _at(state, _B + j)


@kernel(fastmath={"contract"})
def _advance(alpha: float, beta: float, state: Floats, steps: int) -> None:
    """B' = ½φ(φ − 1) + βB + α(φ − γ)²·B / (1 − 2αB), in which γ² has nothing to cancel.

    A needs Σ ln(1 − 2αB), which is the logarithm of one product. Each factor has a real part of
    1 or more, so it turns the product by less than a right angle, and counting the crossings of
    the negative axis keeps the branch.
    """
    for _ in range(steps):
        for j in range(_LANES):
            slope, before = _at(state, _B + j), _at(state, _PRODUCT + j)
            factor = complex(1 - 2 * alpha * slope.real, -2 * alpha * slope.imag)
            after = before * factor
            crossed = (after.real < 0) & ((after.imag < 0) != (before.imag < 0))
            state[_ANGLE + j] -= math.copysign(2 * math.pi, after.imag) if crossed else 0.0
            huge = abs(after.real) + abs(after.imag) > _HUGE
            state[_SIZE + j] += math.log(_HUGE) if huge else 0.0
            shrink = 1 / _HUGE if huge else 1.0
            state[_PRODUCT + j] = after.real * shrink
            state[_PRODUCT + _LANES + j] = after.imag * shrink
            state[_SUM + j] += slope.real
            state[_SUM + _LANES + j] += slope.imag
            news = _at(state, _NEWS + j) * slope * factor.conjugate()
            inverse = 1 / (factor.real * factor.real + factor.imag * factor.imag)
            drift = _at(state, _DRIFT + j)
            state[_B + j] = drift.real + beta * slope.real + news.real * inverse
            state[_B + _LANES + j] = drift.imag + beta * slope.imag + news.imag * inverse


@kernel
def _at(state: Floats, place: int) -> complex:
    return complex(state[place], state[place + _LANES])
