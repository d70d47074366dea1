"""The inside of any model's fit on any date of the run that is shown."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import Signal

from ui.docks.plot import PlotDock
from ui.state import Shown, State
from ui.worker import Job, Jobs
from widgets.fit.panel import FitPanel

_LOOKING = "Looking into the fit"


class FitDock(PlotDock[FitPanel]):
    in_use = Signal(bool)
    """Whether it shows a fit, which needs more height than the other plots."""
    keys = "Ctrl+Shift+F"

    def __init__(self, state: State, jobs: Jobs) -> None:
        self._jobs = jobs
        super().__init__("Fit", "Inside one model's fit of one date", state, FitPanel(self._defer))
        state.models_loaded.connect(self._draw_afresh)
        self.visibilityChanged.connect(self._report_use)

    def show_fit(self, model: str, date: np.datetime64 | None, quote: int | None = None) -> None:
        self.reveal()
        self.panel.open(model, date, quote)

    def _report_use(self) -> None:
        self.in_use.emit(self.in_view and self._state.run is not None)

    def _draw_afresh(self) -> None:
        self._drawn = None, "A model has changed."

    def _present(self, shown: Shown | None, problem: str) -> None:
        inspector = None
        if shown and self._state.run:
            from engine.inspection.inspector import Inspector

            inspector = Inspector(self._state.run.results.fits, shown.views.best_first)
        self._report_use()
        self.panel.set_run(shown.views if shown else None, inspector)

    def _defer(
        self, work: Callable[[], Any], done: Callable[[Any], None], failed: Callable[[str], None]
    ) -> None:
        def explain(error: Exception) -> None:
            from engine.models.attempt import explain

            logging.getLogger(__name__).error("%s failed", _LOOKING, exc_info=error)
            failed(explain(error))

        job = Job(_LOOKING, lambda _: work(), done, explain, "fit", "background")
        job.cancelled = lambda: failed("It was cancelled before the model answered.")
        self._jobs.submit(job)
