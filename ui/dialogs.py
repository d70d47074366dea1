"""Questions and messages."""

import logging
import traceback
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from engine.core.errors import InputError
from engine.core.notices import Fix
from ui.failed_start import LOG_NAME
from ui.preferences import Preferences

_log = logging.getLogger(__name__)


class Dialogs:
    def __init__(self, window: QWidget, preferences: Preferences) -> None:
        self.window = window
        self._preferences = preferences
        self._apologising = False
        self.apply_fix: Callable[[Fix], None] | None = None

    @property
    def is_telling(self) -> bool:
        """Whether a message is on screen, unread."""
        return any(box.isVisible() for box in self.window.findChildren(QMessageBox))

    def files(self, title: str, kinds: str) -> list[Path]:
        return self._choose(title, kinds, QFileDialog.FileMode.ExistingFiles)

    def file(self, title: str, kinds: str) -> Path | None:
        return next(iter(self._choose(title, kinds, QFileDialog.FileMode.ExistingFile)), None)

    def folder(self, title: str) -> Path | None:
        return next(iter(self._choose(title, "", QFileDialog.FileMode.Directory)), None)

    def new_file(self, title: str, kind: str, name: str) -> Path | None:
        """`name` is a suggestion, but its suffix is kept whatever is typed."""
        suffix = Path(name).suffix
        chosen = self._choose(title, f"{kind} (*{suffix})", QFileDialog.FileMode.AnyFile, name)
        if not chosen or chosen[0].suffix.lower() == suffix:
            return next(iter(chosen), None)
        path = chosen[0].with_name(chosen[0].name + suffix)
        if path.exists() and not self.ask(title, f"{path.name} already exists.", "Replace"):
            return None
        return path

    def ask(self, title: str, text: str, yes: str, no: str = "", leave: str = "Cancel") -> str:
        """The text of the answer, `yes` or `no`; empty if the user left the question."""
        box = self._box(QMessageBox.Icon.Question, title, text)
        box.setDefaultButton(box.addButton(yes, QMessageBox.ButtonRole.AcceptRole))
        if no:
            box.addButton(no, QMessageBox.ButtonRole.DestructiveRole)
        box.setEscapeButton(box.addButton(leave, QMessageBox.ButtonRole.RejectRole))
        box.exec()
        answer = box.clickedButton().text() if box.clickedButton() else leave
        box.deleteLater()
        return "" if answer == leave else answer

    def tell(self, title: str, text: str) -> None:
        _post(self._box(QMessageBox.Icon.Information, title, text))

    def failure(self, activity: str, error: BaseException) -> None:
        """Say why something could not be done. What the user cannot put right goes in the log."""
        if isinstance(error, MemoryError):
            error = InputError("Memory ran out. Remove old runs, or choose fewer dates or files.")
        if isinstance(error, InputError):
            box = self._box(QMessageBox.Icon.Warning, activity, error.notice.text)
            if (fix := error.notice.fix) and (apply := self.apply_fix):
                remedy = box.addButton(fix.label, QMessageBox.ButtonRole.AcceptRole)
                box.addButton(QMessageBox.StandardButton.Close)
                # Once the box has gone, since the remedy may open a dialog of its own.
                remedy.clicked.connect(
                    lambda: QTimer.singleShot(0, self.window, lambda: apply(fix))
                )
            _post(box)
            return
        _log.error("%s failed", activity, exc_info=error)
        if not self._apologising:  # a fault in painting would otherwise open boxes without end
            self._apologise(error)

    def open_log(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._preferences.folder / LOG_NAME))

    def _apologise(self, error: BaseException) -> None:
        box = self._box(
            QMessageBox.Icon.Critical,
            "Unexpected error",
            "Smilebench met an error that it did not expect. Your data, settings and results "
            f"are still here, and you can save them.\n\n{type(error).__name__}: {error!s:.300}\n\n"
            f"The details are in {self._preferences.folder / LOG_NAME}",
        )
        box.setDetailedText("".join(traceback.format_exception(error)))
        self._apologising = True
        box.finished.connect(lambda: setattr(self, "_apologising", False))
        _post(box)

    def _box(self, icon: QMessageBox.Icon, title: str, text: str) -> QMessageBox:
        box = QMessageBox(icon, title, "", parent=self.window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(text)
        return box

    def _choose(
        self, title: str, kinds: str, mode: QFileDialog.FileMode, name: str = ""
    ) -> list[Path]:
        dialog = QFileDialog(self.window, title, str(self._preferences.last_folder), kinds)
        dialog.setFileMode(mode)
        if name:
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            dialog.setDefaultSuffix(Path(name).suffix)
            dialog.selectFile(name)
        paths = [Path(path) for path in dialog.selectedFiles()] if dialog.exec() else []
        dialog.deleteLater()
        if paths:
            self._preferences.last_folder = paths[0].parent
        return paths


def _post(box: QMessageBox) -> None:
    """Show a message without waiting for it to be read."""
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
