"""Keep quotes that name no symbol from joining another market unasked."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from msgspec.structs import replace

from engine.core.notices import Notice
from engine.data.chains import quoted_price
from engine.data.options import ImportOptions, Question
from engine.data.products import clean_symbol, underlying_of
from engine.data.reading.part import Part, symbols_in

_MONTH, _YEAR = pd.Timedelta(days=31), pd.Timedelta(days=370)
_SERIES = ["expiry", "is_call"]
_FARTHEST_SPOTS = 1.1
_WIDEST_PRICE_GAP = 0.05  # of the strike


class _Quotes:
    """Enough of a file's quotes to see whether another could be of the same market."""

    def __init__(self, part: Part) -> None:
        self.part, source = part, part.source
        self.file = source.origin.document if source.origin else source.name
        self.sheet = source.origin.sheet if source.origin else ""
        self.first, self.last = part.table["date"].min(), part.table["date"].max()

    @cached_property
    def levels(self) -> tuple[float, float]:
        """The middle strike of its first day, and of its last."""
        dates, strikes = (self.part.table[name].to_numpy() for name in ("date", "strike"))
        first, last = (np.median(strikes[dates == day]) for day in (dates.min(), dates.max()))
        return first, last

    def resembles(self, other: "_Quotes") -> bool:
        """Files with the same columns get more room, as one source's files usually are."""
        if self._contradicts(other):
            return False
        if self.file == other.file:  # its sheets may be years or expiries apart
            return True
        early, late = sorted((self, other), key=lambda quotes: quotes.first)
        gap = late.first - early.last
        level = early.levels[1] if late.first > early.first else early.levels[0]
        ratio = _ratio(late.levels[0], level)
        if set(self.part.table) != set(other.part.table):
            return bool(ratio < 1.25 and gap <= _YEAR)
        return not ratio >= (1.5 if -_MONTH <= gap <= _MONTH else 2.5)

    def _contradicts(self, other: "_Quotes") -> bool:
        """On the first day of both, their spots differ, or the prices or strikes of a series."""
        day = max(self.first, other.first)
        if day > min(self.last, other.last):
            return False
        own, others = self._on(day), other._on(day)
        if _ratio(own["underlying"].median(), others["underlying"].median()) > _FARTHEST_SPOTS:
            return True
        both = own.merge(others, on=[*_SERIES, "strike"])
        if len(both):
            gaps = (both["price_x"] - both["price_y"]).abs() / both["strike"]
            return bool(len(gaps) > 2 and gaps.median() > _WIDEST_PRICE_GAP)
        middles = [quotes.groupby(_SERIES)["strike"].median() for quotes in (own, others)]
        return bool(_ratio(*middles).median() >= 1.5)

    def _on(self, day: pd.Timestamp) -> pd.DataFrame:
        table = self.part.table[self.part.table["date"] == day]
        quotes = table.reindex(columns=["strike", "is_call", "underlying"]).assign(
            expiry=table.get("nominal", table["expiry"]),
            price=quoted_price(table),
        )
        return quotes.drop_duplicates([*_SERIES, "strike"]).dropna(subset="strike")


def names_for(
    loaded: Sequence[Part], arriving: Sequence[Part], symbol: str, options: ImportOptions
) -> dict[Part, str]:
    """The symbol that each nameless file must take, now that it meets other quotes.

    `symbol` is the market's so far. A file that is of another market is named after itself.
    """
    old, new = ([p for p in parts if _has_quotes(p)] for parts in (loaded, arriving))
    named = [part for part in (*old, *new) if symbols_in([part])]
    if not new or len(named) == len(old) + len(new) or len(old) + len(new) < 2:
        return {}
    groups = _grouped(*([_Quotes(p) for p in parts if p not in named] for parts in (old, new)))
    symbols = symbols_in(named)
    wanted = [s for s in map(underlying_of, (options.symbol, symbol)) if s in symbols]
    host = next(iter((*wanted, *symbols)), "")
    hosts = [_Quotes(part) for part in named if host in symbols_in([part])] or groups.pop(0)
    files = Counter(group[0].file for group in (hosts, *groups))
    names: dict[Part, str] = {}
    for group in groups:
        own = symbol if group[0].part in old else ""
        was_told = host and underlying_of(options.symbol or own) == host
        is_same = was_told and any(map(group[0].resembles, hosts))
        if not (is_same or _said_to_be_same(group[0], hosts[0], host, options)):
            names |= _named(group, own, files)
        elif host:
            names |= _named(group, host, files)
    if names and not host:
        rest = [quotes for group in groups for quotes in group if quotes.part not in names]
        names |= _named([*hosts, *rest], symbol, files)
    return names


def with_symbol(part: Part, symbol: str) -> Part:
    """A part's quotes, or the rates and yields beside them, under this symbol."""
    if "symbol" not in part.table:
        return part
    source = part.source
    if source.role == "quotes":
        note = Notice(f"Its quotes name no symbol, and were taken to be {symbol}.", severity="note")
        source = source.with_notices(*source.notices, note)
    source = replace(source, origin=source.origin and replace(source.origin, symbol=symbol))
    names = pd.Categorical([symbol]).repeat(len(part.table))
    return dataclasses.replace(part, source=source, table=part.table.assign(symbol=names))


def _ratio(level: Any, other: Any) -> Any:
    """The larger over the smaller."""
    return np.exp(abs(np.log(level / other)))


def _has_quotes(part: Part) -> bool:
    return part.source.role == "quotes" and len(part.table) > 0


def _grouped(old: list[_Quotes], new: list[_Quotes]) -> list[list[_Quotes]]:
    """Parts that were loaded are one market already."""
    groups = [old] if old else []
    for quotes in sorted(new, key=lambda quotes: quotes.first):
        for group in groups:
            if any(each.resembles(quotes) for each in reversed(group)):
                group.append(quotes)
                break
        else:
            groups.append([quotes])
    return groups


def _said_to_be_same(quotes: _Quotes, host: _Quotes, symbol: str, options: ImportOptions) -> bool:
    if answer := options.for_file(quotes.file).same_market:
        return answer == "yes"
    own, other = (each.part.source.name or "the project" for each in (quotes, host))
    prompt = f"The quotes in {own} name no symbol. Are they of {symbol or 'the same underlying'}, "
    prompt += f"as are those in {other}?"
    choices = {"yes": "Yes: study them together", "no": "No: keep them apart"}
    raise Question("same_market", prompt, choices, file=quotes.file)


def _named(group: Sequence[_Quotes], symbol: str, files: Counter[str]) -> dict[Part, str]:
    """Without a symbol, it is named after its file, or its sheet if the file has other markets."""
    first = group[0]
    own = first.sheet if files[first.file] > 1 else ""
    name = symbol or clean_symbol(own or PurePath(first.file or "project").stem)
    return {quotes.part: name for quotes in group}
