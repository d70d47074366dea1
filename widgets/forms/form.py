"""A form for any group of settings."""

from functools import partial

from PySide6.QtCore import QPoint, Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QDockWidget,
    QGridLayout,
    QLabel,
    QLineEdit,
    QMenu,
    QScrollArea,
    QWidget,
)

from engine.core.errors import InputError
from engine.core.settings import Settings
from widgets.forms.editors import Editor, editor_for
from widgets.parts import label, say


class SettingsForm(QWidget):
    """What cannot be accepted stays as it was typed, with the reason beneath it."""

    edited = Signal(object)
    """The new settings, which are valid."""
    revealed = Signal()
    variant_wanted = Signal(object, str)
    """The settings, and the name of the one for which the user wants to try another value."""

    def __init__(self, settings: Settings, label_width: float = 0) -> None:
        """`label_width` is in lines of text, so that it grows with the font."""
        super().__init__()
        self.settings = settings
        self.editors: dict[str, Editor] = {}
        self._names: dict[str, QLabel] = {}
        self._problem = label(tone="error")
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnMinimumWidth(0, round(label_width * self.fontMetrics().height()))
        self._grid.setColumnStretch(1, 1)
        for setting in settings.describe():
            self._add(editor_for(setting, getattr(settings, "parameters", ())))
        self._grid.addWidget(self._problem, 1, 0, 1, 2)
        self.set_settings(settings)

    @property
    def problem(self) -> str:
        """Why the form's text is not yet its settings; empty if it is."""
        return self._problem.text()

    def set_settings(self, settings: Settings) -> None:
        self.settings = settings
        for name, editor in self.editors.items():
            editor.set_value(getattr(settings, name))
        say(self._problem, "")

    def set_relevant(self, name: str, relevant: bool) -> None:
        """Hide a setting while the others leave it no effect."""
        for widget in (self._names[name], self.editors[name]):
            widget.setVisible(relevant or bool(self.problem))

    def offer_variants(self) -> None:
        """Put "Try also…" in the right-click menu of each setting."""
        for name, editor in self.editors.items():
            caption = [self._names[name]] if name in self._names else []
            for part in (*caption, editor, *editor.findChildren(QLineEdit)):
                part.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
                part.customContextMenuRequested.connect(partial(self._show_menu, name, part))

    def reveal(self) -> None:
        """Bring the problem into view."""
        self.revealed.emit()
        holder = self.parentWidget()
        while holder is not None:
            if isinstance(holder, QScrollArea):
                holder.ensureWidgetVisible(self._problem)
            elif isinstance(holder, QDockWidget):
                holder.show()
                holder.raise_()
            holder = holder.parentWidget()

    def _show_menu(self, name: str, part: QWidget, place: QPoint) -> None:
        menu = part.createStandardContextMenu() if isinstance(part, QLineEdit) else QMenu(part)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addSeparator()
        action = menu.addAction("Try also…")
        # Queued, since the menu is deleted while the dialog that it asks for is open.
        ask = partial(
            QTimer.singleShot, 0, self, lambda: self.variant_wanted.emit(self.settings, name)
        )
        action.triggered.connect(lambda: ask())
        menu.popup(part.mapToGlobal(place))

    def _add(self, editor: Editor) -> None:
        setting, line = editor.setting, 2 * len(self.editors)  # odd lines are for the problem
        self.editors[setting.name] = editor
        editor.edited.connect(lambda: self._read(editor))
        if editor.wide:
            self._grid.addWidget(editor, line, 0, 1, 2)
            return
        name = label(setting.caption)
        name.setToolTip(editor.toolTip())
        self._names[setting.name] = name
        self._grid.addWidget(name, line, 0)
        self._grid.addWidget(editor, line, 1)

    def _read(self, changed: Editor) -> None:
        values, culprit = {}, changed
        try:
            for name, culprit in self.editors.items():
                values[name] = culprit.value()
            culprit = changed
            settings = self.settings.replace(**values)
        except InputError as error:
            line = 2 * list(self.editors.values()).index(culprit) + 1
            self._grid.removeWidget(self._problem)
            self._grid.addWidget(self._problem, line, 0, 1, 2)
            say(self._problem, str(error))
            return
        say(self._problem, "")
        if settings != self.settings:
            self.settings = settings
            self.edited.emit(settings)
