"""What the docks with plots share."""

from typing import Generic, TypeVar

from PySide6.QtCore import Signal

from ui.docks.dock import Dock
from ui.state import Shown, State
from widgets.plots.panel import PlotPanel

P = TypeVar("P", bound=PlotPanel)


class PlotDock(Dock, Generic[P]):
    quote_chosen = Signal(int)

    def __init__(self, title: str, caption: str, state: State, panel: P) -> None:
        super().__init__(title, caption, wide=True)
        self.panel: P = panel
        self._state = state
        self._drawn: tuple[Shown | None, str] = (None, "")
        self.setWidget(panel)
        panel.quote_clicked.connect(self.quote_chosen)
        panel.view.copied.connect(lambda: state.note("The plot is on the clipboard."))
        panel.view.exported.connect(lambda path: state.note_export("the plot", path))
        state.changed.connect(lambda: self.when_in_view(self._update))

    def export(self) -> None:
        self.reveal()
        self.panel.ask_to_export()

    def _update(self) -> None:
        shown = self._state.shown
        problem = self._state.why_no_plots
        if (shown, problem) != self._drawn:
            self._drawn = shown, problem
            self._present(shown, problem)

    def _present(self, shown: Shown | None, problem: str) -> None:
        self.panel.set_views(shown.views if shown else None, problem)
