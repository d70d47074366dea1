"""The variance of each day's return, given the returns before it, in two GARCH processes.

Each filter fills in every row of `states` but the first, from the excess returns.
"""

import math

from engine.core.arrays import Floats
from engine.runtime.compiled import kernel


@kernel
def component(process: Floats, excess: Floats, states: Floats) -> None:
    """The short-run and the long-run part. After a variance that is not positive, it starts anew.

    `process` is ω, ρ, φ, φγ₂, β, α, αγ₁ and λ.
    """
    omega, rho, phi, phi_gamma2 = process[0], process[1], process[2], process[3]
    beta, alpha, alpha_gamma1, premium = process[4], process[5], process[6], process[7]
    for day in range(len(excess)):
        row = day if states[day, 0] + states[day, 1] > 0 else 0
        short, long = states[row, 0], states[row, 1]
        shock = excess[day] - premium * (short + long)
        surprise = shock * shock / (short + long) - 1
        states[day + 1, 0] = beta * short + alpha * surprise - 2 * alpha_gamma1 * shock
        states[day + 1, 1] = omega + rho * long + phi * surprise - 2 * phi_gamma2 * shock


@kernel
def ngarch(process: Floats, excess: Floats, states: Floats) -> None:
    """`process` is ω, α, β, θ and λ."""
    omega, alpha, beta, tilt = process[0], process[1], process[2], process[3] + process[4]
    for day in range(len(excess)):
        h = states[day, 0]
        news = excess[day] + h / 2 - tilt * math.sqrt(h)
        states[day + 1, 0] = omega + beta * h + alpha * news * news
