"""Open the window."""

import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QStandardPaths, QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

import resources
from engine.version import VERSION
from ui.dialogs import LOG_NAME
from ui.main_window import MainWindow
from ui.preferences import Preferences
from ui.process import keep_a_log, share_the_interpreter


def open_window(files: Sequence[Path]) -> int:
    """Show the window with these files, and give the exit status once it closes."""
    application = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(application, QApplication)
    window = create_window(application)
    QTimer.singleShot(0, window, lambda: window.start(files))
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window, window.close))
    return application.exec()


def create_window(application: QApplication) -> MainWindow:
    application.setApplicationName("Smilebench")
    application.setApplicationVersion(VERSION)
    application.setDesktopFileName("smilebench")
    application.setWindowIcon(QIcon(str(resources.ICON)))
    location = QStandardPaths.StandardLocation.AppLocalDataLocation
    preferences = Preferences(Path(QStandardPaths.writableLocation(location)))
    keep_a_log(preferences.folder / LOG_NAME)
    share_the_interpreter()
    window = MainWindow(preferences)
    window.set_theme(preferences.theme)  # now, or each widget is restyled whenever it is nested
    application.styleHints().colorSchemeChanged.connect(
        lambda: QTimer.singleShot(0, window, lambda: window.set_theme(preferences.theme))
    )
    sys.excepthook = lambda _, error, __: window.report_failure("The last action", error)
    window.show()
    return window
