"""Deltas as surfaces write them: -25, 0.25, "25DP", "10 delta call", "ATM", "25RR" and "BF10"."""

import re
from math import nan
from typing import Literal, NamedTuple

from engine.data.cells.numbers import read_number

_SIZE, _SAYS_DELTA = r"(?P<size>\d\d?)", "[ _-]?(?:d|delta|δ)"
_SIDE, _COMBINED = "(?P<kind>c|p|call|put)", "(?P<kind>rr|bf|fly)"
_SPELLINGS = [
    re.compile(spelling)
    for spelling in (
        f"{_SIZE}{_SAYS_DELTA}[ _]?{_SIDE}",
        f"{_SIDE}[ _]?{_SIZE}{_SAYS_DELTA}",
        f"{_SIZE}(?:{_SAYS_DELTA})?[ _]?{_COMBINED}",
        f"{_COMBINED}[ _]?{_SIZE}(?:{_SAYS_DELTA})?",
        f"{_SIZE}[ _-]?(?:delta|δ)(?P<kind>)",
    )
]


class Delta(NamedTuple):
    size: float
    """A fraction, which is negative for a put."""
    kind: Literal["", "risk reversal", "butterfly"] = ""


def named_delta(text: str) -> Delta | None:
    """One whose words say that it is a delta."""
    found = next(filter(None, (each.fullmatch(text.lower()) for each in _SPELLINGS)), None)
    if not found:
        return None
    size, kind = int(found["size"]) / 100, found["kind"]
    if kind in ("rr", "bf", "fly"):
        return Delta(size, "risk reversal" if kind == "rr" else "butterfly")
    return Delta(-size if kind.startswith("p") else size)


def read_delta(text: str) -> Delta:
    """The delta that a text names, with a size of NaN if it names none."""
    if delta := named_delta(text) or named_delta(re.sub(r"(?<=\d)(?= ?[CPcp])", "d", text)):
        return delta
    size = 0.5 if text.upper() == "ATM" else read_number(text.rstrip("dD"))
    size /= 100 if abs(size) >= 1 else 1
    return Delta(size if 0 < abs(size) < 1 else nan)
