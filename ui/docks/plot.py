"""What the three docks with plots share."""

from typing import Generic, TypeVar

from PySide6.QtCore import Signal

from ui.docks.dock import Dock
from ui.state import Shown, State
from widgets.plots import ErrorsPanel, SeriesPanel, SmilePanel

Panel = TypeVar("Panel", SmilePanel, ErrorsPanel, SeriesPanel)


class PlotDock(Dock, Generic[Panel]):
    quote_chosen = Signal(int)

    def __init__(self, title: str, caption: str, state: State, panel: Panel) -> None:
        super().__init__(title, caption, wide=True)
        self.panel: Panel = panel
        self._state = state
        self._shown: Shown | None = None
        self.setWidget(panel)
        panel.quote_clicked.connect(self.quote_chosen)
        state.changed.connect(lambda: self.when_in_view(self._update))

    def export(self) -> None:
        self.reveal()
        self.panel.ask_to_export()

    def _update(self) -> None:
        if self._state.shown is not self._shown:
            self._shown = self._state.shown
            self.panel.set_views(self._shown.views if self._shown else None)
