"""Open the window."""

import logging
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QStandardPaths, QTimer, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

import resources
from engine.version import VERSION
from ui import failed_start
from ui.main_window import MainWindow
from ui.preferences import Preferences
from ui.process import keep_a_log, share_the_interpreter
from ui.worker import abandoned

_NO_PLATFORM = (
    "Start it from a desktop, or install Smilebench again. "
    "On Linux, Qt needs system libraries such as libxcb-cursor0, which ./launch installs."
)


def open_window(files: Sequence[Path]) -> int:
    """Show the window with these files, and give the exit status once it closes."""
    with _explaining_an_abort():
        application = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(application, QApplication)
    window = create_window(application)
    QTimer.singleShot(0, window, lambda: window.start(files))
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window, window.close))
    status = application.exec()
    if any(worker.isRunning() for worker in abandoned):
        logging.shutdown()
        os._exit(status)  # an orderly exit would destroy that thread, and abort
    return status


def create_window(application: QApplication) -> MainWindow:
    application.setApplicationName("Smilebench")
    application.setApplicationVersion(VERSION)
    application.setDesktopFileName("smilebench")
    application.setWindowIcon(QIcon(str(resources.ICON)))
    location = QStandardPaths.StandardLocation.AppLocalDataLocation
    preferences = Preferences(Path(QStandardPaths.writableLocation(location)))
    keep_a_log(preferences.folder / failed_start.LOG_NAME)
    share_the_interpreter()
    window = MainWindow(preferences)
    window.set_theme(preferences.theme)  # now, or each widget is restyled whenever it is nested
    application.styleHints().colorSchemeChanged.connect(
        lambda: QTimer.singleShot(0, window, lambda: window.set_theme(preferences.theme))
    )
    sys.excepthook = lambda _, error, __: window.report_failure("The last action", error)
    window.show()
    return window


@contextmanager
def _explaining_an_abort() -> Iterator[None]:
    """Qt raises nothing when it cannot reach the screen: it prints why, and aborts."""
    said: list[str] = []

    def listen(kind: QtMsgType, _: object, message: str) -> None:
        said.append(message.strip())
        if kind == QtMsgType.QtFatalMsg:
            failed_start.report(f"Qt says: {said[0]}", _NO_PLATFORM, details="\n".join(said))
            os._exit(1)

    qInstallMessageHandler(listen)
    try:
        yield
    finally:
        qInstallMessageHandler(None)
    for message in said:
        print(message, file=sys.stderr)
