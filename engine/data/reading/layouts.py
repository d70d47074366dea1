"""Known layouts, header synonyms and phrases, which are data in `resources/layouts`."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

import msgspec

from engine.data.cells.contracts import CALL_WORDS, PUT_WORDS
from engine.data.cells.tenors import read_tenor
from engine.data.mapping import DateOrder, DayCount, Unit, header_key
from engine.data.products import known_roots
from engine.data.source import Role
from engine.pricing.rates import Basis
from resources import ROOT

FOLDER = ROOT / "layouts"

_NEW_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_WORD = re.compile(r"[a-zà-ӿ]+|[^\W\d_]|%")  # in East Asian scripts, each character
_INITIALS = "[a-z0-9]{1,2}"
_WORDS_TRIED = 6  # in a run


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


class TermUnit(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """`phrases.toml` explains each key."""

    name: str
    days: float
    per: float = 1.0
    words: str = "(?!)"
    count: DayCount = ""
    fields: tuple[str, ...] = ()

    @property
    def length(self) -> float:
        return self.days / self.per


def _load(name: str) -> dict[str, Any]:
    return tomllib.loads((FOLDER / name).read_text(encoding="utf-8"))


_SYNONYMS, _PHRASES = _load("synonyms.toml"), _load("phrases.toml")
WORDS = _SYNONYMS["words"]
"""What it takes to match a header by its words. `synonyms.toml` explains each list."""
SAYS: Mapping[str, str] = _PHRASES["says"]
TERM_UNITS = msgspec.convert(_PHRASES["term_units"], dict[str, TermUnit])


def says(what: str, text: str) -> re.Match[str] | None:
    return re.search(SAYS[what], text, re.IGNORECASE)


@lru_cache(maxsize=8192)
def is_unnamed(key: str) -> bool:
    return bool(re.fullmatch(r"(column|unnamed)\d*", key))


@cache
def alternatives(headers: str) -> tuple[str, ...]:
    return tuple(map(header_key, headers.split("|")))


@cache
def layouts() -> tuple[Layout, ...]:
    """The most specific first."""
    stored = [_load(path.name).get("layout", []) for path in sorted(FOLDER.glob("*.toml"))]
    found = [msgspec.convert(entry, Layout) for entries in stored for entry in entries]
    return tuple(sorted(found, key=lambda layout: -len(layout.signature)))


@cache
def synonyms(role: Role | None = None) -> dict[str, tuple[str, ...]]:
    """For each field, the keys of the headers that name it, best first."""
    further = _SYNONYMS["roles"].get(role, {})
    return {
        field: tuple(map(header_key, [*headers, *further.get(field, ())]))
        for field, headers in _SYNONYMS["fields"].items()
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


@lru_cache(maxsize=4096)
def words_of(label: str) -> tuple[str, ...]:
    """Without digits, and with abbreviations spelt out: "bid1Px" is a bid price."""
    text = _NEW_WORD.sub(" ", unicodedata.normalize("NFKC", label)).lower().replace("_", " ")
    words = _WORD.findall(re.sub(SAYS["run_together"], r" \1 ", text))
    return tuple(WORDS["abbreviations"].get(key, key) for key in map(_word_key, words))


@lru_cache(maxsize=4096)
def fields_in(words: tuple[str, ...]) -> Mapping[str, int]:
    """Each field that some run of the words names, with the length of the longest such run."""
    return {
        field: len(run)
        for start, end, run in sorted(_runs(words), key=lambda each: len(each[2]))
        for field in WORDS["further"]
        if run in _naming(field)
        if not (rules_out(words[:start], field) or rules_out(words[end:], field))
    }


def rules_out(words: Sequence[str], field: str) -> bool:
    """Whether they make it something else, as "previous" does a close and "size" a bid."""
    unlike = set(map(_word_key, (*WORDS["unlike"]["any"], *WORDS["unlike"].get(field, ()))))
    return any(run in unlike for _, _, run in _runs(words))


def _runs(words: Sequence[str]) -> Iterator[tuple[int, int, str]]:
    for start in range(len(words)):
        for end in range(start + 1, min(start + _WORDS_TRIED, len(words)) + 1):
            yield start, end, "".join(words[start:end])


def _word_key(word: str) -> str:
    return header_key(word) or word


@cache
def _naming(field: str) -> set[str]:
    clear = {key for key in synonyms().get(field, ()) if not re.fullmatch(_INITIALS, key)}
    clear.difference_update(map(header_key, WORDS["vague"]))
    return clear.union(map(header_key, WORDS["further"][field]))
