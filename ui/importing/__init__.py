"""The dialogs that settle what a file leaves open. Each gives the options for another try."""

from pathlib import Path

from PySide6.QtWidgets import QDialog, QMessageBox, QWidget

from engine.data.options import ImportOptions, NeedsMapping, Question
from engine.errors import InputError
from ui.importing.question import QuestionDialog
from ui.importing.saved import saved_mappings

__all__ = ["can_settle", "choose_mapping", "first_options", "settle"]


def first_options() -> ImportOptions:
    """The options to start an import with, which offer the user's saved mappings again."""
    return ImportOptions(offers=saved_mappings())


def can_settle(error: BaseException) -> bool:
    return isinstance(error, Question | NeedsMapping)


def settle(parent: QWidget, error: BaseException, options: ImportOptions) -> ImportOptions | None:
    """None if the user gives up."""
    if isinstance(error, NeedsMapping):
        return choose_mapping(parent, error.path, options, error.document, error.cause)
    assert isinstance(error, Question)
    dialog = QuestionDialog(parent, error)
    return options.answered(error, dialog.answer) if _accepted(dialog) else None


def choose_mapping(
    parent: QWidget, path: Path, options: ImportOptions, document: str = "", cause: str = ""
) -> ImportOptions | None:
    from engine.data.preview import Preview
    from ui.importing.dialog import ImportDialog

    try:
        dialog = ImportDialog(parent, Preview.open(path, document), options, cause)
    except InputError as error:
        QMessageBox.warning(parent, "Import", str(error))
        return None
    return dialog.options() if _accepted(dialog) else None


def _accepted(dialog: QDialog) -> bool:
    accepted = bool(dialog.exec())
    dialog.deleteLater()
    return accepted
