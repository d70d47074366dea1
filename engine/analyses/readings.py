"""Sentences that read a table or a figure, for the paragraph that introduces it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress, takewhile

import numpy as np

from engine.core.arrays import Floats
from engine.core.cells import shown
from engine.core.values import Axis, Column, Exhibit, Series, Table
from engine.presentation.prose import abridged, counted, joined
from engine.stats.comparison import holm
from engine.stats.regression import LEVEL

MOST_MODELS = 7
"""A table with a column for each of more models than this is too wide for a chapter's body."""
_MOST_NAMED = 4


def introduced(item: Exhibit, *sentences: str, appendix: bool = False) -> Exhibit:
    """With these sentences as its paragraph. An empty one is left out."""
    return replace(item, intro=joined(*sentences), appendix=appendix)


def row_names(table: Table, names: Mapping[str, str] | None = None) -> list[str]:
    """Each row's leading labels, as in "Calls, 2019". `names` spells out ids."""
    labels = list(takewhile(lambda c: c.kind in ("text", "date"), table.columns))
    texts = [[shown(c, row) for c in labels or table.columns[:1]] for row in range(table.rows)]
    return [
        ", ".join((names or {}).get(text, text) for text in row if text not in ("", "All")) or "all"
        for row in texts
    ]


def extent(subject: str, column: Column, labels: Sequence[str]) -> str:
    """As in "The RMSE runs from 1.2 (Heston) to 3.4 (Black-Scholes)."."""
    values = column.values.astype(float)
    if not np.isfinite(values).any():
        return ""
    low, high = int(np.nanargmin(values)), int(np.nanargmax(values))
    if shown(column, low) == shown(column, high):
        return f"{subject} is {shown(column, low)}."
    ends = (f"{shown(column, row)} ({labels[row]})" for row in (low, high))
    return f"{subject} runs from {' to '.join(ends)}."


def significance(claim: str, p_values: Floats | None, labels: Sequence[str]) -> str:
    """In which rows a claim such as "the slope differs from zero" holds, by Holm's method."""
    if p_values is None or not (tests := int(np.isfinite(p_values).sum())):
        return ""
    found = list(compress(labels, holm(p_values) < LEVEL))
    if tests == 1:
        return f"At the 5% level, {'' if found else 'it is not shown that '}{claim}."
    level = f"At the 5% level, allowing for {counted(tests, 'test')}"
    if not found:
        return f"{level}, none shows that {claim}."
    where = f"in {len(found)} of them"
    if len(found) == tests:
        where = "in all"
    elif len(found) <= _MOST_NAMED:
        where += f" ({'; '.join(found)})"
    return f"{level}, {claim} {where}."


def course(subject: str, series: Series, axis: Axis) -> str:
    """As in "Volatility averages 20.1%, from 11.0% on 2019-01-02 to 45.2% on 2020-03-16."."""
    y = series.y.astype(float)
    if not np.isfinite(y).any():
        return ""
    low, high = int(np.nanargmin(y)), int(np.nanargmax(y))
    if y[low] == y[high]:
        return f"{subject} is {on_axis(y[low], axis)}."
    at = "on" if series.x.dtype.kind == "M" else "at"
    ends = [f"{on_axis(y[i], axis)} {at} {_position(series.x[i])}" for i in (low, high)]
    mean = f" averages {on_axis(np.nanmean(y), axis)}, and" if at == "on" else ""
    return f"{subject}{mean} lies between {' and '.join(ends)}."


def last_values(series: Sequence[Series], axis: Axis) -> str:
    """As in "0.52 (Heston) and 1.31 (Bates)": where each line ends."""
    ends = [(s.y[np.isfinite(s.y)], s.name) for s in series]
    figures = [f"{on_axis(y[-1], axis)} ({name})" for y, name in ends if len(y)]
    return abridged(figures, _MOST_NAMED + 1)


def on_axis(value: float, axis: Axis) -> str:
    """To three digits, or to the unit where it has more."""
    scaled = 100 * value if axis.percent else value
    return shown(Column.of("", [scaled], "significant"), 0) + ("%" if axis.percent else "")


def _position(x: object) -> str:
    if isinstance(x, np.datetime64):
        return str(x.astype("datetime64[D]"))
    return f"{x:,.6g}" if isinstance(x, float) else str(x)
