"""Where each model misses."""

from ui.docks.plot import PlotDock
from ui.state import State
from widgets.plots import ErrorsPanel


class ErrorsDock(PlotDock[ErrorsPanel]):
    def __init__(self, state: State) -> None:
        super().__init__("Errors", "Where each model misses", state, ErrorsPanel())
