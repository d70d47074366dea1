"""The import dialog's pages for what no choice of columns can say."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QFormLayout,
    QHeaderView,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from engine.data import labelling
from engine.data.fields import ROLE_FIELDS
from engine.data.mapping import HOLDS, FileMapping
from engine.data.preview import Preview
from widgets.parts import STRETCH, ComboBox, column, label, row

_TITLES = {
    "symbol": "Symbol",
    "expiry": "Expiry",
    "strike": "Strike",
    "type": "Call or put",
    "date": "Date",
    "tenor": "Tenor",
    "moneyness": "Moneyness",
    "delta": "Delta",
    "bid": "Bid",
    "ask": "Ask",
    HOLDS: "Bid, ask or other",
}
_OF_A_CODE = ("symbol", "expiry", "strike", "type", "date", "bid", "ask")
_OF_A_HEADER = tuple(field for field in _TITLES if field not in ("bid", "ask"))
_HEADERS = "The headers"
_MOST_EXAMPLES, _MOST_VALUES = 50, 1_000


class Tool(QWidget):
    """It shows the dialog's mapping, and offers another when the user changes something."""

    edited = Signal(object)
    preview: Preview
    mapping: FileMapping

    def show_for(self, preview: Preview, mapping: FileMapping) -> None:
        self.preview, self.mapping = preview, mapping
        self.blockSignals(True)
        self._fill()
        self.blockSignals(False)

    def _fill(self) -> None:
        raise NotImplementedError

    def _offer(self, mapping: FileMapping) -> None:
        self.mapping = mapping
        self.edited.emit(mapping)

    def _fields(self, fields: Sequence[str]) -> dict[str, str]:
        own = {*ROLE_FIELDS[self.mapping.role], *([HOLDS] if self.mapping.role == "quotes" else [])}
        return {field: _TITLES[field] for field in fields if field in own}


class Split(Tool):
    def __init__(self) -> None:
        super().__init__()
        self.source, self.example = ComboBox(), ComboBox()
        self.parts = {field: QLineEdit() for field in _TITLES}
        self._form = QFormLayout()
        self._form.addRow("Split", self.source)
        self._form.addRow("Example", self.example)
        for field, box in self.parts.items():
            self._form.addRow(_TITLES[field], box)
            box.textEdited.connect(self._split)
        hint = label("Type each part just as it stands in the example.", "muted")
        self.setLayout(column(hint, self._form, STRETCH, margin=8))
        self.source.activated.connect(self._show_examples)
        self.example.activated.connect(self._show_parts)

    def choose(self, source: str) -> None:
        self.source.setCurrentText(source)
        self._show_examples()

    def _fill(self) -> None:
        split = [self.mapping.columns[field] for field in self.mapping.parts]
        samples = self.preview.head.samples
        split += [
            name
            for name, sample in samples.items()
            if sample.holds("name") and not (sample.holds("number") or sample.holds("date"))
        ]
        sources = [*self.preview.head.labels, _HEADERS]
        _refill(self.source, dict(zip(sources, sources, strict=True)), next(iter(split), _HEADERS))
        self._show_examples()

    def _own_parts(self) -> dict[str, str]:
        mapping, source = self.mapping, self.source.currentText()
        return {f: part for f, part in mapping.parts.items() if mapping.columns[f] == source}

    def _free_headers(self) -> list[str]:
        used = [c for f, c in self.mapping.columns.items() if f in (*_OF_A_HEADER, "underlying")]
        return [name for name in self.preview.head.labels if name not in used]

    def _show_examples(self) -> None:
        source = self.source.currentText()
        texts = self._free_headers() if source == _HEADERS else self.preview.values(source)
        taught = [part.replace("{", "").replace("}", "") for part in self._own_parts().values()]
        examples = [*taught[:1], *texts[:_MOST_EXAMPLES]]
        _refill(self.example, dict(zip(examples, examples, strict=True)))
        offered = self._fields(_OF_A_HEADER if source == _HEADERS else _OF_A_CODE)
        for field, box in self.parts.items():
            self._form.setRowVisible(box, field in offered)
        self._show_parts()

    def _show_parts(self) -> None:
        example = self.example.currentText()
        known = (
            self.mapping.across.get(example, {}) if self.source.currentText() == _HEADERS else {}
        )
        known = known or labelling.parts_in(example, self._own_parts())
        for field, box in self.parts.items():
            box.setText(known.get(field, ""))

    def _split(self) -> None:
        source, example = self.source.currentText(), self.example.currentText()
        typed = {field: box.text().strip() for field, box in self.parts.items()}
        if source == _HEADERS:
            labels = self._free_headers()
            self._offer(labelling.with_split_headers(self.mapping, labels, example, typed))
        else:
            self._offer(labelling.with_parts(self.mapping, source, example, typed))


