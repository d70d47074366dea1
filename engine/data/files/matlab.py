"""The tables in a MATLAB file: vectors of one length, structs, cell arrays and matrices."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from engine.core.errors import InputError
from engine.core.notices import Notice
from engine.data.files.columnar import Columns, NamedTable, numbered, side_by_side
from engine.data.files.documents import Document
from engine.data.files.guarded import guarded
from engine.data.files.limits import MAX_COLUMNS
from engine.data.options import NoDataError
from engine.presentation.prose import listed

_DATENUM_OF_1970, _DATENUM_OF_2060 = 719_529, 752_401
_NAMES_AN_AMOUNT = re.compile("^[ks]$|strike|price|close|bid|ask|vol|interest|amount", re.I)
_OBJECTS = "a table, datetime, string or other object that only MATLAB can read"
_CONVERT = 'In MATLAB, save a table with writetable(x, "quotes.csv"), or convert a date by datenum.'


def is_matlab(name: str, start: bytes) -> bool:
    """Version 4 has no signature, only a zero among its first bytes."""
    is_version_4 = name.lower().endswith(".mat") and 0 in start[:4]
    return is_version_4 or start.startswith(b"MATLAB 5.0")


def read_matlab(document: Document) -> list[NamedTable]:
    with document.open() as stream:
        content = stream.read()
    corrupt = f"{document.name} is a truncated or corrupt MATLAB file. Download or save it again."
    tables, objects = guarded(document.name, _read, content, corrupt)
    if objects and not tables:
        raise InputError(f"{document.name} keeps {listed(objects)} as {_OBJECTS}. {_CONVERT}")
    if not tables:
        raise NoDataError(f"{document.name} holds no matrix, and no vectors of one length.")
    if objects:
        left_out = Notice(f"Left out, as {_OBJECTS}: {listed(objects)}.", _CONVERT)
        return [table._replace(notices=(*table.notices, left_out)) for table in tables]
    return tables


def _read(content: bytes) -> tuple[list[NamedTable], list[str]]:
    """The tables, and the names of the objects that scipy cannot look into."""
    from scipy.io.matlab import loadmat, varmats_from_mat

    stream, objects = io.BytesIO(content), list[str]()
    # scipy calls every object "None", so that of several in one file only the last would stay.
    files = [file for _, file in varmats_from_mat(stream)] if content[:6] == b"MATLAB" else [stream]
    with warnings.catch_warnings(action="ignore"):
        variables = [item for file in files for item in loadmat(file).items()]
        named = [(name, value) for name, value in variables if not name.startswith("__")]
        return list(_among("", named, objects)), objects


def _among(
    name: str, members: Iterable[tuple[str, Any]], objects: list[str]
) -> Iterator[NamedTable]:
    """The tables among a workspace's variables or a struct's fields."""
    vectors: Columns = []
    matrices = {}
    for key, value in members:
        inner = f"{name} {key}".strip()
        if not isinstance(value, np.ndarray) or not value.size or _is_a(value, "Function"):
            continue
        if _is_a(value, "Opaque") or _is_a(value, "Object"):
            own = value["s0"].item() if "s0" in (value.dtype.names or ()) else b""
            objects.append(own.decode(errors="replace") or inner)
        elif value.dtype.names and value.size == 1:
            yield from _among(inner, ((f, value[f].item()) for f in value.dtype.names), objects)
        elif value.dtype.names:
            yield _table(inner, [(field, _column(value[field])) for field in value.dtype.names])
        elif value.dtype == object and any(np.size(cell) > 1 for cell in value.flat):
            cells = ((str(number), cell) for number, cell in enumerate(value.flat, 1))
            yield from _among(inner, cells, objects)
        elif value.size == max(value.shape):
            vectors.append((key, _column(value)))
        elif value.ndim == 2 and value.shape[1] <= MAX_COLUMNS:
            matrices[inner] = value
    for inner, matrix in matrices.items():
        yield _table(inner, _matrix(matrix, vectors))
    for number, columns in enumerate(side_by_side(vectors), 1):
        yield _table(name if name and number == 1 else f"{name} vectors {number}".strip(), columns)


def _is_a(value: Any, kind: str) -> bool:
    return type(value).__name__ == f"Matlab{kind}"


def _matrix(matrix: Any, vectors: Columns) -> Columns:
    """A matrix's columns, named by its first row or a list, beside the vectors of its height."""
    first = [_text(cell) for cell in matrix[0]]
    is_text = all(np.asarray(cell).dtype.kind == "U" for cell in matrix[0])
    if is_text and not any(text[:1].isdigit() for text in first):
        return [(name, _column(cells)) for name, cells in zip(first, matrix[1:].T, strict=True)]
    rows, count = matrix.shape
    lists = [v.to_pylist() for _, v in vectors if len(v) == count and pa.types.is_string(v.type)]
    names = lists[0] if len(lists) == 1 and rows != count else numbered(count)
    beside = [(name, values) for name, values in vectors if len(values) == rows]
    return [*beside, *zip(names, map(_column, matrix.T), strict=True)]


def _column(values: Any) -> pa.Array:
    """Numbers, unless a cell holds anything but a number or nothing."""
    values = values.ravel()
    if values.dtype.kind in "biuf":
        return pa.array(values.astype(values.dtype.newbyteorder("=")), from_pandas=True)
    cells = [np.asarray(cell) for cell in values]
    if all(not cell.size or (cell.size == 1 and cell.dtype.kind in "biuf") for cell in cells):
        return _column(np.array([cell.item() if cell.size else np.nan for cell in cells], float))
    return pa.array([_text(cell) for cell in cells], pa.string())


def _text(cell: Any) -> str:
    cell = np.asarray(cell)
    return str(cell.item()).strip() if cell.size == 1 and cell.dtype.kind in "Ubiuf" else ""


def _table(name: str, columns: Columns) -> NamedTable:
    dates = {i: found for i, column in enumerate(columns) if (found := _datenums(*column))}
    if not dates:
        return NamedTable(name, columns)
    names = listed(f"'{columns[i][0]!s}'" for i in dates)
    note = Notice(f"The numbers under {names} were read as MATLAB's dates.", severity="note")
    return NamedTable(name, [(key, dates.get(i, v)) for i, (key, v) in enumerate(columns)], (note,))


def _datenums(name: str | bytes, column: pa.Array) -> pa.Array | None:
    """Days since the year 0, if all are of recent dates. Round ones are strikes in thousandths."""
    if pa.types.is_string(column.type) or _NAMES_AN_AMOUNT.search(str(name)):
        return None
    days = column.to_numpy(zero_copy_only=False).astype(float)
    known = days[~np.isnan(days)]
    is_recent = (known >= _DATENUM_OF_1970) & (known < _DATENUM_OF_2060)
    if not (len(known) and is_recent.all()) or (np.ptp(known) > 0 and not (known % 500).any()):
        return None
    seconds = pa.array(np.rint((days - _DATENUM_OF_1970) * 86_400), from_pandas=True)
    return seconds.cast(pa.int64()).cast(pa.timestamp("s"))
