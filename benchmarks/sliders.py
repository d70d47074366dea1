"""How quickly the Fit dock follows a parameter's slider, to the last painted pixel."""

import os
from collections.abc import Iterator
from datetime import date
from time import perf_counter, process_time

import numpy as np
from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication

from benchmarks.harness import Measured, data, duration, txo_market
from engine import load_market, load_study, run_study, sample_market
from engine.data.market import Market
from engine.inspection.inspector import Inspector
from engine.study.spec import Choice
from ui.commands.running import prepare_run
from ui.docks.fit import FitDock
from ui.process import Collector, share_the_interpreter
from ui.state import State
from ui.worker import Jobs

SIZE = (1020, 420)
STEPS = range(120, 280, 8)


def run() -> Iterator[Measured]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    share_the_interpreter()
    yield _dragging(application, sample_market(), date(2024, 4, 29))
    yield _dragging(application, txo_market(), date(2006, 12, 28))
    spx = load_market(data("world/spx-2019/SPX_20190506.csv"))
    yield _dragging(application, spx, only=9)
    yield _dragging(application, spx)


def _dragging(
    application: QApplication, market: Market, first: date | None = None, only: int = 0
) -> Measured:
    """`only` is the number of the one expiry to draw. The loss is still that of every quote."""

    def settle() -> None:
        while not jobs.idle:
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        application.processEvents()

    study = load_study("league").replace(models=(Choice(id="heston"),), analyses=())
    results = run_study(market, study.replace(dates=study.dates.replace(first=first)), workers=1)
    state, jobs = State(), Jobs()
    dock = FitDock(state, jobs)
    collector = Collector(dock, lambda: not jobs.idle)  # as in the window
    dock.resize(*SIZE)
    state.add_run(prepare_run(results, market))
    dock.reveal()
    settle()
    dock.panel.expiry_box.setCurrentIndex(only)
    settle()
    seconds, losses, processor = [], set(), process_time()
    for row in dock.panel.sliders.rows.values():
        for step in STEPS:
            started = perf_counter()
            row.handle.setValue(step)
            settle()
            seconds.append(perf_counter() - started)
            losses.add(dock.panel.sliders.loss.text())
    processor = (process_time() - processor) / len(seconds)
    shown = dock.panel.shown
    is_exact = shown is not None and shown.loss == Inspector(results.fits).look(shown.request).loss
    dock.close()
    collector.close()
    day = results.fit("heston").day
    detail = (
        f"{1 if only else len(day.expiries)} of {len(day.expiries)} expiries drawn; 95% of "
        f"{len(seconds)} frames took under {duration(np.quantile(seconds, 0.95))}, "
        f"and the mean used {duration(processor)} of processor time"
    )
    work = f"Heston's sliders, {len(day.quotes):,} quotes of {results.market_name}"
    rate = len(seconds) / sum(seconds)
    followed = is_exact and len(losses) > len(seconds) / 2
    return Measured(work, rate, "frames a second", "at least", 30, detail, followed)