class Meanings(Tool):
    def __init__(self) -> None:
        super().__init__()
        self.field, self.table = ComboBox(), QTableWidget(0, 2)
        self.table.setHorizontalHeaderLabels(["The file says", "It means"])
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.table.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        hint = label("Type call or put, a date as YYYY-MM-DD, or a name.", "muted")
        chooser = row(label("Values of", wrap=False), self.field)
        chooser.setStretch(1, 1)
        self.setLayout(column(chooser, self.table, hint, margin=8))
        self.field.activated.connect(self._show_values)
        self.table.itemChanged.connect(self._mean)

    def choose(self, field: str) -> None:
        self.field.setCurrentIndex(max(self.field.findData(field), 0))
        self._show_values()

    def _fill(self) -> None:
        mapping = self.mapping
        has = {
            *mapping.columns,
            *mapping.headings,
            *(f for p in mapping.matrix.values() for f in p),
        }
        has |= {"expiry"} if "contract_month" in has else set()
        order = ("type", "expiry", "symbol", "date", "tenor", "strike")
        _refill(self.field, self._fields([field for field in order if field in has]))
        self._show_values()

    def _show_values(self) -> None:
        field = self.field.currentData() or ""
        meant = self.mapping.meanings.get(field, {})
        texts = list(dict.fromkeys([*self.preview.values_of(self.mapping, field), *meant]))
        self.table.blockSignals(True)
        self.table.setRowCount(len(texts[:_MOST_VALUES]))
        for i, text in enumerate(texts[:_MOST_VALUES]):
            self.table.setItem(i, 0, written := QTableWidgetItem(text))
            written.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.table.setItem(i, 1, QTableWidgetItem(meant.get(text, "")))
        self.table.blockSignals(False)

    def _mean(self, item: QTableWidgetItem) -> None:
        mapping, field = self.mapping, self.field.currentData()
        if field not in mapping.columns and (months := mapping.columns.get("contract_month")):
            mapping = mapping.with_column("contract_month", "").with_column(field, months)
        written = self.table.item(item.row(), 0)
        assert written
        meant = {**mapping.meanings.get(field, {}), written.text(): item.text().strip()}
        meanings = {**mapping.meanings, field: {text: m for text, m in meant.items() if m}}
        self._offer(replace(mapping, meanings={f: m for f, m in meanings.items() if m}))


class RowChoice(Tool):
    def __init__(self) -> None:
        super().__init__()
        self.source, self.values = ComboBox(), QListWidget()
        hint = label("Tick those that form one market. With none ticked, all are read.", "muted")
        chooser = row(label("Read the rows whose", wrap=False), self.source)
        chooser.setStretch(1, 1)
        self.setLayout(column(chooser, self.values, hint, margin=8))
        self.source.activated.connect(self._show_values)
        self.values.itemChanged.connect(self._keep)

    def _fill(self) -> None:
        sources = {name: f"{name} is" for name in self.preview.head.labels}
        _refill(self.source, sources, next(iter(self.mapping.only), ""))
        self._show_values()

    def _show_values(self) -> None:
        source = self.source.currentData()
        kept = self.mapping.only.get(source, ())
        self.values.blockSignals(True)
        self.values.clear()
        for text in sorted({*kept, *self.preview.values(source)[:_MOST_VALUES]}):
            state = Qt.CheckState.Checked if text in kept else Qt.CheckState.Unchecked
            QListWidgetItem(text, self.values).setCheckState(state)
        self.values.blockSignals(False)

    def _keep(self) -> None:
        items = map(self.values.item, range(self.values.count()))
        kept = tuple(item.text() for item in items if item.checkState() == Qt.CheckState.Checked)
        only = {**self.mapping.only, self.source.currentData(): kept}
        self._offer(replace(self.mapping, only={name: v for name, v in only.items() if v}))


class Labels(Tool):
    def __init__(self) -> None:
        super().__init__()
        self.column_field, self.row_field = ComboBox(), ComboBox()
        self.columns, self.rows = QLineEdit(), QLineEdit()
        self.columns.setPlaceholderText("90, 95, ...   or   1M, 3M, 1Y")
        self.rows.setPlaceholderText("1M, 3M, 1Y   or   call*20, put*20")
        form = QFormLayout()
        form.addRow("Columns give the", self.column_field)
        form.addRow(self.columns)
        form.addRow("Rows give the", self.row_field)
        form.addRow(self.rows)
        hint = "For a matrix or a curve: one label for each unused column of numbers, in turn."
        self.setLayout(column(label(hint, "muted"), form, STRETCH, margin=8))
        for box in (self.column_field, self.row_field):
            box.activated.connect(self._show_labels)
        self.columns.textEdited.connect(self._label_columns)
        self.rows.textEdited.connect(self._label_rows)

    def _fill(self) -> None:
        across = [field for place in self.mapping.across.values() for field in place]
        fields = ["strike", "tenor", "expiry", "moneyness", "delta", "type", "date", "symbol"]
        _refill(self.column_field, self._fields([*fields, HOLDS]), next(iter(across), ""))
        _refill(self.row_field, self._fields(fields), next(iter(self.mapping.row_labels), "tenor"))
        self._show_labels()

    def _free_columns(self) -> list[str]:
        head, mapping = self.preview.head, self.mapping
        free = head.unused(mapping.columns)
        return [s.label for s in free if s.label in mapping.across or s.holds("number")]

    def _show_labels(self) -> None:
        across, field = self.mapping.across, self.column_field.currentData()
        texts = [across.get(name, {}).get(field, "") for name in self._free_columns()]
        self.columns.setText("; ".join(texts) if any(texts) else "")
        self.rows.setText("; ".join(self.mapping.row_labels.get(self.row_field.currentData(), ())))

    def _label_columns(self, typed: str) -> None:
        if field := self.column_field.currentData():
            self._offer(
                labelling.with_column_labels(self.mapping, self._free_columns(), field, typed)
            )

    def _label_rows(self, typed: str) -> None:
        if field := self.row_field.currentData():
            rows = len(self.preview.head.lines)
            self._offer(labelling.with_row_labels(self.mapping, rows, field, typed))


def _refill(box: ComboBox, choices: Mapping[str, str], default: str = "") -> None:
    """What was chosen stays, if it is still offered."""
    chosen = box.currentData() if box.currentData() in choices else default
    box.clear()
    for value, text in choices.items():
        box.addItem(text, value)
    box.setCurrentIndex(max(box.findData(chosen), 0))
