"""Where the models miss."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from widgets.plots.panel import Panel

if TYPE_CHECKING:
    from engine.analyses.views import Views


class ErrorsPanel(Panel):
    empty_message = "Run a study to see where its models miss."

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.plot_box = self._add_box("Plot", "How to look at the errors.")
        self.model_box = self._add_box(
            "Model", "One model, with a point to click for each quote, or all of them together."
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
        together = [("All models", "")] * (len(rivals) != 1)
        self.model_box.offer([*((model.name, model.id) for model in rivals), *together])

    def _on_choice(self) -> None:
        if self.views and self.sender() is self.stage_box:
            self._offer_models(self.views)
        super()._on_choice()

    def _draw(self, views: "Views") -> None:
        boxes = self.plot_box, self.model_box, self.measure_box, self.stage_box
        plot, model, measure, stage = (box.currentData() for box in boxes)
        figure = views.errors.figure(plot, model, measure, stage)
        self._show(figure, f"No quote has {stage} prices. The tables of fits say why.")
