"""A rate for each expiry from the slope of parity, smoothed across a date's expiries."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.sample.chains import Chains
from engine.sample.parity import RATE_LIMIT, RATE_PRECISION
from engine.sample.pieces import pieces
from engine.sample.prices import steps_of

WANDER = 0.015
"""The standard deviation of the curve's change over a year of maturity, before any data."""

_WIDEST = 0.25  # |C - P| / K. Deeper in the money, quotes are often stale
_ROUNDS = 4
_DEPENDENCE = 2.5  # neighbouring strikes err together, which least squares does not see
_PRIOR_FREEDOM = 4  # how many pairs' worth a chain borrows of its date's noise
_LEAST_NOISE = 1e-7  # of the strike
_ROUNDING = 6**-0.5  # the deviation, in price steps, of the difference of two rounded prices
_OUTLYING = 2.0  # standard errors from the curve, at which an expiry's weight is halved


@dataclass(frozen=True, eq=False)
class Curve:
    """Arrays have an entry for each chain, and NaN where parity does not tell."""

    own: Floats
    """From that expiry's pairs alone."""
    error: Floats
    """The standard error of that."""
    smooth: Floats
    """NaN throughout a date on which no expiry's rate is pinned down."""


def parity_curve(pairs: pd.DataFrame, chains: Chains, years: Floats) -> Curve:
    discount, deviation = found = np.full((2, len(chains)), np.nan)
    for rows in pieces(chains.date[pairs["chain"]]):
        own = pairs[rows]
        own = own[(own["gap"].abs() < _WIDEST * own["strike"]) & (years[own["chain"]] > 0)]
        np.fmax(found, _discounts(own, chains), out=found)  # other dates' chains have NaN
    with np.errstate(all="ignore"):
        own, error = -np.log(discount) / years, deviation / (discount * years)
    is_known = np.isfinite(own) & np.isfinite(error)
    own, error = np.where(is_known, own, np.nan), np.where(is_known, error, np.nan)
    smooth = _smoothed(own, error, chains)
    for _ in range(_ROUNDS):  # closes of different hours can tilt a whole expiry
        distance = np.nan_to_num(own - smooth) / _OUTLYING
        smooth = _smoothed(own, np.hypot(error, distance), chains)
    return Curve(own, error, smooth)


def _discounts(pairs: pd.DataFrame, chains: Chains) -> tuple[Floats, Floats]:
    """Least squares that trusts narrow quotes most, and reweights so that stale ones fall away."""
    chain, strike, gap = (pairs[name].to_numpy() for name in ("chain", "strike", "gap"))
    day = np.unique(chains.date, return_inverse=True)[1]

    def total(values: Floats) -> Floats:
        return np.asarray(np.bincount(chain, values, len(chains)), float)

    def median(values: Floats) -> Floats:
        return pd.Series(values).groupby(chain).transform("median").to_numpy()

    spread = pairs["spread"].to_numpy()
    # Rounding can leave the gaps on a perfect line of the wrong slope.
    noise = np.maximum(_ROUNDING * steps_of(chain, np.abs(gap)), _LEAST_NOISE * strike)
    with np.errstate(all="ignore"):
        trust = 1 / np.nan_to_num(np.maximum(spread / median(spread), 0.5), nan=1.0)
        residual = gap + strike - median(gap + strike)
        for _ in range(_ROUNDS):
            size = np.abs(residual * trust)
            scale = 3.5 * np.maximum(median(size), noise)
            weight = trust**2 / (1 + (size / scale) ** 2)
            x, y = (v - (total(weight * v) / total(weight))[chain] for v in (strike, gap))
            discount = -total(weight * x * y) / total(weight * x * x)
            residual = y + discount[chain] * x
        freedom = (np.bincount(chain, minlength=len(chains)) - 2).clip(min=0)
        squares = total(np.nan_to_num(weight * np.maximum(residual**2, noise**2)))
        of_day = np.bincount(day, freedom)
        usual = np.bincount(day, squares) / np.where(of_day >= 3, of_day, np.nan)
        variance = (squares + _PRIOR_FREEDOM * usual[day]) / (freedom + _PRIOR_FREEDOM)
        return discount, _DEPENDENCE * np.sqrt(variance / total(weight * x * x))


def _smoothed(own: Floats, error: Floats, chains: Chains) -> Floats:
    """The curve is taken as a random walk in maturity, which each expiry sees through its error.

    An expiry's rate is then a weighted mean of what it and the shorter ones say, and of what the
    longer ones say.
    """
    if not len(chains):
        return own
    day = np.unique(chains.date, return_inverse=True)[1]
    rank = pd.Series(chains.days).groupby(day).rank(method="dense").to_numpy(np.int64) - 1
    precision, weighted, years = np.zeros((3, rank.max() + 1, day.max() + 1))
    np.add.at(precision, (rank, day), np.nan_to_num(error**-2))
    np.add.at(weighted, (rank, day), np.nan_to_num(own * error**-2))
    years[rank, day] = chains.days / 365
    evidence = np.stack([precision, weighted], axis=1)
    ranks = np.arange(len(years))
    combined = (
        evidence + _passed_on(evidence, years, ranks) + _passed_on(evidence, years, ranks[::-1])
    )
    with np.errstate(all="ignore"):
        rate = combined[:, 1] / combined[:, 0]
    is_precise = combined[:, 0].max(axis=0) > RATE_PRECISION**-2
    is_sane = ~(np.abs(rate) >= RATE_LIMIT).any(axis=0)
    return np.where(is_precise & is_sane, rate, np.nan)[rank, day]


def _passed_on(evidence: Floats, years: Floats, order: Ints) -> Floats:
    """What the expiries before each one in this order say of it, weakened by their distance."""
    received = np.zeros_like(evidence)
    for last, this in pairwise(order):
        known = received[last] + evidence[last]
        received[this] = known / (1 + known[0] * WANDER**2 * np.abs(years[this] - years[last]))
    return received
