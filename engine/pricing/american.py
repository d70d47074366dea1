"""American calls on a stock with a cash dividend, on arrays that broadcast against each other.

`net_spot` is the spot less the present value of the dividends before expiry. It is that part of
the stock which has the volatility, and Black-Scholes on it is the European price.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, owens_t

from engine.core.arrays import Floats
from engine.pricing import black

_AN_INSTANT = 1e-12  # years: a dividend on the expiry date is paid just before it


def european(
    net_spot: ArrayLike, strike: ArrayLike, years: ArrayLike, rate: ArrayLike, volatility: ArrayLike
) -> Floats:
    discount = np.exp(-np.multiply(rate, years))
    return black.price(np.divide(net_spot, discount), strike, years, discount, volatility, True)


def black_approximation(
    net_spot: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    rate: ArrayLike,
    volatility: ArrayLike,
    dividend: ArrayLike,
    ex_years: ArrayLike,
) -> Floats:
    """Black's (1975) larger of the European call and one that expires just before the dividend."""
    with_dividend = np.add(net_spot, np.exp(-np.multiply(rate, ex_years)) * dividend)
    early = european(with_dividend, strike, ex_years, rate, volatility)
    late = european(net_spot, strike, years, rate, volatility)
    return np.where(np.greater(dividend, 0), np.maximum(early, late), late)


def roll_geske_whaley(
    net_spot: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    rate: ArrayLike,
    volatility: ArrayLike,
    dividend: ArrayLike,
    ex_years: ArrayLike,
) -> Floats:
    """The exact price for one dividend, which goes ex after `ex_years`, at a rate of 0 or more."""
    given = net_spot, strike, years, rate, volatility, dividend, ex_years
    s, k, t, r, sigma, d, ex = np.broadcast_arrays(*(np.asarray(a, float) for a in given))
    ex = np.minimum(ex, t - _AN_INSTANT)
    prices = np.array(european(s, k, t, r, sigma))
    certain = d >= k
    prices[certain] = (s + (d - k) * np.exp(-r * ex))[certain]
    # Exercise never pays unless the dividend exceeds the interest on the strike after it.
    may_pay = (d > np.maximum(-k * np.expm1(-r * (t - ex)), 0)) & ~certain
    prices[may_pay] = _compound(*(a[may_pay] for a in (s, k, t, r, sigma, d, ex)))
    return prices


def _compound(
    s: Floats, k: Floats, t: Floats, r: Floats, sigma: Floats, d: Floats, ex: Floats
) -> Floats:
    critical = _critical_spot(k, t - ex, r, sigma, d)
    a1 = (np.log(s / k) + (r + sigma**2 / 2) * t) / (sigma * np.sqrt(t))
    b1 = (np.log(s / critical) + (r + sigma**2 / 2) * ex) / (sigma * np.sqrt(ex))
    a2, b2, rho = a1 - sigma * np.sqrt(t), b1 - sigma * np.sqrt(ex), -np.sqrt(ex / t)
    exercised = s * ndtr(b1) - (k - d) * np.exp(-r * ex) * ndtr(b2)
    held = s * _bivariate(a1, -b1, rho) - k * np.exp(-r * t) * _bivariate(a2, -b2, rho)
    return exercised + held


def _critical_spot(k: Floats, left: Floats, r: Floats, sigma: Floats, d: Floats) -> Floats:
    """The ex-dividend spot above which exercise pays: by parity, where a put is worth `gain`."""
    discount = np.exp(-r * left)
    gain, spot = d - k * (1 - discount), k - d
    for _ in range(60):  # the put is convex and falling, so Newton's method climbs to the root
        terms = spot / discount, k, left, discount, sigma, False
        step = (gain - black.price(*terms)) * discount / black.delta(*terms)
        spot = spot + step
        if not np.any(abs(step) > 1e-12 * spot):
            break
    return spot


def _bivariate(x: Floats, y: Floats, rho: Floats) -> Floats:
    """The standard bivariate normal distribution function, by Owen's (1956) identity."""
    x, y = np.where(x == 0, 1e-100, x), np.where(y == 0, 1e-100, y)
    spread = np.sqrt(1 - rho**2)
    wedges = owens_t(x, (y / x - rho) / spread) + owens_t(y, (x / y - rho) / spread)
    return (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - wedges
