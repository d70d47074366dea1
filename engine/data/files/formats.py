"""Tell a file's format from its first bytes, whatever its name says."""

import re
from collections.abc import Callable

from engine.core.errors import InputError
from engine.data.files.columnar import NamedTable, TableGrid
from engine.data.files.delimited import DelimitedGrid
from engine.data.files.documents import Document
from engine.data.files.encoding import decode, detect_encoding, is_binary
from engine.data.files.foreign import refuse_by_start
from engine.data.files.grid import Grid
from engine.data.files.matlab import is_matlab, read_matlab
from engine.data.files.parquet import ParquetGrid
from engine.data.files.records import STARTS_JSON, read_json
from engine.data.files.statistical import read_statistical
from engine.data.options import NoDataError

_START_BYTES = 1 << 17
_LONG_START_BYTES, _FEWEST_LINES = 1 << 22, 20  # where long lines would leave too few to go by
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(r"\s*<(!doctype|html|\?xml|head|body|table|meta|script)", re.IGNORECASE)
_R = re.compile(rb"RD[ABX][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}")
_REMEDY = "Choose a CSV, Excel, Parquet, JSON, Stata, SAS, R or MATLAB file."


def open_grids(document: Document, encoding: str, known_words: Callable[[str], int]) -> list[Grid]:
    def choose_encoding(sample: bytes) -> str:
        decode(sample, encoding or "utf-8")  # refuses a name that is no encoding
        return encoding or detect_encoding(sample, known_words)

    name, start = document.name, document.start(_START_BYTES)
    if start.startswith(_WORKBOOKS):
        from engine.data.files.workbook import open_sheets  # its library is slow to import

        return open_sheets(document)
    if start.startswith(b"PAR1"):
        return [ParquetGrid(document)]
    if tables := _typed_tables(document, start):
        return [TableGrid(name, table, choose_encoding) for table in tables]
    refuse_by_start(name, start)
    whole = len(start) < _START_BYTES
    if not whole and max(start.count(b"\n"), start.count(b"\r")) < _FEWEST_LINES:
        start = document.start(_LONG_START_BYTES)
        whole = len(start) < _LONG_START_BYTES
    encoding = choose_encoding(start)
    text = decode(start, encoding).lstrip("\ufeff")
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
        return [TableGrid(name, read_json(document, encoding), choose_encoding)]
    return [DelimitedGrid(document, encoding, text, whole)]


def _typed_tables(document: Document, start: bytes) -> list[NamedTable]:
    """The tables of a file of R, MATLAB, Stata or SAS, and none if it is no such file."""
    if _R.match(start):
        from engine.data.files.r_tables import read_r  # its library is slow to import

        return read_r(document)
    if is_matlab(document.name, start):
        return read_matlab(document)
    return read_statistical(document, start)
