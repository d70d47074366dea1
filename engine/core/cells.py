"""A column's cells as a reader sees them, in a table or in a sentence."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np

from engine.core.values import Column

_PLAIN_EXPONENTS = range(-4, 12)
"""Significant digits are written out at these powers of ten, and in E notation beyond."""
_AS_EXCEL = Context(prec=400, rounding=ROUND_HALF_UP)


def shown(column: Column, row: int) -> str:
    """A cell as a reader sees it, in the window and in the workbook alike."""
    if column.kind in ("text", "date", "time"):
        return label_of(column, row)
    value = float(column.values[row])
    if not math.isfinite(value):
        return "" if math.isnan(value) else infinity(value)
    # Excel keeps 15 digits and rounds halves away from zero. Python's own formats do neither.
    digits = Decimal(f"{value:.15g}").scaleb(2 * (column.kind == "percent"))
    decimals = decimals_of(column, value)
    if decimals is None:
        rounded = Context(max(column.decimals, 1), ROUND_HALF_UP).plus(digits)
        return f"{float(rounded):.{max(column.decimals - 1, 0)}E}"
    rounded = digits.quantize(Decimal(1).scaleb(-decimals), context=_AS_EXCEL)
    return f"{rounded:z,f}" + ("%" if column.kind == "percent" else "")


def infinity(sign: float) -> str:
    return "∞" if sign > 0 else "−∞"


def label_of(column: Column, row: int) -> str:
    value = column.values[row]
    if value is None or value != value:
        return ""
    if column.kind == "date":
        return str(np.datetime64(value, "D"))
    if column.kind == "time":
        minutes, seconds = divmod(int(value // np.timedelta64(1, "s")), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def decimals_of(column: Column, value: float) -> int | None:
    """How many decimals to show, or None for E notation."""
    if column.kind == "integer":
        return 0
    if column.kind != "significant":
        return column.decimals
    if value == 0 or not math.isfinite(value):
        return 0
    exponent = math.floor(math.log10(abs(value)))
    return max(column.decimals - 1 - exponent, 0) if exponent in _PLAIN_EXPONENTS else None
