"""Show text that a user wrote: as it stands, and in bounded room however long it is."""

import re
from html import escape

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel

_LONGEST_NAME = 60
_LONGEST_LINE = 120
_LONG_WORD = re.compile(rf"\S{{{_LONGEST_LINE},}}")
_MOST_INSISTED_ON = 30
"""A label asks for room for all its text, but insists on no more than so many characters."""


def shortened(text: str, length: int = _LONGEST_NAME) -> str:
    """Without its middle, since names often differ only at the end."""
    half = length // 2
    return text if len(text) <= length else f"{text[:half]}…{text[1 - half :]}"


def caption(text: str, length: int = _LONGEST_NAME) -> str:
    """For a button, a tick box or a menu, where Qt takes & for the mark of a shortcut."""
    return shortened(text, length).replace("&", "&&")


def literal(text: str) -> str:
    """For a tooltip or a message box, where Qt reads what looks like markup and wraps only that."""
    if len(text) <= _LONGEST_LINE and "<" not in text and "&" not in text:
        return text
    text = _LONG_WORD.sub(lambda word: shortened(word[0], _LONGEST_LINE), text)
    return f"<p style='white-space:pre-wrap'>{escape(text, quote=False)}</p>"


class Label(QLabel):
    """It cannot widen the window. A line that does not fit ends in an ellipsis."""

    def sizeHint(self) -> QSize:
        return self._within(super().sizeHint(), _LONGEST_LINE)

    def minimumSizeHint(self) -> QSize:
        return self._within(super().minimumSizeHint(), _MOST_INSISTED_ON)

    def paintEvent(self, event: QPaintEvent) -> None:
        room, metrics = self.contentsRect(), self.fontMetrics()
        if self.wordWrap() or self.buddy() or metrics.size(0, self.text()).width() <= room.width():
            super().paintEvent(event)
            return
        room.adjust(max(self.indent(), 0), 0, 0, 0)
        text = metrics.elidedText(self.text(), Qt.TextElideMode.ElideRight, room.width())
        with QPainter(self) as painter:
            painter.drawText(room, self.alignment().value, text)

    def _within(self, size: QSize, characters: int) -> QSize:
        widest = characters * self.fontMetrics().averageCharWidth()
        return QSize(min(size.width(), widest), size.height())
