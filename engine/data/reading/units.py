"""Rates as decimals and terms as days, from whatever unit a file has them in."""

import re

import numpy as np

from engine.core.arrays import Floats
from engine.core.notices import Notice
from engine.data import fixes
from engine.data.cells.numbers import PERCENT_SIGN
from engine.data.cells.tenors import read_tenor
from engine.data.options import Question
from engine.data.reading.columns import CALENDAR_DAYS, YEARS, TermUnit, term_unit
from engine.data.reading.plan import Plan
from engine.data.reading.resolver import Ruling
from engine.data.reading.rows import Rows

_LARGEST_DECIMAL = 0.25
_NO_RATE_IS_ABOVE = 100_000  # even in basis points
_SAYS_PERCENT = re.compile(r"%|％|percent|pct|百分", re.IGNORECASE)
_SAYS_DECIMAL = re.compile(r"decimal|fraction", re.IGNORECASE)
_SAYS_BASIS_POINTS = re.compile(r"\bbps?\b|basis.?points", re.IGNORECASE)


def terms_in_days(rows: Rows) -> tuple[Floats, TermUnit]:
    """The time to expiry or the tenor, and the unit that it was in. The header's word wins."""
    if "tenor" in rows and "years" not in rows and "days" not in rows:
        return rows.values("tenor", read_tenor, float), TermUnit("tenors, with 365 days a year", 1)
    field = "years" if "years" in rows and "days" not in rows else "days"
    stated = term_unit(rows.plan.mapping.columns.get(field, ""))
    unit = stated or (YEARS if field == "years" else CALENDAR_DAYS)
    return rows.numbers(field) * unit.days, unit


def is_in_percent(rows: Rows, field: str) -> bool:
    label = rows.plan.mapping.columns.get(field, "")
    return bool(_SAYS_PERCENT.search(label)) or rows[field].mentions(PERCENT_SIGN)


def as_decimals(rows: Rows, field: str, strict: bool = True) -> Floats:
    """A cell with a percent sign needs no other evidence."""
    values, signed = rows.numbers(field, strict), rows[field].matches(PERCENT_SIGN)
    if strict:
        rows.drop(values > _NO_RATE_IS_ABOVE, f"no possible {field}")
    bare = values[~signed & ~np.isnan(values) & (values != 0) & rows.kept]
    labels = " ".join(rows.plan.mapping.tenors) or rows.label(field)
    if _SAYS_BASIS_POINTS.search(labels):
        return (values / np.where(signed, 100, 10_000)).round(14)
    in_percent = len(bare) > 0 and _unit(rows, labels, np.abs(bare).max()) == "percent"
    return np.where(signed | in_percent, (values / 100).round(14), values)


def _unit(rows: Rows, labels: str, largest: float) -> str:
    said = rows.plan.mapping.unit or ("percent" if _SAYS_PERCENT.search(labels) else "")
    proven = said if largest > 1 and said == "percent" else None
    return rows.resolve("unit", lambda: _likely_unit(rows.plan, labels, largest), proven)


def _likely_unit(plan: Plan, labels: str, largest: float) -> Ruling:
    # A workbook stores the 5% that it shows as 0.05, whatever the header says.
    if _SAYS_PERCENT.search(labels) and (largest > _LARGEST_DECIMAL or not plan.head.grid.sheet):
        return Ruling("percent")
    if _SAYS_DECIMAL.search(labels):
        return Ruling("decimal")
    beside_quotes = plan.mapping.role == "quotes"
    if largest > (_LARGEST_DECIMAL if beside_quotes else plan.layout.percent_above):
        cause = f"Values such as {largest:g} were read as percent a year."
        return Ruling("percent", Notice(cause, severity="note"))
    if beside_quotes:  # there they are a formula's inputs, and doubt must not stop the quotes
        cause = f"'{labels}' was read as a decimal: {largest:g} is {100 * largest:g}% a year."
        return Ruling("decimal", Notice(cause, "If it is in percent, say so.", fixes.PERCENT))
    raise Question(
        "unit",
        f"Is {largest:g} in {plan.name} in percent, or a decimal?",
        {
            "percent": f"Percent: {largest:g}% a year",
            "decimal": f"Decimal: {100 * largest:g}% a year",
        },
    )
