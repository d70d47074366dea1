"""The underlying, its volatility, the study's figures and the models' parameters."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from widgets.plots.panel import PlotPanel

if TYPE_CHECKING:
    from engine.analyses.views import Views


class SeriesPanel(PlotPanel):
    empty_message = "Open option quotes to see the underlying. A run adds figures and parameters."

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.plot_box = self._add_box(
            "Figure", "A series of the market, a figure of the study, or a model's parameter."
        )
        self.view.point_clicked.connect(self._open_fit)

    def _open_fit(self, x: object) -> None:
        if self.views and (model := self.views.parameter_of.get(self.plot_box.currentData())):
            self.fit_wanted.emit(model, x)

    def _offer_choices(self, views: "Views") -> None:
        if self.plot_box.currentIndex() == 0:  # where it opened, which is no choice to keep
            self.plot_box.offer([])
        self.plot_box.offer((figure.title, figure.title) for figure in views.series)

    def _draw(self, views: "Views") -> None:
        self._show(views.series[self.plot_box.currentIndex()])
