"""A grid for millions of rows, with a filter box under each heading."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from engine.core.arrays import Ints
from engine.core.errors import InputError
from engine.core.values import Table
from widgets.tables.grid import PADDING
from widgets.tables.labelled import LabelledView
from widgets.tables.rows import Query, examples
from widgets.text import literal

Defer: TypeAlias = Callable[[Callable[[], Ints | str], Callable[[Ints | str], None]], None]
"""Does some work on another thread, then hands its result to a function on this one."""

_TYPING_PAUSE_MS = 250


class FilteredView(LabelledView):
    refreshed = Signal(str)
    """The rows are up to date; or, with a message, a filter could not be understood."""

    def __init__(self, defer: Defer, open_label: str = "", frozen_through: str = "") -> None:
        """The columns up to the one whose id is `frozen_through` stay in sight."""
        self._frozen_through = frozen_through
        self.boxes: list[QLineEdit] = []
        self._strip: QWidget | None = None
        super().__init__(open_label)
        self._defer = defer
        self._within: Ints | None = None
        self._latest: Query | None = None
        self._strip = QWidget(self)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self.refresh)
        self.horizontalScrollBar().valueChanged.connect(self._place_boxes)
        self.horizontalHeader().sectionResized.connect(self._place_boxes)

    def set_table(self, table: Table) -> None:
        self._within = self._latest = None
        for box in self.boxes:
            box.hide()
            box.deleteLater()
        self.boxes = []
        super().set_table(table)
        for column in table.columns:
            box = QLineEdit(self._strip, placeholderText="Filter")
            box.setAccessibleName(f"Filter {column.title}")
            box.setToolTip(literal(f"Keep the rows that match, such as {examples(column)}."))
            box.textEdited.connect(partial(self._on_typing, len(self.boxes)))
            box.show()
            QWidget.setTabOrder(self.boxes[-1] if self.boxes else self, box)
            self.boxes.append(box)
        self.header_gap = self.boxes[0].sizeHint().height() if self.boxes else 0
        self.updateGeometries()
        self.refreshed.emit("")

    @property
    def typed(self) -> dict[str, str]:
        """The filters, by the titles of their columns."""
        return {c.title: box.text() for c, box in zip(self.table.columns, self.boxes, strict=True)}

    def restrict(self, rows: Ints | None, typed: Mapping[str, str] | None = None) -> None:
        """Show only these rows, in this order, or with None all; and clear or set the filters."""
        self._within = rows
        for column, box in zip(self.table.columns, self.boxes, strict=True):
            box.setText((typed or {}).get(column.title, ""))
        self.refresh()

    def query(self) -> Query:
        filters = {i: box.text() for i, box in enumerate(self.boxes) if box.text().strip()}
        return replace(super().query(), within=self._within, filters=filters)

    def refresh(self) -> None:
        table, query = self.table, self.query()
        self._latest = query

        def find() -> Ints | str:
            try:
                return query.rows(table)
            except InputError as error:
                return str(error)

        def land(found: Ints | str) -> None:
            if query is self._latest:
                if not isinstance(found, str):
                    self.show_rows(found)
                self.refreshed.emit(found if isinstance(found, str) else "")

        self._defer(find, land)

    def updateGeometries(self) -> None:
        super().updateGeometries()
        if self._strip and self.boxes:
            header = self.horizontalHeader()
            top = header.y() + header.height()
            self._strip.setGeometry(header.x(), top, header.width(), self.header_gap)
            self._place_boxes()

    def _label_count(self, table: Table) -> int:
        ids = [column.id for column in table.columns]
        return ids.index(self._frozen_through) + 1 if self._frozen_through in ids else 0

    def _on_typing(self, index: int, text: str) -> None:
        """The column grows, since a filter that is cut short would read as another."""
        needed = self.fontMetrics().horizontalAdvance(text) + 3 * PADDING
        self.setColumnWidth(index, max(self.columnWidth(index), needed))
        self._pause.start()

    def _place_boxes(self) -> None:
        assert self._strip
        self._strip.raise_()
        is_frozen = not self.labels.isHidden()
        for index, box in reversed(list(enumerate(self.boxes))):
            view = self.labels if is_frozen and index < self._count else self
            left, width = view.columnViewportPosition(index), self.columnWidth(index)
            box.setGeometry(left, 0, width, self.header_gap)
            box.raise_()
