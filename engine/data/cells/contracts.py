"""Contract months, and the words for call and put."""

import re
import unicodedata
from datetime import date, timedelta

import numpy as np

from engine.core.arrays import Dates
from engine.data.cells.dates import ungrouped
from engine.data.cells.symbols import read_contracts as read_contracts
from engine.data.mapping import header_key

SIDE_NAMES = {
    "call": (
        "call",
        "calls",
        "買權",
        "买权",
        "認購",
        "认购",
        "看涨",
        "看涨合约",
        "콜",
        "콜옵션",
        "コール",
    ),
    "put": (
        "put",
        "puts",
        "賣權",
        "卖权",
        "認售",
        "认沽",
        "看跌",
        "看跌合约",
        "풋",
        "풋옵션",
        "プット",
    ),
}
CALL_WORDS = {"c", "ce", "ca", "calloption", *map(header_key, SIDE_NAMES["call"])}
PUT_WORDS = {"p", "pe", "pa", "putoption", *map(header_key, SIDE_NAMES["put"])}
_RIGHTS = dict.fromkeys(CALL_WORDS, 1.0) | dict.fromkeys(PUT_WORDS, 0.0)
_SIDE_OF = {name: side for side, names in SIDE_NAMES.items() for name in names}
_SIDE_IN_PROSE = re.compile(f"(?<![a-z])(?:{'|'.join(_SIDE_OF)})(?![a-z])")
_FLAGS = dict.fromkeys(("1", "10", "true", "yes"), 1.0) | dict.fromkeys(
    ("0", "00", "false", "no"), 0.0
)

_CONTRACT_MONTH = re.compile(
    r"((?:19|20)\d\d)(?:[-/年](?=\d\d?月?$)|(?=\d\d))(0?[1-9]|1[0-2])(?:月|\.0+|\s*([WF])([1-5]))?"
)
_WEDNESDAY, _FRIDAY = 2, 4


def read_right(text: str) -> float:
    """1 for a call, 0 for a put, and NaN for anything else."""
    return _RIGHTS.get(header_key(text), np.nan)


def sides_named(prose: str) -> list[str]:
    """The sides, "call" and "put", that a title or a heading names, in its order."""
    return list(dict.fromkeys(_SIDE_OF[name] for name in _SIDE_IN_PROSE.findall(prose.lower())))


def read_flag(text: str) -> float:
    return _FLAGS.get(header_key(text), np.nan) if not text.startswith("-") else 0.0


def nominal_expiry(code: str) -> date | None:
    """The day that a TAIFEX contract month names, before holidays move it.

    200207 or 2002/07 is that month's third Wednesday, 201901W2 its second, and 202607F4 its
    fourth Friday.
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
