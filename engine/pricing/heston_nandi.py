"""The generating function of Heston and Nandi's (2000) GARCH model, in steps of a trading day."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.arrays import Floats, Ints
from engine.compiled import kernel


class RiskNeutral(NamedTuple):
    """h' = omega + beta·h + alpha·(z − gamma·√h)². `gamma` is γ* = γ + λ + ½."""

    omega: float
    alpha: float
    beta: float
    gamma: float

    @property
    def persistence(self) -> float:
        return self.beta + self.alpha * self.gamma**2

    def total_variance(self, variance: ArrayLike, steps: Ints) -> Floats:
        """The expected sum of the next `steps` (1 or more) variances, the first being given."""
        weights = np.cumsum(self.persistence ** np.arange(steps.max(initial=1)))
        drift = (self.omega + self.alpha) * (np.cumsum(weights) - weights)
        return weights[steps - 1] * variance + drift[steps - 1]


def coefficients(
    process: RiskNeutral, powers: NDArray[np.complex128], steps: Ints
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """A and B of E*[(S_T/F)^φ] = exp(A + B·h), where h is the variance of the next return.

    They have a row for each of `steps`, which must not fall, and a column for each power φ, whose
    real part must lie in [0, 1]. One recursion runs through every row.
    """
    a, b = np.empty((2, len(steps), len(powers)), np.complex128)
    _recur(*map(float, process), np.ascontiguousarray(powers), np.ascontiguousarray(steps), a, b)
    return a, b


@kernel
def _recur(
    omega: float,
    alpha: float,
    beta: float,
    gamma: float,
    powers: NDArray[np.complex128],
    steps: Ints,
    a: NDArray[np.complex128],
    b: NDArray[np.complex128],
) -> None:
    """B is rearranged so that γ² does not cancel, and A takes one logarithm of a product.

    Each factor 1 − 2αB has a real part of 1 or more, so it turns the product by less than a
    right angle, and counting its crossings of the negative axis keeps the logarithm's branch.
    """
    for node in range(len(powers)):
        power = powers[node]
        lognormal, leverage = 0.5 * power * (power - 1), alpha * (power - gamma) ** 2
        slope, slopes, logarithm, product, done = 0j, 0j, 0j, 1 + 0j, 0
        for row in range(len(steps)):
            for _ in range(steps[row] - done):
                factor = 1 - 2 * alpha * slope
                turned = product * factor
                if turned.real < 0 and (turned.imag < 0) != (product.imag < 0):
                    logarithm += 2j * np.pi if turned.imag < 0 else -2j * np.pi
                product = turned
                if abs(product.real) + abs(product.imag) > 1e100:
                    product *= 1e-100
                    logarithm += np.log(1e100)
                inverse = factor.conjugate() * (1 / (factor.real**2 + factor.imag**2))
                slopes += slope
                slope = lognormal + beta * slope + leverage * slope * inverse
            done = steps[row]
            a[row, node] = omega * slopes - 0.5 * (logarithm + np.log(product))
            b[row, node] = slope
