"""The sheets of an Excel or OpenDocument workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
from engine.data.files.grid import Body, Grid, Wanted, clipped, head_rows
from engine.data.files.guarded import guarded
from engine.data.files.limits import check_columns, check_rows
from engine.data.files.strays import is_xlsx, without_strays
from engine.runtime.progress import Progress, checkpoint

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_HOLDS_CELLS = re.compile(r"worksheets/[^/]+$|sharedStrings|^content\.xml")
_TOO_MUCH = (
    "{} is corrupt, or has a cell very far from its table. Open it in Excel and save it as .xlsx."
)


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
            count = head_rows(self._cells.total_width + 1)
            rows = self._cells.to_python(skip_empty_area=False, nrows=count)
        return [clipped([trim(_text(cell)) for cell in row]) for row in rows]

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
            _verify(content)
            content, strays = without_strays(document.name, content)
    left_out = f"Cells far from the table were left out: {', '.join(strays)}."
    notices = (Notice(left_out),) if strays else ()
    with _explained(document.name):
        if _ENCRYPTED in content:
            raise PasswordError
        if not is_xlsx(content):
            guarded(document.name, _try_out, content, _TOO_MUCH.format(document.name))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [SheetGrid(document.name, workbook, sheet, notices) for sheet in _visible(workbook)]


def _visible(workbook: CalamineWorkbook) -> list[str]:
    return [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]


def _verify(content: bytes) -> None:
    """The reader stops short of each part's checksum, and would take damaged cells as they are."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for part in filter(_HOLDS_CELLS.search, archive.namelist()):
            with archive.open(part) as stream:
                while stream.read(1 << 22):
                    checkpoint()


def _try_out(content: bytes) -> None:
    """Only to see that the reader survives it. What it can explain, it explains when it is read."""
    with suppress(InputError), _explained(""):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for sheet in _visible(workbook):
            with suppress(InputError), _explained(sheet):
                workbook.get_sheet_by_name(sheet)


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
