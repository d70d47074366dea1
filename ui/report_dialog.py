"""Choose a report's format, and which tables and figures go in it."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QListWidget,
    QListWidgetItem,
    QRadioButton,
    QWidget,
)

from engine.core.values import Table
from engine.presentation.prose import counted
from engine.report import contents
from widgets.parts import STRETCH, button, column, fit_screen, label, row

if TYPE_CHECKING:
    from engine.study.results import Results

_TITLE = Qt.ItemDataRole.UserRole
_ON, _OFF = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class ReportDialog(QDialog):
    def __init__(
        self, results: "Results", titles: Collection[str], suffix: str, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export a report")
        self.word, self.latex = QRadioButton("&Word"), QRadioButton("&LaTeX, with PDF figures")
        (self.latex if suffix == ".tex" else self.word).setChecked(True)
        self.list = QListWidget()
        self.list.setAccessibleName("Tables and figures")
        for item in contents.printable(results):
            kind = f"table, {counted(item.rows, 'row')}" if isinstance(item, Table) else "figure"
            line = QListWidgetItem(f"{item.title} ({kind})", self.list)
            line.setData(_TITLE, item.title)
            is_required = contents.is_required(results, item)
            line.setCheckState(_ON if is_required or item.title in titles else _OFF)
            if is_required:
                line.setFlags(Qt.ItemFlag.NoItemFlags)
        usual = contents.usual_titles(results)
        self.usual_button = button(
            "Usual", "Tick all but the long listings.", lambda: self._tick(usual.__contains__)
        )
        self.none_button = button("None", "Untick them all.", lambda: self._tick(lambda _: False))
        answers = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        answers.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        answers.accepted.connect(self.accept)
        answers.rejected.connect(self.reject)
        always = "Every report also has the verdict, the data, the method and the references."
        self.setLayout(
            column(
                row(self.word, self.latex, STRETCH, spacing=18),
                self.list,
                label(always, "muted"),
                row(self.usual_button, self.none_button, STRETCH, answers),
                margin=12,
                spacing=8,
            )
        )
        fit_screen(self, 560, 600)

    @property
    def suffix(self) -> str:
        return ".tex" if self.latex.isChecked() else ".docx"

    @property
    def titles(self) -> set[str]:
        return {line.data(_TITLE) for line in self._lines() if line.checkState() == _ON}

    def _lines(self) -> list[QListWidgetItem]:
        return [self.list.item(place) for place in range(self.list.count())]

    def _tick(self, is_wanted: Callable[[str], bool]) -> None:
        for line in self._lines():
            if line.flags() & Qt.ItemFlag.ItemIsEnabled:
                line.setCheckState(_ON if is_wanted(line.data(_TITLE)) else _OFF)
