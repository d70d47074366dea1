"""Points and short lines as plain shapes.

Each of pyqtgraph's own items takes a millisecond to make and paint, which is too long for a slider
that moves dozens. In a file it also sets the painter up anew for every point, which takes seconds.
"""

import math
from typing import Any, Literal

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPixmap, QTransform
from PySide6.QtWidgets import QGraphicsObject

from engine.core.arrays import Floats


class Shape(QGraphicsObject):
    """A shape's points are in the data's units, and its sizes in the page's."""

    def __init__(self, x: Floats, y: Floats) -> None:
        super().__init__()
        self._x, self._y = x, y
        known = np.isfinite(x + y)
        points = np.array([x[known], y[known]]) if known.any() else np.zeros((2, 1))
        (left, top), (right, bottom) = points.min(axis=1).tolist(), points.max(axis=1).tolist()
        across, up = right - left or 1, bottom - top or 1
        self._bounds = QRectF(left - across, top - up, 3 * across, 3 * up)

    def boundingRect(self) -> QRectF:
        return self._bounds

    def _on_page(self, painter: QPainter) -> tuple[Floats, Floats]:
        to_page = painter.transform()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        return self._x * to_page.m11() + to_page.dx(), self._y * to_page.m22() + to_page.dy()


class Marks(Shape):
    def __init__(self, x: Floats, y: Floats, symbol: str, size: float, fill: QColor) -> None:
        super().__init__(x, y)
        self._symbol, self._size, self._fill = symbol, size, fill

    def paint(self, painter: QPainter, *_: Any) -> None:
        across, down = self._on_page(painter)
        if self._symbol == "o":
            painter.setPen(QPen(self._fill, self._size, c=Qt.PenCapStyle.RoundCap))
            painter.drawPointsNp(across, down)  # type: ignore[arg-type]
            return
        outline = pg.graphicsItems.ScatterPlotItem.Symbols[self._symbol]
        corners = outline.toFillPolygon(QTransform.fromScale(self._size, self._size))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._fill)
        for centre in map(QPointF, across.tolist(), down.tolist()):
            painter.drawPolygon(corners.translated(centre))


class Stamps(Shape):
    """Dots for the screen, copied to the nearest pixel: far faster than drawing each."""

    def __init__(self, x: Floats, y: Floats, size: float, fill: QColor) -> None:
        super().__init__(x, y)
        self._size, self._fill = size, fill

    def paint(self, painter: QPainter, *_: Any) -> None:
        device, side = painter.device(), math.ceil(self._size) + 1
        across, down = self._on_page(painter)
        is_seen = (abs(across) < device.width() + side) & (abs(down) < device.height() + side)
        corners = np.rint(np.array([across[is_seen], down[is_seen]]) - side / 2).astype(int)
        dot = self._dot(side, device.devicePixelRatioF())
        for left, top in zip(*corners.tolist(), strict=True):
            painter.drawPixmap(left, top, dot)

    def _dot(self, side: int, sharpness: float) -> QPixmap:
        dot = QPixmap(QSize(side, side) * sharpness)
        dot.setDevicePixelRatio(sharpness)
        dot.fill(Qt.GlobalColor.transparent)
        with QPainter(dot) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(self._fill, self._size, c=Qt.PenCapStyle.RoundCap))
            painter.drawPoint(QPointF(side / 2, side / 2))
        return dot


class Strokes(Shape):
    """One line that breaks where a point is missing, or a stroke for each pair of points."""

    def __init__(self, x: Floats, y: Floats, pen: QPen, joins: Literal["finite", "pairs"]) -> None:
        super().__init__(x, y)
        self._pen, self._joins = pen, joins

    def paint(self, painter: QPainter, *_: Any) -> None:
        path = pg.arrayToQPath(*self._on_page(painter), connect=self._joins)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._joins == "finite")
        painter.strokePath(path, self._pen)
