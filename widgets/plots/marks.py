"""A crowd of points as plain shapes, for a file."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QTransform

from engine.arrays import Floats


class Marks(pg.GraphicsObject):
    """pyqtgraph sets the painter up anew for each point that it exports, which takes seconds
    and fills an SVG file with styles."""

    def __init__(self, x: Floats, y: Floats, symbol: str, size: float, fill: QColor) -> None:
        super().__init__()
        self._x, self._y, self._symbol, self._size, self._fill = x, y, symbol, size, fill

    def boundingRect(self) -> QRectF:
        return QRectF(self.viewRect() or QRectF())

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_page, radius = painter.transform(), self._size / 2
        across = (self._x * to_page.m11() + to_page.dx()).tolist()
        down = (self._y * to_page.m22() + to_page.dy()).tolist()
        outline = pg.graphicsItems.ScatterPlotItem.Symbols[self._symbol]
        corners = outline.toFillPolygon(QTransform.fromScale(self._size, self._size))
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._fill)
        for centre in map(QPointF, across, down):
            if self._symbol == "o":
                painter.drawEllipse(centre, radius, radius)
            else:
                painter.drawPolygon(corners.translated(centre))
