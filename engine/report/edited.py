"""A figure with the user's changes, the same on screen and in print."""

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from engine.core.figure_edits import AxisEdit, DateMark, FigureEdit, SeriesEdit
from engine.core.values import Axis, Figure
from engine.inspection.drawn import Cells
from engine.report.colours import series_colours
from engine.study.spec import Study

if TYPE_CHECKING:
    from engine.analyses.views import HeatMap

Drawn = TypeVar("Drawn", bound="Figure | HeatMap")


def edited(figure: Drawn, edit: FigureEdit) -> Drawn:
    """With its words and series changed. Whoever draws it reads the rest from `Figure.edit`."""
    if edit == FigureEdit():
        return figure
    changes: dict[str, object] = {
        "title": edit.title or figure.title,
        "x_axis": _relabelled(figure.x_axis, edit.x),
        "y_axis": _relabelled(figure.y_axis, edit.y),
    }
    if isinstance(figure, Figure):
        edits = [edit.series.get(series.name, SeriesEdit()) for series in figure.series]
        every = zip(figure.series, edits, series_colours(figure.series), strict=True)
        series = [
            replace(each, name=own.name or each.name, colour=own.colour or colour)
            for each, own, colour in every
            if not own.hidden
        ]
        if isinstance(figure, Cells):  # the label up its side is that of its rows
            changes |= {"y_axis": figure.y_axis, "row_axis": _relabelled(figure.row_axis, edit.y)}
        right = figure.right_axis and _relabelled(figure.right_axis, edit.right)
        changes |= {"series": series, "right_axis": right, "edit": edit}
    return replace(figure, **changes)  # type: ignore[arg-type, type-var, unused-ignore]


def periods_of(study: Study) -> list[DateMark]:
    """Its named periods, for a time plot to shade."""
    return [DateMark(period.name, period.first, period.last) for period in study.span.periods]


def is_through_time(figure: Figure) -> bool:
    return any(series.x.dtype.kind == "M" for series in figure.series)


def position(value: float | date) -> float:
    """Along an axis. A date counts the days since 1970, on screen and in print."""
    return float(np.datetime64(value, "D").astype(int)) if isinstance(value, date) else value


def limited(whole: tuple[float, float], edit: AxisEdit) -> tuple[float, float]:
    """An axis's range. Where a run's values all lie beyond a lone limit, that limit still holds."""
    span = whole[1] - whole[0]
    low = whole[0] if edit.low is None else position(edit.low)
    high = whole[1] if edit.high is None else position(edit.high)
    if low < high:
        return low, high
    return (low, low + span) if edit.high is None else (high - span, high)


def _relabelled(axis: Axis, edit: AxisEdit) -> Axis:
    return replace(axis, label=edit.label or axis.label)
