"""The underlying, its volatility, the study's figures and the models' parameters."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QWidget

from engine.core.figure_edits import Plot
from engine.core.values import Figure
from engine.presentation.search import words_for
from widgets.finder import Entry, heading_of
from widgets.plots.boxes import FinderBox
from widgets.plots.panel import PlotPanel
from widgets.plots.scrubber import DateScrubber

if TYPE_CHECKING:
    from engine.analyses.views import Views


class SeriesPanel(PlotPanel):
    empty_message = "Open option quotes to see the underlying. A run adds figures and parameters."

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.plot_box = FinderBox(
            "Figure", "A series of the market, a figure of the study, or a model's parameter."
        )
        self._add_control(self.plot_box)
        self.plot_box.currentIndexChanged.connect(self._on_choice)
        self.view.point_clicked.connect(self._open_fit)
        self.scrubber = DateScrubber()
        self.scrubber.setContentsMargins(6, 1, 6, 1)
        self.scrubber.moved.connect(self._on_slide)
        self._column.addWidget(self.scrubber)
        self.scrubber.hide()
        self._date: np.datetime64 | None = None
        """The user's choice, which holds for every figure that has a date."""

    def set_views(self, views: "Views | None", why_none: str = "") -> None:
        self._date = None
        self.scrubber.hide()
        super().set_views(views, why_none)

    def _on_slide(self) -> None:
        self._date = self.scrubber.date
        self.refresh()

    def _open_fit(self, x: object) -> None:
        if self.views and (model := self.views.parameter_of.get(self.plot_box.currentData())):
            self.fit_wanted.emit(model, x)

    def _offer_choices(self, views: "Views") -> None:
        if self.plot_box.currentIndex() == 0:  # where it opened, which is no choice to keep
            self.plot_box.offer([])
        self.plot_box.offer((figure.title, figure.title) for figure in views.series)
        self.plot_box.entries = [_entry(figure, views) for figure in views.series]

    def _draw(self, views: "Views") -> None:
        figure = views.series[self.plot_box.currentIndex()]
        dates, usual = figure.dates, figure.date
        self.scrubber.setVisible(len(dates) > 1)
        if len(dates) > 1:
            wanted = np.datetime64(figure.date) if self._date is None else self._date
            self.scrubber.offer(dates, int(np.abs(dates - wanted).argmin()))
            figure = figure.on(self.scrubber.date)
        if figure.title in views.parameter_of:
            figure = replace(figure, notes=[*figure.notes, "Click a value to open its fit."])
        date = "" if figure.date == usual else figure.date
        self._show(figure, plot=Plot("series", figure.id, date=date))


def _entry(figure: Figure, views: "Views") -> Entry:
    is_parameter = figure.title in views.parameter_of
    group = heading_of(figure.section or ("estimates" if is_parameter else "data"))
    words = words_for(figure.id, figure.title, group, "parameter" if is_parameter else "")
    return Entry(figure.title, words, group)
