"""A list of tables, grouped as in a chapter, beside the one that is chosen."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QSplitter, QStackedWidget, QWidget

from engine.core.values import Table
from engine.presentation.search import words_for
from widgets.finder import Entry, Finder, heading_of
from widgets.parts import STRETCH, column, fit_screen, row
from widgets.tables.page import TablePage

Elsewhere = Sequence[tuple[Entry, Callable[[], None]]]
"""What a search may find besides the tables, and what choosing each does."""


class TableBrowser(QSplitter):
    cover_chosen = Signal()

    def __init__(self, open_label: str = "", cover: QWidget | None = None) -> None:
        """`cover` is a page that is listed before the tables, under its window title."""
        super().__init__(childrenCollapsible=False, handleWidth=8)
        self._cover = cover
        self._tables: list[Table | None] = []
        self._elsewhere: Elsewhere = ()
        self._shown = ""
        self.finder = Finder("Tables")
        self.contents = self.finder.contents
        self.page = TablePage(open_label)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.page)
        if cover:
            self._pages.addWidget(cover)
        self.addWidget(self.finder)
        self.addWidget(self._pages)
        self.setStretchFactor(1, 1)
        self.setSizes([12 * self.fontMetrics().height(), 600])
        self.finder.current_changed.connect(self._turn_to)
        self.finder.chosen.connect(self._choose)

    def set_tables(self, tables: Sequence[Table], elsewhere: Elsewhere = ()) -> None:
        """Stay on the table with the same id, if there is one."""
        self._tables, self._elsewhere = [None, *tables] if self._cover else [*tables], elsewhere
        is_grouped = any(table.section for table in tables)
        entries = [
            _entry(table, heading_of(table.section) if is_grouped else "") for table in tables
        ]
        if self._cover:
            title = self._cover.windowTitle()
            entries.insert(0, Entry(title, words_for("", title, "verdict")))
        self.finder.set_entries([*entries, *(entry for entry, _ in elsewhere)])
        self.show_table(self._shown)

    def show_table(self, name: str) -> None:
        """Show the table with this id or title, or else the first page."""
        pages = enumerate(self._tables)
        found = (place for place, table in pages if table and name in (table.id, table.title))
        self.finder.select(next(found, 0))

    def _turn_to(self, place: int) -> None:
        if 0 <= place < len(self._tables):
            table = self._tables[place]
            self._shown = table.id if table else ""
            self.page.set_table(table or Table(""))
            self._pages.setCurrentWidget(self.page if table or not self._cover else self._cover)

    def _choose(self, place: int) -> None:
        if place >= len(self._tables):
            self._elsewhere[place - len(self._tables)][1]()
        elif self._tables[place] is None:
            self.cover_chosen.emit()


def _entry(table: Table, group: str) -> Entry:
    words = words_for(table.id, table.title, group, *(column.title for column in table.columns))
    return Entry(table.title, words, group, table.unavailable, is_faint=bool(table.unavailable))


class TablesDialog(QDialog):
    def __init__(
        self, title: str, tables: Sequence[Table], parent: QWidget, *tools: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.browser = TableBrowser()
        self.browser.set_tables(tables)
        layout = column(self.browser, row(STRETCH, *tools), margin=10)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        fit_screen(self, 1120, 560)
