"""The market's implied volatilities and each model's curve, day by day."""

from ui.docks.plot import PlotDock
from ui.state import State
from widgets.plots import SmilePanel


class SmileDock(PlotDock[SmilePanel]):
    def __init__(self, state: State) -> None:
        super().__init__("Smile", "Implied volatilities by date and expiry", state, SmilePanel())

    def show_quote(self, row: int) -> None:
        self.reveal()
        self.panel.show_quote(row)
