"""The extended SSVI surface, in two forms that each span the same surfaces free of arbitrage.

A slice has the total variance (θ + ρψk + √((ψk + θρ)² + θ²(1 − ρ²))) / 2 at k = ln(K/F). Mingone
(2022) gives each by its ρ, an a > 0 and a c from 0 to 1.

That form has a kink wherever two neighbours share a ρ, and a search stops on those. But its
conditions say only that s = θ/ψ and the two wings ψ(1 ∓ ρ) never fall, and that neither wing
exceeds 4·min(s, 1). So the form by wings gives the rise in s, and the share that each wing takes of
the room that is left to it.
"""

import cmath
import math

import numpy as np

from engine.core.arrays import Complexes, Floats, Ints
from engine.runtime.compiled import helper, kernel

MOST_RHO = 0.999
_STEP = 1e-30  # along the imaginary axis, where a derivative loses nothing to rounding


def variance(theta: Floats, psi: Floats, skew: Floats, k: Floats) -> Floats:
    """`skew` is ρψ."""
    return (theta + skew * k + np.sqrt((psi * k) ** 2 + 2 * theta * skew * k + theta**2)) / 2


def slices(values: Floats) -> tuple[Floats, Floats]:
    """θ and ψ of each expiry, from the ρ, a and c of each in turn."""
    theta, psi, _ = _slices(values.astype(complex), False).real
    return theta, psi


def by_wings(values: Floats) -> Floats:
    """From Mingone's values for a surface that is not flat, to those by wings."""
    theta, psi, rho = _slices(values.astype(complex), False).real
    wings = psi * np.array([1 - rho, 1 + rho])
    rises = np.diff(wings, prepend=0)
    shares = _share(rises, 4 * np.minimum(theta / psi, 1) - wings + rises)
    return np.column_stack([np.diff(theta / psi, prepend=0), *shares]).ravel()


def from_wings(values: Floats) -> Floats:
    """Mingone's values. Each ψ is linear in its own c, once the earlier ones are settled."""
    theta, psi, rho = _slices(values.astype(complex), True).real
    rho = rho.clip(-MOST_RHO, MOST_RHO)
    growth = np.maximum((1 + rho[:-1]) / (1 + rho[1:]), (1 - rho[:-1]) / (1 - rho[1:]))
    found = np.column_stack([rho, theta - np.append(0, growth * theta[:-1]), np.zeros(len(rho))])
    for i, row in enumerate(found):
        least = slices(found.ravel())[1][i]
        row[2] = 1.0
        row[2] = _share(psi[i] - least, slices(found.ravel())[1][i] - least)
    return found.ravel()


def _share(part: Floats, room: Floats) -> Floats:
    return np.clip(part / np.maximum(room, 1e-300), 0, 1)


@kernel
def variance_with_slopes(values: Floats, is_by_wings: bool, expiry: Ints, k: Floats) -> Floats:
    """Each option's total variance, then its derivative by each of the values."""
    stack, by = np.empty((1 + len(values), len(k))), np.empty((3, len(k)))
    moved = values.astype(np.complex128)
    at = _slices(moved, is_by_wings)
    for i in range(len(k)):
        theta, psi, rho = at[0, expiry[i]].real, at[1, expiry[i]].real, at[2, expiry[i]].real
        x = psi * k[i]
        root = math.sqrt(x * x + 2 * theta * rho * x + theta * theta)
        stack[0, i] = (theta + rho * x + root) / 2
        by[0, i] = (1 + (theta + rho * x) / root) / 2
        by[1, i] = k[i] * (rho + (x + theta * rho) / root) / 2
        by[2, i] = x * (1 + theta / root) / 2
    for j in range(len(values)):
        moved[j] = complex(values[j], _STEP)
        at = _slices(moved, is_by_wings)
        moved[j] = values[j]
        for i in range(len(k)):
            through = 0.0
            for part in range(3):
                through += by[part, i] * at[part, expiry[i]].imag
            stack[1 + j, i] = through * (1 / _STEP)
    return stack


@kernel
def _slices(values: Complexes, is_by_wings: bool) -> Complexes:
    """A row each for θ, ψ and ρ."""
    found = np.empty((3, len(values) // 3), np.complex128)
    if is_by_wings:
        _fill_by_wings(values, found[0], found[1], found[2])
    else:
        _fill_as_mingone(values, found[0], found[1], found[2])
    return found


@helper()
def _fill_by_wings(values: Complexes, theta: Complexes, psi: Complexes, rho: Complexes) -> None:
    s = left = right = 0j
    for i in range(len(theta)):
        s += values[3 * i]
        left += values[3 * i + 1] * (4 * _least(s, 1 + 0j) - left)
        right += values[3 * i + 2] * (4 * _least(s, 1 + 0j) - right)
        psi[i] = (left + right) / 2
        theta[i], rho[i] = s * psi[i], (right - left) / (right + left)


@helper()
def _fill_as_mingone(values: Complexes, theta: Complexes, psi: Complexes, rho: Complexes) -> None:
    count = len(theta)
    growth = np.empty(count, np.complex128)
    rho[0], theta[0] = values[0], values[1]
    for i in range(1, count):
        rho[i] = values[3 * i]
        side = 1.0 if rho[i].real < rho[i - 1].real else -1.0
        growth[i] = (1 + side * rho[i - 1]) / (1 + side * rho[i])
        theta[i] = growth[i] * theta[i - 1] + values[3 * i + 1]
    for i in range(count - 1, -1, -1):  # for now, the most that ψ may be
        wing = 4 / (1 + rho[i] * math.copysign(1.0, rho[i].real))
        psi[i] = _least(wing, cmath.sqrt(theta[i] * wing))
        if i + 1 < count:
            psi[i] = _least(psi[i], psi[i + 1] / growth[i + 1])
    psi[0] *= values[2]
    for i in range(1, count):
        low, high = growth[i] * psi[i - 1], _least(psi[i], psi[i - 1] * theta[i] / theta[i - 1])
        psi[i] = low + values[3 * i + 2] * (high - low)


@helper()
def _least(first: complex, second: complex) -> complex:
    return first if first.real <= second.real else second
