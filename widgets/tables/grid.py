"""A view that paints a `TableModel`'s cells itself.

Qt would call the model ten times for each cell, and queue for the GIL behind a busy worker every
time. This takes the GIL once for a whole frame.
"""

from PySide6.QtCore import QItemSelectionModel, QRect, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QTableView, QWidget

from engine.core.values import Column
from engine.presentation import palette
from engine.report.significance import MOST_STARS, stars
from engine.report.text import shown
from widgets.tables.header import GroupedHeader
from widgets.tables.model import TableModel, alignment

PADDING = 7

_ONE_LINE = Qt.TextFlag.TextSingleLine.value | Qt.TextFlag.TextDontClip.value
_STARS = Qt.AlignmentFlag.AlignVCenter.value | _ONE_LINE
_BEST_TINT = QColor(palette.GREEN)
_BEST_TINT.setAlpha(56)


class PaintedTableView(QTableView):
    padding = PADDING
    header_gap = 0
    """Room that is left between the headings and the rows."""
    header_height = 0
    """If the headings are to be as high as another grid's."""

    def __init__(self, model: TableModel, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._model = model
        self.header = GroupedHeader(model, self)
        self.setHorizontalHeader(self.header)
        self.setModel(model)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        # A header that shares the selection walks every selected row each time it is painted.
        self.horizontalHeader().setSelectionModel(QItemSelectionModel(model, self))

    def selected_blocks(self) -> list[tuple[range, range]]:
        """The rows and the columns of each rectangle of the selection."""
        selection = self.selectionModel().selection()
        return [
            (range(block.top(), block.bottom() + 1), range(block.left(), block.right() + 1))
            for block in map(selection.at, range(selection.count()))
        ]

    def star_room(self, column: Column) -> int:
        """Kept to the right of every figure, so that the decimal points stay in line."""
        return self.fontMetrics().horizontalAdvance("*" * MOST_STARS) * (
            column.p_values is not None
        )

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        super().scrollContentsBy(dx, dy)
        if dx:  # a shared heading stays in the middle of what is seen of its columns
            self.horizontalHeader().viewport().update()

    def updateGeometries(self) -> None:
        if not (self.header_gap or self.header_height):
            super().updateGeometries()
            return
        # The view leaves room for its header's least height. The gap takes the lower part of it.
        header = self.horizontalHeader()
        height = self.header_height or max(header.sizeHint().height(), 0)
        header.setMinimumHeight(height + self.header_gap)
        super().updateGeometries()
        header.setMinimumHeight(0)
        header.resize(header.width(), height)

    def paintEvent(self, event: QPaintEvent) -> None:
        area = event.rect()
        rows = _sections(self.verticalHeader(), area.top(), area.bottom())
        columns = _sections(self.horizontalHeader(), area.left(), area.right())
        with QPainter(self.viewport()) as painter:
            for row in rows[(rows.start + 1) % 2 :: 2]:
                painter.fillRect(
                    self._box(range(row, row + 1), columns), self.palette().alternateBase()
                )
            for chosen_rows, chosen_columns in self.selected_blocks():
                in_sight = range(
                    max(chosen_rows.start, rows.start), min(chosen_rows.stop, rows.stop)
                )
                painter.fillRect(self._box(in_sight, chosen_columns), self.palette().highlight())
            painter.setPen(self.palette().text().color())
            for column in columns if rows else ():
                if not self.isColumnHidden(column):
                    self._paint_column(painter, column, rows)
            if self.hasFocus() and self.currentIndex().isValid():
                painter.setPen(self.palette().link().color())
                painter.drawRect(self.visualRect(self.currentIndex()).adjusted(0, 0, -1, -1))

    def _box(self, rows: range, columns: range) -> QRect:
        if not rows or not columns:
            return QRect()
        left, last = self.columnViewportPosition(columns[0]), columns[-1]
        width = self.columnViewportPosition(last) + self.columnWidth(last) - left
        height = len(rows) * self.rowHeight(rows[0])
        return QRect(left, self.rowViewportPosition(rows[0]), width, height)

    def _paint_column(self, painter: QPainter, place: int, rows: range) -> None:
        column, box = self._model.table.columns[place], self._box(rows[:1], range(place, place + 1))
        left, top, width, height = box.x(), box.y(), box.width(), box.height()
        flags, room = (
            alignment(column) | _ONE_LINE,
            width - 2 * self.padding - self.star_room(column),
        )
        plain, bold, metrics = self.font(), QFont(self.font()), self.fontMetrics()
        bold.setBold(True)
        surely_fits = room // metrics.horizontalAdvance("W" if column.kind == "text" else "0")
        for row in self._model.rows[rows.start : rows.stop].tolist():
            text, is_best = shown(column, row), column.best is not None and column.best[row]
            if is_best:
                painter.fillRect(left, top, width, height, _BEST_TINT)
                painter.setFont(bold)
            if len(text) > surely_fits or is_best or not text.isascii():
                text = painter.fontMetrics().elidedText(
                    text[:500], Qt.TextElideMode.ElideRight, room
                )
            painter.drawText(left + self.padding, top, room, height, flags, text)
            if is_best:
                painter.setFont(plain)
            if column.p_values is not None:
                painter.drawText(
                    left + self.padding + room, top, width, height, _STARS, stars(column, row)
                )
            top += height


def _sections(header: QHeaderView, start: int, end: int) -> range:
    first, last = header.logicalIndexAt(start), header.logicalIndexAt(end)
    return range(first, header.count() if last < 0 else last + 1) if first >= 0 else range(0)
