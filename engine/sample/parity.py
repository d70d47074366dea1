"""Forwards, and rates where none are given, from put-call parity: C - P = (F - K)·discount."""

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.sample.chains import Chains

STRIKES = 6
"""How many strikes nearest the money speak for a chain."""
RATE_PRECISION, RATE_LIMIT = 0.005, 0.25
"""An implied rate counts only with a standard error and a size below these."""

_WIDEST = 0.1  # |C - P| / K, beyond which a strike counts only if it is the nearest
_FEWEST_SLOPES = 2


def pairs_of(quotes: pd.DataFrame) -> pd.DataFrame:
    """Each call with each put of its chain and strike, by chain and then nearest the money first.

    From chain, strike, is_call, price and spread: chain, strike, the rows `call` and `put`, their
    joint spread, and gap, the call less the put.
    """
    keys = ["chain", "strike"]
    calls, puts = (
        quotes.loc[side, [*keys, "price", "spread"]].reset_index(names=name)
        for name, side in (("call", quotes["is_call"]), ("put", ~quotes["is_call"]))
    )
    pairs = calls.merge(puts, on=keys, suffixes=("_call", "_put"))
    pairs["gap"] = pairs.pop("price_call") - pairs.pop("price_put")
    pairs["spread"] = np.hypot(pairs.pop("spread_call"), pairs.pop("spread_put"))
    return pairs.iloc[np.lexsort((pairs["strike"], pairs["gap"].abs(), pairs["chain"]))]


def of_last_quotes(pairs: pd.DataFrame) -> pd.DataFrame:
    """One pair a strike: a repeated contract counts as its last quote."""
    if not pairs["call"].duplicated().any() and not pairs["put"].duplicated().any():
        return pairs
    last = pairs.groupby(["chain", "strike"])[["call", "put"]].transform("max")
    return pairs[(pairs["call"] == last["call"]) & (pairs["put"] == last["put"])]


def near_the_money(pairs: pd.DataFrame) -> pd.DataFrame:
    rank = pairs.groupby("chain").cumcount()
    is_near = (rank < STRIKES) & (pairs["gap"].abs() < _WIDEST * pairs["strike"])
    return pairs[is_near | (rank == 0)]


def parity_forwards(pairs: pd.DataFrame, years: Floats, rates: Floats) -> Floats:
    """For each chain, the median of its pairs' forwards, which one stale price cannot move far."""
    growth = np.exp(rates * years)[pairs["chain"]]
    forwards = (pairs["strike"] + pairs["gap"] * growth).groupby(pairs["chain"]).median()
    return forwards.reindex(range(len(years))).to_numpy()


def parity_rates(pairs: pd.DataFrame, chains: Chains, lives: Floats) -> Floats:
    """For each chain, the one rate that its date's pairs imply. NaN unless they pin it down.

    Within a chain, the gap falls with the strike at the discount factor.
    """
    pairs = pairs[lives[pairs["chain"]] > 0]
    chain = pairs["chain"].to_numpy()
    dates, day_of_chain = np.unique(chains.date, return_inverse=True)
    size, years, day = np.bincount(chain)[chain], lives[chain], day_of_chain[chain]
    strike, gap = (
        values - np.bincount(chain, values)[chain] / size
        for values in (pairs["strike"].to_numpy(), pairs["gap"].to_numpy())
    )

    def by_date(values: Floats) -> Floats:
        return np.asarray(np.bincount(day, values, len(dates)), float)

    rate = np.zeros(len(dates))
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(4):  # Gauss-Newton, which needs few steps on so straight a problem
            discount = np.exp(-rate[day] * years)
            slope, error = strike * years * discount, gap + strike * discount
            information = by_date(slope**2)
            rate = (rate + np.nan_to_num(by_date(slope * error) / information)).clip(-1, 1)
        freedom = by_date(1 - 1 / size).round() - 1
        deviation = np.sqrt(by_date(error**2) / freedom / information)
    is_precise = (freedom >= 3) & (deviation < RATE_PRECISION) & (np.abs(rate) < RATE_LIMIT)
    return np.where(is_precise, rate, np.nan)[day_of_chain]


def slopes_by_date(pairs: pd.DataFrame, chains: Chains) -> pd.Series:
    """The slope of the gap between neighbouring strikes, which parity makes about −1.

    Of the middle half of a date's slopes it is the nearest to that, so that noise proves no fault.
    """
    ordered = pairs.iloc[np.lexsort((pairs["strike"], pairs["chain"]))]
    steps = ordered[["chain", "strike", "gap"]].diff()
    is_step = ((steps["chain"] == 0) & (steps["strike"] > 0)).to_numpy()
    slopes = (steps["gap"] / steps["strike"])[is_step]
    by_date = slopes.groupby(chains.date[ordered["chain"]][is_step])
    low, high = by_date.quantile(0.25, "lower"), by_date.quantile(0.75, "higher")
    return low.clip(lower=-1).clip(upper=high)[by_date.size() >= _FEWEST_SLOPES]


def breaks_parity(slopes: pd.Series) -> pd.Series:
    """By so much that no rate, noise or early exercise can be the cause."""
    return (slopes > -0.4) | (slopes < -1.6)
