"""What the panels share: a row of choices above a figure."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from engine.core.figure_edits import Plot
from widgets.parts import order_tabs
from widgets.plots.boxes import ChoiceBox, ModelsBox
from widgets.plots.own import OwnFigureView

if TYPE_CHECKING:
    from engine.analyses.views import Views
    from widgets.plots.canvas import Drawable


class PlotPanel(QWidget):
    quote_clicked = Signal(int)
    """The row, in the study's quotes, of a point that was clicked."""
    fit_wanted = Signal(str, object)
    """A model's id, and a date."""

    empty_message = ""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.views: Views | None = None
        self._is_stale = False
        self._why_none = ""
        self._controls = QWidget(self)
        self._row = QHBoxLayout(self._controls)
        self._row.setContentsMargins(3, 3, 3, 3)
        self._row.setSpacing(3)
        self._row.addStretch()
        self.view = OwnFigureView(self)
        self.edit_button, self.report_button = (QToolButton(autoRaise=True) for _ in range(2))
        self.edit_button.setDefaultAction(self.view.edit_action)
        self.report_button.setDefaultAction(self.view.report_action)
        for button in (self.edit_button, self.report_button):
            self._row.addWidget(button)
        self.copy_button = self._add_button(
            "Copy", "Copy this plot, to paste into Word or Excel.", self.view.copy
        )
        self.export_button = self._add_button(
            "Export…", "Save this plot as a PNG image or an SVG drawing.", self.ask_to_export
        )
        for button in (self.edit_button, self.report_button, self.copy_button, self.export_button):
            button.setMinimumWidth(20)  # in a narrow dock, the choices matter more
        self.view.quote_clicked.connect(self.quote_clicked)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(0)
        self._column.addWidget(self._controls)
        self._column.addWidget(self.view, 1)
        self._controls.hide()
        self._show(None, self.empty_message)

    def set_views(self, views: "Views | None", why_none: str = "") -> None:
        """The user's choices stay where they still apply."""
        self._why_none = why_none
        self.views = views if views and self._suits(views) else None
        self.view.describe_quote = self.views.describe if self.views else None
        self._controls.setVisible(self.views is not None)
        if self.views:
            self._offer_choices(self.views)
        self.refresh()

    def refresh(self) -> None:
        """Draw now, or when the panel is next shown."""
        self._is_stale = True
        if self.isVisible() or self.views is None:
            self._catch_up()

    def export(self, path: str | os.PathLike[str]) -> None:
        self._catch_up()
        self.view.export(path)

    def ask_to_export(self) -> None:
        self._catch_up()
        self.view.ask_to_export()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._catch_up()

    def _catch_up(self) -> None:
        if self._is_stale:
            self._is_stale = False
            if self.views:
                self._draw(self.views)
            else:
                self._show(None, self._why_none or self.empty_message)

    def _add_button(self, text: str, tooltip: str, clicked: Callable[[], None]) -> QToolButton:
        button = QToolButton(autoRaise=True)
        button.setText(text)
        button.setToolTip(tooltip)
        button.clicked.connect(clicked)
        self._row.addWidget(button)
        return button

    def _add_box(self, name: str, tooltip: str) -> ChoiceBox:
        box = ChoiceBox(name, tooltip)
        self._add_control(box)
        box.currentIndexChanged.connect(self._on_choice)
        return box

    def _add_models_box(self, tooltip: str) -> ModelsBox:
        box = ModelsBox(tooltip)
        self._add_control(box)
        box.chosen_changed.connect(self._on_choice)
        return box

    def _add_control(self, control: QWidget) -> None:
        """At the left, after those that are there."""
        self._row.removeWidget(control)
        self._row.insertWidget(self._row.indexOf(self.edit_button) - 1, control)
        order_tabs(self._controls)

    def _add_stage_box(self) -> ChoiceBox:
        return self._add_box(
            "Stage",
            "Prices from a fit that saw these quotes (in sample), or from one that did not.",
        )

    def _offer_stages(self, box: ChoiceBox, views: "Views") -> None:
        stages = views.priced.stages
        if box.count() < 2:  # then the user had no say, and the stage that is judged comes first
            box.offer([])
        box.offer([(s.replace("-", " ").capitalize(), s) for s in stages], len(stages) - 1)
        box.setVisible(len(stages) > 1)

    def _on_choice(self) -> None:
        self.refresh()

    def _show(
        self,
        figure: "Drawable | None",
        message: str = "",
        marked: int | None = None,
        plot: Plot | None = None,
    ) -> None:
        simulated = bool(self.views and self.views.simulated)
        self.view.set_figure(figure, simulated, plot=plot, message=message, marked_quote=marked)
        for button in (self.copy_button, self.export_button):
            button.setEnabled(figure is not None)

    def _suits(self, views: "Views") -> bool:
        return len(views.priced.quotes) > 0

    def _offer_choices(self, views: "Views") -> None:
        raise NotImplementedError

    def _draw(self, views: "Views") -> None:
        raise NotImplementedError
