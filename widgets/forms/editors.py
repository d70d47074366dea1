"""An editor for each type that a setting can have."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from msgspec import inspect
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QMenu, QPushButton, QWidget

from engine.core.errors import InputError
from engine.core.settings import Setting
from widgets.forms.notation import bare, expected, parsed, written
from widgets.icons import icon
from widgets.parts import (
    STRETCH,
    ComboBox,
    button,
    column,
    icon_button,
    label,
    order_tabs,
    panel,
    row,
)
from widgets.text import caption, literal

if TYPE_CHECKING:
    from engine.models.base import Parameter

_BOXES_ABREAST = 3
_ACRONYMS = {"iv", "mae", "mape", "mpe", "rmse"}
_PLACEHOLDERS: Mapping[type, str] = {inspect.DateType: "YYYY-MM-DD", inspect.TimeType: "HH:MM"}


class Editor(QWidget):
    edited = Signal()
    wide = False
    """Whether it needs a form's whole width."""

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self.setting = setting
        self.setToolTip(literal(setting.tooltip))

    def value(self) -> Any:
        """Raise InputError if what is typed is not a value."""
        raise NotImplementedError

    def set_value(self, value: Any) -> None:
        raise NotImplementedError

    def _hold(self, control: QWidget) -> None:
        control.setAccessibleName(self.setting.label)
        self.setFocusProxy(control)
        self.setLayout(row(control))


def editor_for(setting: Setting, parameters: Sequence["Parameter"] = ()) -> Editor:
    kind = setting.type
    item = bare(kind.item_type) if isinstance(kind, inspect.VarTupleType) else None
    if isinstance(kind, inspect.BoolType):
        return FlagEditor(setting)
    if isinstance(kind, inspect.LiteralType):
        return ChoiceEditor(setting, kind.values)
    if isinstance(kind, inspect.DictType):
        return FixedEditor(setting, parameters)
    if isinstance(item, inspect.LiteralType):
        return SeveralEditor(setting, item.values)
    if isinstance(item, inspect.StructType):
        return RecordsEditor(setting, item.cls.describe())  # type: ignore[attr-defined]
    return TextEditor(setting)


def wording(choice: object) -> str:
    """As a study file's "iv-rmse" or "next-day" is written for a reader."""
    text = " ".join(word.upper() if word in _ACRONYMS else word for word in str(choice).split("-"))
    return text[:1].upper() + text[1:]


