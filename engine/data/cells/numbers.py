"""Numbers with either decimal mark, thousands separators, currency and percent signs."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Floats
from engine.data.cells.column import Cells, to_numpy
from engine.data.mapping import DecimalMark

Reader: TypeAlias = Callable[[str, DecimalMark], float]

PERCENT_SIGN = "[%％]"

_DECORATION = re.compile(
    r"[A-Z]{0,2}\$|[€£¥₹元%\s]|\b(?:USD|EUR|GBP|TWD|NTD|INR|JPY|Rs\.?)|(?<=\d)['’](?=\d{3})"
)
_EIGHTHS = re.compile(r"([0-9]{1,4})[-'’]([0-7])")  # as grains are quoted
_ABBREVIATED = re.compile(r"(.*\d) ?([kKM万萬])")
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "万": 1e4, "萬": 1e4}
_MARK = re.compile(r"(?<=\d)[sCP]$")  # a settlement price, or the strike of a call or a put
_PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SIMPLE = re.compile(_PLAIN, re.ASCII)
_SHORT_AND_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([.,])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d*))?")

# These two run in Arrow, over whole columns.
_DOUBTFUL = r"^[^\d.,]*[1-9]\d{0,2}M\d{3}[^\d.,]*$"
_DECIMAL = (
    r"^[^\d.,]*(?:[\d\pZ'’G]*M(?:\d{1,2}|\d{4,})|(?:0|\d{4,}|\d[\d\pZ'’G]*[\pZ'’G]\d{3})M\d+"
    r"|\d{1,3}(?:G\d{3}){2,})(?:[eE][+-]?\d+)?[^\d.,]*$"
)
_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (r"\.", ","), "comma": (",", r"\.")}


def read_number(text: str, mark: DecimalMark = "point") -> float:
    """NaN if it is not a number. `mark` decides only what could be either, such as 1,234."""
    if mark != "comma" and _SHORT_AND_PLAIN.fullmatch(text):
        return float(text)
    text = _DECORATION.sub("", unicodedata.normalize("NFKC", text)).replace("−", "-")
    text = _MARK.sub("", text)
    if eighths := _EIGHTHS.fullmatch(text):
        return int(eighths[1]) + int(eighths[2]) / 8
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    is_decimal = _EITHER.fullmatch(text) and ("," in text) == (mark == "comma")
    if not is_decimal and (grouped := _GROUPED.fullmatch(text)):
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    text = text.replace(",", ".")
    value = float(text) if _SIMPLE.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def read_count(text: str, mark: DecimalMark = "point") -> float:
    """A volume may be cut short, as in 1.2K. Elsewhere, 3M is a tenor."""
    if short := _ABBREVIATED.fullmatch(text):
        return round(read_number(short[1], mark) * _MULTIPLES[short[2]], 6)
    return read_number(text, mark)


def read_strike(text: str, mark: DecimalMark = "point") -> float:
    """China's exchanges mark a strike that was adjusted for a dividend, as in 2.254A."""
    return read_number(text.removesuffix("A"), mark)


def read_moneyness(text: str) -> float:
    """As it is written, but 100 for "ATM"."""
    return 100.0 if text.upper() == "ATM" else read_number(text)


def read_numbers(cells: Cells, mark: DecimalMark, read: Reader = read_number) -> Floats:
    """A whole column at once. `read` gets the texts that are no plain numbers."""
    texts = cells.texts
    if mark == "comma":  # texts with a point are left for the slower reading
        texts = pc.replace_substring(pc.replace_substring(texts, ".", "?"), ",", ".")
    try:
        values = np.array(pc.if_else(pc.equal(texts, ""), "nan", texts).cast(pa.float64()))
    except pa.ArrowInvalid:
        plain = pc.match_substring_regex(texts, f"^{_PLAIN}$")
        values = np.array(pc.if_else(plain, texts, "nan").cast(pa.float64()))
        rest = Cells.of(cells.texts.filter(pc.invert(plain)))
        values[~to_numpy(plain)] = rest.parsed(lambda text: read(text, mark), float)
    values[np.isinf(values)] = np.nan
    if cells.numbers is None:
        return cells.spread(values)
    others = np.flatnonzero(~np.isfinite(cells.numbers))
    from_text = values.take(cells.codes[others])
    if np.array_equal(from_text, cells.numbers[others], equal_nan=True):
        return cells.numbers
    numbers = cells.numbers.copy()
    numbers[others] = from_text
    return numbers


class MarkEvidence(NamedTuple):
    proven: list[DecimalMark]
    """The marks that some number can only be read with."""
    doubtful: str
    """A number that reads differently with each mark, if there is one."""


def weigh_marks(columns: Sequence[Cells]) -> MarkEvidence:
    texts = pa.chunked_array([cells.texts for cells in columns], pa.string())
    doubtful = _first_match(texts, _DOUBTFUL.replace("M", "[.,]"))
    proven = [
        mark
        for mark, (decimal, group) in _MARKS.items()
        if doubtful and _first_match(texts, _DECIMAL.replace("M", decimal).replace("G", group))
    ]
    return MarkEvidence(proven, doubtful)


def _first_match(texts: pa.ChunkedArray, pattern: str) -> str:
    found = texts.filter(pc.match_substring_regex(texts, pattern))
    return found[0].as_py() if len(found) else ""
