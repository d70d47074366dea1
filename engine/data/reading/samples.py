"""The header and the first values of a column, and what kind of thing they show it to hold."""

import dataclasses
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from math import isnan

import numpy as np

from engine.core.arrays import Dates, Floats
from engine.data.cells.column import Cells, is_missing
from engine.data.cells.contracts import nominal_expiry, read_flag, read_right
from engine.data.cells.dates import YEARS_AHEAD, date_readings, in_order, possible_orders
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
from engine.data.cells.tenors import read_tenor
from engine.data.cells.times import from_datenums, without_times
from engine.data.evidence import FEWEST_ROWS, most, share
from engine.data.fields import COUNTS, FIELDS, unsided
from engine.data.mapping import DateOrder, header_key
from engine.data.reading.layouts import SAYS, TERM_UNITS, is_unnamed, says, words_of

SHORT_DAY = r"^(0\d|1[0-8]|2[1-9]|3\d)[01]\d\d\d$"
"""A date such as 240419, which cannot be a year and a month."""

_SAMPLED = 40
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_FEWEST_CHANGES = 0.3
_LONGEST_TERM_IN_YEARS = 50
_ALSO_WRITTEN = {"time": r"(0?[89]|1\d)[0-5]\d", "expiry": SHORT_DAY}
_TWO_NUMBERS = re.compile(r"([\d.,]+)( *[-/x|] *)([\d.,]+)")
_TESTS: Mapping[str, Callable[[str], object]] = {
    "time": re.compile(r"\d:\d\d|^\d{5,9}$|^1\d{9}(\d{3})*$").search,
    "month": lambda text: nominal_expiry(text) or nominal_expiry(text.split("/")[0]),
    "number": lambda text: not isnan(read_number(text)),
    "strike": lambda text: not isnan(read_strike(text)),
    "amount": lambda text: not isnan(read_count(text)),
    "count": lambda text: 0 in (read_number(text, "point") % 0.5, read_number(text, "comma") % 0.5),
    "tenor": read_tenor,
    "moneyness": lambda text: not isnan(read_moneyness(text)),
    "delta": lambda text: not isnan(read_delta(text).size),
    "type": lambda text: not isnan(read_right(text)),
    "flag": lambda text: not isnan(read_flag(text)),
    "text": bool,
}


@dataclasses.dataclass(frozen=True, eq=False)
class Sample:
    label: str
    cells: Sequence[str] = ()
    above: str = ""
    """Its cell in the upper row of a header in two rows."""
    part: str = ""
    """If its cells are a part of the column's codes, the example that shows which."""
    _held: dict[str, bool] = dataclasses.field(default_factory=dict)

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
        return len(numbers) < FEWEST_ROWS or bool(share(np.diff(numbers)) > _FEWEST_CHANGES)

    @cached_property
    def numbers(self) -> Floats:
        """Good enough for their order and size, as the decimal mark is not settled yet."""
        bids = (_TWO_NUMBERS.sub(r"\1", cell) for cell in self.cells)
        cells = Cells.of(list(bids) if self.bid_and_ask else self.cells)
        return read_numbers(cells, "comma" if weigh_marks([cells]).proven == ["comma"] else "point")

    @cached_property
    def days(self) -> list[str]:
        """Its cells without their times of day."""
        return without_times(Cells.of(self.cells)).tolist()

    @cached_property
    def dates(self) -> dict[DateOrder, Dates]:
        """For each order that reads its dates, the day of each cell, or NaT."""
        readings = {text: date_readings(text, YEARS_AHEAD) for text in set(self.days)}
        return {
            order: np.array([in_order(readings[text], order) for text in self.days], "M8[D]")
            for order in possible_orders(readings.values())
        }

    @cached_property
    def values(self) -> list[str]:
        """A spread of its cells that say something."""
        filled = [cell for cell in _scattered(self.cells) if not is_missing(cell)]
        found = filled or _scattered([c for c in dict.fromkeys(self.cells) if not is_missing(c)])
        return [cell for cell in found if cell != self.label]

    @cached_property
    def bid_and_ask(self) -> re.Match[str] | None:
        """Its first value that has both, if its header says so."""
        values = self.values if says("bid_and_ask", self.label) else ()
        return next(filter(None, map(_TWO_NUMBERS.fullmatch, values)), None)

    def holds(self, content: str) -> bool:
        """Whether most of its values are of this kind. An empty column holds nothing."""
        if content not in self._held:
            self._held[content] = bool(self.values) and self._holds(content)
        return self._held[content]

    def fits(self, field: str) -> bool:
        """Whether its values could be this field's."""
        spelling = _ALSO_WRITTEN.get(field)
        if spelling and self.values and all(re.fullmatch(spelling, v) for v in self.values):
            return True
        if unsided(field) == "bid" and self.bid_and_ask:
            return True
        if field in ("date", "expiry") and self.holds("month"):
            return field == "date"
        if field == "volume" and "vol" in self.keys:  # which may be a volatility
            return self.holds("count")
        if field == "symbol" and "currency" in self.keys[0]:  # a coin, or only the prices' unit
            return self.holds("name") and not any(says("currency", v) for v in self.values)
        content = "amount" if unsided(field) in COUNTS else FIELDS[field].content
        return self.holds(field if field == "strike" else content)

    def _holds(self, content: str) -> bool:
        values = self.values
        if content == "contract":
            is_coded = most(re.search(r"[A-Za-z].*\d", value) for value in values)
            return is_coded and not most(read_contracts(Cells.of(values)).root.blank)
        if content == "date":
            return most(map(_is_date, from_datenums(without_times(Cells.of(values))).tolist()))
        if content == "name":
            is_code = most(map(str.isdigit, values))  # as Taiwan's shares have
            return is_code or not (self.holds("number") or self.holds("contract"))
        if content == "years" and (unit := term_unit(self.label)):
            return unit == "years" and self.holds("number")
        if content == "years":
            terms = np.array([read_number(value, "") for value in values])
            return bool((terms % 1 > 0).any() and np.nanmax(terms) < _LONGEST_TERM_IN_YEARS)
        return most(map(_TESTS[content], values))


def distinct(*samples: Sample) -> int:
    """How many different rows these columns have."""
    return len(set(zip(*(sample.cells for sample in samples), strict=True)))


def term_unit(label: str) -> str:
    """The key in `TERM_UNITS` of the unit that a header such as "Maturity (months)" states."""
    text = unicodedata.normalize("NFKC", label).lower()
    bounded = {key: f"(?<![a-z])({unit.words})(?![a-z])" for key, unit in TERM_UNITS.items()}
    return next((key for key, words in bounded.items() if re.search(words, text)), "")


def without_unit(label: str) -> str:
    return re.sub(SAYS["unit"], "", unicodedata.normalize("NFKC", label), flags=re.IGNORECASE)


def tenor_days(label: str) -> float | None:
    """The days in a header such as "3 Mo" or "10Y (%)"."""
    return read_tenor(without_unit(label))


def _scattered(cells: Sequence[str]) -> Sequence[str]:
    """A few cells, at steps that cannot keep time with any pattern in the rows."""
    places = (int(i * _GOLDEN_RATIO % 1 * len(cells)) for i in range(_SAMPLED))
    return cells if len(cells) <= _SAMPLED else [cells[place] for place in places]


def _is_date(text: str) -> bool:
    is_other = (text.isdigit() and nominal_expiry(text)) or "%" in text or text[:1] in "+-"
    return not is_other and bool(date_readings(text, months=True))
