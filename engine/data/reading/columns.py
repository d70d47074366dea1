"""Guess what each column means. Its header proposes a field, and its values must agree."""

import dataclasses
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from math import isnan
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.data.cells.column import Cells, is_missing
from engine.data.cells.contracts import nominal_expiry, read_flag, read_right
from engine.data.cells.dates import date_readings
from engine.data.cells.deltas import read_delta
from engine.data.cells.numbers import (
    read_count,
    read_moneyness,
    read_number,
    read_numbers,
    read_strike,
    weigh_marks,
)
from engine.data.cells.symbols import read_contracts
from engine.data.cells.tenors import DAYS_IN, read_tenor
from engine.data.cells.times import without_times
from engine.data.fields import (
    COUNTS,
    FIELDS,
    GIVE_THE_EXPIRY,
    GIVE_THE_TYPE,
    QUOTED,
    Content,
    supplied_by,
    unsided,
)
from engine.data.mapping import header_key
from engine.data.reading.layouts import is_unnamed
from engine.data.reading.words import fields_in, rules_out, words_of

SHORT_DAY = r"^(0\d|1[0-8]|2[1-9]|3\d)[01]\d\d\d$"
"""A date such as 240419, which cannot be a year and a month."""

_SAMPLE = 40
_CURRENCY = re.compile(
    "USD[TC]?|EUR|GBP|JPY|CHF|[ACHNST][A-Z]D|CN[YH]|KRW|INR|BRL|[SND][A-Z]K", re.I
)
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_LONGEST_TERM_IN_YEARS = 50
_UNIT_IN_HEADER = re.compile(r"\(\D.*\)|\[.*\]|(?:\bin\b)?[\s_]*(?:percent|pct|decimal|%)", re.I)
_NAMES_A_RATE = re.compile("rate|yield|ibor|sofr|利率|收益率|定价", re.IGNORECASE)
_LETTER_THEN_DIGIT = re.compile(r"[A-Za-z].*\d")
_HOUR_AND_MINUTE = re.compile(r"(0?[89]|1\d)[0-5]\d")
_NEEDED = {
    "date": frozenset({"date"}),
    "expiry": GIVE_THE_EXPIRY,
    "contract_month": GIVE_THE_EXPIRY,
    "type": GIVE_THE_TYPE,
}
"""A column named for one of these is kept even if it cannot be read, unless another stands in.
Its rows then fail one by one, where asking for a constant would give them all a wrong value."""


_SERVE_AS = {
    "expiry": {"expiry", "contract_month"},
    **dict.fromkeys(("days", "years"), GIVE_THE_EXPIRY),
    "strike": {"strike", "moneyness"},
    "symbol": {"symbol", "root", "contract"},
    "volatility": set(QUOTED),
}
"""With any of these known by its whole header, no column is sought for the field by its words."""


class TermUnit(NamedTuple):
    name: str
    days: float


CALENDAR_DAYS = TermUnit("calendar days", DAYS_IN["d"])
TRADING_DAYS = TermUnit("trading days, 252 a year", 365 / 252)
YEARS = TermUnit("years of 365 days", DAYS_IN["y"])
_TERM_UNITS = {
    "(trading|business|working|b).?days?|dias?.?[uú]teis|交易日": TRADING_DAYS,
    "days?|天|\\(日\\)": CALENDAR_DAYS,
    "weeks?": TermUnit("weeks", DAYS_IN["w"]),
    "months?": TermUnit("months, 12 a year", DAYS_IN["m"]),
    "years?|yrs?": YEARS,
    "hours?|hrs?": TermUnit("hours", 1 / 24),
    "minutes?|mins": TermUnit("minutes", 1 / 1_440),
    "seconds|secs": TermUnit("seconds", 1 / 86_400),
}


