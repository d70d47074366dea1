"""The sheets of an Excel or OpenDocument workbook."""

import datetime
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from engine.core.errors import InputError
from engine.core.notices import Notice
from engine.data.cells.column import Cells, trim
from engine.data.files.documents import ZIP_SIGNATURE, Document
from engine.data.files.grid import HEAD_ROWS, Body, Grid, Wanted
from engine.data.files.limits import check_columns, check_rows
from engine.data.files.strays import without_strays
from engine.runtime.progress import Progress, checkpoint

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


class SheetGrid(Grid):
    def __init__(
        self, name: str, workbook: CalamineWorkbook, sheet: str, notices: tuple[Notice, ...]
    ) -> None:
        self._name = name
        self._workbook = workbook
        self.sheet = sheet
        self.notices = notices

    @cached_property
    def _cells(self) -> CalamineSheet:
        with _explained(self._name):
            cells = self._workbook.get_sheet_by_name(self.sheet)
        check_columns(self._name, cells.width)
        check_rows(self._name, cells.height - 1)
        return cells

    @cached_property
    def head(self) -> list[list[str]]:
        with _explained(self._name):
            rows = self._cells.to_python(skip_empty_area=False, nrows=HEAD_ROWS)
        return [[trim(_text(cell)) for cell in row] for row in rows]

    def body(self, header_row: int, columns: Wanted, progress: Progress) -> Body:
        with _explained(self._name):
            rows = self._cells.to_python(skip_empty_area=False)[header_row:]
        read = {}
        for done, i in enumerate(columns):
            checkpoint()
            progress(done / len(columns), f"Reading {self._name}")
            read[i] = Cells.of([_text(row[i]) for row in rows])
        return Body(read, np.arange(len(rows)) + header_row + 1)


def open_sheets(document: Document) -> list[Grid]:
    """The visible worksheets. Each is read when it is first looked at."""
    with document.open() as stream:
        content, strays = stream.read(), list[str]()
        if content.startswith(ZIP_SIGNATURE):
            content, strays = without_strays(document.name, content)
    left_out = f"Cells far from the table were left out: {', '.join(strays)}."
    notices = (Notice(left_out),) if strays else ()
    with _explained(document.name):
        if _ENCRYPTED in content:
            raise PasswordError
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [
        SheetGrid(document.name, workbook, sheet.name, notices)
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal shows that the point in 1.234 does not separate thousands.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, datetime.timedelta):
        return str(cell) if cell.days == 0 else repr(cell / datetime.timedelta(days=1))
    return str(cell)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise InputError(
            f"{name} is password-protected. Open it in Excel and save a copy without the password."
        ) from None
    except BaseException as error:
        # A damaged file can make the Rust reader panic, and that class cannot be imported.
        if not isinstance(error, CalamineError | OSError) and "Panic" not in type(error).__name__:
            raise
        raise InputError(
            f"{name} is corrupt, or is not a workbook. Open it in Excel and save it again."
        ) from None
