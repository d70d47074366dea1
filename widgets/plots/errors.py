"""Where the models miss."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from engine.core.figure_edits import Plot
from widgets.plots.panel import PlotPanel

if TYPE_CHECKING:
    from engine.analyses.views import Views


class ErrorsPanel(PlotPanel):
    empty_message = "Run a study to see where its models miss."

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.plot_box = self._add_box("Plot", "How to look at the errors.")
        self.model_box = self._add_models_box(
            "One model, with a point to click for each quote, or several together."
        )
        self.measure_box = self._add_box(
            "Error", "In price, relative to the market price, or in implied volatility."
        )
        self.stage_box = self._add_stage_box()

    def _suits(self, views: "Views") -> bool:
        return super()._suits(views) and bool(views.priced.models)

    def _offer_choices(self, views: "Views") -> None:
        self.plot_box.offer((plot, plot) for plot in views.errors.plots)
        self.measure_box.offer((measure, measure) for measure in views.errors.measures)
        self._offer_stages(self.stage_box, views)
        self._offer_models(views)

    def _offer_models(self, views: "Views") -> None:
        rivals = views.priced.rivals(self.stage_box.currentData())
        self.model_box.offer_models([model for model in views.best_first if model in rivals])

    def _on_choice(self) -> None:
        if self.views and self.sender() is self.stage_box:
            self._offer_models(self.views)
        super()._on_choice()

    def _draw(self, views: "Views") -> None:
        boxes = self.plot_box, self.measure_box, self.stage_box
        plot, measure, stage = (box.currentData() for box in boxes)
        models = self.model_box.chosen
        self._show(
            views.errors.figure(plot, models, measure, stage),
            f"No quote has {stage} prices. The tables of fits say why.",
            plot=Plot("errors", plot, tuple(sorted(models)), measure=measure, stage=stage),
        )
