"""The part of the Fit dock that shows plots, or a table with the pricer's boxes."""

from typing import TYPE_CHECKING

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QLineEdit, QWidget

from engine.core.figure_edits import Plot
from engine.core.values import Table
from widgets.parts import STRETCH, column, label, panel, row, say
from widgets.plots.boxes import ChoiceBox
from widgets.plots.own import OwnFigureView
from widgets.tables.page import TablePage

if TYPE_CHECKING:
    from engine.inspection.inspector import View

_LINES_FOR_RESIDUALS = 22
"""In a lower page the smiles would be too flat to read with their residuals beneath."""


class OptionForm(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.strike = self._box("Strike", "Any strike, quoted or not.")
        self.expiry = self._box(
            "Expiry",
            "Any later date, as in 2024-01-31. Where two series share it, add the root: SPXW.",
        )
        self.kind = ChoiceBox("Type", "A call or a put.")
        self.kind.offer([("Call", "C"), ("Put", "P")])
        self.kind.currentIndexChanged.connect(self.edited)
        names = (label(text, wrap=False) for text in ("Strike", "Expiry"))
        self.setLayout(row(next(names), self.strike, next(names), self.expiry, self.kind, STRETCH))

    @property
    def option(self) -> tuple[str, str, str]:
        return self.strike.text().strip(), self.expiry.text().strip(), self.kind.currentData()

    def show_option(self, strike: str, expiry: str, kind: str) -> None:
        for box, text in ((self.strike, strike), (self.expiry, expiry)):
            if not box.isModified() and box.text() != text:
                box.setText(text)
        self.kind.select(kind)

    def _box(self, name: str, tooltip: str) -> QLineEdit:
        box = QLineEdit()
        box.setAccessibleName(name)
        box.setToolTip(tooltip)
        box.setFixedWidth(box.fontMetrics().horizontalAdvance("0000-00-00") + 20)
        box.editingFinished.connect(lambda: self._on_typed(box))
        return box

    def _on_typed(self, box: QLineEdit) -> None:
        if box.isModified():
            box.setModified(False)
            self.edited.emit()


class FitPage(QWidget):
    def __init__(self, view: OwnFigureView) -> None:
        super().__init__()
        self.view, self.second_view = view, OwnFigureView()
        self.second_view.setMinimumHeight(60)  # or the dock could not give back all of its height
        self.form, self.table, self.caution = OptionForm(), TablePage(), label(tone="warning")
        self._shown: View | None = None
        self._simulated, self._plot = False, Plot("fit")
        self._plots = column(view, self.second_view, spacing=0)
        words = column(self.form, self.caution, self.table, STRETCH, margin=4, spacing=3)
        words.setStretch(2, 1000)
        self._words = panel(words)
        self._column = column(self._plots, self._words, spacing=0)
        self.setLayout(self._column)
        view.view_changed.connect(self._show_second)
        self.show_message("")

    def show_message(self, message: str) -> None:
        self._shown = None
        self._words.hide()
        self.second_view.hide()
        self.view.show()
        self.view.set_figure(None, message=message)

    def show_view(self, view: "View", plot: Plot, simulated: bool, marked: int | None) -> None:
        before, self._shown, self._simulated = self._shown, view, simulated
        request, self._plot = view.request, plot
        self._words.setVisible(not view.figures)
        self.view.setVisible(bool(view.figures))
        if not view.figures:
            self.second_view.hide()
            self.view.set_figure(None)
            self.form.setVisible(request.kind == "Pricer")
            say(self.caution, view.caution)
            self.table.set_table(view.table or Table(""))
            self.table.setVisible(view.table is not None)
            return
        # While a slider moves, axes that followed the curves would hide how they move.
        is_same = before is not None and before.request.place == request.place
        is_steady = is_same and bool(request.values) and request.kind == "Smiles"
        self.view.set_figure(
            view.figures[0], simulated, plot=plot, marked_quote=marked, same_view=is_steady
        )
        self._show_second()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._show_second()

    @property
    def _has_second(self) -> bool:
        if self._shown is None or len(self._shown.figures) < 2:
            return False
        is_tall = self.height() >= _LINES_FOR_RESIDUALS * self.fontMetrics().height()
        return is_tall or self._shown.request.kind != "Smiles"

    def _show_second(self) -> None:
        self.second_view.setVisible(self._has_second)
        if not (self._shown and self._has_second):
            return
        figure, is_beneath = self._shown.figures[1], self._shown.request.kind == "Smiles"
        directions = QBoxLayout.Direction
        self._plots.setDirection(directions.TopToBottom if is_beneath else directions.LeftToRight)
        self._plots.setStretch(0, 2 if is_beneath else 1)
        self._plots.setStretch(1, 1)
        self._column.activate()
        if is_beneath:
            self.second_view.set_figure_beneath(figure, self.view)
        else:
            self.second_view.set_figure(figure, self._simulated, plot=replace(self._plot, part=1))
