"""Ask for another value of one setting."""

from typing import Any

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from engine.core.errors import InputError
from engine.core.settings import Settings
from widgets.forms.editors import editor_for
from widgets.parts import column, label, row, say


class OtherValueDialog(QDialog):
    """It is accepted only with a value that is valid, and differs from the present one."""

    def __init__(self, settings: Settings, name: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Try also")
        self.setMinimumWidth(420)
        self._settings = settings
        self.setting = next(each for each in settings.describe() if each.name == name)
        self.value: Any = None
        """As in `Settings.to_mapping`."""
        self.editor = editor_for(self.setting, getattr(settings, "parameters", ()))
        present = getattr(settings, name)
        self.editor.set_value(not present if isinstance(present, bool) else present)
        self.name = QLineEdit(placeholderText="By default, the setting and its value")
        self.name.setAccessibleName("Name")
        self.problem = label(tone="error")
        say(self.problem, "")
        answers = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        answers.addButton("Add the variant", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(
            True
        )
        answers.accepted.connect(self.accept)
        answers.rejected.connect(self.reject)
        caption = [] if self.editor.wide else [label(self.setting.caption, wrap=False)]
        line = row(*caption, self.editor)
        line.setStretch(len(caption), 1)
        about = "The study will also run with this value, and say whether its winner holds."
        parts = (
            line,
            label(self.setting.tooltip, "muted"),
            row(label("Name", wrap=False), self.name),
        )
        self.setLayout(column(label(about), *parts, self.problem, answers, margin=14, spacing=10))

    def accept(self) -> None:
        try:
            changed = self._settings.replace(**{self.setting.name: self.editor.value()})
            if changed == self._settings:
                raise InputError("The study already has this value. Give another.")
        except InputError as error:
            say(self.problem, str(error))
            return
        self.value = changed.to_mapping().get(self.setting.name)
        super().accept()