@dataclasses.dataclass(frozen=True)
class Sample:
    """A column's label and its first values."""

    label: str
    cells: Sequence[str]
    above: str = ""
    """Its cell in the upper row of a header in two rows."""
    _held: dict[Content, bool] = dataclasses.field(default_factory=dict)

    @cached_property
    def keys(self) -> tuple[str, str, str]:
        """The header: whole, without a unit, and with its abbreviations spelt out."""
        is_named_above = self.above and isnan(read_right(self.above))
        header = self.above if is_named_above and is_unnamed(header_key(self.label)) else self.label
        spelt_out = "" if re.search(r"\d", header) else "".join(words_of(header))
        return header_key(header), header_key(without_unit(header)), spelt_out

    @cached_property
    def varies(self) -> bool:
        """From one row to the next, as prices and volumes do, and spots and lot sizes do not."""
        numbers = self.numbers[self.numbers > 0]
        return len(numbers) < 3 or bool(np.mean(np.diff(numbers) != 0) > 0.3)

    @cached_property
    def numbers(self) -> Floats:
        """Good enough for their order and size, as the decimal mark is not settled yet."""
        cells = Cells.of(self.cells)
        return read_numbers(cells, "comma" if weigh_marks([cells]).proven == ["comma"] else "point")

    @cached_property
    def days(self) -> list[str]:
        """Its cells without their times of day."""
        return without_times(Cells.of(self.cells)).tolist()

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
        if content == "contract":
            is_coded = _most(self.values, _LETTER_THEN_DIGIT.search)
            return is_coded and bool(read_contracts(Cells.of(self.values)).root.blank.mean() < 0.5)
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
    return 2 * sum(count for value, count in Counter(values).items() if test(value)) >= len(values)


def _is_date(text: str) -> bool:
    is_other = (text.isdigit() and nominal_expiry(text)) or "%" in text or text[:1] in "+-"
    return not is_other and bool(date_readings(text, months=True))


_TESTS: Mapping[Content, Callable[[str], object]] = {
    "time": re.compile(r"\d:\d\d|^\d{5,9}$|^1\d{9}(\d{3})*$").search,
    "month": lambda text: nominal_expiry(text) or nominal_expiry(text.split("/")[0]),
    "number": lambda text: not isnan(read_number(text)),
    "count": lambda text: 0 in (read_number(text, "point") % 0.5, read_number(text, "comma") % 0.5),
    "tenor": read_tenor,
    "moneyness": lambda text: not isnan(read_moneyness(text)),
    "delta": lambda text: not isnan(read_delta(text).size),
    "type": lambda text: not isnan(read_right(text)),
    "flag": lambda text: not isnan(read_flag(text)),
    "text": lambda text: True,
}


def match_columns(
    samples: Sequence[Sample],
    synonyms: Mapping[str, Sequence[str]],
    given: Mapping[str, str],
    by_words: Iterable[str] = (),
) -> dict[str, str]:
    """For each field in `synonyms`, the label of its column. `given` is already settled."""
    columns = dict(given)
    for field, keys in synonyms.items():
        if field in columns or f"call_{field}" in columns:
            continue
        free = [sample for sample in samples if sample.label not in columns.values()]
        if label := best_for(field, named(free, keys)):
            columns[field] = label
    free = [sample for sample in samples if sample.label not in columns.values()]
    dated = [s for s in free if _may_be_the_date(s, s is samples[0], "strike" in synonyms)]
    by_values_alone = {"date": dated, "type": free, "contract": free}
    for field, candidates in by_values_alone.items():
        if field in synonyms and not {field, f"call_{field}"} & columns.keys():
            fitting = [s.label for s in candidates if s.holds(FIELDS[field].content)]
            if len(fitting) == 1:
                columns[field] = fitting[0]
    for field in by_words:
        if not supplied_by(columns) & _SERVE_AS.get(field, {field}):
            free = [sample for sample in samples if sample.label not in columns.values()]
            if label := best_worded(free, field, synonyms.keys()):
                columns[field] = label
    for field, givers in _NEEDED.items():
        if field in synonyms and not givers & supplied_by(columns):
            headed = [s for s in named(samples, synonyms[field]) if s.label not in columns.values()]
            if headed:
                columns[field] = headed[0].label
    return columns


