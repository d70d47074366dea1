"""A surface seen from above, in bands of colour, as a map shows height."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor

from engine.core.arrays import Floats
from engine.core.values import Series
from engine.inspection.drawn import Surface, ramp
from widgets.plots.inks import Inks
from widgets.plots.scales import Scale
from widgets.plots.traces import Trace

_PIXELS = (640, 320)
_MOST_BANDS = 12
_STRENGTH = 0.6


class Bands:
    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        low, high = surface.usual_range
        scale = Scale(surface.value_axis)
        ticks = scale.ticks(low, high, _MOST_BANDS) if high - low > 1e-6 else []
        self._edges = np.array([value for value, _ in ticks])
        texts = [text for _, text in ticks]
        self._names = [scale.words(low)]
        if texts:
            between = [f"{start} to {stop}" for start, stop in pairwise(texts)]
            self._names = [f"Below {texts[0]}", *between, f"Above {texts[-1]}"]
        self._colours = ramp(len(self._names))

    @property
    def area(self) -> QRectF:
        x, y = self._surface.x, self._surface.y
        return QRectF(x[0], y[0], x[-1] - x[0], y[-1] - y[0])

    def key(self, inks: Inks) -> list[Trace]:
        """For the legend, the highest first."""
        nothing = np.empty(0)
        return [
            Trace(Series(name, nothing, nothing, "bar"), nothing, nothing, ink.name(), "s", False)
            for name, ink in zip(self._names, self._inks(inks), strict=True)
        ][::-1]

    def item(self, inks: Inks) -> Any:
        area = self.area
        values = self._at(
            np.linspace(area.left(), area.right(), _PIXELS[0]),
            np.linspace(area.top(), area.bottom(), _PIXELS[1]),
        )
        band = np.searchsorted(self._edges, values)
        rgba = np.array([ink.getRgb() for ink in self._inks(inks)], np.uint8)[band]
        is_edge = np.diff(band, axis=0, prepend=band[:1]) | np.diff(band, prepend=band[:, :1])
        rgba[is_edge != 0, 3] = 110
        rgba[np.isnan(values), 3] = 0
        image = pg.ImageItem(rgba, axisOrder="row-major", levels=None, autoLevels=False)
        image.setRect(area)
        image.setZValue(-3)
        return image

    def describe(self, point: QPointF) -> str:
        surface = self._surface
        value = self._at(np.array([point.x()]), np.array([point.y()]))[0, 0]
        if not self.area.contains(point) or np.isnan(value):
            return ""
        readings = (
            (surface.x_axis, round(point.x(), 3)),
            (surface.y_axis, round(point.y())),
            (surface.value_axis, value),
        )
        return "\n".join(f"{axis.label}: {Scale(axis).words(at)}" for axis, at in readings)

    def _inks(self, inks: Inks) -> list[QColor]:
        return [inks.tint(QColor(colour), _STRENGTH) for colour in self._colours]

    def _at(self, x: Floats, y: Floats) -> Floats:
        """Linear between the surface's points, in each direction."""
        values = self._surface.values
        for wanted, known in ((x, self._surface.x), (y, self._surface.y)):
            place = np.interp(wanted, known, np.arange(len(known)))
            left = np.minimum(place.astype(int), len(known) - 2)
            share = place - left
            values = (values[:, left] * (1 - share) + values[:, left + 1] * share).T
        return values
