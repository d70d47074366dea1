"""One question about a file, with its possible answers."""

from PySide6.QtCore import QItemSelectionModel, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from engine.core.errors import InputError
from engine.data.options import NUMBERS, ImportOptions, Question
from widgets.parts import column, label

_ANSWER = Qt.ItemDataRole.UserRole
_ROWS_SHOWN = 10


class QuestionDialog(QDialog):
    """Nothing is chosen beforehand unless the file suggests it, so Enter cannot answer blindly."""

    def __init__(self, parent: QWidget, question: Question) -> None:
        super().__init__(parent)
        self.setWindowTitle("A question about the data")
        self.setMinimumWidth(440)
        self._question = question
        self.entry = QLineEdit(question.suggestion, self)
        self.choices = QListWidget(self)
        self._hint = label("", "muted")
        buttons = QDialogButtonBox()
        buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole).setAutoDefault(False)
        self.confirm = buttons.addButton("Continue", QDialogButtonBox.ButtonRole.AcceptRole)
        self.confirm.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        parts = (label(question.prompt), self.entry, self.choices, self._hint, buttons)
        self.setLayout(column(*parts, margin=16, spacing=10))
        if question.choices:
            self._offer_choices()
        elif question.topic in NUMBERS:
            self._ask_for("number", "", "4697.24")
        else:
            self._ask_for("date", "YYYY-MM-DD", "2024-01-31")
        self.entry.textChanged.connect(self._refresh)
        self._refresh()

    @property
    def answer(self) -> str:
        """Empty until there is a usable one."""
        if self._question.choices:
            return next((item.data(_ANSWER) for item in self.choices.selectedItems()), "")
        try:
            topic = self._question.topic
            return getattr(ImportOptions.from_answers({topic: self.entry.text()}), topic)
        except InputError:
            return ""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Down leads from the search box into the list."""
        if event.key() == Qt.Key.Key_Down and (found := self._found()):
            self.choices.setFocus()
            self.choices.setCurrentItem(found[0], QItemSelectionModel.SelectionFlag.ClearAndSelect)
        else:
            super().keyPressEvent(event)

    def _found(self) -> list[QListWidgetItem]:
        items = map(self.choices.item, range(self.choices.count()))
        return [item for item in items if not item.isHidden()]

    def _offer_choices(self) -> None:
        for answer, description in self._question.choices.items():
            QListWidgetItem(description, self.choices).setData(_ANSWER, answer)
        rows = min(self.choices.count(), _ROWS_SHOWN)
        self.choices.setSpacing(2)
        self.choices.setFixedHeight((self.choices.sizeHintForRow(0) + 4) * rows + 8)
        self.choices.setAccessibleName("Answers")
        self.choices.itemSelectionChanged.connect(self._refresh)
        self.choices.itemDoubleClicked.connect(self.accept)
        self.entry.setPlaceholderText("Type to find one")
        self.entry.setVisible(self.choices.count() > _ROWS_SHOWN)
        self.entry.textChanged.connect(self._filter)
        self._hint.hide()

    def _ask_for(self, noun: str, form: str, example: str) -> None:
        self.choices.hide()
        self.entry.setPlaceholderText(form)
        self.entry.setAccessibleName(noun.capitalize())
        self.entry.selectAll()
        suggested = f"Check this {noun}, or type another."
        self._hint.setText(suggested if self.entry.text() else f"Type it as in {example}.")

    def _filter(self, text: str) -> None:
        wanted = text.strip().casefold()
        for item in map(self.choices.item, range(self.choices.count())):
            item.setHidden(wanted not in item.text().casefold())
        left = self._found()
        exact = [item for item in left if item.text().casefold() == wanted]
        self.choices.clearSelection()
        if exact or len(left) == 1:
            (exact or left)[0].setSelected(True)

    def _refresh(self) -> None:
        self.confirm.setEnabled(bool(self.answer))
