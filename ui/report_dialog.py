"""Choose a report's format, and its tables and figures."""

from collections.abc import Callable, Mapping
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

from engine.core.notices import Notice
from engine.core.sections import SECTIONS
from engine.core.values import Figure, Table, by_section
from engine.presentation.prose import counted
from engine.report import contents
from engine.report.edited import periods_of
from ui.state import State
from widgets.finder import add_heading
from widgets.parts import STRETCH, button, column, fit_screen, label, row
from widgets.plots.editing import FigureDialog

if TYPE_CHECKING:
    from engine.study.results import Results

_KEY = Qt.ItemDataRole.UserRole
_ON, _OFF = Qt.CheckState.Checked, Qt.CheckState.Unchecked


def key_of(item: Table | Figure) -> str:
    """A table and a figure may share an id."""
    return f"{'table' if isinstance(item, Table) else 'figure'}:{item.id}"


class ReportDialog(QDialog):
    def __init__(
        self,
        state: State,
        results: "Results",
        missing: Mapping[str, Notice],
        changes: set[str],
        parent: QWidget,
    ) -> None:
        """`missing` has the added plots that the run cannot draw. `changes` has the keys in which
        the ticks are to differ from the usual."""
        super().__init__(parent)
        self.setWindowTitle("Export a report")
        self._state = state
        self.word, self.latex = QRadioButton("&Word"), QRadioButton("&LaTeX, with PDF figures")
        self.word.setChecked(True)
        items, titles = contents.printable(results), contents.usual_titles(results)
        self._usual = {key_of(item) for item in items if item.title in titles}
        self._figures = {key_of(item): item for item in items if isinstance(item, Figure)}
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setAccessibleName("Tables and figures")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._list_items(results, missing, self._usual ^ changes)
        self.usual_button = button(
            "Usual", "Tick all but the long listings.", lambda: self._tick(self._usual.__contains__)
        )
        self.none_button = button("None", "Untick them all.", lambda: self._tick(lambda _: False))
        self.edit_button = button("Edit…", "Change the selected figure.", self._edit)
        self.remove_button = button("Remove", "Forget this plot that you added.", self._remove)
        self.list.currentRowChanged.connect(self._enable)
        self._enable()
        answers = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        answers.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        answers.accepted.connect(self.accept)
        answers.rejected.connect(self.reject)
        always = "Every report also has the verdict, the data, the method and the references."
        tools = self.usual_button, self.none_button, self.edit_button, self.remove_button
        self.setLayout(
            column(
                row(self.word, self.latex, STRETCH, spacing=18),
                self.list,
                label(always, "muted"),
                row(*tools, STRETCH, answers),
                margin=12,
                spacing=8,
            )
        )
        fit_screen(self, 640, 620)

    @property
    def suffix(self) -> str:
        return ".tex" if self.latex.isChecked() else ".docx"

    @property
    def keys(self) -> set[str]:
        """Of the tables and figures that are ticked, as `key_of` gives them."""
        return {line.data(_KEY) for line in self._lines() if line.checkState() == _ON}

    @property
    def changes(self) -> set[str]:
        return (self.keys ^ self._usual) & {line.data(_KEY) for line in self._lines()}

    def _list_items(
        self, results: "Results", missing: Mapping[str, Notice], ticked: set[str]
    ) -> None:
        for section, items in by_section(contents.printable(results)).items():
            add_heading(self.list, SECTIONS[section])
            for item in items:
                line = QListWidgetItem(self._describe(item), self.list)
                line.setData(_KEY, key_of(item))
                is_required = contents.is_required(results, item)
                line.setCheckState(_ON if is_required or key_of(item) in ticked else _OFF)
                if is_required:
                    line.setFlags(Qt.ItemFlag.NoItemFlags)
        if missing:
            add_heading(self.list, "Not in this run")
        for id, notice in missing.items():
            line = QListWidgetItem(notice.text, self.list)
            line.setData(_KEY, f"figure:{id}")
            line.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable)

    def _describe(self, item: Table | Figure) -> str:
        own, place = self._state.figures, ", in the appendix" if item.appendix else ""
        if isinstance(item, Table):
            return f"{item.title} (table, {counted(item.rows, 'row')}{place})"
        kind = "your figure" if item.id in own.added else "figure"
        return f"{own.edit_of(item.id).title or item.title} ({kind}{place})"

    def _lines(self) -> list[QListWidgetItem]:
        return [self.list.item(place) for place in range(self.list.count())]

    def _tick(self, is_wanted: Callable[[str], bool]) -> None:
        for line in self._lines():
            if line.flags() & Qt.ItemFlag.ItemIsUserCheckable:
                line.setCheckState(_ON if is_wanted(line.data(_KEY)) else _OFF)

    @property
    def _current(self) -> str:
        line = self.list.currentItem()
        return str(line.data(_KEY)) if line else ""

    def _enable(self) -> None:
        added = [f"figure:{id}" for id in self._state.figures.added]
        self.edit_button.setEnabled(self._current in self._figures)
        self.remove_button.setEnabled(self._current in added)

    def _edit(self) -> None:
        figure, own = self._figures[self._current], self._state.figures
        dialog = FigureDialog(figure, own.edit_of(figure.id), periods_of(self._state.study), self)
        if dialog.exec():
            self._state.set_figures(own.with_edit(figure.id, dialog.edit))
            self.list.currentItem().setText(self._describe(figure))
        dialog.deleteLater()

    def _remove(self) -> None:
        id = self._current.removeprefix("figure:")
        self._state.set_figures(self._state.figures.without_plot(id))
        self.list.takeItem(self.list.currentRow())
