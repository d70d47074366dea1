"""Text that is safe in a document, and the Excel formats that show a cell's own digits."""

import math
import re

from engine.core.cells import decimals_of, label_of
from engine.core.cells import infinity as infinity
from engine.core.cells import shown as shown
from engine.core.values import Column

_FORMULA_STARTS = ("=", "+", "-", "@")
_CALENDAR_FORMATS = {"date": "yyyy-mm-dd", "time": "hh:mm:ss"}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """With a space for each character that no document can hold."""
    return _UNPRINTABLE.sub(" ", text)


def inert(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def exact(column: Column, row: int) -> str:
    """A cell for another program to read, with every digit. A percentage is a fraction."""
    if column.kind in ("text", "date", "time"):
        return inert(label_of(column, row))
    value = float(column.values[row])
    return "" if math.isnan(value) else repr(value).removesuffix(".0")


def excel_format(column: Column, value: float = 1.0) -> str:
    """The number format that shows a value of this column as `shown` does."""
    if column.kind == "text":
        return "General"
    if column.kind in _CALENDAR_FORMATS:
        return _CALENDAR_FORMATS[column.kind]
    decimals = decimals_of(column, value)
    if decimals is None:
        return f"0{_fraction(column.decimals - 1)}E+00"
    return f"#,##0{_fraction(decimals)}" + ("%" if column.kind == "percent" else "")


def _fraction(decimals: int) -> str:
    return "." + "0" * decimals if decimals > 0 else ""
