"""The transform of Christoffersen, Jacobs, Ornthanalai and Wang's (2008) component GARCH model.

It follows from the physical process, with the shock moved by (λ + ½)√h. The paper's own
risk-neutral persistences, in its equations 28 and 29, agree with that only at λ = −½.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Complexes, Floats, Ints
from engine.pricing.elementary import inverse, log1p
from engine.runtime.compiled import kernel


class Process(NamedTuple):
    """R = λh + √h·z, where h = s + q has a short-run and a long-run part:

    s' = βs + α(z² − 1) − 2αγ₁√h·z,   q' = ω + ρq + φ(z² − 1) − 2φγ₂√h·z
    """

    omega: float
    rho: float
    phi: float
    phi_gamma2: float
    beta: float
    alpha: float
    alpha_gamma1: float
    premium: float
    """λ"""


def coefficients(process: Process, u: Floats, steps: Ints) -> Complexes:
    """A, B and C of E*[(S_T/F)^(½ + iu)] = exp(A + B·s + C·q), with a row for each of `steps`.

    The steps must rise.
    """
    stack = np.empty((3, len(steps), len(u)), np.complex128)
    _recur(np.array(process, float), 0.5 + 1j * u, np.array(steps, np.int64), stack)
    return stack


@kernel(fastmath={"contract"})
def _recur(process: Floats, powers: Complexes, steps: Ints, stack: Complexes) -> None:
    omega, rho, phi, phi_gamma2 = process[0], process[1], process[2], process[3]
    beta, alpha, alpha_gamma1, shift = process[4], process[5], process[6], process[7] + 0.5
    now = np.zeros((3, len(powers)), np.complex128)
    a, b, c = now[0], now[1], now[2]
    for row in range(len(steps)):
        for _ in range(steps[row] - (steps[row - 1] if row else 0)):
            for j in range(len(powers)):
                on_square = alpha * b[j] + phi * c[j]
                on_shock = 2 * (alpha_gamma1 * b[j] + phi_gamma2 * c[j])
                tilt = powers[j] - on_shock - 2 * shift * on_square
                news = shift * (shift * on_square + on_shock) - 0.5 * powers[j]
                news += 0.5 * tilt * tilt * inverse(1 - 2 * on_square)
                a[j] += omega * c[j] - on_square - 0.5 * log1p(-2 * on_square)
                b[j], c[j] = beta * b[j] + news, rho * c[j] + news
        for j in range(len(powers)):
            stack[0, row, j], stack[1, row, j], stack[2, row, j] = a[j], b[j], c[j]
