"""How soon the window opens, how fluid it stays while it works, and how soon Cancel takes hold."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from benchmarks.harness import Measured, duration
from ui.main_window import MainWindow
from ui.preferences import Preferences
from ui.process import share_the_interpreter
from ui.worker import Worker

_FRAME_MS = 16
_SHOWN = "application.processEvents(); window.grab(); print(flush=True); import os; os._exit(0)"
_EMPTY = (
    "import pyqtgraph; from PySide6.QtWidgets import QApplication, QMainWindow; "
    "application = QApplication(); window = QMainWindow(); window.show(); "
)
_OURS = (
    "import ui.cli; from ui.app import QApplication, create_window; "
    "application = QApplication(); window = create_window(application); "
)


def run() -> Iterator[Measured]:
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with TemporaryDirectory() as folder:
        yield _start_up(folder)
        QApplication()
        share_the_interpreter()
        window = MainWindow(Preferences(Path(folder)))
        window.set_theme("light")
        try:
            _prepare(window)
            yield from _fluidity(window, Path(folder, "report.xlsx"))
        finally:
            window.shut_down()


def _start_up(home: str) -> Measured:
    def seconds(script: str) -> float:
        started = perf_counter()
        command = [sys.executable, "-c", script + _SHOWN]
        environment = os.environ | {"XDG_DATA_HOME": home, "PYTHONDONTWRITEBYTECODE": ""}
        subprocess.run(command, env=environment, capture_output=True, check=True)
        return perf_counter() - started

    ours, empty = np.min([(seconds(_OURS), seconds(_EMPTY)) for _ in range(7)], axis=0)
    detail = f"{duration(ours)} against {duration(empty)} for an empty window with pyqtgraph"
    return Measured("Start to a usable window", ours / empty, "x as long", "at most", 2, detail)


def _prepare(window: MainWindow) -> None:
    """Leave a full grid of quotes on screen."""

    def fail(activity: str, error: Exception) -> None:
        window.setProperty("failure", f"{activity}: {error!r}")

    window.jobs.failed.connect(fail)
    window.showNormal()
    window.resize(1920, 1080)
    window.start()
    window.commands.sample.trigger()
    window.state.replace_study(window.state.presets["square-root-cev"])
    _wait(window)
    window.commands.run.trigger()
    window.quotes.reveal()
    _wait(window)


def _fluidity(window: MainWindow, workbook: Path) -> Iterator[Measured]:
    league = window.state.presets["league"]
    fresh_days = iter(range(300, 400))

    def run_league() -> None:
        """With a filter of its own, so that no earlier fit can be used again."""
        filters = league.filters.replace(max_days=next(fresh_days))
        window.state.replace_study(league.replace(filters=filters))
        window.commands.run.trigger()

    def export() -> None:
        window.bench.exporting.write_workbook(window.state.runs[-1], workbook, per_quote=True)

    for name, workers, start in (
        ("a run with one worker", 1, run_league),
        ("a run with two workers", 2, run_league),
        ("an export", 2, export),
    ):
        window.toolbar.workers_box.setValue(workers)
        gaps = _scroll_during(window, start)
        detail = f"{len(gaps):,} frames of a page each, due every {_FRAME_MS} ms"
        work = f"Time between frames during {name}"
        yield Measured(f"{work}, 99%", np.percentile(gaps, 99), "ms", "at most", 50, detail)
        yield Measured(f"{work}, longest", gaps.max(), "ms", "at most", 250, detail)
        moments = min(gaps.sum(), 6000) * np.array([0.05, 0.15, 0.3, 0.5])
        delays = [d for moment in moments if (d := _cancel_after(window, start, moment))]
        detail = f"the slowest of {len(delays)}, until the worker's thread has ended"
        yield Measured(f"Cancel {name}", max(delays), "s", "at most", 0.5, detail)


def _scroll_during(window: MainWindow, start: Callable[[], None]) -> np.ndarray:
    """The milliseconds from each frame to the next, up to the showing of the job's result."""
    bar, times = window.quotes.grid.verticalScrollBar(), []

    def scroll() -> None:
        times.append(perf_counter())
        bar.setValue((bar.value() + bar.pageStep()) % (bar.maximum() + 1))

    frames = QTimer(interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
    frames.timeout.connect(scroll)
    frames.start()
    start()
    _wait(window)
    scroll()
    frames.stop()
    return 1000 * np.diff(times)


def _cancel_after(window: MainWindow, start: Callable[[], None], milliseconds: float) -> float:
    """The seconds that Cancel took; zero if the job had ended, which then does not count."""
    start()
    pause = QEventLoop()
    QTimer.singleShot(round(milliseconds), pause.quit)
    pause.exec()
    if not window.commands.cancel.isEnabled():
        return 0.0
    clicked = perf_counter()
    (worker,) = (w for w in window.findChildren(Worker) if w.job.lane == "engine" and w.isRunning())
    window.commands.cancel.trigger()
    worker.wait()
    delay = perf_counter() - clicked
    _wait(window)
    return delay


def _wait(window: MainWindow) -> None:
    loop = QEventLoop()
    window.jobs.changed.connect(loop.quit)
    while not window.jobs.idle:
        loop.exec()
    if failure := window.property("failure"):
        raise RuntimeError(failure)
