"""Contract months, option symbols, and the words for call and put."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Array, Dates, Floats
from engine.data.cells.column import Cells, to_numpy
from engine.data.cells.dates import MONTHS, ungrouped
from engine.data.mapping import header_key

CALL_WORDS = {
    "c",
    "call",
    "calls",
    "ce",
    "ca",
    "calloption",
    "買權",
    "买权",
    "認購",
    "认购",
    "看涨",
}
PUT_WORDS = {"p", "put", "puts", "pe", "pa", "putoption", "賣權", "卖权", "認售", "认沽", "看跌"}
_RIGHTS = dict.fromkeys(CALL_WORDS, 1.0) | dict.fromkeys(PUT_WORDS, 0.0)
_FLAGS = dict.fromkeys(("1", "10", "true", "yes"), 1.0) | dict.fromkeys(
    ("0", "00", "false", "no"), 0.0
)

_CONTRACT_MONTH = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(?:\.0+|\s*([WF])([1-5]))?")
_WEDNESDAY, _FRIDAY = 2, 4

_ROOT = r"(?:O:)?[.^$-]?(?P<root>[A-Z][A-Z0-9./]*?)"
_CBOE_START = r"^(?:\d\d)?(?P<year>\d\d) (?P<name>[A-Z]{3}) (?:\d\d? )?(?P<strike>\d*\.?\d+) ?\("
_SYMBOLS = (
    # OCC, also as OptionMetrics writes it: SPXW190426C00800000
    rf"^{_ROOT} *(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)(?P<right>[CP])(?P<mills>\d{{4,9}})$",
    # Cboe from 2010 to 2018: 11 Jan 1075.00 (SPXW1128A1075-E)
    rf"{_CBOE_START}{_ROOT}\d\d(?P<day>\d\d)(?P<letter>[A-X])[\d.]+(?:-\w+)?\)$",
    # Cboe before 2010, when every option expired on a third Friday: 09 Mar 850.00 (SXB CJ-E)
    rf"{_CBOE_START}{_ROOT} (?P<letter>[A-X])[A-Z](?:-\w+)?\)$",
    # Bloomberg: SPXW 3/21/25 C5510, or SPX US 03/21/25 C5510 Index
    rf"^{_ROOT}(?: [A-Z]{{2}})? (?P<month>\d\d?)/(?P<day>\d\d?)/(?:20)?(?P<year>\d\d)"
    r" (?P<right>[CP])(?P<strike>\d*\.?\d+)(?: [A-Z]+)?$",
)


def read_right(text: str) -> float:
    """1 for a call, 0 for a put, and NaN for anything else."""
    return _RIGHTS.get(header_key(text), np.nan)


def read_flag(text: str) -> float:
    return _FLAGS.get(header_key(text), np.nan) if not text.startswith("-") else 0.0


def nominal_expiry(code: str) -> date | None:
    """The day that a TAIFEX contract month names, before holidays move it.

    200207 is that month's third Wednesday, 201901W2 its second, and 202607F4 its fourth Friday.
    """
    found = _CONTRACT_MONTH.fullmatch(ungrouped(unicodedata.normalize("NFKC", code)).upper())
    if not found:
        return None
    first = date(int(found[1]), int(found[2]), 1)
    weekday = _FRIDAY if found[3] == "F" else _WEDNESDAY
    day = first + timedelta((weekday - first.weekday()) % 7 + 7 * (int(found[4] or 3) - 1))
    return day if day.month == first.month else None


def third_weekday(months: Dates, weekday: str) -> Dates:
    return np.busday_offset(months.astype("datetime64[D]"), 2, roll="forward", weekmask=weekday)


@dataclass(frozen=True)
class Contracts:
    """What each option symbol says. One that cannot be read has no root and NaN or NaT."""

    root: Cells
    expiry: Dates
    strike: Floats
    right: Floats


def read_contracts(cells: Cells) -> Contracts:
    cells = cells.rewritten(pc.ascii_upper(pc.replace_substring(cells.texts, "\xa0", " ")))
    count = len(cells.texts)
    roots = np.full(count, "", object)
    expiry = np.full(count, None, "datetime64[s]")
    strike, right = np.full(count, np.nan), np.full(count, np.nan)
    unread = np.arange(count)
    for pattern in _SYMBOLS:
        found = pc.extract_regex(cells.texts.take(unread), pattern)
        matched = to_numpy(found.is_valid())
        at, unread, found = unread[matched], unread[~matched], found.drop_null()
        parts = {field.name: found.field(field.name) for field in found.type}
        roots[at] = to_numpy(parts["root"])
        expiry[at], strike[at], right[at] = _expiry(parts), _strike(parts), _right(parts)
    root = cells.rewritten(pa.array(roots, pa.string()))
    return Contracts(root, cells.spread(expiry), cells.spread(strike), cells.spread(right))


def _expiry(parts: dict[str, pa.Array]) -> Dates:
    if "month" in parts:
        month = _integers(parts["month"])
    else:
        month = Cells.of(parts["name"]).parsed(lambda name: MONTHS.get(name.lower(), 0), int)
    years_since_1970 = (_integers(parts["year"]) + 30) % 100
    months = (years_since_1970 * 12 + month - 1).astype("datetime64[M]")
    if "day" in parts:
        days = months.astype("datetime64[D]") + (_integers(parts["day"]) - 1)
    else:
        days = third_weekday(months, "Fri")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days, np.datetime64("NaT", "D"))


def _strike(parts: dict[str, pa.Array]) -> Floats:
    if "mills" in parts:
        return _integers(parts["mills"]) / 1000
    return to_numpy(parts["strike"].cast(pa.float64()))


def _right(parts: dict[str, pa.Array]) -> Array:
    if "right" in parts:
        return to_numpy(pc.equal(parts["right"], "C"))
    return to_numpy(pc.less_equal(parts["letter"], "L"))  # A to L are calls, M to X puts


def _integers(digits: pa.Array) -> Array:
    return to_numpy(digits.cast(pa.int64()))
