"""A grid that shows every row, and never scrolls sideways."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent

from engine.core.values import Table
from engine.presentation.prose import listed
from engine.report.fitting import by_need, is_redundant
from widgets.tables.view import TableView


class FittedView(TableView):
    """Where it is too narrow, it leaves out the columns that matter least."""

    left_out = Signal(str)
    """A sentence that names them, or nothing."""

    padding = 4

    def __init__(self, open_label: str = "") -> None:
        super().__init__(open_label)
        self._widths: list[int] = []
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.verticalHeader().setMinimumSectionSize(0)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 3)

    def set_table(self, table: Table) -> None:
        self._widths = []
        for place in range(len(self.table.columns)):
            self.showColumn(place)
        super().set_table(table)
        self.horizontalHeader().setStretchLastSection(False)
        self._widths = [self.columnWidth(place) for place in range(len(table.columns))]
        rows = self.verticalHeader().length() + self.horizontalHeader().sizeHint().height()
        self.setFixedHeight(rows + 2 * self.frameWidth())
        self._fit()

    def refresh(self) -> None:
        super().refresh()
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit()

    def _fit(self) -> None:
        if not self._widths:
            return
        table, room, kept = self.table, self.width() - 2 * self.frameWidth(), list[int]()
        wanted = [place for place in by_need(table) if not is_redundant(table, place)]
        for place in wanted:
            if kept and self._widths[place] > room:
                break
            kept.append(place)
            room -= self._widths[place]
        spare = min(max(room, 0) // len(kept), 3 * self.padding)
        for place, width in enumerate(self._widths):
            self.setColumnHidden(place, place not in kept)
            self.setColumnWidth(place, width + spare)
        titles = [table.columns[place].title for place in sorted(set(wanted) - set(kept))]
        rest = f"The table “{table.title}” also has {listed(titles)}." if titles else ""
        self.left_out.emit(rest)
