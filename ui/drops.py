"""Take files that are dropped anywhere on a window."""

from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QWidget


class FileDrops(QObject):
    """Watches the native window, since a text box or a plot would keep a drop for itself."""

    dropped = Signal(list)

    def watch(self, window: QWidget) -> None:
        window.setAcceptDrops(True)
        if handle := window.windowHandle():
            handle.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QDropEvent):
            return False
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if not paths:
            return False
        event.setDropAction(Qt.DropAction.CopyAction)  # a move would delete the user's file
        event.accept()
        if event.type() == QEvent.Type.Drop:
            # Later, so that a question about the files does not hold up the file manager.
            QTimer.singleShot(0, self, lambda: self.dropped.emit(paths))
        return True
