"""Figures as native Excel charts that refer to cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, groupby
from typing import Any

import numpy as np
from openpyxl.chart import BarChart, LineChart, Reference, ScatterChart
from openpyxl.chart.data_source import AxDataSource, NumDataSource, NumRef, StrRef
from openpyxl.chart.error_bar import ErrorBars
from openpyxl.chart.marker import Marker
from openpyxl.chart.series import Series as ChartSeries
from openpyxl.chart.series import SeriesLabel, XYSeries
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties

from engine.core.values import Figure, Series
from engine.report.colours import series_colours
from engine.report.workbook import axes

_POINT = 12_700
"""In the units of a drawing."""
_MOST_CAPPED = 60
_DASHES = ("solid", "sysDash", "sysDot", "lgDashDot", "lgDash")


@dataclass(frozen=True)
class Plotted:
    """A series, and the cells that hold it."""

    series: Series
    x: Reference
    y: Reference
    reach: tuple[Reference, Reference] | None = None
    """How far each point's interval runs below and above it."""


def build_chart(figure: Figure, title: str, plotted: Sequence[Plotted]) -> Any:
    """Excel needs a chart for each kind of series and each side, laid one over another."""
    by_category = _suits_categories(plotted)
    colours = series_colours([item.series for item in plotted])
    lines = [place for place, item in enumerate(plotted) if item.series.style == "line"]
    dashes = dict.fromkeys(range(len(plotted)), _DASHES[0])
    if len(lines) > 2:
        dashes.update(zip(lines, cycle(_DASHES)))
    two_sided = figure.right_axis is not None and not all(p.series.right_axis for p in plotted)

    def layer_of(position: int) -> tuple[bool, bool]:
        series = plotted[position].series
        return two_sided and series.right_axis, not (by_category and series.style == "bar")

    layers = []
    for (right, is_line), group in groupby(sorted(range(len(plotted)), key=layer_of), layer_of):
        layer = (LineChart() if is_line else _bars()) if by_category else _scatter()
        layer.series = [
            _series(plotted[i], colours[i].lstrip("#"), dashes[i], by_category) for i in group
        ]
        beside = [item.series for i, item in enumerate(plotted) if layer_of(i)[0] == right]
        axis = figure.right_axis if beside[0].right_axis and figure.right_axis else figure.y_axis
        layer.x_axis = axes.x_axis(figure, [item.series for item in plotted], by_category, right)
        layer.y_axis = axes.y_axis(axis, beside, right)
        layers.append(layer)
    chart = layers[0]
    for layer in layers[1:]:
        chart += layer
    _finish(chart, title, with_legend=len(plotted) > 1)
    return chart


def _suits_categories(plotted: Sequence[Plotted]) -> bool:
    """Bars and calendar axes need one x for all series. Anything else is an XY chart."""
    x = plotted[0].series.x
    if x.dtype.kind in "OU":
        return True
    if any(item.x is not plotted[0].x for item in plotted) or not (x[1:] > x[:-1]).all():
        return False
    return x.dtype.kind == "M" or any(item.series.style == "bar" for item in plotted)


def _bars() -> Any:
    return BarChart(gapWidth=40, varyColors=False)


def _scatter() -> Any:
    return ScatterChart(scatterStyle="lineMarker", varyColors=False)


def _series(item: Plotted, colour: str, dash: str, by_category: bool) -> Any:
    name = Reference(item.y.worksheet, item.y.min_col, item.y.min_row - 1)
    label, y = SeriesLabel(StrRef(str(name))), NumDataSource(NumRef(f=item.y))
    is_text = item.series.x.dtype.kind in "OU"
    x = AxDataSource(strRef=StrRef(str(item.x))) if is_text else AxDataSource(NumRef(f=item.x))
    drawn = (
        ChartSeries(tx=label, cat=x, val=y) if by_category else XYSeries(tx=label, xVal=x, yVal=y)
    )
    drawn.smooth, drawn.marker = False, Marker("none")
    drawn.spPr = GraphicalProperties(ln=LineProperties(noFill=True))
    count = int(np.isfinite(item.series.y).sum())
    if item.series.style == "bar" and by_category:
        drawn.spPr.solidFill, drawn.invertIfNegative = colour, False
    elif item.series.style == "bar":
        # An XY chart has no bars, so each is a thick error bar from its point down to zero.
        stem = _line(colour, min(450 / count, 24), cap="flat")
        drawn.errBars = ErrorBars("y", "minus", "percentage", True, val=100, spPr=stem)
        drawn.marker = _marker("dash", 3, colour)
    elif item.series.style == "scatter" or count == 1:
        drawn.marker = _marker("circle", 5 if count <= 200 else 2, colour)
    else:
        drawn.spPr = _line(colour, 1.75 if count <= 200 else 1)
        drawn.spPr.ln.prstDash = dash
    if item.reach and not drawn.errBars:
        below, above = (NumDataSource(NumRef(f=cells)) for cells in item.reach)
        is_dense = count > _MOST_CAPPED
        stroke = _line(colour, 0.25) if is_dense else _line("333333", 0.75)
        drawn.errBars = ErrorBars("y", "both", "cust", is_dense, above, below, spPr=stroke)
    return drawn


def _line(colour: str, points: float, cap: str = "rnd") -> Any:
    return GraphicalProperties(ln=LineProperties(int(points * _POINT), cap, solidFill=colour))


def _marker(symbol: str, size: int, colour: str) -> Any:
    return Marker(
        symbol, size, GraphicalProperties(solidFill=colour, ln=LineProperties(noFill=True))
    )


def _finish(chart: Any, title: str, *, with_legend: bool) -> None:
    chart.title = axes.title(title, 12, bold=True)
    chart.roundedCorners = False
    chart.display_blanks = "gap"
    chart.graphical_properties = GraphicalProperties(
        solidFill="FFFFFF", ln=LineProperties(solidFill=axes.GRID)
    )
    chart.legend.position, chart.legend.overlay = "b", False
    chart.legend.txPr = axes.lettering(9)
    if not with_legend:
        chart.legend = None
