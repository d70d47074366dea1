"""The known file layouts and header synonyms, which are data in `resources/layouts`."""

import re
import tomllib
from collections.abc import Sequence
from functools import cache, lru_cache

import msgspec

from engine.data.cells.contracts import CALL_WORDS, PUT_WORDS
from engine.data.cells.tenors import read_tenor
from engine.data.mapping import DateOrder, Unit, header_key
from engine.data.products import known_roots
from engine.data.source import Role
from engine.pricing.rates import Basis
from resources import ROOT

FOLDER = ROOT / "layouts"


class Title(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """What the rows above the header state. Patterns see their cells joined by tabs."""

    date: str = ""
    """Marks the row that holds the quote date."""
    symbol: str = ""
    underlying: str = (
        r"(?:^|\t)(?:spot|underlying|stock|index)(?: price| level| value)?[:=\t ]+"
        r"(\d[\d.,]*)(?=\t|$)"
    )


class Quoted(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """How the rates under the headers that match a pattern are quoted."""

    headers: str
    basis: Basis
    days: float = 0.0


class Layout(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What the synonyms cannot tell about one source's files. "A|B" means either header."""

    id: str
    name: str
    """Only shown."""
    exchange: str = ""
    """As `resources/products` names it. It gives the terms of a product that is not listed."""
    role: Role
    signature: tuple[str, ...] = ()
    """The headers that such a file always has."""
    without: str = ""
    """It never has one of these."""
    columns: dict[str, str] = {}
    date_order: DateOrder = ""
    """Used where the dates leave it open. Never day or month first: spreadsheets swap those."""
    unit: Unit = ""
    percent_above: float = 1.0
    """A rate of unknown unit that is larger than this can only be in percent."""
    quoted: tuple[Quoted, ...] = ()
    snapshots: dict[str, str] = {}
    """For a column of bids, the time of day at which they were taken."""
    strikes_times: float = 1.0
    """What it multiplies its strikes by."""
    volume_divisor: float = 1.0
    day_hours: tuple[str, str] | None = None
    title: Title = Title()
    date_hint: str = ""
    """A column whose latest date is offered, never assumed, as the missing quote date."""
    is_named_by_expiry: bool = False
    """A date in the name of such a file is its expiry."""
    notes: tuple[str, ...] = ()

    def fits(self, labels: Sequence[str]) -> bool:
        named = {key for key in map(header_key, labels) if not is_unnamed(key)}
        if named.intersection(alternatives(self.without)):
            return False
        return all(named.intersection(alternatives(headers)) for headers in self.signature)


class Words(msgspec.Struct):
    """What it takes to match a header by its words. `synonyms.toml` explains each."""

    vague: list[str]
    abbreviations: dict[str, str]
    further: dict[str, list[str]]
    unlike: dict[str, list[str]]
    day_range: dict[str, list[str]]


class _Synonyms(msgspec.Struct):
    fields: dict[str, list[str]]
    roles: dict[Role, dict[str, list[str]]]
    words: Words


@lru_cache(maxsize=8192)
def is_unnamed(key: str) -> bool:
    return bool(re.fullmatch(r"(column|unnamed)\d*", key))


@cache
def alternatives(headers: str) -> tuple[str, ...]:
    return tuple(map(header_key, headers.split("|")))


@cache
def layouts() -> tuple[Layout, ...]:
    """The most specific first."""
    found = [
        msgspec.convert(entry, Layout)
        for path in sorted(FOLDER.glob("*.toml"))
        for entry in tomllib.loads(path.read_text(encoding="utf-8")).get("layout", ())
    ]
    return tuple(sorted(found, key=lambda layout: -len(layout.signature)))


@cache
def _stored() -> _Synonyms:
    return msgspec.toml.decode((FOLDER / "synonyms.toml").read_bytes(), type=_Synonyms)


def word_lists() -> Words:
    return _stored().words


@cache
def synonyms(role: Role | None = None) -> dict[str, tuple[str, ...]]:
    """For each field, the keys of the headers that name it, best first."""
    stored = _stored()
    further = stored.roles.get(role, {}) if role else {}
    return {
        field: tuple(map(header_key, [*headers, *further.get(field, ())]))
        for field, headers in stored.fields.items()
    }


@cache
def vocabulary() -> frozenset[str]:
    """The key of every header that means something."""
    listed = [h for layout in layouts() for h in (*layout.signature, *layout.columns.values())]
    return frozenset(key for headers in listed for key in alternatives(headers)).union(
        *synonyms("underlying").values()
    )


def known_words(text: str) -> int:
    """How many distinct cells of a text are known words that are not ASCII."""
    cells = set(re.split(r"[,;|\t\r\n]", text))
    cells = {cell for cell in cells if not cell.isascii() and "\ufffd" not in cell}
    words = {word for cell in cells for word in (cell, *cell.split()[:1])}
    keys = {header_key(word) for word in words if not word.isascii()}
    known = keys & (vocabulary() | CALL_WORDS | PUT_WORDS | set(map(header_key, known_roots())))
    return sum(len(key) > 1 for key in known) + sum(map(bool, map(read_tenor, cells)))
