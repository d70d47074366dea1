"""A grid that sorts, marks the best model, and copies to Word, Excel and LaTeX."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QMimeData, QModelIndex, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QFontMetrics, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox

from engine.core.arrays import Ints
from engine.core.values import Column, Table, Where
from engine.report.clipboard import as_html, as_text
from engine.report.contents import column_part
from engine.report.text import shown
from widgets.tables.grid import PaintedTableView
from widgets.tables.model import TableModel
from widgets.tables.rows import Query

MOST_CELLS_COPIED = 250_000
_MOST_CELLS_FORMATTED = 10_000
_ROWS_SEARCHED, _ROWS_WRITTEN = 50_000, 100
_WIDEST_COLUMN = 460


class TableView(PaintedTableView):
    opened = Signal(int, int)
    """A cell was double-clicked or entered: its row and column in the table."""
    menu_opening = Signal()

    def __init__(self, open_label: str = "") -> None:
        super().__init__(TableModel())
        self._model.setParent(self)
        self._open_label = open_label
        self.model_names: Mapping[str, str] = {}
        """By id. A copy that is meant for print spells them out."""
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

    def copy_latex(self) -> None:
        from engine.report.latex.tables import table_to_paste

        table = self._part(self.rows, range(len(self.table.columns)), _MOST_CELLS_FORMATTED)
        if table is not None and table.rows:
            QApplication.clipboard().setText(table_to_paste(table, self.model_names))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._open(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu_opening.emit()
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if self._open_label:
            menu.addAction(self._open_label, lambda: self._open(self.currentIndex()))
        menu.addActions(self.actions())
        menu.addAction("Copy", self.copy)
        menu.addAction("Copy the whole table", self.copy_table)
        menu.addAction("Copy as LaTeX", self.copy_latex)
        menu.popup(event.globalPos())

    def _open(self, index: QModelIndex) -> None:
        if index.isValid():
            self.opened.emit(int(self.rows[index.row()]), index.column())

    def _copy(self, rows: Ints, indices: Sequence[int], *, headed: bool) -> None:
        if (table := self._part(rows, indices, MOST_CELLS_COPIED)) is None:
            return
        contents = QMimeData()
        contents.setText(as_text(table, headed=headed))
        if len(rows) * len(indices) <= _MOST_CELLS_FORMATTED:
            is_whole = headed and len(indices) == len(self.table.columns)
            shaped = table if is_whole else _as_on_screen(table)
            contents.setHtml(as_html(shaped, self.model_names, headed=headed))
        QApplication.clipboard().setMimeData(contents)

    def _part(self, rows: Ints, indices: Sequence[int], most_cells: int) -> Table | None:
        """None if it is too large, which the user is told."""
        if len(rows) * len(indices) > most_cells:
            QMessageBox.information(
                self,
                "Too much to copy",
                f"The clipboard takes up to {most_cells:,} cells, and this is "
                f"{len(rows) * len(indices):,}. Select fewer, or export them from the File menu.",
            )
            return None
        columns = [column_part(self.table.columns[index], rows) for index in indices]
        return Table(self.table.title, columns, self.table.notes)

    def _fit_columns(self) -> None:
        font = self.font()
        font.setBold(True)
        bold, plain, width = QFontMetrics(font), self.fontMetrics(), 0
        self.horizontalHeader().setStretchLastSection(False)
        for index, column in enumerate(self.table.columns):
            heading = self._model.headerData(index, Qt.Orientation.Horizontal).split("\n")
            metrics = plain if column.best is None else bold
            cells = map(metrics.horizontalAdvance, _longest_cells(column))
            widths = (each + self.star_room(column) for each in cells)
            width = max([*widths, *map(plain.horizontalAdvance, heading)]) + 2 * self.padding + 5
            self.setColumnWidth(index, min(width, _WIDEST_COLUMN))
        for group, places in self.header.groups():
            needed = min(plain.horizontalAdvance(group), _WIDEST_COLUMN) + 2 * self.padding
            lacking = max(needed - sum(map(self.columnWidth, places)), 0)
            for index in places:
                self.setColumnWidth(
                    index, self.columnWidth(index) + math.ceil(lacking / len(places))
                )
        self.horizontalHeader().setStretchLastSection(width > _WIDEST_COLUMN)


def _as_on_screen(table: Table) -> Table:
    """A selection keeps its shape: nothing moves beneath an estimate, and it has no notes."""
    return Table(
        table.title, [replace(c, supports="", standard_errors=None) for c in table.columns]
    )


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
