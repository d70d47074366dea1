"""Points and short lines as plain shapes, and the one item that paints many of them.

Each of pyqtgraph's own items takes a millisecond to make and paint, which is too long for a slider
that moves dozens. In a file it also sets the painter up anew for every point, which takes seconds.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPixmap, QPixmapCache, QTransform
from PySide6.QtWidgets import QGraphicsObject

from engine.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Shape:
    """A shape's points are in the data's units, and its sizes in the page's."""

    x: Floats
    y: Floats
    z: int
    """A higher shape covers a lower one."""

    def paint(self, painter: QPainter, across: Floats, down: Floats) -> None:
        """With its points at these places on the page."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Marks(Shape):
    symbol: str
    size: float
    fill: QColor
    outline: QColor | None = None

    def paint(self, painter: QPainter, across: Floats, down: Floats) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.symbol == "o" and not self.outline:
            painter.setPen(QPen(self.fill, self.size, c=Qt.PenCapStyle.RoundCap))
            painter.drawPointsNp(across, down)  # type: ignore[arg-type]
            return
        corners = Symbols[self.symbol].toFillPolygon(QTransform.fromScale(self.size, self.size))
        painter.setPen(self.outline or Qt.PenStyle.NoPen)
        painter.setBrush(self.fill)
        for centre in map(QPointF, across.tolist(), down.tolist()):
            painter.drawPolygon(corners.translated(centre))


@dataclass(frozen=True, eq=False)
class Stamps(Marks):
    """Marks for the screen, copied to the nearest pixel: far faster than drawing each."""

    def paint(self, painter: QPainter, across: Floats, down: Floats) -> None:
        device = painter.device()
        sharpness = device.devicePixelRatioF()
        side = math.ceil((self.size + 1) * sharpness)
        centres = np.array([across, down]).T
        # Far off the page, a position would overflow Qt's integers.
        centres = centres.clip(-side, max(device.width(), device.height()) + side)
        copies = PrimitiveArray(QPainter.PixmapFragment, 10)
        copies.resize(len(centres))
        fields = copies.ndarray()
        fields[:, :2] = (np.rint(centres * sharpness - side / 2) + side / 2) / sharpness
        # The part of the stamp to copy, its two scales, its rotation and its opacity.
        fields[:, 2:] = 0, 0, side, side, 1 / sharpness, 1 / sharpness, 0, 1
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        first, count = copies.drawargs()
        painter.drawPixmapFragments(first, count, self._stamp(side, sharpness))

    def _stamp(self, side: int, sharpness: float) -> QPixmap:
        outline, stamp = self.outline and self.outline.rgba(), QPixmap()
        key = f"{self.symbol} {self.size} {self.fill.rgba()} {outline} {sharpness}"
        if not QPixmapCache.find(key, stamp):
            stamp, centre = QPixmap(side, side), np.array([side / sharpness / 2])
            stamp.fill(Qt.GlobalColor.transparent)
            with QPainter(stamp) as painter:
                painter.scale(sharpness, sharpness)
                Marks.paint(self, painter, centre, centre)
            QPixmapCache.insert(key, stamp)
        return stamp


@dataclass(frozen=True, eq=False)
class Strokes(Shape):
    """One line that breaks where a point is missing, or a stroke for each pair of points."""

    pen: QPen
    joins: Literal["finite", "pairs"]

    def paint(self, painter: QPainter, across: Floats, down: Floats) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self.joins == "finite")
        painter.strokePath(pg.arrayToQPath(across, down, connect=self.joins), self.pen)


class Layer(QGraphicsObject):
    """The shapes of one height in a box, over any of pyqtgraph's items of that height."""

    def __init__(self, box: pg.ViewBox, z: int) -> None:
        super().__init__()
        self._shapes: list[Shape] = []
        self._view: QRectF = box.viewRect()
        self.setZValue(z + 0.5)
        box.addItem(self, ignoreBounds=True)
        box.sigRangeChanged.connect(self._follow)

    def hold(self, shapes: list[Shape]) -> None:
        """Shapes that stay while others move, as the market's quotes do, are kept as pixels."""
        is_still, modes = bool(shapes) and shapes == self._shapes, QGraphicsObject.CacheMode
        if (mode := modes.DeviceCoordinateCache if is_still else modes.NoCache) != self.cacheMode():
            self.setCacheMode(mode)
        if shapes != self._shapes:
            self._shapes = shapes
            self.update()

    def boundingRect(self) -> QRectF:
        return self._view

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_page = painter.transform()
        wide, tall, left, top = to_page.m11(), to_page.m22(), to_page.dx(), to_page.dy()
        painter.resetTransform()
        for shape in self._shapes:
            shape.paint(painter, shape.x * wide + left, shape.y * tall + top)
        painter.setTransform(to_page)

    def _follow(self, box: pg.ViewBox, *_: Any) -> None:
        self.prepareGeometryChange()
        self._view = box.viewRect()
        self.update()
