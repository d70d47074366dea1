"""Guess what each column means. Its header proposes a field, and its values must agree."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from math import isnan
from typing import NamedTuple

import numpy as np

from engine.data.cells.column import Cells, is_missing
from engine.data.cells.contracts import nominal_expiry, read_contracts, read_flag, read_right
from engine.data.cells.dates import date_readings
from engine.data.cells.numbers import read_number
from engine.data.cells.times import without_times
from engine.data.fields import (
    FIELDS,
    GIVE_THE_EXPIRY,
    GIVE_THE_TYPE,
    SIDED,
    SIDES,
    Content,
    supplied_by,
)
from engine.data.mapping import header_key
from engine.data.reading.layouts import is_unnamed

_SAMPLE = 40
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_LONGEST_TERM_IN_YEARS = 50
_UNIT_IN_HEADER = re.compile(r"\(\D.*\)|\[.*\]|(?:\bin\b)?[\s_]*(?:percent|pct|decimal|%)", re.I)
_LETTER_THEN_DIGIT = re.compile(r"[A-Za-z].*\d")
_TENOR = re.compile(
    r"(\d+(?:\.\d+)?)[ _-]?(?:(d)(?:ay)?|(w)(?:k|eek)?|(m)(?:o|th|onth)?|(y)(?:r|ear)?)s?"
)
_FRED_TENOR = re.compile(r"d?gs(\d+)(mo?)?")
_NEEDED = {
    "date": frozenset({"date"}),
    "expiry": GIVE_THE_EXPIRY,
    "contract_month": GIVE_THE_EXPIRY,
    "type": GIVE_THE_TYPE,
}
"""A column named for one of these is kept even if it cannot be read, unless another stands in.
Its rows then fail one by one, where asking for a constant would give them all a wrong value."""
_DAYS_IN = {"d": 1.0, "w": 7.0, "m": 365 / 12, "y": 365.0}


class TermUnit(NamedTuple):
    name: str
    days: float


CALENDAR_DAYS = TermUnit("calendar days", _DAYS_IN["d"])
YEARS = TermUnit("years of 365 days", _DAYS_IN["y"])
_TERM_UNITS = {
    "(trading|business|working).?days?|交易日": TermUnit("trading days, 252 a year", 365 / 252),
    "days?|天": CALENDAR_DAYS,
    "weeks?": TermUnit("weeks", _DAYS_IN["w"]),
    "months?": TermUnit("months, 12 a year", _DAYS_IN["m"]),
    "years?|yrs?": YEARS,
}


@dataclasses.dataclass(frozen=True)
class Sample:
    """A column's label and its first values."""

    label: str
    cells: Sequence[str]
    _held: dict[Content, bool] = dataclasses.field(default_factory=dict)

    @cached_property
    def keys(self) -> tuple[str, str]:
        """Its header, whole and without a unit."""
        return header_key(self.label), header_key(_UNIT_IN_HEADER.sub("", self.label))

    @cached_property
    def values(self) -> list[str]:
        """A spread of its cells that say something."""
        filled = [cell for cell in _scattered(self.cells) if not is_missing(cell)]
        found = filled or _scattered([c for c in dict.fromkeys(self.cells) if not is_missing(c)])
        return [cell for cell in found if cell != self.label]

    def holds(self, content: Content) -> bool:
        """Whether most of its values are of this kind. An empty column holds nothing."""
        if content not in self._held:
            self._held[content] = self._holds(content)
        return self._held[content]

    def _holds(self, content: Content) -> bool:
        if not self.values:
            return False
        if content == "contract" and not _most(self.values, _LETTER_THEN_DIGIT.search):
            return False
        if content == "contract":
            return 2 * int(read_contracts(Cells.of(self.values)).root.blank.sum()) < len(
                self.values
            )
        if content == "date":
            return _most(without_times(Cells.of(self.values)).tolist(), _is_date)
        if content == "name":
            is_code = _most(self.values, str.isdigit)  # as Taiwan's shares have
            return is_code or not (self.holds("number") or self.holds("contract"))
        if content == "years" and (unit := term_unit(self.label)):
            return unit == YEARS and self.holds("number")
        if content == "years":
            terms = np.array([read_number(value, "") for value in self.values])
            return bool((terms % 1 > 0).any() and np.nanmax(terms) < _LONGEST_TERM_IN_YEARS)
        return _most(self.values, _TESTS[content])


def _scattered(cells: Sequence[str]) -> Sequence[str]:
    """A few cells, at steps that cannot keep time with any pattern in the rows."""
    if len(cells) <= _SAMPLE:
        return cells
    return [cells[int(i * _GOLDEN_RATIO % 1 * len(cells))] for i in range(_SAMPLE)]


def _most(values: Sequence[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(value)) for value in values) >= len(values)


def _is_date(text: str) -> bool:
    return not nominal_expiry(text) and bool(date_readings(text, months=True))


