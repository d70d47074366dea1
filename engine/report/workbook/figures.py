"""A figure on a sheet of its own: the chart, and beside it the cells that it draws."""

from collections.abc import Callable
from dataclasses import replace
from operator import itemgetter

import numpy as np
from openpyxl.chart import Reference
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor

from engine.core.arrays import Array
from engine.core.values import Axis, Column, Figure, Series
from engine.report.workbook import style, tables
from engine.report.workbook.charts import Plotted, build_chart
from engine.report.workbook.rows import Body

_MOST_POINTS = {"scatter": 5_000, "line": 32_000, "bar": 32_000}
"""Of one series. Excel crawls when it has to draw more."""
_CHART_COLUMN_WIDTH = 126
_LAST_CHART_ROW = 28
_FIRST_DATA_COLUMN = 3


def lay_out_figure(
    sheet: style.Sheet, figure: Figure, caption: str, *, simulated: bool
) -> tuple[Body | None, object | None]:
    """The rows of its data, and for a headline figure a second chart of them."""
    figure = _thinned(figure)
    sheet.column_dimensions["A"].width = _CHART_COLUMN_WIDTH
    sheet.column_dimensions["B"].width = 3
    style.set_up_page(sheet, _CHART_COLUMN_WIDTH, caption)
    tables.put_heading(sheet, 1, figure.title, caption, figure.notes)
    if not figure.series:
        style.put_text(sheet, tables.HEADER_ROW, 1, "There is nothing to draw.", style.BODY)
        return None, None
    columns, plotted = _data(sheet, figure)
    tables.fit_widths(sheet, columns, _FIRST_DATA_COLUMN)
    tables.put_header(sheet, tables.HEADER_ROW, _FIRST_DATA_COLUMN, columns)
    # The title travels with a chart that is pasted elsewhere, so it carries the label.
    title = figure.title + (" (simulated)" if simulated else "")
    corners = AnchorMarker(col=0, row=tables.HEADER_ROW - 1), AnchorMarker(1, 0, _LAST_CHART_ROW)
    sheet.add_chart(build_chart(figure, title, plotted), TwoCellAnchor("oneCell", *corners))
    sheet.print_area = f"A1:B{_LAST_CHART_ROW + 1}"
    sheet.page_setup.fitToHeight = 1
    body = Body.on(sheet, columns, tables.HEADER_ROW + 1, _FIRST_DATA_COLUMN)
    return body, build_chart(figure, title, plotted) if figure.headline else None


def _thinned(figure: Figure) -> Figure:
    """Without its empty series, and with a note for any that had to be sampled."""
    kept, notes = [], list(figure.notes)
    for series in figure.series:
        count, most = len(series.x), _MOST_POINTS[series.style]
        if count > most:
            rows = np.sort(np.random.default_rng(0).choice(count, most, replace=False))
            series = _remade(series, series.x[rows], itemgetter(rows))
            notes.append(f"{series.name}: a random {most:,} of {count:,} points are shown.")
        if np.isfinite(series.y).any():
            kept.append(series)
    return replace(figure, series=kept, notes=notes)


def _data(sheet: style.Sheet, figure: Figure) -> tuple[list[Column], list[Plotted]]:
    """The columns of numbers, in which series with the same x share a column for it."""
    columns: list[Column] = []

    def add(column: Column) -> Reference:
        position, first = _FIRST_DATA_COLUMN + len(columns), tables.HEADER_ROW + 1
        columns.append(column)
        return Reference(sheet, position, first, position, first + len(column.values) - 1)

    plotted: list[Plotted] = []
    for series in _on_common_categories(list(figure.series)):
        shares_x = plotted and np.array_equal(plotted[-1].series.x, series.x)
        x = (
            plotted[-1].x
            if shares_x
            else add(_column(figure.x_axis.label, series.x, figure.x_axis))
        )
        axis = figure.right_axis if series.right_axis and figure.right_axis else figure.y_axis
        y, reach = add(_column(series.name, series.y, axis)), None
        if (low := series.low) is not None and (high := series.high) is not None:
            # Excel draws an interval from its two lengths, and a reader wants its two ends.
            parts = {"low": low, "high": high, "below": series.y - low, "above": high - series.y}
            cells = [add(_column(f"{series.name}, {n}", part, axis)) for n, part in parts.items()]
            reach = cells[2], cells[3]
        plotted.append(Plotted(series, x, y, reach))
    return columns, plotted


def _on_common_categories(all_series: list[Series]) -> list[Series]:
    """Excel takes a chart's categories from its first series, so each series needs them all."""
    if all_series[0].x.dtype.kind not in "OU":
        return all_series
    names = list(dict.fromkeys(name for series in all_series for name in series.x))

    def spread(series: Series) -> Series:
        places = {name: place for place, name in enumerate(series.x)}
        rows = [places.get(name, len(series.x)) for name in names]
        return _remade(series, np.array(names, object), lambda y: np.append(y, np.nan)[rows])

    return [spread(series) for series in all_series]


def _remade(series: Series, x: Array, change: Callable[[Array], Array]) -> Series:
    """On other points, with the same change made to its values and to their intervals."""
    low, high = (None if end is None else change(end) for end in (series.low, series.high))
    return replace(series, x=x, y=change(series.y), low=low, high=high, quotes=None)


def _column(title: str, values: Array, axis: Axis) -> Column:
    if values.dtype.kind in "OU":
        return Column.of(title, values, "text")
    if values.dtype.kind == "M":
        return Column(title, values, "date")
    if axis.percent:
        return Column.of(title, values, "percent", decimals=2)
    return Column.of(title, values, "significant", decimals=5)
