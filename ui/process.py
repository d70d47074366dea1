"""Settings of the whole process that keep the window fluid and safe."""

import gc
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from PySide6.QtCore import QObject, QTimer

_SWITCH_SECONDS = 0.0001
_LOG_BYTES = 2**20


def share_the_interpreter() -> None:
    """Each time Qt calls Python it waits this long for a busy worker, rather than 5 ms."""
    sys.setswitchinterval(_SWITCH_SECONDS)


def keep_a_log(path: Path) -> logging.Handler:
    handler: logging.Handler = logging.NullHandler()
    with suppress(OSError):  # a read-only home is no reason not to start
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(path, maxBytes=_LOG_BYTES, backupCount=1, encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.getLogger().addHandler(handler)
    logging.captureWarnings(True)
    return handler


class Collector(QObject):
    """Collects garbage on the window's thread alone.

    Python would collect on any thread, and a Qt object that is destroyed on a worker's can crash
    the program. A full collection also stalls the window, so it waits until nothing is running.
    """

    def __init__(self, parent: QObject, busy: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._busy = busy
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._collect)
        self._timer.start()
        gc.disable()
        gc.freeze()

    def settle(self) -> None:
        """Spare later collections the libraries' objects, which will never be garbage."""
        gc.collect()
        gc.freeze()

    def close(self) -> None:
        self._timer.stop()
        gc.unfreeze()
        gc.enable()

    def _collect(self) -> None:
        young, middle, old = gc.get_count()
        if old and not self._busy():
            gc.collect()
        elif young > gc.get_threshold()[0]:
            gc.collect(1 if middle > 2 else 0)
