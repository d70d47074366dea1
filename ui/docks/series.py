"""The underlying, volatilities and parameters through time, and the study's other figures."""

from ui.docks.plot import PlotDock
from ui.state import State
from widgets.plots import SeriesPanel


class SeriesDock(PlotDock[SeriesPanel]):
    def __init__(self, state: State) -> None:
        super().__init__("Series", "Paths in time, and the study's figures", state, SeriesPanel())

    def show_figure(self, title: str) -> None:
        self.reveal()
        self.panel.plot_box.select(title)
        self.panel.refresh()
