"""A heat map's cells, each with its number."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from engine.inspection.drawn import cell_texts
from engine.presentation import palette
from widgets.plots.inks import Inks
from widgets.plots.scales import Scale

if TYPE_CHECKING:
    from engine.analyses.views import HeatMap

_STRONGEST = 0.7
"""Any stronger, and the numbers would be hard to read."""


class HeatCells(pg.GraphicsObject):
    """Cell (row, column) is centred on x = column and y = row."""

    def __init__(self, heat: "HeatMap", inks: Inks, font: QFont) -> None:
        super().__init__()
        self._heat, self._inks, self._font = heat, inks, font

    def boundingRect(self) -> QRectF:
        return QRectF(-0.5, -0.5, len(self._heat.x_labels), len(self._heat.y_labels))

    def paint(self, painter: QPainter, *_: Any) -> None:
        values, metrics = self._heat.values, QFontMetricsF(self._font)
        largest = np.abs(np.nan_to_num(values)).max() or 1.0
        to_page = painter.transform()
        painter.resetTransform()  # or the numbers would stretch with the axes
        painter.setFont(self._font)
        painter.setPen(self._inks.text)
        for (row, column), text in cell_texts(values, self._heat.value_axis).items():
            value = values[row, column]
            box = to_page.mapRect(QRectF(column - 0.5, row - 0.5, 1, 1)).adjusted(1, 1, 0, 0)
            hue = QColor(palette.ORANGE if value > 0 else palette.BLUE)
            painter.fillRect(box, self._inks.tint(hue, 0.05 + _STRONGEST * abs(value) / largest))
            if metrics.horizontalAdvance(text) < box.width() and metrics.ascent() < box.height():
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        painter.setTransform(to_page)


def describe_cell(heat: "HeatMap", point: QPointF) -> str:
    row, column = round(point.y()), round(point.x())
    if not (0 <= row < len(heat.y_labels) and 0 <= column < len(heat.x_labels)):
        return ""
    name, count = f"{heat.y_labels[row]}, {heat.x_labels[column]}", heat.counts[row, column]
    if not count:
        return f"{name}\nNo quotes"
    mean = Scale(heat.value_axis).words(heat.values[row, column])
    return f"{name}\n{heat.value_axis.label}: {mean}, the mean of {count:,} quotes"
