"""Stars and standard errors, the same in the window, the workbook and a report."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.values import Column, Table

_LEVELS = (0.1, 0.05, 0.01)
MOST_STARS = len(_LEVELS)


def star_counts(p_values: Floats) -> Ints:
    return (np.asarray(p_values)[..., None] < _LEVELS).sum(axis=-1)


def stars(column: Column, row: int) -> str:
    if column.p_values is None or not np.isfinite(column.values[row]):
        return ""
    return "*" * int(star_counts(column.p_values[row]))


def star_notes(columns: Iterable[Column]) -> list[str]:
    legend = ", ".join(
        f"{'*' * n}\u00a0p\u00a0<\u00a0{level:.2f}" for n, level in enumerate(_LEVELS, 1)
    )
    return [f"{legend}."] if any(column.p_values is not None for column in columns) else []


def with_error_columns(table: Table) -> Table:
    """With a column for the standard errors of each estimate that no column supports yet."""
    supported = {column.supports for column in table.columns}
    columns = []
    for column in table.columns:
        columns.append(column)
        if column.standard_errors is not None and column.title not in supported:
            columns.append(_errors_of(column, column.standard_errors))
    return table if len(columns) == len(table.columns) else replace(table, columns=columns)


def _errors_of(column: Column, errors: Floats) -> Column:
    return Column(
        f"s.e. ({column.title})",
        errors,
        column.kind,
        column.decimals,
        where=column.where,
        group=column.group,
        label="s.e.",
        supports=column.title,
    )
