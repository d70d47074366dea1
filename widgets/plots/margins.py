"""The words around a plot: its title, its legend and its notes. None of them covers the data."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QTransform
from PySide6.QtWidgets import QGraphicsItem

from widgets.plots.inks import PRINT, Inks
from widgets.plots.traces import Trace

SIMULATED = "Simulated"

_PAD = 5
_SWATCH = 19
_WIDE = 2.3
"""In a view this many times wider than it is high, the legend stands at the side."""
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_CENTRE = Qt.AlignmentFlag.AlignCenter
_WRAP = Qt.TextFlag.TextWordWrap


@dataclass(frozen=True)
class Words:
    title: str = ""
    simulated: bool = False
    notes: str = ""
    legend: Sequence[Trace] = ()
    hidden: Collection[str] = field(default_factory=frozenset)
    message: str = ""
    """Stands in the middle, when there is no plot."""


class Margins(QGraphicsItem):
    def __init__(self, *, in_full: bool) -> None:
        """Unless `in_full`, the title and the notes each get one line."""
        super().__init__()
        self.words = Words()
        self._in_full = in_full
        self._inks, self._font = PRINT, QFont()
        self._page = self._title = self._notes = QRectF()
        self._entries: list[QRectF] = []
        self._arranged: tuple[object, QRectF] = None, QRectF()
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemUsesExtendedStyleOption)

    def arrange(self, words: Words, page: QRectF, inks: Inks, font: QFont) -> QRectF:
        """Gives the room that is left for the plot."""
        if words.notes != self.words.notes:
            self.update(self._notes)
        self.words, self._inks, self._font = words, inks, font
        # A slider changes none of these, and a legend of dozens is slow to set and to paint.
        legend = [(_legend_name(t), t.series.style, t.colour, t.symbol) for t in words.legend]
        notes = words.notes if self._in_full else bool(words.notes)
        look = replace(words, legend=(), notes=""), legend, notes, page, inks, font
        if look != self._arranged[0]:
            self.prepareGeometryChange()
            self._page = page
            self._arranged = look, self._place_words()
        return QRectF(self._arranged[1])

    def _place_words(self) -> QRectF:
        words, page = self.words, self._page
        room = page.adjusted(_PAD, 2, -_PAD, -2)
        stamp = self._width(SIMULATED, bold=True) + 2 * _PAD if words.simulated else 0
        self._title = room.adjusted(0, 0, -stamp, 0)
        heading = words.title or (" " if words.simulated else "")
        self._title.setHeight(self._height(heading, self._title.width(), bold=True))
        self._notes = QRectF(room)
        self._notes.setTop(room.bottom() - self._height(words.notes, room.width()))
        room.setTop(self._title.bottom() + _PAD)
        room.setBottom(self._notes.top())
        self.update()
        return self._place_legend(room).adjusted(0, 0, -_PAD, 0)

    def entry_at(self, point: QPointF) -> Trace | None:
        pairs = zip(self._entries, self.words.legend, strict=True)
        return next((trace for box, trace in pairs if box.contains(point) and len(trace.x)), None)

    def text_at(self, point: QPointF) -> str:
        """In full, what may have been cut short there."""
        if trace := self.entry_at(point):
            return f"{trace.series.name}\nClick to hide or show it."
        texts = ((self._title, self.words.title), (self._notes, self.words.notes))
        return next((text for box, text in texts if box.contains(point)), "")

    def boundingRect(self) -> QRectF:
        return self._page

    def paint(self, painter: QPainter, option: Any, *_: Any) -> None:
        words, inks, exposed = self.words, self._inks, option.exposedRect
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self._styled(bold=True))
        self._write(painter, self._title, words.title, inks.text)
        if words.simulated:
            stamp = QRectF(self._title.right() + _PAD, self._title.top(), 200, self._line)
            self._write(painter, stamp, SIMULATED, inks.caution)
        painter.setFont(self._font)
        self._write(painter, self._notes, words.notes, inks.quiet)
        write_message(painter, self._page, words.message, inks)
        for box, trace in zip(self._entries, words.legend, strict=True):
            if not exposed.intersects(box):
                continue
            strength = 0.3 if trace.series.name in words.hidden else 1.0
            centre = QPointF(box.left() + 7, box.center().y())
            _draw_swatch(painter, centre, trace, inks.tint(trace.ink(inks), strength))
            label = box.adjusted(_SWATCH, 0, 0, 0)
            self._write(painter, label, _legend_name(trace), inks.tint(inks.text, strength))

    def _place_legend(self, room: QRectF) -> QRectF:
        widths = [self._width(_legend_name(t)) + _SWATCH + 9 for t in self.words.legend]
        self._entries = []
        if not widths:
            return room
        if room.width() > _WIDE * room.height() and room.width() > 600:
            rows = max(int(room.height() / self._line), 1)
            columns = -(-len(widths) // rows)
            width = min(max(widths), room.width() / 3 / columns)
            left = room.right() - columns * width
            for column, row in (divmod(i, rows) for i in range(len(widths))):
                top = room.top() + row * self._line
                self._entries.append(QRectF(left + column * width, top, width, self._line))
            return room.adjusted(0, 0, left - room.right() - _PAD, 0)
        # Names are cut ever shorter, until the legend leaves the plot most of the height.
        for across in range(1, 9):
            self._entries = self._flowed([min(w, room.width() / across) for w in widths], room)
            if (height := self._entries[-1].bottom()) <= max(room.height() / 4, self._line):
                break
        indent = (room.right() - max(box.right() for box in self._entries)) / 2
        self._entries = [box.translated(indent, room.bottom() - height) for box in self._entries]
        return room.adjusted(0, 0, 0, -height)

    def _flowed(self, widths: Sequence[float], room: QRectF) -> list[QRectF]:
        boxes, x, y = [], 0.0, 0.0
        for width in widths:
            if x + width > room.width() + 1:
                x, y = 0, y + self._line
            boxes.append(QRectF(room.left() + x, y, width, self._line))
            x += width
        return boxes

    @property
    def _line(self) -> float:
        return QFontMetricsF(self._font).height() + 1

    def _styled(self, *, bold: bool) -> QFont:
        font = QFont(self._font)
        font.setBold(bold)
        return font

    def _width(self, text: str, *, bold: bool = False) -> float:
        return QFontMetricsF(self._styled(bold=bold)).horizontalAdvance(text)

    def _height(self, text: str, width: float, *, bold: bool = False) -> float:
        if not (text and self._in_full):
            return self._line * bool(text)
        metrics = QFontMetricsF(self._styled(bold=bold))
        return metrics.boundingRect(QRectF(0, 0, width, 0), _WRAP, text).height() + _PAD

    def _write(self, painter: QPainter, box: QRectF, text: str, colour: QColor) -> None:
        painter.setPen(colour)
        if box.height() >= 2 * self._line - 2:
            painter.drawText(box, _LEFT | _WRAP, text)
        else:
            metrics = QFontMetricsF(painter.font())
            painter.drawText(
                box, _LEFT, metrics.elidedText(text, Qt.TextElideMode.ElideRight, box.width())
            )


def write_message(painter: QPainter, page: QRectF, message: str, inks: Inks) -> None:
    painter.setPen(inks.quiet)
    painter.drawText(page.adjusted(20, 0, -20, 0), _CENTRE | _WRAP, message)


def _legend_name(trace: Trace) -> str:
    return trace.series.name + (" (right)" if trace.right else "")


def _draw_swatch(painter: QPainter, centre: QPointF, trace: Trace, colour: QColor) -> None:
    if trace.series.style == "line":
        painter.setPen(QPen(colour, 2.5))
        painter.drawLine(centre - QPointF(6, 0), centre + QPointF(6, 0))
        return
    shape = Symbols["s" if trace.series.style == "bar" else trace.symbol]
    painter.fillPath(QTransform(8, 0, 0, 8, centre.x(), centre.y()).map(shape), colour)
