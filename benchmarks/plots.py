"""How quickly the panels draw, from the user's action to the last painted pixel."""

import os
from collections.abc import Iterator
from datetime import date
from itertools import product
from time import perf_counter

import numpy as np
from PySide6.QtWidgets import QApplication

from benchmarks._runs import sample_run, with_quotes
from benchmarks.harness import Measured, duration, timed
from engine.analyses.views import Views, prepare_views
from widgets.plots import ErrorsPanel, SmilePanel

QUOTES = 500_000
SIZE = (1020, 300)


def run() -> Iterator[Measured]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    results = sample_run("league", first=date(2024, 3, 1))
    yield _scrubbing(application, prepare_views(results.priced, simulated=True))
    yield _errors(prepare_views(with_quotes(results, QUOTES).priced, simulated=True))


def _scrubbing(application: QApplication, views: Views) -> Measured:
    panel = SmilePanel()
    panel.resize(*SIZE)
    panel.show()
    panel.set_views(views)
    application.processEvents()
    seconds = []
    for day in [*range(len(views.smiles.dates))] * 3:
        started = perf_counter()
        panel.date_slider.setValue(day)
        application.processEvents()
        panel.repaint()
        seconds.append(perf_counter() - started)
    detail = (
        f"{len(views.priced.models)} models, {len(seconds)} frames; "
        f"95% took under {duration(np.quantile(seconds, 0.95))}"
    )
    rate = len(seconds) / sum(seconds)
    return Measured("Smile under the date slider", rate, "frames a second", "at least", 30, detail)


def _errors(views: Views) -> Measured:
    panel = ErrorsPanel()
    panel.resize(*SIZE)
    panel.show()
    panel.set_views(views)

    def draw() -> None:
        panel.refresh()
        panel.grab()

    seconds = {}
    for plot, model in product(views.errors.plots, (0, panel.model_box.count() - 1)):
        panel.plot_box.setCurrentText(plot)
        panel.model_box.setCurrentIndex(model)
        assert panel.view.figure
        seconds[panel.view.figure.title] = timed(draw)[0]
    slowest = max(seconds, key=seconds.__getitem__)
    detail = (
        f"the slowest of {len(seconds)} plots, '{slowest}', with {len(views.priced.models)} "
        f"models; the median took {duration(np.median(list(seconds.values())))}"
    )
    return Measured(f"Error plot of {QUOTES:,} quotes", seconds[slowest], "s", "at most", 1, detail)
