"""A `Table` as Qt's views read it. Only the cells on screen are ever turned into text."""

import html
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt

from engine.core.arrays import Ints
from engine.core.values import Column, Table
from engine.report.significance import stars
from engine.report.text import shown
from widgets.text import literal

Index = QModelIndex | QPersistentModelIndex

_ROOT = QModelIndex()
_TEXT = Qt.ItemDataRole.DisplayRole.value
_ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole.value
_TOOLTIP = Qt.ItemDataRole.ToolTipRole.value
_LEFT = (Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter).value
_RIGHT = (Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter).value
_LONG_TEXT, _LONGEST_TOOLTIP = 30, 1500
_FEW_COLUMNS = 7


class TableModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.table = Table("")
        self.rows: Ints = np.arange(0)
        """For each row on screen, its row in the table."""
        self.glossary: Mapping[str, str] = {}
        """What short names stand for. It shows over a heading or a cell that uses one."""
        self._headings: list[str] = []

    def show(self, table: Table, rows: Ints) -> None:
        self.beginResetModel()
        self.table, self.rows = table, rows
        self._headings = [column.label or column.title for column in table.columns]
        if len(self._headings) > _FEW_COLUMNS:
            self._headings = list(map(_two_lines, self._headings))
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._headings)

    def data(self, index: Index, role: int = _TEXT) -> Any:
        column = self.table.columns[index.column()]
        if role == _TEXT:
            return shown(column, row := self.rows[index.row()]) + stars(column, row)
        if role == _TOOLTIP and len(text := self.data(index)) > _LONG_TEXT:
            return f"<p>{html.escape(textwrap.shorten(text, _LONGEST_TOOLTIP))}</p>"
        if role == _TOOLTIP and column.best is not None and column.best[self.rows[index.row()]]:
            return "The best of the models"
        return self._explained(text) if role == _TOOLTIP else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _TEXT) -> Any:
        if orientation != Qt.Orientation.Horizontal or not 0 <= section < len(self._headings):
            return None
        if role == _TEXT:
            return self._headings[section]
        if role == _TOOLTIP:
            return self._explained(self.table.columns[section].title)
        return alignment(self.table.columns[section]) if role == _ALIGNMENT else None

    def _explained(self, text: str) -> str | None:
        known = [word for word in text.split() if word in self.glossary]
        return literal("\n".join(f"{word}: {self.glossary[word]}" for word in known)) or None


def alignment(column: Column) -> int:
    return _LEFT if column.kind in ("text", "date", "time") else _RIGHT


def _two_lines(title: str) -> str:
    """A heading on two even lines, so that a column of short numbers stays narrow."""
    for width in range(len(title) // 2 + 1, len(title)):
        if len(lines := textwrap.wrap(title, width, break_long_words=False)) <= 2:
            return "\n".join(lines)
    return title
