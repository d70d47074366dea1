"""Several underlyings in one set of files: which are wanted, and whose each series is."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath

import numpy as np
import pandas as pd

from engine.core.notices import Notice
from engine.data.products import clean_symbol, futures_of, underlying_of
from engine.data.reading.part import Part, symbols_in

ALL_SYMBOLS = "all"
"""In capitals it is a stock's symbol."""
TICKER = "ticker"
"""The column that names the underlying of a row of a history, of dividends or of an index."""

_LEVELS = {"underlying": "close", "futures": "price"}
_SAME_SPOT, _NEAR_STRIKES = 0.03, 0.25  # as gaps between logarithms
_NOBODYS = Notice(
    "It is not clear which of the underlyings it belongs to, so none uses it.",
    "Give it a column of symbols, or put the symbol in its name.",
)


def names_several(symbols: str) -> bool:
    """Whether an answer such as "BTC,ETH" asks for a market for each of several symbols."""
    return symbols.strip() == ALL_SYMBOLS or "," in symbols


def symbols_named(symbols: str, present: Sequence[str]) -> tuple[str, ...]:
    if symbols.strip() == ALL_SYMBOLS:
        return tuple(sorted(present))
    return tuple(dict.fromkeys(filter(None, map(clean_symbol, symbols.split(",")))))


class Ownership:
    """Shares out the parts, so that no underlying gets another's history or dividends.

    Rows go by their symbol. A series that names none of the symbols goes by its file's name, and
    failing that by the level of its prices. A file of rates is everyone's.
    """

    def __init__(self, parts: Sequence[Part], symbols: Sequence[str]) -> None:
        self._parts, self._symbols = parts, set(symbols)

    def parts_of(self, symbol: str) -> list[Part]:
        symbol = underlying_of(symbol)
        return [
            _rows_of(part, symbol) if owners else Part(part.source.with_notices(_NOBODYS))
            for part, owners in self._owners.items()
            if symbol in owners or not owners
        ]

    @cached_property
    def _owners(self) -> dict[Part, set[str]]:
        return {part: self._owners_of(part) for part in self._parts}

    def _owners_of(self, part: Part) -> set[str]:
        table, source = part.table, part.source
        names = set(table[TICKER].unique() if TICKER in table else symbols_in([part], source.role))
        if not len(table) or (source.role in ("quotes", "rates") and not names):
            return self._symbols
        named = {s for s in self._symbols if s in names or names.intersection(futures_of(s))}
        if named or len(names) > 1:
            return named
        if len(self._symbols) == 1:
            return self._symbols
        sheet = source.origin.sheet if source.origin else ""
        words = clean_symbol(f"{PurePath(source.name.partition(' [')[0]).stem} {sheet}")
        in_name = {s for s in self._symbols if re.search(_as_word(s), words)}
        return in_name if len(in_name) == 1 else self._at_the_level_of(part)

    def _at_the_level_of(self, part: Part) -> set[str]:
        """The symbols whose quotes state these prices, or else the one whose strikes lie near."""
        if (column := _LEVELS.get(part.source.role)) is None or self._levels.empty:
            return set()
        prices = part.table.groupby("date")[column].median()
        prices = prices.reindex(self._levels.index.get_level_values("date")).to_numpy()
        gaps = np.log(self._levels.div(prices, axis=0)).abs().groupby("symbol").median()
        if (same := gaps["underlying"] < _SAME_SPOT).sum() == 1:
            return set(gaps.index[same])
        near = set(gaps.index[(gaps["strike"] < _NEAR_STRIKES) & gaps["underlying"].isna()])
        return near if len(near) == 1 and not same.any() else set()

    @cached_property
    def _levels(self) -> pd.DataFrame:
        """The middle strike and the stated spot, by symbol and date."""
        keys, levels = ["symbol", "date"], ["strike", "underlying"]
        found = [
            part.table.reindex(columns=keys + levels).groupby(keys, observed=True).median()
            for part in self._parts
            if part.source.role == "quotes" and len(part.table)
        ]
        return pd.concat(found).groupby(keys, observed=True).median() if found else pd.DataFrame()


def _as_word(symbol: str) -> str:
    return rf"(?<![^\W_]){re.escape(symbol)}(?![^\W_])"


def _rows_of(part: Part, symbol: str) -> Part:
    if TICKER not in part.table:
        return part
    own = part.table[TICKER] == symbol
    return replace(part, table=(part.table[own] if own.any() else part.table).drop(columns=TICKER))
