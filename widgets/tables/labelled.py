"""A grid whose rows keep their labels in sight while it scrolls sideways."""

from itertools import takewhile

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTableView

from engine.core.values import Table
from widgets.tables.grid import PaintedTableView
from widgets.tables.model import Index
from widgets.tables.view import TableView


class LabelledView(TableView):
    """The labels are the columns before the first number. A second view lies over the first."""

    def __init__(self, open_label: str = "") -> None:
        self._count = 0
        super().__init__(open_label)
        self.labels = labels = PaintedTableView(self._model, self)
        labels.setObjectName("labels")
        labels.setSelectionModel(self.selectionModel())
        labels.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        labels.horizontalHeader().setSectionsClickable(False)
        labels.setAutoScroll(False)
        labels.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        labels.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        labels.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        labels.hide()
        for view in (self, labels):
            view.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        labels.doubleClicked.connect(self.doubleClicked)
        labels.verticalScrollBar().valueChanged.connect(self._follow_labels)
        labels.horizontalScrollBar().valueChanged.connect(
            lambda: labels.horizontalScrollBar().setValue(0)
        )
        self.verticalScrollBar().valueChanged.connect(labels.verticalScrollBar().setValue)
        self.horizontalScrollBar().valueChanged.connect(self._place_labels)

    def set_table(self, table: Table) -> None:
        self.labels.hide()
        self._count = self._label_count(table)
        super().set_table(table)

    def updateGeometries(self) -> None:
        super().updateGeometries()
        if self._count:
            self._place_labels()

    def scrollTo(
        self, index: Index, hint: QTableView.ScrollHint = QTableView.ScrollHint.EnsureVisible
    ) -> None:
        super().scrollTo(index, hint)
        covered = self._labels_width() - self.columnViewportPosition(index.column())
        if index.column() >= self._count and covered > 0:
            self.horizontalScrollBar().setValue(self.horizontalScrollBar().value() - covered)

    def _label_count(self, table: Table) -> int:
        return len(list(takewhile(lambda c: c.kind in ("text", "date"), table.columns)))

    def _labels_width(self) -> int:
        """Nothing, if they would leave too little room for the numbers."""
        width = sum(map(self.columnWidth, range(self._count)))
        return width if width < self.viewport().width() / 2 else 0

    def _follow_labels(self, position: int) -> None:
        if self.labels.underMouse():  # the wheel, and not a change in its own range
            self.verticalScrollBar().setValue(position)

    def _place_labels(self) -> None:
        width, header = self._labels_width(), self.horizontalHeader()
        needed = bool(width and self.horizontalScrollBar().value())
        self.labels.setVisible(needed)
        if needed:
            for index in range(self._count):
                self.labels.setColumnWidth(index, self.columnWidth(index))
            self.labels.header_gap, self.labels.header_height = self.header_gap, header.height()
            height = header.height() + self.header_gap + self.viewport().height()
            self.labels.setGeometry(header.x(), header.y(), width + 1, height)
            self.labels.verticalScrollBar().setValue(self.verticalScrollBar().value())
