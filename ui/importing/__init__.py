"""The dialogs that settle what a file leaves open. Each gives the options for another try."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QDialog, QMessageBox, QWidget

from engine.core.errors import InputError
from engine.data.options import ImportOptions, NeedsMapping, Question
from ui.importing.question import QuestionDialog
from ui.importing.saved import saved_mappings
from widgets.text import literal

__all__ = ["ask", "can_settle", "choose_mapping", "first_options", "settle"]


def first_options() -> ImportOptions:
    """The options to start an import with, which offer the user's saved mappings again."""
    return ImportOptions(offers=saved_mappings())


def can_settle(error: BaseException) -> bool:
    fix = error.notice.fix if isinstance(error, InputError) else None
    return isinstance(error, Question | NeedsMapping) or bool(fix and fix.value)


def settle(parent: QWidget, error: BaseException, options: ImportOptions) -> ImportOptions | None:
    """None if the user gives up."""
    if isinstance(error, NeedsMapping):
        return choose_mapping(parent, error.path, options, error.document, error.cause)
    if not isinstance(error, Question):
        assert isinstance(error, InputError)
        fix = error.notice.fix
        assert fix
        agreed = ask(parent, Question("session", error.notice.text, {fix.value: fix.label}))
        return replace(options, **{fix.key: agreed}) if agreed else None  # type: ignore[arg-type]
    dialog = QuestionDialog(parent, error)
    if not _accepted(dialog):
        return None
    for asked in dialog.asked:
        options = options.answered(asked.question, asked.answer) if asked.answer else options
    if dialog.wants_mapping and error.path:
        return choose_mapping(parent, error.path, options, error.file)
    return options


def ask(parent: QWidget, question: Question) -> str:
    """Empty if the user gives up."""
    dialog = QuestionDialog(parent, question)
    return dialog.asked[0].answer if _accepted(dialog) else ""


def choose_mapping(
    parent: QWidget,
    path: Path,
    options: ImportOptions,
    document: str = "",
    cause: str = "",
    sheet: str = "",
) -> ImportOptions | None:
    from engine.data.preview import Preview
    from ui.importing.dialog import ImportDialog

    try:
        preview = Preview.open(path, document, options.for_file(document).encoding)
        preview = preview.on_sheet(sheet) if sheet in preview.sheets else preview
        dialog = ImportDialog(parent, preview, options, cause, is_of_one_sheet=bool(sheet))
    except InputError as error:
        QMessageBox.warning(parent, "Import", literal(error.notice.text))
        return None
    return dialog.options() if _accepted(dialog) else None


def _accepted(dialog: QDialog) -> bool:
    accepted = bool(dialog.exec())
    dialog.deleteLater()
    return accepted
