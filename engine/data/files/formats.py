"""Tell a file's format from its first bytes, whatever its name says."""

import re
from collections.abc import Callable

from engine.data.files.delimited import DelimitedGrid
from engine.data.files.documents import Document
from engine.data.files.encoding import decode, detect_encoding, is_binary
from engine.data.files.grid import Grid
from engine.data.files.parquet import ParquetGrid
from engine.data.files.workbook import open_sheets
from engine.data.options import NoDataError
from engine.errors import InputError

_START_BYTES = 1 << 17
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_ARCHIVES = (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"BZh9", b"\xfd7zXZ")
_MARKUP = re.compile(r"\s*<(!doctype|html|\?xml|head|body|table|meta|script)", re.IGNORECASE)
_REMEDY = "Choose a CSV, Excel, Parquet or zip file."


def open_grids(document: Document, encoding: str, known_words: Callable[[str], int]) -> list[Grid]:
    name, start = document.name, document.start(_START_BYTES)
    if start.startswith(_WORKBOOKS):
        return open_sheets(document)
    if start.startswith(b"PAR1"):
        return [ParquetGrid(document)]
    if start.startswith(_OTHER_ARCHIVES):
        raise InputError(f"{name} is an archive, but not a zip. Unpack it, then load its files.")
    encoding = encoding or detect_encoding(start, known_words)
    text = decode(start, encoding).lstrip("\ufeff")
    whole = len(start) < _START_BYTES
    if not text.strip():
        raise NoDataError(f"{name} is empty. Download or save it again.")
    if is_binary(text) or text.startswith("%PDF"):
        raise InputError(f"{name} is a binary file, not a table of data. {_REMEDY}")
    if _MARKUP.match(text):
        raise InputError(
            f"{name} is a web page or XML, not a table of data. "
            "Download it again, or open it in Excel and save it as a workbook."
        )
    return [DelimitedGrid(document, encoding, text, whole)]
