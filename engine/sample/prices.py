"""Which price a study explains."""

import numpy as np
import pandas as pd

from engine.arrays import Dates, Floats

DESCRIPTIONS = {"mid": "bid-ask mid", "settlement": "settlement price", "close": "close"}

_TICK_RESOLUTION = 1e-4


def choose_price(quotes: pd.DataFrame, wanted: str) -> tuple[str, Floats]:
    """The kind that was wanted if any quote has it, and else the first that is common enough.

    A file with a handful of bids and a settlement on every row is a file of settlements.
    """
    bid, ask = quotes["bid"].to_numpy(), quotes["ask"].to_numpy()
    candidates = {
        "mid": np.where((bid > 0) & (ask > 0), (bid + ask) / 2, np.nan),
        "settlement": quotes["settlement"].to_numpy(),
        "close": quotes["close"].to_numpy(),
    }
    counts = {kind: np.count_nonzero(prices > 0) for kind, prices in candidates.items()}
    if not counts.get(wanted):
        wanted = next(kind for kind in counts if 2 * counts[kind] >= max(counts.values()))
    return wanted, candidates[wanted]


def relative_spreads(quotes: pd.DataFrame) -> pd.Series:
    """Ask less bid, as a share of the mid."""
    return 2 * (quotes["ask"] - quotes["bid"]) / (quotes["ask"] + quotes["bid"])


def tick_sizes(dates: Dates, *prices: Floats) -> Floats:
    """For each quote, the smallest price step seen up to its date."""
    _, starts, counts = np.unique(dates, return_index=True, return_counts=True)
    steps = np.zeros(len(starts), np.int64)
    for quoted in prices:
        units = np.rint(np.nan_to_num(quoted, posinf=0) / _TICK_RESOLUTION).astype(np.int64)
        steps = np.gcd(steps, np.gcd.reduceat(units, starts))
    smallest = np.fmin.accumulate(np.where(steps > 0, steps, np.nan))
    return np.repeat(np.nan_to_num(smallest) * _TICK_RESOLUTION, counts)
