"""Tell a file's format from its first bytes, whatever its name says."""

import re
from collections.abc import Callable

from engine.core.errors import InputError
from engine.data.files.columnar import TableGrid
from engine.data.files.delimited import DelimitedGrid
from engine.data.files.documents import Document
from engine.data.files.encoding import decode, detect_encoding, is_binary
from engine.data.files.foreign import refuse_by_start
from engine.data.files.grid import Grid
from engine.data.files.parquet import ParquetGrid
from engine.data.files.records import STARTS_JSON, read_json
from engine.data.files.statistical import read_statistical
from engine.data.options import NoDataError

_START_BYTES = 1 << 17
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(r"\s*<(!doctype|html|\?xml|head|body|table|meta|script)", re.IGNORECASE)
_REMEDY = "Choose a CSV, Excel, Parquet, JSON, Stata or SAS file."


def open_grids(document: Document, encoding: str, known_words: Callable[[str], int]) -> list[Grid]:
    name, start = document.name, document.start(_START_BYTES)
    if start.startswith(_WORKBOOKS):
        from engine.data.files.workbook import open_sheets  # its library is slow to import

        return open_sheets(document)
    if start.startswith(b"PAR1"):
        return [ParquetGrid(document)]
    if (table := read_statistical(document, start)) is not None:
        return [TableGrid(name, table)]
    refuse_by_start(name, start)
    encoding = encoding or detect_encoding(start, known_words)
    text = decode(start, encoding).lstrip("\ufeff")
    whole = len(start) < _START_BYTES
    if not text.strip():
        raise NoDataError(f"{name} is empty. Download or save it again.")
    if is_binary(text):
        raise InputError(f"{name} is a binary file, not a table of data. {_REMEDY}")
    if _MARKUP.match(text):
        raise InputError(
            f"{name} is a web page or XML, not a table of data. "
            "Download it again, or open it in Excel and save it as a workbook."
        )
    if STARTS_JSON.match(text):
        return [TableGrid(name, read_json(document, encoding))]
    return [DelimitedGrid(document, encoding, text, whole)]
