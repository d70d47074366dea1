"""The parts of the form that edits a figure. A value that is wrong raises ValueError."""

from collections.abc import Mapping, Sequence
from datetime import date

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QCheckBox, QColorDialog, QLineEdit, QWidget

from engine.core.figure_edits import AxisEdit, DateMark, Limit, SeriesEdit
from widgets.icons import icon, swatch
from widgets.parts import STRETCH, button, clear, column, icon_button, order_tabs, row
from widgets.plots.scales import CategoryScale, DateScale, Scale

_ISO = "YYYY-MM-DD"


class Part(QWidget):
    changed = Signal()

    def box(self, name: str, hint: str, text: str = "", *, short: bool = False) -> QLineEdit:
        made = QLineEdit(text, placeholderText=hint)
        made.setAccessibleName(name)
        made.setCursorPosition(0)
        made.editingFinished.connect(self.changed)
        if short:
            made.setFixedWidth(made.fontMetrics().horizontalAdvance(_ISO) + 14)
        return made


class AxisForm(Part):
    def __init__(self, name: str, scale: Scale, edit: AxisEdit) -> None:
        super().__init__()
        self._scale, unit = scale, " (%)" if scale.axis.percent else ""
        self.label = self.box(f"{name}: label", scale.axis.label, edit.label)
        self.low = self.box(f"{name}: from", f"From{unit}", self._text(edit.low), short=True)
        self.high = self.box(f"{name}: to", f"To{unit}", self._text(edit.high), short=True)
        self.setLayout(row(self.label, self.low, self.high, spacing=4))
        for box in (self.low, self.high):
            box.setHidden(isinstance(scale, CategoryScale))

    def value(self) -> AxisEdit:
        return AxisEdit(self.label.text().strip(), self._limit(self.low), self._limit(self.high))

    def _text(self, limit: Limit) -> str:
        if limit is None or isinstance(limit, date):
            return str(limit or "")
        return f"{limit * (100 if self._scale.axis.percent else 1):.10g}"

    def _limit(self, box: QLineEdit) -> Limit:
        if isinstance(self._scale, DateScale):
            return read_date(box)
        if not self._scale.axis.percent:
            return read_number(box)
        percent = read_number(box, "%")
        return None if percent is None else percent / 100


class SeriesForm(Part):
    def __init__(self, name: str, usual_colour: str, edit: SeriesEdit) -> None:
        super().__init__()
        self._usual, self._colour = usual_colour, edit.colour
        self.shown = QCheckBox()
        self.shown.setChecked(not edit.hidden)
        self.shown.setAccessibleName(f"Show {name}")
        self.shown.toggled.connect(self.changed)
        self.colour_button = icon_button(swatch(edit.colour or usual_colour), "Choose its colour")
        self.colour_button.clicked.connect(self._ask_for_colour)
        self.name = self.box(f"Name of {name}", name, edit.name)
        self.setLayout(row(self.shown, self.colour_button, self.name, spacing=2))

    def value(self) -> SeriesEdit:
        return SeriesEdit(self.name.text().strip(), self._colour, not self.shown.isChecked())

    def _ask_for_colour(self) -> None:
        chosen = QColorDialog.getColor(QColor(self._colour or self._usual), self, "Colour")
        if chosen.isValid():
            self._colour = chosen.name()
            self.colour_button.setIcon(swatch(self._colour))
            self.changed.emit()


class MarksForm(Part):
    """A line for each period or event."""

    def __init__(self, marks: Sequence[DateMark], periods: Sequence[DateMark]) -> None:
        super().__init__()
        self.lines: list[tuple[QLineEdit, QLineEdit, QLineEdit]] = []
        self._list = column(spacing=3)
        self.add_button = button(
            "Add", "Two dates shade a period, and one marks an event.", self._add_empty
        )
        self.periods_button = button(
            "Shade the study's periods", "Those named in Filters.", lambda: self._extend(periods)
        )
        self.setLayout(column(self._list, row(self.add_button, self.periods_button, STRETCH)))
        self.periods_button.setVisible(bool(periods))
        self._extend(marks)

    def value(self) -> tuple[DateMark, ...]:
        marks = []
        for name, first, last in self.lines:
            if (start := read_date(first)) is not None:
                marks.append(DateMark(name.text().strip(), start, read_date(last)))
            elif name.text().strip() or last.text().strip():
                raise ValueError(f"Give '{name.text().strip()}' its first date, as {_ISO}.")
        return tuple(marks)

    def _texts(self) -> list[tuple[str, ...]]:
        return [tuple(box.text() for box in line) for line in self.lines]

    def _extend(self, marks: Sequence[DateMark]) -> None:
        added = [(mark.name, str(mark.first), str(mark.last or "")) for mark in marks]
        self._lay_out(list(dict.fromkeys([*self._texts(), *added])))

    def _add_empty(self) -> None:
        self._lay_out([*self._texts(), ("", "", "")])
        self.lines[-1][0].setFocus()

    def _lay_out(self, texts: Sequence[tuple[str, ...]]) -> None:
        self.lines = []
        clear(self._list)
        for place, (name, first, last) in enumerate(texts):
            line = (
                self.box("Name of the period or event", "Name", name),
                self.box("First date", _ISO, first, short=True),
                self.box("Last date", "To, if a period", last, short=True),
            )
            remove = icon_button(icon("close"), "Remove it")
            remove.clicked.connect(lambda _, place=place: self._remove(place))
            holder = QWidget()
            holder.setLayout(row(*line, remove, spacing=4))
            self._list.addWidget(holder)
            self.lines.append(line)
        order_tabs(self)
        self.changed.emit()

    def _remove(self, place: int) -> None:
        self._lay_out([line for at, line in enumerate(self._texts()) if at != place])


def changed_series(forms: Mapping[str, SeriesForm]) -> dict[str, SeriesEdit]:
    return {name: form.value() for name, form in forms.items() if form.value() != SeriesEdit()}


def read_date(box: QLineEdit) -> date | None:
    text = box.text().strip()
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise ValueError(f"'{text}' is not a date. Write it as in 2024-01-31.") from None


def read_number(box: QLineEdit, unit: str = "") -> float | None:
    text = box.text().strip()
    try:
        return float(text.removesuffix(unit).replace("−", "-")) if text else None
    except ValueError:
        raise ValueError(f"'{text}' is not a number. Write it as in 6400 or 0.25.") from None
