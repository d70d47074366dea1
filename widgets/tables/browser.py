"""A list of tables beside the one that is chosen."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QListWidget,
    QListWidgetItem,
    QSplitter,
    QStackedWidget,
    QWidget,
)

from engine.core.values import Table
from widgets.parts import STRETCH, column, fit_screen, row
from widgets.tables.page import TablePage
from widgets.text import literal


class TableBrowser(QSplitter):
    def __init__(self, open_label: str = "", cover: QWidget | None = None) -> None:
        """`cover` is a page that is listed before the tables, under its window title."""
        super().__init__(childrenCollapsible=False, handleWidth=8)
        self._cover = cover
        self._tables: list[Table | None] = []
        self.contents = QListWidget()
        self.contents.setWordWrap(True)
        self.contents.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.contents.setViewportMargins(4, 3, 4, 3)
        self.contents.setAccessibleName("Tables")
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.contents.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.contents.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.page = TablePage(open_label)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.page)
        if cover:
            self._pages.addWidget(cover)
        self.addWidget(self.contents)
        self.addWidget(self._pages)
        self.setStretchFactor(1, 1)
        self.setSizes([14 * self.fontMetrics().height(), 600])
        self.contents.currentRowChanged.connect(self._turn_to)

    def set_tables(self, tables: Sequence[Table]) -> None:
        """Stay on the table with the same id, if there is one."""
        place = self.contents.currentRow()
        current = self._tables[place] if place >= 0 else None
        self.contents.blockSignals(True)
        self.contents.clear()
        self.contents.blockSignals(False)
        self._tables = [None, *tables] if self._cover else [*tables]
        if self._cover:
            self.contents.addItem(self._cover.windowTitle())
        for table in tables:
            item = QListWidgetItem(table.title, self.contents)
            if table.unavailable:
                item.setForeground(Qt.GlobalColor.gray)
                item.setToolTip(literal(table.unavailable))
        self.show_table(current.id if current else "")

    def show_table(self, name: str) -> None:
        """Show the table with this id or title, or else the first page."""
        pages = enumerate(self._tables)
        found = (place for place, table in pages if table and name in (table.id, table.title))
        self.contents.setCurrentRow(next(found, 0))

    def _turn_to(self, place: int) -> None:
        table = self._tables[place] if place >= 0 else None
        self.page.set_table(table or Table(""))
        self._pages.setCurrentWidget(self.page if table or not self._cover else self._cover)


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