_TESTS: Mapping[Content, Callable[[str], object]] = {
    "time": lambda text: re.search(r"\d:\d\d|^\d{5,9}$", text),
    "month": lambda text: nominal_expiry(text.split("/")[0]),
    "number": lambda text: not isnan(read_number(text)),
    "count": lambda text: read_number(text) % 0.5 == 0,
    "type": lambda text: not isnan(read_right(text)),
    "flag": lambda text: not isnan(read_flag(text)),
    "text": lambda text: True,
}


def match_columns(
    samples: Sequence[Sample], synonyms: Mapping[str, Sequence[str]], given: Mapping[str, str]
) -> dict[str, str]:
    """For each field in `synonyms`, the label of its column. `given` is already settled."""
    columns = dict(given)
    if "strike" in synonyms:
        columns |= _by_side(samples, synonyms)
    for field, keys in synonyms.items():
        if field in columns or f"call_{field}" in columns:
            continue
        free = [sample for sample in samples if sample.label not in columns.values()]
        if label := _best(field, _named(free, keys)):
            columns[field] = label
    free = [sample for sample in samples if sample.label not in columns.values()]
    dated = [s for s in free if _may_be_the_date(s, s is samples[0], "strike" in synonyms)]
    by_values_alone = {"date": dated, "type": free, "contract": free}
    for field, candidates in by_values_alone.items():
        if field in synonyms and not {field, f"call_{field}"} & columns.keys():
            fitting = [s.label for s in candidates if s.holds(FIELDS[field].content)]
            if len(fitting) == 1:
                columns[field] = fitting[0]
    for field, givers in _NEEDED.items():
        if field in synonyms and not givers & supplied_by(columns):
            named = [s for s in _named(samples, synonyms[field]) if s.label not in columns.values()]
            if named:
                columns[field] = named[0].label
    return columns


def _may_be_the_date(sample: Sample, is_first: bool, of_quotes: bool) -> bool:
    """Row numbers and prices can pass for Excel dates, but quote dates repeat."""
    if not is_unnamed(sample.keys[0]):
        return is_first and not of_quotes and not sample.holds("number")
    return not (
        of_quotes and sample.holds("number") and len(set(sample.cells)) == len(sample.cells)
    )


def _named(samples: Sequence[Sample], keys: Iterable[str]) -> list[Sample]:
    return [sample for key in keys for sample in samples if key in sample.keys]


def _best(field: str, candidates: Sequence[Sample]) -> str:
    """The first with fitting values; failing that one with none, which may fill further down."""
    content = FIELDS[field].content
    fitting = (s for s in candidates if s.holds(content) or _is_monthly(field, s))
    empty = (s for s in candidates if not s.values and content != "contract")
    best = next(fitting, None) or next(empty, None)
    return best.label if best else ""


def _is_monthly(field: str, sample: Sample) -> bool:
    return field == "date" and sample.holds("month")


def _by_side(samples: Sequence[Sample], synonyms: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The columns of a call and a put that share a row: "C_BID", "Put Ask", or "Bid" twice."""
    columns: dict[str, str] = {}
    for field in SIDED:
        keys = synonyms[field]
        for side in SIDES:
            words = (side, f"{side}s", side[0], {"call": "買權", "put": "賣權"}[side])
            sided = [joined for k in keys for w in words for joined in (w + k, k + w)]
            bare = words[:2] if field in ("contract", "close") else ()
            found = [s for s in _named(samples, [*sided, *bare]) if s.label not in columns.values()]
            if label := _best(field, found):
                columns[f"{side}_{field}"] = label
    for field in SIDED:
        for first in _named(samples, synonyms[field]):
            second = _named(samples, [first.keys[0] + "2"])
            if second and second[0].label.endswith("(2)") and _best(field, [first]):
                columns.setdefault(f"call_{field}", first.label)
                columns.setdefault(f"put_{field}", second[0].label)
    has_price = any(name.endswith(("close", "settlement", "bid", "ask")) for name in columns)
    return columns if has_price else {}


def term_unit(label: str) -> TermUnit | None:
    """The unit that a header such as "Maturity (months)" states."""
    for words, unit in _TERM_UNITS.items():
        if re.search(f"(?<![a-z])({words})(?![a-z])", label.lower()):
            return unit
    return None


def tenor_days(label: str) -> float | None:
    """The days in a header such as "3 Mo", "10Y" or FRED's "DGS3MO"."""
    text = _UNIT_IN_HEADER.sub("", label).strip().lower()
    if fred := _FRED_TENOR.fullmatch(text):
        return round(int(fred[1]) * _DAYS_IN["m" if fred[2] else "y"], 2)
    if found := _TENOR.fullmatch(text):
        return round(float(found[1]) * _DAYS_IN[found[found.lastindex or 0]], 2)
    return None