def _may_be_the_date(sample: Sample, is_first: bool, of_quotes: bool) -> bool:
    """Row numbers and prices can pass for Excel dates, but quote dates repeat."""
    if not is_unnamed(sample.keys[0]):
        is_dated = (is_first and not sample.holds("number")) or "date" in words_of(sample.label)
        return is_dated and not of_quotes
    return not (
        of_quotes and sample.holds("number") and len(set(sample.cells)) == len(sample.cells)
    )


def named(samples: Sequence[Sample], keys: Iterable[str]) -> list[Sample]:
    known = {key for sample in samples for key in sample.keys}
    return [sample for key in keys if key in known for sample in samples if key in sample.keys]


def worded(samples: Iterable[Sample], field: str, among: Collection[str] = FIELDS) -> list[Sample]:
    """The columns whose words and values fit this field better than any other, the best first."""
    found = [(claim, sample) for sample in samples if (claim := _claim(sample, field, among))]
    return [sample for _, sample in sorted(found, key=lambda each: -each[0])]


def best_worded(samples: Iterable[Sample], field: str, among: Collection[str] = FIELDS) -> str:
    """Of bids and asks that are worded alike, the first is the best. Other rivals leave it open."""
    found = [
        s for s in worded(samples, field, among) if s.varies or field not in (*QUOTED, *COUNTS)
    ]
    if field == "symbol":
        found = [sample for sample in found if 4 * len(set(sample.cells)) <= len(sample.cells)]
    claims = {_claim(sample, field, among) for sample in found[:2]}
    is_tied = len(found) > 1 and len(claims) == 1 and found[0].cells != found[1].cells
    return found[0].label if found and (field in ("bid", "ask") or not is_tied) else ""


def _claim(sample: Sample, field: str, among: Collection[str]) -> int:
    words = words_of(sample.label)
    if field not in fields_in(words):
        return 0
    claims = {f: n for f, n in fields_in(words).items() if f in among and _fits(f, sample)}
    if len(claims) > 1 or ("strike" in among and rules_out(words, "premium")):
        claims.pop("close", None)  # which is any price that is not said to be another
    return claims[field] if claims.get(field) == max(claims.values(), default=0) else 0


def best_for(field: str, candidates: Sequence[Sample]) -> str:
    """The first with fitting values; failing that one with none, which may fill further down."""
    content = FIELDS[field].content
    fitting = (s for s in candidates if _fits(field, s))
    empty = (s for s in candidates if not s.values and content != "contract")
    best = next(fitting, None) or next(empty, None)
    return best.label if best else ""


def _fits(field: str, sample: Sample) -> bool:
    match field:
        case "date" if sample.holds("month"):
            return True
        case "time" if sample.values and all(map(_HOUR_AND_MINUTE.fullmatch, sample.values)):
            return True
        case "strike" if sample.values:
            return _most(sample.values, lambda text: not isnan(read_strike(text)))
        case "expiry" if sample.values and all(re.match(SHORT_DAY, v) for v in sample.values):
            return True
        case "expiry" if sample.holds("month"):
            return False
        case "volume" if "vol" in sample.keys:  # which may be a volatility
            return sample.holds("count")
        case _ if unsided(field) in COUNTS and sample.values:
            return _most(sample.values, lambda text: not isnan(read_count(text)))
        case "symbol" if "currency" in sample.keys[0]:  # which is a coin, or only the prices' unit
            return sample.holds("name") and not any(map(_CURRENCY.fullmatch, sample.values))
    return sample.holds(FIELDS[field].content)


def term_unit(label: str) -> TermUnit | None:
    """The unit that a header such as "Maturity (months)" states."""
    for words, unit in _TERM_UNITS.items():
        if re.search(f"(?<![a-z])({words})(?![a-z])", _narrow(label).lower()):
            return unit
    return None


def tenor_days(label: str) -> float | None:
    """The days in a header such as "3 Mo" or "10Y (%)"."""
    return read_tenor(without_unit(label))


def names_a_rate(label: str) -> bool:
    return bool(_NAMES_A_RATE.search(label) or tenor_days(label))


def without_unit(label: str) -> str:
    return _UNIT_IN_HEADER.sub("", _narrow(label))


def _narrow(label: str) -> str:
    """Chinese headers may have brackets of full width."""
    return unicodedata.normalize("NFKC", label)
