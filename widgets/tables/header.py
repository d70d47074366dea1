"""A header with a second row, above it, for the headings that columns share."""

from collections.abc import Iterator
from itertools import groupby

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QWidget

from widgets.tables.model import TableModel

_INSET = 5


class GroupedHeader(QHeaderView):
    def __init__(self, model: TableModel, parent: QWidget) -> None:
        super().__init__(Qt.Orientation.Horizontal, parent)
        self._model = model
        self.setSectionsClickable(True)

    def groups(self) -> Iterator[tuple[str, range]]:
        """Each shared heading, and its columns."""
        columns = self._model.table.columns
        for group, run in groupby(range(len(columns)), lambda place: columns[place].group):
            places = [place for place in run if not self.isSectionHidden(place)]
            if group and places:
                yield group, range(places[0], places[-1] + 1)

    def sizeHint(self) -> QSize:
        return super().sizeHint() + QSize(0, self._band())

    def paintSection(self, painter: QPainter, rect: QRect, logicalIndex: int) -> None:  # noqa: N803
        super().paintSection(painter, rect.adjusted(0, self._band(), 0, 0), logicalIndex)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not (height := self._band()):
            return
        band = QRect(0, 0, self.viewport().width(), height)
        with QPainter(self.viewport()) as painter:
            painter.fillRect(band, self.palette().window())
            painter.setPen(self.palette().windowText().color())
            for group, places in self.groups():
                left = self.sectionViewportPosition(places[0])
                span = QRect(left, 0, sum(map(self.sectionSize, places)), height)
                seen = span.adjusted(_INSET, 0, -_INSET, -1) & band
                text = self.fontMetrics().elidedText(
                    group, Qt.TextElideMode.ElideRight, seen.width()
                )
                painter.drawText(seen, Qt.AlignmentFlag.AlignCenter, text)
                painter.fillRect(
                    seen.x(), height - 1, seen.width(), 1, self.palette().placeholderText()
                )

    def _band(self) -> int:
        is_grouped = any(column.group for column in self._model.table.columns)
        return (self.fontMetrics().height() + 6) * is_grouped
