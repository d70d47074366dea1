"""A figure's series as positions, and as the items that draw them."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from engine.core.arrays import Floats, Ints
from engine.core.values import Figure, Series
from engine.inspection.drawn import Points
from engine.presentation import palette
from engine.report.colours import series_colours
from widgets.plots.inks import Inks
from widgets.plots.marks import Marks, Stamps, Strokes
from widgets.plots.scales import Scale

Range = tuple[float, float]

MOST_POINTS = 30_000
"""A figure with more points in view than this is binned."""
_GRID = (320, 120)
_SYMBOLS = ("o", "t", "s", "d")
"""For scatter series that share a colour."""
_MARKS = {"dot": ("o", 4.5), "diamond": ("d", 10), "cross": ("x", 9), "plus": ("+", 10)}
_VERY_FEW, _FEW, _LONG = 40, 400, 2_000


@dataclass(eq=False)
class Trace:
    series: Series
    x: Floats
    y: Floats
    colour: str
    symbol: str
    right: bool
    bar_width: float = 0.0
    bar_shift: float = 0.0
    drawn: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The points that are on the screen, for the pointer to find."""

    @cached_property
    def known(self) -> Ints:
        """The points that have a position."""
        return np.isfinite(self.x + self.y).nonzero()[0]

    @cached_property
    def bounds(self) -> tuple[Range, Range]:
        """The least and greatest x and y of the known points, of which there must be one."""
        points = np.array([self.x, self.y])
        points = points if len(self.known) == len(self.x) else points[:, self.known]
        (left, bottom), (right, top) = points.min(axis=1).tolist(), points.max(axis=1).tolist()
        return (left, right), (bottom, top)

    @cached_property
    def interval_bounds(self) -> list[float]:
        """The least and greatest end of the known points' intervals, if they have any."""
        if self.interval is None:
            return []
        ends = np.array(self.interval)[:, self.known]
        ends = ends[np.isfinite(ends)]
        return [ends.min(), ends.max()] if len(ends) else []

    @property
    def look(self) -> Hashable:
        """Equal for as long as its items stay the same."""
        return self, self.bar_width, self.bar_shift, self.drawn.tobytes()

    def ink(self, inks: Inks) -> QColor:
        """A grey line is a guide, which must stand out from the points beneath it."""
        is_guide = self.colour == palette.GREY and self.series.style == "line"
        return inks.tint(inks.text, 0.85) if is_guide else QColor(self.colour)

    @property
    def interval(self) -> tuple[Floats, Floats] | None:
        low, high = self.series.low, self.series.high
        return None if low is None or high is None else (low, high)

    def items(self, inks: Inks, *, for_file: bool) -> list[Any]:
        if not len(self.drawn):
            return []
        return [*self._points(inks, for_file), *self._intervals(inks)]

    def _intervals(self, inks: Inks) -> list[Any]:
        """A band around a line, and a stroke through each point or bar."""
        if self.interval is None:
            return []
        low, high = (ends[self.drawn] for ends in self.interval)
        known = np.isfinite(low + high)
        x, low, high = self.x[self.drawn][known] + self.bar_shift, low[known], high[known]
        if self.series.style == "line" and len(x) > 1:
            outline = pg.arrayToQPath(np.append(x, x[::-1]), np.append(low, high[::-1]))
            band = QGraphicsPathItem(outline)
            band.setPen(pg.mkPen(None))
            band.setBrush(self._fill(50))
            return [_held(band, z=-2)]
        colour = inks.text if self.series.style == "bar" else self._fill(170)
        is_quoted = isinstance(self.series, Points)
        pen = _pen(colour, inks.pixel * (2 if len(x) <= _VERY_FEW and not is_quoted else 1))
        ends = np.column_stack([low, high]).ravel()
        return [Strokes(x.repeat(2), ends, -1 if is_quoted else 0, pen, "pairs")]

    def _points(self, inks: Inks, for_file: bool) -> list[Any]:
        x, y = self.x[self.drawn], self.y[self.drawn]
        if self.series.style == "bar":
            brush, centres = pg.mkBrush(self.colour), x + self.bar_shift
            no_pen = pg.mkPen(None)
            return [
                pg.BarGraphItem(x=centres, height=y, width=self.bar_width, brush=brush, pen=no_pen)
            ]
        if isinstance(self.series, Points):
            return [self._marks(x, y, self.series, inks, for_file)]
        if self.series.style == "scatter":
            return [self._dots(x, y, inks) if len(x) <= _FEW else self._crowd(x, y, inks, for_file)]
        # Qt is very slow to draw a long line that is over a pixel wide.
        width = 1 if len(x) > _LONG else inks.pixel * (2 if len(x) <= _FEW else 1)
        pen = _pen(self.ink(inks), width)
        line: Any = (
            Strokes(self.x, self.y, 0, pen, "finite")
            if len(x) <= _FEW
            else pg.PlotCurveItem(
                self.x, self.y, pen=pen, connect="finite", antialias=len(x) < 10_000
            )
        )
        if len(x) == len(self.x) > 1:
            return [line]
        apart = np.diff(self.drawn, prepend=-2, append=len(self.x) + 1) > 1
        alone = apart[:-1] & apart[1:]  # no line reaches these
        return [line, self._dots(x[alone], y[alone], inks)] if alone.any() else [line]

    def _dots(self, x: Floats, y: Floats, inks: Inks) -> Any:
        pen = pg.mkPen(inks.tint(inks.text, 0.8), width=0.7 * inks.pixel)
        dots = self._scatter(x, y, 7 if len(x) <= _VERY_FEW else 5, self._fill(220), pen)
        dots.setZValue(1)
        return dots

    def _marks(self, x: Floats, y: Floats, points: Points, inks: Inks, for_file: bool) -> Any:
        size, fill = _MARKS[points.mark][1] * (1 if len(x) <= _FEW else 0.6), self._fill(230)
        is_dot = points.mark == "dot"
        kind = Marks if for_file or (is_dot and len(x) <= _VERY_FEW) else Stamps
        outline = inks.text if points.mark == "diamond" else None
        return kind(x, y, -1 if is_dot else 2, self.symbol, size, fill, outline)

    def _crowd(self, x: Floats, y: Floats, inks: Inks, for_file: bool) -> Any:
        size, fill = 4.5 if len(x) <= _LONG else 3.5, self._fill(190 if inks.is_dark else 130)
        if for_file:
            return Marks(x, y, -1, self.symbol, size, fill)
        crowd = self._scatter(x, y, size, fill, pg.mkPen(None))
        crowd.setZValue(-1)
        return crowd

    def _scatter(self, x: Floats, y: Floats, size: float, fill: QColor, pen: QPen) -> Any:
        # One brush for all the points: one for each would take seconds.
        dots = pg.ScatterPlotItem(
            size=size, symbol=self.symbol, brush=pg.mkBrush(fill), pen=pen, antialias=True
        )
        dots.setData(x=x, y=y)
        return dots

    def _fill(self, alpha: int) -> QColor:
        fill = QColor(self.colour)
        fill.setAlpha(alpha)
        return fill


