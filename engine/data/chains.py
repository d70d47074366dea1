"""Quotes set in chains: one day's calls or puts of one expiry, in order of strike."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Bools, Floats, Ints
from engine.data.evidence import MOST

SERIES = ("symbol", "root", "expiry")
_ROWS_AT_EACH_END, _DATES_SAMPLED = 6_000, 2_000
_STEPS_IN_A_CHAIN = 5


def quoted_price(quotes: Mapping[str, Any] | pd.DataFrame) -> Floats:
    """What the importer judges quotes by: the mid, else the close, else the settlement price.

    One kind serves for all the rows, unless it covers under half as many as another does.
    """
    none = np.full(len(quotes["strike"]), np.nan)
    bid, ask, close, settlement, volume = (
        np.asarray(quotes.get(field, none))
        for field in ("bid", "ask", "close", "settlement", "volume")
    )
    kinds = [(bid + ask) / 2, np.where(volume == 0, np.nan, close), settlement, close, ask, bid]
    counts = [np.count_nonzero(kind > 0) for kind in kinds]
    return next(kind for kind, n in zip(kinds, counts, strict=True) if n >= MOST * max(counts))


class Steps(NamedTuple):
    """Pairs of quotes in one chain, as positions in `Chains`."""

    lower: Ints
    upper: Ints
    chain: Ints
    width: Floats
    """From the lower strike to the upper."""
    fall: Floats
    """How much less a call costs at the upper strike, or a put at the lower."""
    is_illegal: Bools
    """The price runs the wrong way, by more than the spreads allow."""


class Chains:
    """The priced quotes of a table, each contract once a day. A long table gives its end dates."""

    def __init__(self, table: pd.DataFrame, among: Bools | None = None) -> None:
        self.table = table = _ends(table, among)
        price = quoted_price(table)
        expiry = table["expiry"].fillna(table["nominal"]) if "nominal" in table else table["expiry"]
        columns = {name: _plain(table[name]) for name in ("date", "symbol", "root", "is_call")}
        columns |= {name: table[name].to_numpy() for name in ("strike", "line")}
        spread = np.abs(table["ask"] - table["bid"]) if {"bid", "ask"} <= set(table) else 0 * price
        columns |= {"expiry": expiry.to_numpy(), "price": price, "slack": np.nan_to_num(spread) / 2}
        rows = np.flatnonzero((price > 0) & (columns["strike"] > 0))
        keys = [columns[name] for name in ("date", *SERIES, "is_call", "strike")]
        rows = rows[np.lexsort([key[rows] for key in keys[::-1]])]
        self.repeated = rows[~_starts([key[rows] for key in keys])]
        """The rows of `table` whose contract and day an earlier row has too."""
        rows = rows[np.roll(_starts([key[rows] for key in keys]), -1)]
        self._columns = {name: values[rows] for name, values in columns.items()}

    def __len__(self) -> int:
        return len(self["line"])

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def groups(self, *names: str) -> Ints:
        """For each quote, a number that it shares with those that agree in these columns."""
        order = np.lexsort([self[name] for name in names[::-1]])
        numbers = np.empty(len(self), np.int64)
        numbers[order] = np.cumsum(_starts([self[name][order] for name in names])) - 1
        return numbers

    @cached_property
    def chain(self) -> Ints:
        return self.groups("date", *SERIES, "is_call")

    @cached_property
    def neighbours(self) -> Steps:
        return self.steps(self.chain, are_wide=False)

    @cached_property
    def strides(self) -> Steps:
        return self.steps(self.chain, are_wide=True)

    def strides_among(self, which: Bools) -> Steps:
        return self.steps(np.where(which, self.chain, len(self) + np.arange(len(self))), True)

    def steps(self, chain: Ints, are_wide: bool) -> Steps:
        """A wide step spans a fifth of its chain, so that stale prices do not hide its slope."""
        order = np.lexsort([self["strike"], chain])
        reach = np.maximum(np.bincount(chain)[chain[order]] // _STEPS_IN_A_CHAIN * are_wide, 1)
        ends = np.arange(len(order)) + reach
        lower, upper = order[ends < len(order)], order[ends[ends < len(order)]]
        is_step = (chain[lower] == chain[upper]) & (self["strike"][lower] < self["strike"][upper])
        lower, upper = lower[is_step], upper[is_step]
        price, slack = self["price"], self["slack"]
        fall = (price[lower] - price[upper]) * np.where(self["is_call"][lower], 1, -1)
        width = self["strike"][upper] - self["strike"][lower]
        return Steps(lower, upper, chain[lower], width, fall, fall < -slack[lower] - slack[upper])

    @cached_property
    def parity_slopes(self) -> tuple[Ints, Floats]:
        """Quotes that have a pair, and how far call less put falls for each unit of strike."""
        pair = self.groups("date", *SERIES, "strike")
        gap = np.bincount(pair, np.where(self["is_call"], 1, -1) * self["price"])[pair]
        is_paired = (np.bincount(pair)[pair] == 2) & self["is_call"]
        steps = self.strides_among(is_paired)
        return steps.lower, (gap[steps.lower] - gap[steps.upper]) / steps.width


def _ends(table: pd.DataFrame, among: Bools | None) -> pd.DataFrame:
    rows = np.arange(len(table)) if among is None else np.flatnonzero(among)
    if len(rows) > 2 * _ROWS_AT_EACH_END:
        dates, share = table["date"].to_numpy().view(np.int64)[rows], _ROWS_AT_EACH_END / len(rows)
        some = dates[:: len(dates) // _DATES_SAMPLED]
        early, late = np.quantile(some, [share, 1 - share], method="nearest")
        first, last = rows[dates <= early], rows[dates >= late]
        rows = np.union1d(first[:_ROWS_AT_EACH_END], last[-_ROWS_AT_EACH_END:])
    return table if len(rows) == len(table) else table.take(rows)


def _plain(column: pd.Series) -> Array:
    is_coded = isinstance(column.dtype, pd.CategoricalDtype)
    return (column.cat.codes if is_coded else column).to_numpy()


def _starts(keys: Sequence[Array]) -> Bools:
    """The rows that differ from the one above."""
    starts = np.ones(len(keys[0]), bool)
    starts[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return starts