class TextEditor(Editor):
    """Numbers, dates, times, text and lists of them. Left empty, an optional one is None."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        hint = _PLACEHOLDERS.get(type(setting.type), "none" if setting.optional else "")
        self.box = QLineEdit(placeholderText=hint)
        self.box.editingFinished.connect(self.edited)
        self._hold(self.box)

    def value(self) -> Any:
        text, kind = self.box.text(), self.setting.type
        if self.setting.optional and not text.strip():
            return None
        try:
            return parsed(kind, text)
        except ValueError:
            raise InputError(f"“{self.setting.label}” must be {expected(kind)}.") from None

    def set_value(self, value: Any) -> None:
        self.box.setText(written(value))
        self.box.setCursorPosition(0)


class FlagEditor(Editor):
    wide = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.box = QCheckBox(caption(setting.label))
        self.box.clicked.connect(self.edited)
        self._hold(self.box)

    def value(self) -> bool:
        return self.box.isChecked()

    def set_value(self, value: bool) -> None:
        self.box.setChecked(value)


class ChoiceEditor(Editor):
    def __init__(self, setting: Setting, choices: Iterable[object]) -> None:
        super().__init__(setting)
        self._choices = ([None] if setting.optional else []) + list(choices)
        self.box = ComboBox()
        self.box.addItems(["Not set" if c is None else wording(c) for c in self._choices])
        self.box.activated.connect(self.edited)
        self._hold(self.box)

    def value(self) -> object:
        return self._choices[self.box.currentIndex()]

    def set_value(self, value: object) -> None:
        self.box.setCurrentIndex(self._choices.index(value))


class SeveralEditor(Editor):
    """Any of the choices, in the order in which they were ticked."""

    def __init__(self, setting: Setting, choices: Iterable[object]) -> None:
        super().__init__(setting)
        self._chosen: tuple[object, ...] = ()
        self.menu = QMenu(self)
        self._ticks = {choice: self.menu.addAction(caption(wording(choice))) for choice in choices}
        for choice, tick in self._ticks.items():
            tick.setCheckable(True)
            tick.triggered.connect(lambda _=False, choice=choice: self._toggle(choice))
        self.box = QPushButton(autoDefault=False)
        self.box.setMenu(self.menu)
        self.box.setMinimumWidth(60)
        self.box.setObjectName("several")
        self._hold(self.box)

    def value(self) -> tuple[object, ...]:
        return self._chosen

    def set_value(self, value: Iterable[object] | None) -> None:
        self._chosen = tuple(value or ())
        self.box.setText(caption(", ".join(map(wording, self._chosen))) or "None")
        for choice, tick in self._ticks.items():
            tick.setChecked(choice in self._chosen)

    def _toggle(self, choice: object) -> None:
        others = tuple(chosen for chosen in self._chosen if chosen != choice)
        self.set_value(others if choice in self._chosen else (*others, choice))
        self.edited.emit()


class FixedEditor(Editor):
    """A box for each of a model's parameters. One that is left empty is fitted."""

    wide = True

    def __init__(self, setting: Setting, parameters: Sequence["Parameter"]) -> None:
        super().__init__(setting)
        self.boxes: dict[str, TextEditor] = {}
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(3)
        form.addRow(label(setting.label))
        for parameter in parameters:
            name, lower, upper = parameter.name, parameter.lower, parameter.upper
            kind = inspect.FloatType(ge=lower, le=upper)
            tooltip = f"Hold {name} at this value, or leave it empty to fit it."
            editor = TextEditor(Setting(name, name, tooltip, "", kind, True, None))
            editor.box.setPlaceholderText(f"fitted, {lower:g} to {upper:g}")
            editor.edited.connect(self.edited)
            form.addRow(label(f"    {name}", wrap=False), editor)
            self.boxes[name] = editor

    def value(self) -> dict[str, float]:
        values = {name: editor.value() for name, editor in self.boxes.items()}
        return {name: value for name, value in values.items() if value is not None}

    def set_value(self, value: Mapping[str, float]) -> None:
        for name, editor in self.boxes.items():
            editor.set_value(value.get(name))


class RecordsEditor(Editor):
    """A line for each record, such as a period. A line that is left blank does not count."""

    wide = True

    def __init__(self, setting: Setting, fields: Sequence[Setting]) -> None:
        super().__init__(setting)
        self._fields = fields
        self.lines: list[dict[str, TextEditor]] = []
        self.add_button = button("Add", f"Add a line to the {setting.label.lower()}.", self._begin)
        self._layout = column(row(label(setting.label), STRETCH, self.add_button), spacing=3)
        self.setLayout(self._layout)

    def value(self) -> list[dict[str, Any]]:
        return [
            {name: editor.value() for name, editor in line.items()}
            for line in self.lines
            if any(editor.box.text().strip() for editor in line.values())
        ]

    def set_value(self, value: Iterable[object]) -> None:
        for line in list(self.lines):
            self._remove(line)
        for record in value:
            for name, editor in self._add().items():
                editor.set_value(getattr(record, name))

    def _begin(self) -> None:
        next(iter(self._add().values())).setFocus()

    def _add(self) -> dict[str, TextEditor]:
        line = {field.name: TextEditor(field) for field in self._fields}
        for editor in line.values():
            editor.box.setPlaceholderText(editor.setting.label)
            editor.edited.connect(self.edited)
        remove = icon_button(icon("close"), "Remove this line")
        remove.clicked.connect(lambda: self._remove(line))
        remove.clicked.connect(self.edited)
        boxes = list(line.values())
        parts = [boxes] if len(boxes) <= _BOXES_ABREAST else [boxes[:2], boxes[2:]]
        rows = column(*(row(*part, spacing=3) for part in parts), spacing=2)
        self._layout.addWidget(panel(row(rows, remove, spacing=3)))
        self.lines.append(line)
        order_tabs(self)
        return line

    def _remove(self, line: dict[str, TextEditor]) -> None:
        self.lines.remove(line)
        holder = next(iter(line.values())).parentWidget()
        assert holder
        for editor in line.values():
            editor.blockSignals(True)
        holder.hide()
        holder.deleteLater()
