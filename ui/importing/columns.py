"""The top of a file as it is written, under a row of boxes that say what each column means."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QTableWidget, QTableWidgetItem

from engine.data.fields import FIELDS, ROLE_FIELDS
from engine.data.mapping import FileMapping, header_key
from engine.data.reading.places import possible_places
from engine.data.reading.samples import tenor_days
from widgets.parts import ComboBox

_TENOR = "a tenor of a curve"
_PARTS = "in parts"
_PLACE = "at "
_ROWS_BELOW_HEADER = 30
_WIDEST_COLUMN = 260
_MOST_COLUMNS = 200


class ColumnPicker(QTableWidget):
    changed = Signal()
    split_wanted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, ComboBox] = {}
        self._places: Mapping[str, Mapping[str, dict[str, str]]] = {}
        self._tenors: Mapping[str, float | None] = {}
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)

    def show_file(
        self, rows: Sequence[Sequence[str]], labels: Sequence[str], mapping: FileMapping
    ) -> None:
        header_row = mapping.header_row or 0
        meanings = {header_key(mapping.columns[field]): _PARTS for field in mapping.parts}
        meanings |= {header_key(c): f for f, c in mapping.columns.items() if f not in mapping.parts}
        saved_tenors = {header_key(name): days for name, days in mapping.tenors.items()}
        meanings |= dict.fromkeys(saved_tenors, _TENOR)
        self._tenors = {n: saved_tenors.get(header_key(n)) or tenor_days(n) for n in labels}
        meanings |= {header_key(name): _key(place) for name, place in mapping.matrix.items()}
        self._places = {name: _places(name, mapping) for name in labels}
        shown = [i for i, n in enumerate(labels) if i < _MOST_COLUMNS or header_key(n) in meanings]
        rows = rows[: header_row + _ROWS_BELOW_HEADER]
        self.setRowCount(0)
        self.setRowCount(len(rows) + 1)
        self.setColumnCount(len(shown))
        self.setHorizontalHeaderLabels([labels[i] for i in shown])
        self.setVerticalHeaderLabels(["Means", *map(str, range(1, len(rows) + 1))])
        self.boxes = {}
        for place, i in enumerate(shown):
            for line, row in enumerate(rows, 1):
                self.setItem(
                    line, place, self._cell(row[i] if i < len(row) else "", line - header_row)
                )
            box = self._box(labels[i], mapping, meanings.get(header_key(labels[i]), ""))
            self.boxes[labels[i]] = box
            self.setCellWidget(0, place, box)
            self.setRowHeight(0, box.sizeHint().height() + 2)
        self._restyle()

    def applied(self, mapping: FileMapping) -> FileMapping:
        """With the columns as they are chosen. A field that keeps its column keeps all else."""
        chosen = {name: box.currentData() for name, box in self.boxes.items()}
        whole = {field: name for name, field in chosen.items() if field in FIELDS}
        for field in dict.fromkeys((*mapping.columns, *whole)):
            name = mapping.columns.get(field, "")
            if field in mapping.parts and field not in whole and chosen.get(name):
                continue
            if whole.get(field) != name or field in mapping.parts:
                mapping = mapping.with_column(field, whole.get(field, ""))
        return replace(mapping, tenors=self.tenors(), matrix=self.matrix())

    def tenors(self) -> dict[str, float]:
        chosen = [name for name, box in self.boxes.items() if box.currentData() == _TENOR]
        return {name: self._tenors[name] or 0.0 for name in chosen}

    def matrix(self) -> dict[str, dict[str, str]]:
        chosen = {name: box.currentData() for name, box in self.boxes.items()}
        return {n: self._places[n][key] for n, key in chosen.items() if key.startswith(_PLACE)}

    def _cell(self, text: str, below_header: int) -> QTableWidgetItem:
        item = QTableWidgetItem(text[:200])
        if below_header < 0:
            item.setForeground(self.palette().brush(QPalette.ColorRole.PlaceholderText))
        elif below_header == 0:
            font = self.font()
            font.setBold(True)
            item.setFont(font)
        return item

    def _box(self, name: str, mapping: FileMapping, meaning: str) -> ComboBox:
        box = ComboBox()
        box.setAccessibleName(f"What {name} means")
        box.setMaxVisibleItems(24)
        box.addItem("Not used", "")
        box.addItem("A code in parts…", _PARTS)
        for key, place in self._places[name].items():
            box.addItem("Matrix: " + ", ".join(map(" ".join, place.items())), key)
        for field in ROLE_FIELDS[mapping.role]:
            box.addItem(FIELDS[field].title, field)
        if mapping.role == "rates" and (days := self._tenors[name]):
            box.addItem(f"Rate for {days:.0f} days", _TENOR)
        box.setCurrentIndex(max(box.findData(meaning), 0))
        box.activated.connect(self._chosen)
        return box

    def _chosen(self) -> None:
        """A field has one column, which takes it from any other. A matrix's columns go together."""
        box = self.sender()
        assert isinstance(box, ComboBox)
        meaning, others = box.currentData(), [b for b in self.boxes.values() if b is not box]
        in_matrix = [other for other in others if other.currentData().startswith(_PLACE)]
        if meaning.startswith(_PLACE):
            for other in in_matrix or [other for other in others if not other.currentData()]:
                other.setCurrentIndex(max(other.findData(meaning), 0))
        for other in others:
            if other.currentData() == meaning and meaning in FIELDS:
                other.setCurrentIndex(0)
        self._restyle()
        self.changed.emit()
        if meaning == _PARTS:
            self.split_wanted.emit(next(name for name, own in self.boxes.items() if own is box))

    def _restyle(self) -> None:
        for place, box in enumerate(self.boxes.values()):
            font = self.font()
            font.setBold(bool(box.currentData()))
            box.setFont(font)
            box.view().setFont(self.font())
            data = max(
                self.sizeHintForColumn(place), self.horizontalHeader().sectionSizeHint(place)
            )
            needed = box.fontMetrics().horizontalAdvance(box.currentText()) + 44
            self.setColumnWidth(place, max(min(data, _WIDEST_COLUMN), needed))


def _places(label: str, mapping: FileMapping) -> dict[str, dict[str, str]]:
    """The places in a matrix that a header may stand for, the mapping's own among them."""
    own = [place for name, place in mapping.matrix.items() if header_key(name) == header_key(label)]
    places = [*possible_places(label), *own] if mapping.role == "quotes" else []
    return {_key(place): place for place in places}


def _key(place: Mapping[str, str]) -> str:
    return _PLACE + " ".join(sorted(place))
