"""The constant elasticity of variance diffusion, dF = δ·F^β dW, for any β.

Below β = 1 the forward is absorbed at zero (Cox). Above it, calls follow from puts by parity
(Emanuel and MacBeth).
"""

import math

import numpy as np
from scipy.special import chndtr

from engine.core.arrays import Bools, Floats, as_rows
from engine.pricing import black
from engine.pricing.elementary import normal_cdf
from engine.runtime.compiled import helper, kernel

_TOLERANCE = 1e-10
_FAR = 7.0  # standard deviations from the forward
_LARGEST_SUMMED = 1200.0  # of the chi-square's arguments: beyond it the first terms underflow


def price(
    forward: Floats, strike: Floats, variance: Floats, beta: float, discount: Floats, is_call: Bools
) -> Floats:
    """`variance` is that of ln F over the option's life, were F to stay where it is."""
    (terms, shape), bend = as_rows(forward, strike, variance, discount, is_call), 1 - float(beta)
    prices, left = _price(terms, bend)
    if left:
        rows = np.isinf(prices)
        prices[rows] = _by_scipy(terms[:, rows], bend)
    return prices.reshape(shape)


@kernel
def _price(terms: Floats, bend: float) -> tuple[Floats, int]:
    """The prices, and how many of them are left infinite since no formula here suits them."""
    prices, left = np.empty(terms.shape[1]), 0
    degrees = 1 / abs(bend)
    of_rising, of_falling = math.lgamma(degrees / 2 + 2), math.lgamma(degrees / 2 + 1)
    for i in range(len(prices)):
        forward, strike, variance, sign = terms[0, i], terms[1, i], terms[2, i], 2 * terms[4, i] - 1
        least, greatest = max(sign * (forward - strike), 0.0), forward if sign > 0 else strike
        start = 1 / (bend**2 * variance)
        end = start * (strike / forward) ** (2 * bend)
        # The chi-square slows and then fails towards the lognormal case, where the expansion is
        # exact. This is roughly the expansion's error, as a share of the forward.
        if bend**2 * variance**2 * math.sqrt(variance) * (bend**2 + variance) < 100 * _TOLERANCE:
            value = _expansion(forward, strike, variance, bend, sign)
        elif abs(math.sqrt(end) - math.sqrt(start)) > _FAR + math.sqrt(min(degrees, variance)):
            # The chi-square leaves only rounding of so small a time value, and that would be
            # read as an implied volatility.
            value = _expansion(forward, strike, variance, bend, sign)
            value = value if value < least + _TOLERANCE * greatest else least
        elif start > _LARGEST_SUMMED or end > _LARGEST_SUMMED:
            prices[i], left = math.inf, left + 1
            continue
        else:
            rising = _chi_square(end, degrees + 2, start, of_rising)
            falling = _chi_square(start, degrees, end, of_falling)
            shares, cash = (rising, falling) if bend > 0 else (falling, rising)
            value = greatest - forward * shares - strike * cash  # Schroder's (1989) form
        prices[i] = terms[3, i] * (least if value < least else min(value, greatest))
    return prices, left


def _by_scipy(terms: Floats, bend: float) -> Floats:
    forward, strike, variance, discount, is_call = terms
    start, degrees = 1 / (bend**2 * variance), 1 / abs(bend)
    end = start * (strike / forward) ** (2 * bend)
    rising, falling = chndtr(end, degrees + 2, start), chndtr(start, degrees, end)
    shares, cash = (rising, falling) if bend > 0 else (falling, rising)
    least, greatest = black.bounds(forward, strike, discount, is_call)
    return np.clip(greatest - discount * (forward * shares + strike * cash), least, greatest)


@helper(fastmath={"contract"})
def _chi_square(x: float, degrees: float, noncentrality: float, log_gamma: float) -> float:
    """The noncentral distribution function by Ding's (1992) series, which is quicker than scipy's.

    `log_gamma` is ln Γ(degrees / 2 + 1).
    """
    x, degrees, mean = x / 2, degrees / 2, noncentrality / 2
    term = math.exp(degrees * math.log(x) - x - log_gamma)
    chance = below = math.exp(-mean)
    total, count = term * below, 0.0
    while count + degrees < x or term > 1e-17:
        count += 1
        chance *= mean / count
        below += chance
        term *= x / (degrees + count)
        total += term * below
    return total


@helper
def _expansion(forward: float, strike: float, variance: float, bend: float, sign: float) -> float:
    """Black's formula at the heat kernel's implied volatility, to second order in the variance."""
    distance = math.log(strike / forward)
    bent = bend * distance
    leading = variance * (bent / math.expm1(bent) if bent else 1.0) ** 2
    correction = bend**2 * leading / 24 * (1 - leading / 4 - bent**2 / 120)
    deviation = max(math.sqrt(leading) * (1 + correction), 1e-100)
    d = deviation / 2 - distance / deviation
    return sign * (forward * normal_cdf(sign * d) - strike * normal_cdf(sign * (d - deviation)))
