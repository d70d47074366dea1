"""Heston's (1993) transform and its derivatives by the parameters.

The form is the one whose logarithm stays on its branch (Albrecher, Mayer, Schoutens and
Tistaert), arranged so that nothing cancels as the volatility of variance vanishes. The exponent is
κθ·a + v0·b, where a and b depend on the parameters only through ξ and σ².
"""

import numpy as np
from numba.extending import register_jitable

from engine.core.arrays import Complexes, Floats
from engine.pricing.elementary import FAST, exp, inlined, inverse, log1p, root
from engine.pricing.lanes import LANES, at, load, load_powers, put, store, work_space
from engine.runtime.compiled import helper, kernel

_NEGLIGIBLE = -28.0  # the logarithm of a transform that no price can feel
_POWER, _D, _PER_D, _R, _DECAY, _Y, _LOG_Z, _PER_Z, _A, _B, _VALUE = range(11)
_SLOPES, _JUMPS = _VALUE + 1, _VALUE + 6

_inlined = helper(fastmath=FAST, forceinline=True)


@register_jitable  # so that a user's kernel can call it too
def transform(values: Floats, u: Floats, years: Floats) -> Complexes:
    """E[(S_T/F)^(½ + iu)], then its derivatives by the values: v0, kappa, theta, sigma, rho."""
    return _transform(values, u, years, np.empty((0, 0), np.complex128), 6)


def with_jumps(
    values: Floats, u: Floats, years: Floats, jumps: Complexes, *, with_slopes: bool = True
) -> Complexes:
    """The same with a Lévy process beside it. `jumps` is the stack of that one's exponent."""
    return _transform(values, u, years, jumps, 5 + len(jumps) if with_slopes else 1)


@kernel(fastmath=FAST)
def _transform(
    values: Floats, u: Floats, years: Floats, jumps: Complexes, layers: int
) -> Complexes:
    v0, kappa, theta, sigma, rho = values[0], values[1], values[2], values[3], values[4]
    stack = np.zeros((layers, len(years), len(u)), np.complex128)
    work, rows = work_space(_JUMPS + len(jumps) + 1), len(years)
    for first in range(0, len(u), LANES):
        load_powers(work, _POWER, u, first)
        for i in range(LANES):
            put(work, _JUMPS, i, 0j)
        for layer in range(len(jumps)):
            load(work, _JUMPS + layer, jumps[layer], first)
        _roots(work, kappa, sigma, rho)
        for row in range(rows):
            time = years[row]
            _exponents(work, time, v0, kappa * theta, sigma * sigma)
            if _is_negligible(at(work, _VALUE, 0).real):
                rows = row  # it only falls from here, with u and with time
                break
            for i in range(LANES):
                put(work, _VALUE, i, exp(at(work, _VALUE, i) + time * at(work, _JUMPS, i)))
            if layers > 1:
                _slopes(work, time, v0, kappa, theta, sigma, rho)
            for layer in range(min(layers, 6)):
                store(work, _VALUE + layer, stack, layer, row, first)
            for layer in range(6, layers):
                for i in range(LANES):
                    put(work, _A, i, time * at(work, _VALUE, i) * at(work, _JUMPS + layer - 5, i))
                store(work, _A, stack, layer, row, first)
    return stack


@inlined
def _is_negligible(exponent: float) -> bool:
    """Apart from the fast arithmetic, to which NaN may be less than anything."""
    return exponent < _NEGLIGIBLE


@_inlined
def _roots(work: Floats, kappa: float, sigma: float, rho: float) -> None:
    """All that does not depend on the horizon. r is (ξ − d) / σ²."""
    for i in range(LANES):
        xi, q = kappa - rho * sigma * at(work, _POWER, i), _q(work, i)
        d = root(xi * xi + sigma * sigma * q)
        put(work, _D, i, d)
        put(work, _PER_D, i, inverse(d))
        put(work, _R, i, -q * inverse(xi + d))


@_inlined
def _exponents(work: Floats, time: float, v0: float, drift: float, square: float) -> None:
    """In several short loops, since the processor overlaps the passes of those."""
    for i in range(LANES):
        put(work, _DECAY, i, exp(-time * at(work, _D, i)))
    for i in range(LANES):
        y = 0.5 * (1 - at(work, _DECAY, i)) * at(work, _PER_D, i)
        z = square * at(work, _R, i) * y
        put(work, _Y, i, y)
        put(work, _LOG_Z, i, log1p(z))
        put(work, _PER_Z, i, inverse(1 + z))
    for i in range(LANES):
        a = at(work, _R, i) * time - 2 / square * at(work, _LOG_Z, i)
        b = -_q(work, i) * at(work, _Y, i) * at(work, _PER_Z, i)
        put(work, _A, i, a)
        put(work, _B, i, b)
        put(work, _VALUE, i, drift * a + v0 * b)


@_inlined
def _slopes(
    work: Floats, time: float, v0: float, kappa: float, theta: float, sigma: float, rho: float
) -> None:
    drift, square = kappa * theta, sigma * sigma
    per_square = 1 / square
    for i in range(LANES):
        power, q, value = at(work, _POWER, i), _q(work, i), at(work, _VALUE, i)
        r, y, a, b = at(work, _R, i), at(work, _Y, i), at(work, _A, i), at(work, _B, i)
        per_d, per_z = at(work, _PER_D, i), at(work, _PER_Z, i)
        by_z = -(2 * drift * per_square + v0 * b) * per_z
        by_d = (by_z * square * r - v0 * q * per_z) * (0.5 * time * at(work, _DECAY, i) - y) * per_d
        xi = kappa - rho * sigma * power
        by_xi = (by_d * xi - (drift * time + by_z * square * y) * r) * per_d
        by_square = 0.5 * per_d * (drift * time * r * r + q * (by_d - by_z * y))
        by_square += 2 * drift * per_square * per_square * at(work, _LOG_Z, i)
        by_product = -power * by_xi  # by ρσ
        put(work, _SLOPES, i, value * b)
        put(work, _SLOPES + 1, i, value * (theta * a + by_xi))
        put(work, _SLOPES + 2, i, value * (kappa * a))
        put(work, _SLOPES + 3, i, value * (2 * sigma * by_square + rho * by_product))
        put(work, _SLOPES + 4, i, value * (sigma * by_product))


@_inlined
def _q(work: Floats, lane: int) -> float:
    u = at(work, _POWER, lane).imag
    return u * u + 0.25
