"""A column's cells as text, and the Excel formats that show the same digits."""

import math
import re
from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np

from engine.core.values import Column

_FORMULA_STARTS = ("=", "+", "-", "@")
_PLAIN_EXPONENTS = range(-4, 12)
"""Significant digits are written out at these powers of ten, and in E notation beyond."""
_AS_EXCEL = Context(prec=400, rounding=ROUND_HALF_UP)
_CALENDAR_FORMATS = {"date": "yyyy-mm-dd", "time": "hh:mm:ss"}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """With a space for each character that no document can hold."""
    return _UNPRINTABLE.sub(" ", text)


def inert(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def shown(column: Column, row: int) -> str:
    """A cell as a reader sees it, in the window and in the workbook alike."""
    if column.kind in ("text", "date", "time"):
        return _label(column, row)
    value = float(column.values[row])
    if not math.isfinite(value):
        return "" if math.isnan(value) else infinity(value)
    # Excel keeps 15 digits and rounds halves away from zero. Python's own formats do neither.
    digits = Decimal(f"{value:.15g}").scaleb(2 * (column.kind == "percent"))
    decimals = _decimals(column, value)
    if decimals is None:
        rounded = Context(max(column.decimals, 1), ROUND_HALF_UP).plus(digits)
        return f"{float(rounded):.{max(column.decimals - 1, 0)}E}"
    rounded = digits.quantize(Decimal(1).scaleb(-decimals), context=_AS_EXCEL)
    return f"{rounded:z,f}" + ("%" if column.kind == "percent" else "")


def exact(column: Column, row: int) -> str:
    """A cell for another program to read, with every digit. A percentage is a fraction."""
    if column.kind in ("text", "date", "time"):
        return inert(_label(column, row))
    value = float(column.values[row])
    return "" if math.isnan(value) else repr(value).removesuffix(".0")


def excel_format(column: Column, value: float = 1.0) -> str:
    """The number format that shows a value of this column as `shown` does."""
    if column.kind == "text":
        return "General"
    if column.kind in _CALENDAR_FORMATS:
        return _CALENDAR_FORMATS[column.kind]
    decimals = _decimals(column, value)
    if decimals is None:
        return f"0{_fraction(column.decimals - 1)}E+00"
    return f"#,##0{_fraction(decimals)}" + ("%" if column.kind == "percent" else "")


def infinity(sign: float) -> str:
    return "∞" if sign > 0 else "−∞"


def _label(column: Column, row: int) -> str:
    value = column.values[row]
    if value is None or value != value:
        return ""
    if column.kind == "date":
        return str(np.datetime64(value, "D"))
    if column.kind == "time":
        minutes, seconds = divmod(int(value // np.timedelta64(1, "s")), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _decimals(column: Column, value: float) -> int | None:
    """How many decimals to show, or None for E notation."""
    if column.kind == "integer":
        return 0
    if column.kind != "significant":
        return column.decimals
    if value == 0 or not math.isfinite(value):
        return 0
    exponent = math.floor(math.log10(abs(value)))
    return max(column.decimals - 1 - exponent, 0) if exponent in _PLAIN_EXPONENTS else None


def _fraction(decimals: int) -> str:
    return "." + "0" * decimals if decimals > 0 else ""
