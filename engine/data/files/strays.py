"""Cells far from a sheet's table. The reader would fill the memory with the blanks between."""

import io
import re
import zipfile

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError
from engine.data.files.limits import check_columns

_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_DECLARED = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<((?:\w+:)?c) [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?</\1>', re.S)
_SMALL_AREA = 2_000_000
_WIDEST_GAP = 1_000
_MOST_STRAYS = 20


def is_xlsx(content: bytes) -> bool:
    return content.startswith(b"PK") and b"xl/workbook.xml" in content


def without_strays(name: str, content: bytes) -> tuple[bytes, list[str]]:
    """An xlsx workbook without its stray cells, and their addresses."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = [member for member in archive.infolist() if _SHEET.fullmatch(member.filename)]
        cleared = {
            sheet.filename: _cleared(name, archive.read(sheet))
            for sheet in sheets
            if _may_be_sparse(archive, sheet)
        }
        strays = [address for _, addresses in cleared.values() for address in addresses]
        if not strays:
            return content, []
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as rebuilt:
            for part in archive.namelist():
                rebuilt.writestr(part, cleared[part][0] if part in cleared else archive.read(part))
    return copy.getvalue(), strays


def _may_be_sparse(archive: zipfile.ZipFile, sheet: zipfile.ZipInfo) -> bool:
    with archive.open(sheet) as stream:
        declared = _DECLARED.search(stream.read(4096))
    if not declared:
        return sheet.file_size < _SMALL_AREA
    columns, rows = _number(declared[1]), int(declared[2])
    return columns > _WIDEST_GAP or columns * rows > max(_SMALL_AREA, sheet.file_size)


def _cleared(name: str, sheet: bytes) -> tuple[bytes, list[str]]:
    cells = list(_FILLED_CELL.finditer(sheet))
    if not cells:
        return sheet, []
    columns = np.array([_number(cell[2]) for cell in cells])
    rows = np.array([int(cell[3]) for cell in cells])
    is_far = _beyond_a_gap(rows) | _beyond_a_gap(columns)
    strays = [cells[i] for i in np.flatnonzero(is_far)]
    addresses = [(cell[2] + cell[3]).decode() for cell in strays]
    if not strays or len(strays) > _MOST_STRAYS or is_far.all():
        check_columns(name, columns.max())
        if strays and rows.max() * columns.max() > max(_SMALL_AREA, len(sheet)):
            raise InputError(
                f"{name} has {len(strays):,} cells far from its table, from {addresses[0]} on. "
                "Delete them, or move them to another sheet."
            )
        return sheet, []
    check_columns(name, columns[~is_far].max())
    for cell in reversed(strays):
        sheet = sheet[: cell.start()] + sheet[cell.end() :]
    return sheet, addresses


def _beyond_a_gap(places: Ints) -> Bools:
    used = np.unique(places)
    before_gaps = used[:-1][np.diff(used) > _WIDEST_GAP]
    return places > before_gaps.min(initial=used[-1])


def _number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