def _pen(colour: QColor, pixels: float) -> QPen:
    """As `pg.mkPen` makes it, in a tenth of the time."""
    pen = QPen(colour, pixels)
    pen.setCosmetic(True)
    return pen


def _held(shape: QGraphicsPathItem, z: int) -> Any:
    """As an item of pyqtgraph's, which the canvas can export and delete like any other."""
    holder = pg.ItemGroup()
    holder.addItem(shape)
    holder.setZValue(z)
    return holder


def traces_of(figure: Figure, x_scale: Scale, earlier: Sequence[Trace] = ()) -> list[Trace]:
    """An `earlier` trace, on the same scale, is used again if its series has not changed."""
    kept = {(each.series, each.colour, each.symbol, each.right): each for each in earlier}
    traces: list[Trace] = []
    scatters = Counter[str]()
    for series, colour in zip(figure.series, series_colours(figure.series), strict=True):
        right = series.right_axis and figure.right_axis is not None
        symbol = _SYMBOLS[scatters[colour] % len(_SYMBOLS)]
        symbol = _MARKS[series.mark][0] if isinstance(series, Points) else symbol
        scatters[colour] += series.style == "scatter"
        if not (trace := kept.pop((series, colour, symbol, right), None)):
            x, y = x_scale.positions(series.x), np.asarray(series.y, float)
            trace = Trace(series, x, y, colour, symbol, right)
        traces.append(trace)
    _place_bars([trace for trace in traces if trace.series.style == "bar"])
    return traces


def _place_bars(bars: Sequence[Trace]) -> None:
    """Side by side, within the least gap between two positions."""
    positions = np.unique(np.concatenate([[], *(bar.x[np.isfinite(bar.x)] for bar in bars)]))
    gap = float(np.diff(positions).min()) if len(positions) > 1 else 1.0
    for place, bar in enumerate(bars):
        bar.bar_width = 0.85 * gap / len(bars)
        bar.bar_shift = (place - (len(bars) - 1) / 2) * bar.bar_width


def choose_points(traces: Sequence[Trace], x_range: Range, y_ranges: Sequence[Range]) -> str:
    """Decide which points to draw. If that bins them, the answer is a sentence that says so."""
    clouds = [trace for trace in traces if trace.series.style == "scatter"]
    for trace in traces:
        trace.drawn = trace.known
    if sum(len(cloud.drawn) for cloud in clouds) <= MOST_POINTS:
        return ""
    cells = [_keep_those_in_view(cloud, x_range, y_ranges[cloud.right]) for cloud in clouds]
    in_view = sum(len(cloud.drawn) for cloud in clouds)
    if in_view <= MOST_POINTS:
        return ""
    for cloud, cell in zip(clouds, cells, strict=True):
        one_of_each = np.full(_GRID[0] * _GRID[1], -1)
        one_of_each[cell] = cloud.drawn
        cloud.drawn = one_of_each[one_of_each >= 0]
    kept = sum(len(cloud.drawn) for cloud in clouds)
    return f"Binned: {kept:,} marks stand for {in_view:,} points that overlap."


def _keep_those_in_view(cloud: Trace, x_range: Range, y_range: Range) -> Ints:
    """Gives the cell of the grid in which each of them lies."""
    across = (cloud.x - x_range[0]) * (_GRID[0] / (x_range[1] - x_range[0]))
    up = (cloud.y - y_range[0]) * (_GRID[1] / (y_range[1] - y_range[0]))
    inside = (across >= 0) & (across < _GRID[0]) & (up >= 0) & (up < _GRID[1])
    cloud.drawn = np.flatnonzero(inside)
    return across[inside].astype(np.int64) * _GRID[1] + up[inside].astype(np.int64)
