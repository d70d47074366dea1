"""Which of a run's tables and figures a report holds."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from engine.core.arrays import Ints
from engine.core.errors import InputError
from engine.core.values import Column, Figure, Table

if TYPE_CHECKING:
    from engine.study.results import Results

FUNNEL = "sample-funnel"
MOST_ROWS = 5_000
"""A hundred pages. A longer table is for the workbook alone."""
_MOST_ROWS_UNASKED = 200
_BY_ROW = ("values", "best", "standard_errors", "p_values")


def column_part(column: Column, rows: slice | Ints) -> Column:
    arrays = {name: getattr(column, name) for name in _BY_ROW}
    return replace(
        column, **{name: each[rows] for name, each in arrays.items() if each is not None}
    )


def is_listing(table: Table) -> bool:
    return table.listing or table.rows > _MOST_ROWS_UNASKED


def is_in_appendix(item: Table | Figure) -> bool:
    return item.appendix or (isinstance(item, Table) and is_listing(item))


def is_required(results: "Results", item: Table | Figure) -> bool:
    """No report goes without the evidence for its verdict, or the account of its sample."""
    return isinstance(item, Table) and (item is results.first_table or item.id == FUNNEL)


def printable(results: "Results") -> list[Table | Figure]:
    """All that a user may choose from."""
    tables = [table for table in results.tables if 0 < table.rows <= MOST_ROWS]
    return [*tables, *(figure for figure in results.figures if figure.series)]


def usual_titles(results: "Results") -> list[str]:
    """Everything but the listings."""
    items = printable(results)
    return [item.title for item in items if isinstance(item, Figure) or not is_listing(item)]


def matching(results: "Results", pattern: str) -> list[str]:
    """The titles that fit, in any case, with * for any text."""
    form = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.IGNORECASE)
    return [item.title for item in printable(results) if form.fullmatch(item.title)]


def chosen(results: "Results", titles: Collection[str] | None) -> list[Table | Figure]:
    """The tables and figures with these titles, or else the usual ones, in the results' order."""
    items = printable(results)
    titles = usual_titles(results) if titles is None else titles
    if unknown := set(titles) - {item.title for item in items}:
        known = "; ".join(item.title for item in items)
        raise InputError(
            f"There is nothing to print called '{min(unknown)}'. Choose from: {known}."
        )
    return [item for item in items if item.title in titles or is_required(results, item)]
