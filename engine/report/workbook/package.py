"""Save a workbook, and stream each table's rows into its sheet on the way.

XlsxWriter would spare this splicing, but it writes cell by cell. A table of 50,000 rows by 20
numbers took it 6.1 CPU seconds (3.3.6, in constant memory), against 0.9 here, and a workbook with
every quote can be many times that size. In constant memory it also needs the temporary disk.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl

from engine.core.errors import InputError
from engine.report.workbook.rows import Body
from engine.runtime.progress import Progress, checkpoint

_LARGE_SHEET = 10_000_000
"""With this many cells, a sheet's XML might pass the 2 GB that a plain zip entry holds."""


def save(book: Any, bodies: Mapping[str, Body], path: Path, progress: Progress) -> None:
    """`bodies` are by the name of their sheet."""
    outline = _outline(book)
    titles = {sheet.path.lstrip("/"): sheet.title for sheet in book if sheet.title in bodies}
    done, total = 0, sum(body.rows for body in bodies.values()) + 1
    with ZipFile(outline) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as target:
        _require(titles.keys() <= set(source.namelist()))
        for name in source.namelist():
            if name not in titles:
                target.writestr(name, source.read(name))
                continue
            body = bodies[titles[name]]
            large = body.rows * len(body.columns) > _LARGE_SHEET
            with target.open(name, "w", force_zip64=large) as entry:
                for rows, xml in _completed(source.read(name).decode(), body):
                    entry.write(xml)
                    progress((done := done + rows) / total, f"Writing {titles[name]}")


def _outline(book: Any) -> BytesIO:
    """All but the bodies.

    openpyxl's private writer lets Cancel in between two sheets, and keeps them off the temporary
    disk, which may be full.
    """
    with suppress(ImportError, AttributeError, TypeError):
        from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
        from openpyxl.worksheet._writer import WorksheetWriter
        from openpyxl.writer.excel import ExcelWriter

        class Writer(ExcelWriter):
            def write_worksheet(self, sheet: Any) -> None:
                checkpoint()
                sheet._drawing = SpreadsheetDrawing()
                sheet._drawing.charts = sheet._charts
                writer = WorksheetWriter(sheet, BytesIO())
                writer.write()
                sheet._rels = writer._rels
                self._archive.writestr(sheet.path.lstrip("/"), writer.read())
                self.manifest.append(sheet)

        Writer(book, ZipFile(outline := BytesIO(), "w")).save()
        return outline
    try:
        book.save(outline := BytesIO())
    except Exception as error:
        if not isinstance(error, OSError) and not str(error).startswith("IO_"):  # lxml's own
            raise
        raise InputError(
            "The workbook could not be written: the disk of temporary files is full or read-only. "
            "Free some space there, or export CSV files instead."
        ) from error
    return outline


def _require(is_as_expected: bool) -> None:
    """Otherwise the tables would be left empty without a word."""
    if not is_as_expected:
        raise InputError(
            f"openpyxl {openpyxl.__version__} lays out a workbook in a way that Smilebench does "
            'not know. Export CSV files instead, or run: pip install "openpyxl==3.1.*"'
        )


def _completed(outline: str, body: Body) -> Iterator[tuple[int, bytes]]:
    head, closing, tail = outline.partition("</sheetData>")
    _require(bool(closing))
    extent = f"A1:{body.last_cell}"
    yield 0, re.sub('(?<=<dimension ref=")[^"]*', extent, head, count=1).encode()
    yield from body.xml()
    # Labels such as the period "2019" are text on purpose, so Excel need not flag them.
    quiet = (
        f'<ignoredErrors><ignoredError sqref="{extent}" numberStoredAsText="1"/></ignoredErrors>'
    )
    yield 0, (closing + re.sub("(?=<drawing |</worksheet>)", quiet, tail, count=1)).encode()
