"""A market's calls and puts in pairs, and the quotes that belong with none of the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Floats
from engine.sample import parity
from engine.sample.chains import Chains
from engine.sample.pieces import pieces
from engine.sample.strays import find_strays

_MOST_REPEATS = 3  # of one contract on one day, that are tried against each other


@dataclass(frozen=True, eq=False)
class Pairing:
    pairs: pd.DataFrame
    """As `parity.pairs_of` gives them, one a strike."""
    strays: Array
    """For each quote, its position in `strays.REASONS`, which is 0 for most."""
    slopes: pd.Series
    """Of parity, by date."""


def pair_up(
    quotes: pd.DataFrame,
    prices: Floats,
    kind: str,
    chains: Chains,
    years: Floats,
    spots: Floats,
    screen: bool,
) -> Pairing:
    """With `screen`, no pair has a stray, nor an untraded settlement where others traded."""
    strays, found, slopes = np.zeros(len(quotes), np.int8), [], []
    for rows in pieces(quotes["date"].to_numpy()):
        usable = _usable(quotes[rows], prices[rows], kind, chains.of_quote[rows])
        pairs = parity.pairs_of(usable[usable["is_recent"]])
        is_live = _both(pairs, usable["is_live"])
        slopes.append(parity.slopes_by_date(pairs[is_live], chains))
        # In the wrong units every quote would look stray, and the true cause would be hidden.
        is_sound = ~np.isin(chains.date, slopes[-1].index[parity.breaks_parity(slopes[-1])])
        judged = usable[usable["is_live"] & is_sound[usable["chain"]]]
        strays[judged.index] = find_strays(judged, pairs[is_live], chains, years, spots)
        if screen:
            is_kept = is_live | ~np.isin(pairs["chain"], pairs["chain"][is_live])
            pairs = pairs[is_kept & (strays[pairs["call"]] == 0) & (strays[pairs["put"]] == 0)]
        found.append(parity.of_last_quotes(pairs))
    return Pairing(pd.concat(found, ignore_index=True), strays, pd.concat(slopes))


def _usable(quotes: pd.DataFrame, prices: Floats, kind: str, chain: Array) -> pd.DataFrame:
    bid, ask, is_untraded = quotes["bid"], quotes["ask"], quotes["volume"] == 0
    is_stale = is_untraded if kind == "close" else bid > ask
    usable = quotes[["strike", "is_call"]].assign(
        chain=chain,
        price=prices,
        low=bid if kind == "mid" else prices,
        high=ask if kind == "mid" else prices,
        spread=ask - bid if kind == "mid" else np.nan,
        is_live=~is_untraded | (kind == "mid"),
        is_trade=quotes["time"].notna(),
    )[(prices > 0) & ~is_stale]
    contract = usable.groupby(["chain", "strike", "is_call"], sort=False)
    later, is_trade = contract.cumcount(ascending=False), usable.pop("is_trade")
    return usable.assign(
        is_recent=later < np.where(is_trade, 1, _MOST_REPEATS),
        is_repeated=(later + contract.cumcount() > 0) & ~is_trade,
    )


def _both(pairs: pd.DataFrame, holds: pd.Series) -> Array:
    return holds[pairs["call"]].to_numpy() & holds[pairs["put"]].to_numpy()
