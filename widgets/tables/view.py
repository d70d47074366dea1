"""A grid that sorts, marks the best model, and copies to a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QFontMetrics, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox

from engine.arrays import Ints
from engine.report.text import exact, inert, shown
from engine.values import Column, Table, Where
from widgets.tables.grid import PADDING, Grid
from widgets.tables.model import TableModel
from widgets.tables.rows import Query

MOST_CELLS_COPIED = 250_000
_ROWS_SEARCHED, _ROWS_WRITTEN = 50_000, 100
_WIDEST_COLUMN = 460


class TableView(Grid):
    opened = Signal(int, int)
    """A cell was double-clicked or entered: its row and column in the table."""

    def __init__(self, open_label: str = "") -> None:
        super().__init__(TableModel())
        self._model.setParent(self)
        self._open_label = open_label
        header = self.horizontalHeader()
        header.sectionPressed.disconnect()
        header.sectionEntered.disconnect()
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.sortIndicatorChanged.connect(self.refresh)
        self.doubleClicked.connect(self._open)

    @property
    def table(self) -> Table:
        return self._model.table

    @property
    def rows(self) -> Ints:
        """The table's rows, as they stand on screen."""
        return self._model.rows

    def set_table(self, table: Table) -> None:
        header = self.horizontalHeader()
        header.blockSignals(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.blockSignals(False)
        self._model.show(table, np.arange(table.rows))
        self._fit_columns()
        self.horizontalScrollBar().setValue(0)
        self.scrollToTop()

    def set_glossary(self, glossary: Mapping[str, str]) -> None:
        self._model.glossary = glossary

    def show_rows(self, rows: Ints) -> None:
        self._model.show(self.table, rows)

    def full_height(self) -> int:
        """The height at which every row shows, with room for a scroll bar beneath."""
        bars = self.horizontalHeader().sizeHint() + self.horizontalScrollBar().sizeHint()
        return self.verticalHeader().length() + bars.height() + 2 * self.frameWidth()

    def query(self) -> Query:
        header = self.horizontalHeader()
        section = header.sortIndicatorSection()
        return Query(
            sort_by=section if 0 <= section < len(self.table.columns) else None,
            descending=header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder,
        )

    def refresh(self) -> None:
        self.show_rows(self.query().rows(self.table))

    def where(self, row: int, column: int) -> Where | None:
        """What picks out the quotes behind a cell, if there are any."""
        of_row = self.table.where[row] if self.table.where else None
        return None if of_row is None else {**of_row, **self.table.columns[column].where}

    def copy(self) -> None:
        """The selected rows and columns, under their headings if every column is whole."""
        chosen_rows, chosen_columns = np.zeros(len(self.rows), bool), set[int]()
        for rows, columns in self.selected_blocks():
            chosen_rows[rows.start : rows.stop] = True
            chosen_columns.update(columns)
        if chosen_columns:
            whole = bool(chosen_rows.all()) and len(self.rows) * len(chosen_columns) > 1
            self._copy(self.rows[chosen_rows], sorted(chosen_columns), headed=whole)

    def copy_table(self) -> None:
        self._copy(self.rows, range(len(self.table.columns)), headed=True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._open(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if self._open_label:
            menu.addAction(self._open_label, lambda: self._open(self.currentIndex()))
        menu.addAction("Copy", self.copy)
        menu.addAction("Copy the whole table", self.copy_table)
        menu.popup(event.globalPos())

    def _open(self, index: QModelIndex) -> None:
        if index.isValid():
            self.opened.emit(int(self.rows[index.row()]), index.column())

    def _copy(self, rows: Ints, indices: Sequence[int], *, headed: bool) -> None:
        if len(rows) * len(indices) > MOST_CELLS_COPIED:
            QMessageBox.information(
                self,
                "Too much to copy",
                f"The clipboard takes up to {MOST_CELLS_COPIED:,} cells, and this is "
                f"{len(rows) * len(indices):,}. Select fewer, or export them from the File menu.",
            )
            return
        columns = [self.table.columns[index] for index in indices]
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        if headed:
            writer.writerow(inert(column.title) for column in columns)
        writer.writerows([exact(column, row) for column in columns] for row in rows)
        QApplication.clipboard().setText(text.getvalue())

    def _fit_columns(self) -> None:
        font = self.font()
        font.setBold(True)
        bold, plain, width = QFontMetrics(font), self.fontMetrics(), 0
        self.horizontalHeader().setStretchLastSection(False)
        for index, column in enumerate(self.table.columns):
            heading = self._model.headerData(index, Qt.Orientation.Horizontal).split("\n")
            metrics = plain if column.best is None else bold
            widths = map(metrics.horizontalAdvance, _longest_cells(column))
            width = max([*widths, *map(plain.horizontalAdvance, heading)]) + 2 * PADDING + 5
            self.setColumnWidth(index, min(width, _WIDEST_COLUMN))
        self.horizontalHeader().setStretchLastSection(width > _WIDEST_COLUMN)


def _longest_cells(column: Column) -> list[str]:
    """Found from a spread of rows, since writing out a million would take seconds."""
    step = len(column.values) // _ROWS_SEARCHED + 1
    values = column.values[::step]
    if column.kind == "text":
        texts = {str(text)[:_WIDEST_COLUMN] for text in set(values.tolist())}
    else:
        rows = list(range(0, len(values), len(values) // _ROWS_WRITTEN + 1))
        if values.dtype.kind == "f" and len(values):
            sizes = np.where(np.isfinite(values), values, 0)
            rows += [int(sizes.argmin()), int(sizes.argmax())]
        texts = {shown(column, row * step) for row in rows}
    return sorted(texts, key=len)[-5:]
