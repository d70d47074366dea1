"""All that one file leaves open, with the possible answers."""

from PySide6.QtCore import QItemSelectionModel, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from engine.core.errors import InputError
from engine.data.options import NUMBERS, ImportOptions, Question, expiries_answer
from engine.data.underlyings import ALL_SYMBOLS
from widgets.parts import STRETCH, button, column, fit_screen, label, row, scrolling

_ANSWER = Qt.ItemDataRole.UserRole
_ROWS_SHOWN = 10
_WIDTH = 520


class QuestionDialog(QDialog):
    """Nothing is chosen beforehand unless the file suggests it, so Enter cannot answer blindly."""

    def __init__(self, parent: QWidget, question: Question) -> None:
        super().__init__(parent)
        self.asked = [Asked(each) for each in (question, *question.others)]
        self.setWindowTitle(
            "Questions about the data" if question.others else "A question about the data"
        )
        self.entry, self.choices = self.asked[0].entry, self.asked[0].choices
        self.wants_mapping = False
        self.map_columns = button(
            "Map columns…", "See the file, and say how to read it.", self._map
        )
        buttons = QDialogButtonBox()
        buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole).setAutoDefault(False)
        self.confirm = buttons.addButton("Continue", QDialogButtonBox.ButtonRole.AcceptRole)
        self.confirm.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = column(*self.asked, STRETCH, spacing=16)
        self.setLayout(
            column(scrolling(form), row(self.map_columns, buttons), margin=16, spacing=10)
        )
        self.map_columns.setVisible(question.path is not None)
        fit_screen(
            self, _WIDTH, form.totalHeightForWidth(_WIDTH - 32) + buttons.sizeHint().height() + 50
        )
        for asked in self.asked:
            asked.changed.connect(self._refresh)
            asked.choices.itemDoubleClicked.connect(self.confirm.click)
        self._refresh()

    def _map(self) -> None:
        self.wants_mapping = True
        self.accept()

    def _refresh(self) -> None:
        self.confirm.setEnabled(all(asked.answer for asked in self.asked))


class Asked(QWidget):
    changed = Signal()

    def __init__(self, question: Question) -> None:
        super().__init__()
        self.question = question
        self.entry = QLineEdit(question.suggestion, self)
        self.choices = QListWidget(self)
        self.days = {month: QLineEdit(placeholderText="YYYY-MM-DD") for month in question.items}
        self._hint = label("", "muted")
        months = QFormLayout()
        for month, box in self.days.items():
            months.addRow(label(month, wrap=False), box)
            box.textChanged.connect(self.changed)
        self.setLayout(column(label(question.prompt), self.entry, self.choices, months, self._hint))
        if question.choices:
            self._offer_choices()
        elif question.items:
            for part in (self.entry, self.choices, self._hint):
                part.hide()
        elif question.topic in NUMBERS:
            self._ask_for("number", "", "4697.24")
        else:
            self._ask_for("date", "YYYY-MM-DD", "2024-01-31")
        self.entry.textChanged.connect(self.changed)

    @property
    def answer(self) -> str:
        """Empty until there is a usable one."""
        if self.question.choices:
            return next((item.data(_ANSWER) for item in self.choices.selectedItems()), "")
        try:
            topic = self.question.topic
            typed = expiries_answer({month: box.text() for month, box in self.days.items()})
            return getattr(ImportOptions.from_answers({topic: typed or self.entry.text()}), topic)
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
        choices = dict(self.question.choices)
        if self.question.topic == "symbol" and len(choices) > 1:
            choices = {ALL_SYMBOLS: "All of them, each with its own run", **choices}
        for answer, description in choices.items():
            QListWidgetItem(description, self.choices).setData(_ANSWER, answer)
        rows = min(self.choices.count(), _ROWS_SHOWN)
        self.choices.setSpacing(2)
        self.choices.setFixedHeight((self.choices.sizeHintForRow(0) + 4) * rows + 8)
        self.choices.setAccessibleName("Answers")
        self.choices.itemSelectionChanged.connect(self.changed)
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
