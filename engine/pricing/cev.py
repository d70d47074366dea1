"""The constant elasticity of variance diffusion, dF = δ·F^β dW, for any β.

Below β = 1 the forward is absorbed at zero (Cox). Above it, calls follow from puts by parity
(Emanuel and MacBeth).
"""

import numpy as np
from scipy.special import chndtr, exprel

from engine.core.arrays import Bools, Floats
from engine.pricing import black

_TOLERANCE = 1e-10


def price(
    forward: Floats, strike: Floats, variance: Floats, beta: float, discount: Floats, is_call: Bools
) -> Floats:
    """`variance` is that of ln F over the option's life, were F to stay where it is."""
    bend = 1 - beta
    # The chi-square slows and then fails towards the lognormal case, where the expansion is exact.
    near = _expansion_error(variance, bend) < _TOLERANCE
    prices = np.empty(len(strike))
    for rows, formula in ((near, _expansion), (~near, _chi_square)):
        if rows.any():
            prices[rows] = formula(forward[rows], strike[rows], variance[rows], bend, is_call[rows])
    return np.clip(discount * prices, *black.bounds(forward, strike, discount, is_call))


def _chi_square(
    forward: Floats, strike: Floats, variance: Floats, bend: float, is_call: Bools
) -> Floats:
    """Schroder's (1989) form."""
    start = 1 / (bend**2 * variance)
    end, degrees = start * (strike / forward) ** (2 * bend), 1 / abs(bend)
    # Past a dozen standard deviations no time value is left, and the chi-square is very slow.
    far = abs(np.sqrt(end) - np.sqrt(start)) > 12 + np.sqrt(degrees)
    start, end = np.where(far, 1.0, [start, end])
    rising, falling = chndtr(end, degrees + 2, start), chndtr(start, degrees, end)
    shares, cash = (rising, falling) if bend > 0 else (falling, rising)
    prices = np.where(is_call, forward, strike) - forward * shares - strike * cash
    return np.where(far, np.maximum(np.where(is_call, 1, -1) * (forward - strike), 0), prices)


def _expansion(
    forward: Floats, strike: Floats, variance: Floats, bend: float, is_call: Bools
) -> Floats:
    """Black's formula at the heat kernel's implied volatility, to second order in the variance."""
    distance = np.log(strike / forward)
    leading = variance / exprel(bend * distance) ** 2
    correction = bend**2 * leading / 24 * (1 - leading / 4 - (bend * distance) ** 2 / 120)
    return black.price(forward, strike, leading, 1.0, 1 + correction, is_call)


def _expansion_error(variance: Floats, bend: float) -> Floats:
    """Roughly, as a share of the forward."""
    return bend**2 * variance**2.5 * (bend**2 + variance) / 100
