"""Which price a study explains."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Floats
from engine.sample.pieces import by_piece

DESCRIPTIONS = {"mid": "bid-ask mid", "settlement": "settlement price", "close": "close"}

_TICK_RESOLUTION = 1e-4
_TICK_DIGITS = 6  # of the highest price: as many as a single-precision column holds


def choose_price(quotes: pd.DataFrame, wanted: str) -> tuple[str, Floats]:
    """The kind that was wanted if any quote has it, and else the first that is common enough.

    A file with a handful of bids and a settlement on every row is a file of settlements.
    "official" tries the settlement before the mid. "active" counts only the contracts that traded,
    since an exchange also settles, by a formula of its own, the many that nobody quotes.
    """
    candidates = {kind: prices_of(quotes, kind) for kind in DESCRIPTIONS}
    has_traded = quotes["volume"].to_numpy() > 0 if wanted == "active" else np.False_
    rows = has_traded if has_traded.any() else slice(None)
    counts = {kind: np.count_nonzero(prices[rows] > 0) for kind, prices in candidates.items()}
    if not counts.get(wanted):
        kinds = ["settlement", *counts] if wanted == "official" else counts
        wanted = next(kind for kind in kinds if 2 * counts[kind] >= max(counts.values()))
    return wanted, candidates[wanted]


def prices_of(quotes: pd.DataFrame, kind: str) -> Floats:
    if kind != "mid":
        return quotes[kind].to_numpy()
    bid, ask = quotes["bid"].to_numpy(), quotes["ask"].to_numpy()
    return np.where((bid > 0) & (ask > 0), (bid + ask) / 2, np.nan)


def relative_spreads(quotes: pd.DataFrame) -> pd.Series:
    """Ask less bid, as a share of the mid."""
    return 2 * (quotes["ask"] - quotes["bid"]) / (quotes["ask"] + quotes["bid"])


def tick_sizes(quotes: pd.DataFrame, prices: Callable[[pd.DataFrame], Sequence[Floats]]) -> Floats:
    """For each quote, the smallest step seen up to its date in any of these prices."""
    steps = by_piece(lambda part: _common_steps(part["date"].to_numpy(), prices(part)), quotes)
    return np.nan_to_num(np.fmin.accumulate(steps), copy=False)


def steps_of(groups: Array, prices: Floats) -> Floats:
    """For each price, the step of its own group alone. The groups are in order."""
    return np.nan_to_num(_common_steps(groups, (prices,)))


def _common_steps(groups: Array, prices: Sequence[Floats]) -> Floats:
    starts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1])[: len(groups)])
    counts = np.diff(starts, append=len(groups))
    quoted = np.nan_to_num(prices, posinf=0)
    highest = np.maximum.reduceat(quoted.max(axis=0), starts)
    magnitude = np.ceil(np.log10(np.where(highest > 0, highest, 1)))
    resolution = np.minimum(10 ** (magnitude - _TICK_DIGITS), _TICK_RESOLUTION)
    units = np.rint(quoted / np.repeat(resolution, counts)).astype(np.int64)
    steps = np.gcd.reduceat(np.gcd.reduce(units), starts) * resolution
    return np.repeat(np.where(steps > 0, steps, np.nan), counts)
