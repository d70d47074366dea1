"""The periods that a time plot shades, and the events that it marks."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from engine.core.figure_edits import DateMark
from engine.report.edited import position
from widgets.plots.inks import Inks

_SHADE_ALPHA = 24
_INSET = 3


class DateMarks(pg.GraphicsObject):
    """They reach from the foot of the view to its top, wherever it is panned to."""

    def __init__(self, marks: Sequence[DateMark], inks: Inks, font: QFont) -> None:
        super().__init__()
        self._marks, self._inks, self._font = marks, inks, font
        self.setZValue(3)

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_page, metrics = painter.transform(), QFontMetricsF(self._font)
        view, shade = to_page.mapRect(self.boundingRect()), QColor(self._inks.text)
        shade.setAlpha(_SHADE_ALPHA)
        painter.resetTransform()  # or the names would stretch with the axes
        painter.setFont(self._font)
        painter.setPen(pg.mkPen(self._inks.quiet, style=Qt.PenStyle.DashLine))
        for mark in self._marks:
            days = mark.first, mark.last or mark.first
            left, right = (to_page.map(QPointF(position(day), 0)).x() for day in days)
            if right < view.left() or left > view.right():
                continue
            line = view.top() + metrics.ascent() + _INSET
            if mark.last:
                painter.fillRect(QRectF(left, view.top(), right - left, view.height()), shade)
            else:
                painter.drawLine(QPointF(left, view.top()), QPointF(left, view.bottom()))
                line += metrics.height()  # beneath the name of a period that holds it
            last_start = view.right() - metrics.horizontalAdvance(mark.name) - _INSET
            start = min(max(left, view.left()) + _INSET, last_start)
            painter.drawText(QPointF(start, line), mark.name)
        painter.setTransform(to_page)
