"""Black's (1976) formula and its greeks, on arrays that broadcast against each other.

Black-Scholes is the case in which the forward is the spot carried to expiry.
"""

import numpy as np
from scipy.special import ndtr

from engine.core.arrays import Floats, Numbers


def price(
    forward: Numbers,
    strike: Numbers,
    years: Numbers,
    discount: Numbers,
    volatility: Numbers,
    is_call: Numbers,
) -> Floats:
    sign = np.where(is_call, 1.0, -1.0)
    d1, deviation = _d1(forward, strike, years, volatility)
    return (sign * discount) * (ndtr(sign * d1) * forward - ndtr(sign * (d1 - deviation)) * strike)


def delta(
    forward: Numbers,
    strike: Numbers,
    years: Numbers,
    discount: Numbers,
    volatility: Numbers,
    is_call: Numbers,
) -> Floats:
    """Per unit of the forward. Multiply by forward / spot for the spot's delta."""
    sign = np.where(is_call, 1.0, -1.0)
    return sign * discount * ndtr(sign * _d1(forward, strike, years, volatility)[0])


def vega(
    forward: Numbers,
    strike: Numbers,
    years: Numbers,
    discount: Numbers,
    volatility: Numbers,
) -> Floats:
    """Per unit of volatility, so a hundred times the change for one point."""
    d1, _ = _d1(forward, strike, years, volatility)
    with np.errstate(invalid="ignore"):  # an expired option has none
        return _density(d1) * np.sqrt(years) * forward * discount


def gamma(
    forward: Numbers,
    strike: Numbers,
    years: Numbers,
    discount: Numbers,
    volatility: Numbers,
) -> Floats:
    """Per squared unit of the forward."""
    d1, deviation = _d1(forward, strike, years, volatility)
    return _density(d1) * discount / (deviation * forward)


def theta(
    forward: Numbers,
    strike: Numbers,
    years: Numbers,
    discount: Numbers,
    volatility: Numbers,
    is_call: Numbers,
) -> Floats:
    """Per year that passes, with the forward and the rate unchanged."""
    carry = -np.log(discount) * price(forward, strike, years, discount, volatility, is_call)
    return (carry - vega(forward, strike, years, discount, volatility) * volatility / 2) / years


def bounds(
    forward: Numbers, strike: Numbers, discount: Numbers, is_call: Numbers
) -> tuple[Floats, Floats]:
    """The least and the greatest price of a European option that allow no arbitrage."""
    intrinsic = np.maximum(np.where(is_call, 1.0, -1.0) * np.subtract(forward, strike), 0)
    return intrinsic * discount, np.where(is_call, forward, strike) * discount


def _d1(
    forward: Numbers, strike: Numbers, years: Numbers, volatility: Numbers
) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):
        deviation = np.sqrt(years) * volatility
        # A floor, so that no variance gives the intrinsic value even at the money.
        deviation = np.where(deviation < 0, np.nan, np.maximum(deviation, 1e-100))
        return np.log(np.divide(forward, strike)) / deviation + deviation / 2, deviation


def _density(x: Floats) -> Floats:
    return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
