"""Quotes that cannot be of the same underlying as their neighbours.

They are contracts adjusted for a merger, strikes from before a split, or prices long out of date.
Each test is a bound on prices that holds in any model, with a margin far beyond noise.
"""

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Bools, Floats
from engine.sample import parity
from engine.sample.chains import Chains

REASONS = (
    "",
    "its expiry's forward is far from the spot",
    "far outside the bounds on its price",
    "repeats a contract at another price",
    "far dearer than options nearer the money",
)


def is_near_the_spot(forward: Floats, spot: Floats, years: Floats) -> Bools:
    """As near as any rate, dividend or cost of borrowing leaves it."""
    with np.errstate(all="ignore"):
        return np.abs(np.log(forward / spot)) < 0.1 + 0.3 * np.maximum(years, 0)


def find_strays(
    quotes: pd.DataFrame, pairs: pd.DataFrame, chains: Chains, years: Floats, spots: Floats
) -> Array:
    """For each quote, the position of its reason in `REASONS`.

    `quotes` has chain, strike, is_call, price, low, high and is_repeated, and `pairs` every pairing
    of them. `spots` are by chain, and NaN where nothing ties the forward to them.
    """
    pairs = pairs.assign(forward=pairs["strike"] + pairs["gap"])
    forwards, is_foreign = _forwards(pairs, chains, years, spots)
    chain = quotes["chain"].to_numpy()
    forward = forwards[chain]
    reason = np.select(
        [
            is_foreign[chain],
            _is_out_of_bounds(quotes, forward, years[chain]),
            _is_odd_repeat(quotes, pairs, forwards),
        ],
        [1, 2, 3],
    ).astype(np.int8)
    is_out = (quotes["is_call"].to_numpy() == (quotes["strike"].to_numpy() >= forward)) & (
        forward > 0
    )
    rows = np.flatnonzero(is_out & (reason == 0))
    reason[rows[_is_dear(quotes.iloc[rows], forward[rows])]] = 4
    return reason


def _forwards(
    pairs: pd.DataFrame, chains: Chains, years: Floats, spots: Floats
) -> tuple[Floats, Bools]:
    """Each chain's rough forward, from the pairs that agree with the spot if any do.

    A chain with no such pair is foreign if an expiry at least as late has one, since carry cannot
    then be the cause. Where no expiry has, it is the spot that is in doubt.
    """

    def by_chain(chosen: pd.DataFrame) -> Floats:
        near = parity.near_the_money(chosen).groupby("chain")["forward"]
        found = near.quantile(0.5, interpolation="lower")
        found.update(_commonest_forwards(chosen))
        return found.reindex(range(len(chains))).to_numpy()

    chain = pairs["chain"].to_numpy()
    agrees = is_near_the_spot(pairs["forward"].to_numpy(), spots[chain], years[chain])
    agreed, own = by_chain(pairs[agrees]), by_chain(pairs)
    days = pd.Series(np.where(np.isnan(agreed), -np.inf, chains.days))
    is_foreign = np.isnan(agreed) & np.isfinite(own) & np.isfinite(spots)
    is_foreign &= days.groupby(chains.date).transform("max").to_numpy() >= chains.days
    return np.where(np.isnan(agreed), np.where(np.isnan(own), spots, own), agreed), is_foreign


def _commonest_forwards(pairs: pd.DataFrame) -> pd.Series:
    """For the chains with repeated contracts. A call and a put of different deliverables may look
    near the money, but only true pairs agree from strike to strike."""
    pairs = pairs[pairs["gap"].abs() < 0.25 * pairs["strike"]]
    is_mixed = pairs["chain"].isin(pairs["chain"][pairs.duplicated(["chain", "strike"])])
    found = {}
    for chain, own in pairs[is_mixed].groupby("chain"):
        forwards, half = np.sort(own["forward"]), own["strike"].nunique() // 2
        if half:
            tightest = np.argmin(forwards[half:] - forwards[:-half])
            found[chain] = forwards[tightest + half // 2]
    return pd.Series(found, dtype=float)


def _is_out_of_bounds(quotes: pd.DataFrame, forward: Floats, years: Floats) -> Bools:
    strike, is_call = quotes["strike"].to_numpy(), quotes["is_call"].to_numpy()
    received, paid = np.where(is_call, forward, strike), np.where(is_call, strike, forward)
    margin = (0.05 + 0.15 * np.maximum(years, 0)) * received
    is_cheap = quotes["high"].to_numpy() < received - paid - margin
    return is_cheap | (quotes["low"].to_numpy() > received + margin)


def _is_odd_repeat(quotes: pd.DataFrame, pairs: pd.DataFrame, forwards: Floats) -> Bools:
    """Of a contract's several quotes, the true one is in the pair that best fits the forward."""
    is_odd = np.zeros(len(quotes), bool)
    repeated = quotes[quotes["is_repeated"]]
    if repeated.empty:
        return is_odd
    miss = (pairs["forward"] - forwards[pairs["chain"]]).abs().to_numpy()
    best = pairs.iloc[np.argsort(miss, kind="stable")].drop_duplicates(["chain", "strike"])
    found = repeated.merge(best[["chain", "strike", "call", "put"]], "left", ["chain", "strike"])
    true = quotes["price"].reindex(found["call"].where(found["is_call"], found["put"])).to_numpy()
    gap = np.abs(found["price"].to_numpy() - true)
    is_odd[quotes["is_repeated"]] = gap > 0.25 * true + 0.005 * forwards[found["chain"]]
    return is_odd


def _is_dear(quotes: pd.DataFrame, forward: Floats) -> Bools:
    """Out of the money, a call's price falls as its strike rises, and a put's over its strike as
    that falls. Two neighbours must both be cheap, so that one bad print condemns nothing."""
    strike, is_call = quotes["strike"].to_numpy(), quotes["is_call"].to_numpy()
    side = 2 * quotes["chain"].to_numpy() + is_call
    order = np.lexsort((np.where(is_call, strike, -strike), side))
    scale = np.minimum(strike, forward)[order]
    low, high = (pd.Series(quotes[name].to_numpy()[order] / scale) for name in ("low", "high"))
    side = side[order]
    cheapest = np.maximum(high, high.groupby(side).shift()).groupby(side).cummin()
    nearest = high.groupby(side).transform("first")
    is_dear = np.zeros(len(quotes), bool)
    is_dear[order] = low > 2 * cheapest.groupby(side).shift() + nearest / 4
    return is_dear
