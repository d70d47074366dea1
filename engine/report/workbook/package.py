"""Save a workbook, and stream each table's rows into its sheet on the way."""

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
    """All but the bodies. openpyxl's private writer lets Cancel in between two sheets."""
    with suppress(ImportError, AttributeError, TypeError):
        from openpyxl.writer.excel import ExcelWriter

        class Writer(ExcelWriter):
            def write_worksheet(self, sheet: Any) -> None:
                checkpoint()
                super().write_worksheet(sheet)

        Writer(book, ZipFile(outline := BytesIO(), "w")).save()
        return outline
    book.save(outline := BytesIO())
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
