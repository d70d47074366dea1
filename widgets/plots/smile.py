"""The market's smile and the models' curves, a day at a time."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from engine.core.figure_edits import Plot
from widgets.plots.panel import PlotPanel
from widgets.plots.scrubber import DateScrubber

if TYPE_CHECKING:
    from engine.analyses.views import Views
    from engine.analyses.views.smiles import Chain

_USUAL_DAYS = 30


class SmilePanel(PlotPanel):
    empty_message = "Open option quotes to see their smiles. A run adds each model's curve."

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._date = np.datetime64("NaT", "D")
        self._chains: list[Chain] = []
        self._wanted_days = _USUAL_DAYS
        """When the chosen expiry leaves the data, the one nearest to this many days follows."""
        self._marked: int | None = None
        self.expiry_box = self._add_box("Expiry", "The expiry whose smile is drawn.")
        self.axis_box = self._add_box("Against", "What runs along the horizontal axis.")
        self.model_box = self._add_models_box("The models whose curves are drawn.")
        self.stage_box = self._add_stage_box()
        self.fit_button = self._add_button(
            "Open fit", "Look inside this model's fit of this date.", self._open_fit
        )
        self._add_control(self.fit_button)
        self._scrubber = DateScrubber()
        self._scrubber.setContentsMargins(6, 1, 6, 1)
        self._scrubber.moved.connect(self._on_slide)
        self.date_box, self.date_slider = self._scrubber.box, self._scrubber.slider
        self._column.addWidget(self._scrubber)
        self._scrubber.hide()

    def set_views(self, views: "Views | None", why_none: str = "") -> None:
        self._marked = None
        super().set_views(views, why_none)
        self._scrubber.setVisible(bool(self.views and len(self.views.smiles.dates) > 1))

    def show_quote(self, row: int) -> None:
        """Go to the date and expiry of a row of the study's quotes, and ring that quote."""
        if not self.views or not 0 <= row < len(self.views.priced.quotes):
            return
        self._go_to(self.views, self.views.smiles.day_of(row))
        holder = next(i for i, chain in enumerate(self._chains) if row in chain.rows)
        with QSignalBlocker(self.expiry_box):
            self.expiry_box.setCurrentIndex(holder)
        self._wanted_days, self._marked = self._chains[holder].days, row
        self.refresh()

    def show_date(self, date: np.datetime64) -> None:
        """Or the nearest that has quotes."""
        if self.views:
            self._on_slide(self.views.smiles.day_near(date))

    def _open_fit(self) -> None:
        self.fit_wanted.emit(self.model_box.chosen[0], self._scrubber.date)

    def _offer_choices(self, views: "Views") -> None:
        smiles = views.smiles
        self.axis_box.offer((axis, axis) for axis in smiles.axes)
        self._offer_stages(self.stage_box, views)
        self.model_box.offer_models(views.best_first)
        self.fit_button.setVisible(bool(views.best_first))
        self._scrubber.offer(smiles.dates, 0)
        chosen = np.flatnonzero(smiles.dates == self._date)
        self._go_to(views, int(chosen[0]) if len(chosen) else smiles.opening_day())

    def _go_to(self, views: "Views", day: int) -> None:
        self._scrubber.select(day)
        self._chains = views.smiles.chains(day)
        nearest = int(np.argmin([abs(chain.days - self._wanted_days) for chain in self._chains]))
        self.expiry_box.offer(((chain.label, chain.name) for chain in self._chains), nearest)

    def _on_slide(self, day: int) -> None:
        if self.views:
            self._date = self.views.smiles.dates[day]
            self._go_to(self.views, day)
            self.refresh()

    def _on_choice(self) -> None:
        if self.sender() is self.expiry_box:
            self._wanted_days = self._chains[self.expiry_box.currentIndex()].days
        super()._on_choice()

    def _draw(self, views: "Views") -> None:
        chain = self._chains[self.expiry_box.currentIndex()]
        axis, stage = self.axis_box.currentData(), self.stage_box.currentData()
        models, date = tuple(sorted(self.model_box.chosen)), str(self._scrubber.date)
        plot = Plot("smile", "", models, date, chain.name, axis, stage=stage if models else "")
        self._show(views.smiles.figure(chain, axis, stage, models), marked=self._marked, plot=plot)
