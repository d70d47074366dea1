"""One figure drawn in a graphics scene, for the screen and for a file alike."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QGraphicsScene

from engine.core.values import Figure
from engine.inspection.drawn import Surface
from engine.presentation.prose import listed
from engine.report.edited import is_through_time, limited
from widgets.plots.axis import ScaleAxis
from widgets.plots.date_marks import DateMarks
from widgets.plots.extent import extent, widened, without_runaways
from widgets.plots.heat import HeatCells
from widgets.plots.inks import PRINT, Inks
from widgets.plots.margins import Margins, Words
from widgets.plots.marks import Layer, Shape
from widgets.plots.scales import CategoryScale, Scale, scale_for
from widgets.plots.surface import Bands
from widgets.plots.traces import Range, Trace, choose_points, traces_of

if TYPE_CHECKING:
    from engine.analyses.views import HeatMap

Drawable: TypeAlias = "Figure | HeatMap"
Ranges: TypeAlias = tuple[Range, Range, Range]
"""Of the x axis, the left axis and the right axis."""

_REACH = 9
"""How many pixels from a point the pointer may be."""
_GRID_ALPHA = 26


@dataclass(frozen=True)
class Content:
    figure: "Drawable | None" = None
    simulated: bool = False
    message: str = ""
    """What to say when there is no figure."""
    hidden: frozenset[str] = frozenset()
    """The names of series that the user has switched off."""
    marked_quote: int | None = None
    in_full: bool = False
    """The view takes in even a curve that runs far from the rest."""
    above: "Canvas | None" = None
    """A plot to line up with, whose title, legend and horizontal axis serve for both."""


class Canvas:
    def __init__(self, scene: QGraphicsScene, *, for_file: bool = False) -> None:
        self.content = Content()
        self.traces: list[Trace] = []
        self.binned = ""
        """The sentence that says that the points are binned, if they are."""
        self.margins = Margins(in_full=for_file)
        self.axes = {side: ScaleAxis(side) for side in ("bottom", "left", "right")}
        self.plot = pg.PlotItem(axisItems=self.axes, enableMenu=False)
        self.boxes = (self.plot.vb, pg.ViewBox(enableMenu=False, enableMouse=False))
        """For the left axis and the right."""
        self._for_file = for_file
        self.bands: Bands | None = None
        self._items: dict[Hashable, list[tuple[Any, Any]]] = {}
        self._layers: dict[tuple[Any, int], Layer] = {}
        self._inks, self._font, self._page = PRINT, QFont(), QRectF(0, 0, 400, 300)
        self._words = Words()
        for item in (self.margins, self.boxes[1], self.plot):
            scene.addItem(item)
        self.plot.hideButtons()
        self.axes["right"].linkToView(self.boxes[1])
        for box in self.boxes:
            box.disableAutoRange()

    @property
    def ranges(self) -> Ranges:
        (x, left), (_, right) = (box.viewRange() for box in self.boxes)
        return (x[0], x[1]), (left[0], left[1]), (right[0], right[1])

    def dress(self, inks: Inks, font: QFont) -> None:
        self._inks, self._font = inks, font
        self._replace_items({})
        for axis in self.axes.values():
            axis.dress(inks, font)

    def show(
        self, content: Content, ranges: Ranges | None = None, *, may_widen: bool = False
    ) -> None:
        """Without `ranges`, all of the figure is in view."""
        self.content, figure = content, content.figure
        earlier, self.traces = self.traces, []
        self.bands = Bands(figure) if isinstance(figure, Surface) else None
        self._words = Words(message=content.message)
        whole, self.axes["bottom"].is_named = None, True
        if figure is not None:
            self._words = Words(figure.title, content.simulated, " ".join(figure.notes))
            whole = (
                self._take_figure(figure, earlier)
                if isinstance(figure, Figure)
                else self._take_heat(figure)
            )
        if above := self._above:
            whole = whole and (above.ranges[0], *whole[1:])
            self._words = Words(notes=self._words.notes, message=self._words.message)
            self.axes["bottom"].is_named = False
        if may_widen and ranges and whole:
            ranges = ranges[0], widened(ranges[1], whole[1]), ranges[2]
        if (x_and_ys := ranges or whole) and x_and_ys != self.ranges:
            for box, y_range in zip(self.boxes, x_and_ys[1:], strict=True):
                box.setRange(xRange=x_and_ys[0], yRange=y_range, padding=0)
        self.redraw()

    def forget_hidden(self) -> None:
        self.content = replace(self.content, hidden=frozenset())

    def redraw(self) -> None:
        """Choose and draw the points for the ranges now in view."""
        figure, (x_range, *y_ranges) = self.content.figure, self.ranges
        self.binned = choose_points(self._shown, x_range, y_ranges)
        items: dict[Hashable, list[tuple[Any, Any]]] = {}
        for trace in self._shown:
            look, box = trace.look, self.boxes[trace.right]
            items[look] = self._items.get(look) or [
                (box, item) for item in trace.items(self._inks, for_file=self._for_file)
            ]
        others = self._rings() + ([self.bands.item(self._inks)] if self.bands else [])
        if figure is not None and not isinstance(figure, Figure):
            others.append(HeatCells(figure, self._inks, self._font))
        elif figure and figure.edit.marks and is_through_time(figure):
            others.append(DateMarks(figure.edit.marks, self._inks, self._font))
        self._replace_items(items | {object(): [(self.boxes[0], item) for item in others]})
        self.arrange(self._page)

    def _replace_items(self, items: dict[Hashable, list[tuple[Any, Any]]]) -> None:
        """The items of an unchanged series stay, so that a slider redraws only the curves."""
        old, new = (
            {pair for pairs in each.values() for pair in pairs} for each in (self._items, items)
        )
        for box, item in old - new:
            if not isinstance(item, Shape):
                box.removeItem(item)
                item.deleteLater()  # here, and not in whichever thread next collects garbage
        shapes = defaultdict[tuple[Any, int], list[Shape]](list, {at: [] for at in self._layers})
        for box, item in (pair for pairs in items.values() for pair in pairs):
            if isinstance(item, Shape):
                shapes[box, item.z].append(item)
            elif (box, item) not in old:
                box.addItem(item, ignoreBounds=True)
                if self._for_file:
                    item.setExportMode(True, {"antialias": True})  # shapes, and not cached pixels
        for at, held in shapes.items():
            self._layers[at] = self._layers.get(at) or Layer(*at)
            self._layers[at].hold(held)
        self._items = items

    def arrange(self, page: QRectF) -> None:
        self._page = page
        words = replace(self._words, notes=f"{self.binned} {self._words.notes}".strip())
        if self.bands:
            words = replace(words, legend=[*self.bands.key(self._inks), *words.legend])
        room = self.margins.arrange(words, page, self._inks, self._font)
        has_plot = self.content.figure is not None and not words.message
        self.plot.setVisible(has_plot)
        above, height = self._above, room.height() - self.axes["bottom"].height()
        lined_up = above.axes["left"].maximumWidth() if above else 0
        self.axes["left"].fit(height, room.width() / 3, lined_up)
        self.axes["right"].fit(height, room.width() / 3)
        sides = sum(self.axes[side].maximumWidth() for side in ("left", "right"))
        self.axes["bottom"].fit(room.width() - sides, 0)
        if above:
            room.setLeft(above.plot.geometry().left())
            room.setRight(above.plot.geometry().right())
        self.plot.setGeometry(room)
        self.plot.layout.activate()
        self.follow()
        for box in self.boxes:
            box.prepareForPaint()  # left until the painting, this would ask for a second one

    def follow(self) -> None:
        """Keep the right axis's box on top of the left's, and on the same x."""
        self.boxes[1].setGeometry(self.boxes[0].mapRectToScene(self.boxes[0].rect()))
        if self.boxes[1].viewRange()[0] != self.boxes[0].viewRange()[0]:
            self.boxes[1].setXRange(*self.ranges[0], padding=0)

    def position(self, trace: Trace, points: Any) -> tuple[Any, Any]:
        """Where some of a trace's points lie in the scene."""
        box = self.boxes[0].mapRectToScene(self.boxes[0].rect())
        (left, right), (bottom, top) = self.ranges[0], self.ranges[1 + trace.right]
        across = (trace.x[points] + trace.bar_shift - left) / (right - left)
        up = (trace.y[points] - bottom) / (top - bottom)
        return box.left() + across * box.width(), box.bottom() - up * box.height()

    def nearest(self, point: QPointF) -> tuple[Trace, int] | None:
        """The point within reach of a position in the scene. Quotes come before curves."""
        if not self.boxes[0].sceneBoundingRect().contains(point):
            return None
        found = []
        for trace in (trace for trace in self._shown if len(trace.drawn)):
            x, y = self.position(trace, trace.drawn)
            distance = np.hypot(x - point.x(), (y - point.y()) * (trace.series.style != "bar"))
            best = int(distance.argmin())
            if distance[best] <= _REACH:
                rank = trace.series.quotes is None, distance[best]
                found.append((rank, trace, int(trace.drawn[best])))
        return min(found, key=lambda candidate: candidate[0])[1:] if found else None

    @property
    def _above(self) -> "Canvas | None":
        return None if self._for_file else self.content.above

    @property
    def _shown(self) -> list[Trace]:
        return [trace for trace in self.traces if trace.series.name not in self.content.hidden]

    def _take_figure(self, figure: Figure, earlier: list[Trace]) -> Ranges:
        x_scale = scale_for(figure.x_axis, [series.x for series in figure.series])
        is_same_scale = x_scale == self.axes["bottom"].scale_of_values
        self.traces = traces_of(figure, x_scale, earlier if is_same_scale else ())
        present = [trace for trace in self.traces if len(trace.known)]
        if len(self.traces) > 1:
            named = {trace.series.name: trace for trace in reversed(present)}
            legend = [trace for trace in present if named[trace.series.name] is trace]
            self._words = replace(self._words, legend=legend, hidden=self.content.hidden)
        else:  # without a legend, nothing could bring it back
            self.forget_hidden()
        if not present:
            self._words = replace(self._words, message="There is nothing to draw.")
        right = Scale(figure.right_axis) if figure.right_axis else None
        self._set_scales(x_scale, Scale(figure.y_axis), right)
        sides = [[trace for trace in self._shown if trace.right == side] for side in (False, True)]
        (x, left), (_, right_range) = extent(sides[0]), extent(sides[1])
        tame, away = without_runaways(sides[0], left)
        if away and not self.content.in_full:
            who = listed(away) if len(away) <= 3 else f"{len(away)} curves"
            left, notes = tame, f"Off the scale: {who}. {self._words.notes}"
            self._words = replace(self._words, notes=notes)
        if self.bands:
            area = self.bands.area
            x, margin = (area.left(), area.right()), area.height() / 50
            left = area.top() - margin, area.bottom() + margin
        elif isinstance(x_scale, CategoryScale):
            x = -0.5, len(x_scale.names) - 0.5
        elif sides[1]:
            x = extent(self._shown)[0]
        edit = figure.edit
        return limited(x, edit.x), limited(left, edit.y), limited(right_range, edit.right)

    def _take_heat(self, heat: "HeatMap") -> Ranges:
        x_scale = CategoryScale(heat.x_axis, heat.x_labels)
        self._set_scales(x_scale, CategoryScale(heat.y_axis, heat.y_labels), None)
        return (-0.5, len(heat.x_labels) - 0.5), (-0.5, len(heat.y_labels) - 0.5), (0, 1)

    def _set_scales(self, x: Scale, left: Scale, right: Scale | None) -> None:
        is_heat = isinstance(left, CategoryScale)
        for side, scale in (("bottom", x), ("left", left), ("right", right or left)):
            self.axes[side].scale_of_values = scale
        for side, scale in (("bottom", x), ("left", left)):
            grid = not isinstance(scale, CategoryScale) and _GRID_ALPHA
            if grid != self.axes[side].grid:  # setting it has the axis drawn afresh
                self.axes[side].setGrid(grid)
        self.plot.showAxis("right", right is not None)
        self.boxes[0].invertY(is_heat)
        self.boxes[0].setMouseEnabled(not is_heat, not is_heat and right is None)

    def _rings(self) -> list[Any]:
        if (row := self.content.marked_quote) is None:
            return []
        pen = pg.mkPen(self._inks.text, width=2 * self._inks.pixel)
        rings = [
            pg.ScatterPlotItem(trace.x[hit], trace.y[hit], size=16, pen=pen, brush=None)
            for trace in self._shown
            if trace.series.quotes is not None
            if (hit := (trace.series.quotes == row) & np.isfinite(trace.x + trace.y)).any()
        ]
        for ring in rings:
            ring.setZValue(3)
        return rings
