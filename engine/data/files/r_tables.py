"""The tables in a file of R: data frames, matrices, time series, and vectors of one length."""

import warnings
import zoneinfo
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from rdata.parser import CharFlags, RObjectType

from engine.core.errors import CancelledError, InputError
from engine.data.files.columnar import Columns, NamedTable, numbered, side_by_side
from engine.data.files.documents import Document
from engine.data.files.limits import MAX_COLUMNS
from engine.data.files.r_objects import pairs, parse
from engine.data.options import NoDataError
from engine.runtime.progress import checkpoint

_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_SECONDS_IN = {b"secs": 1, b"mins": 60, b"hours": 3_600, b"days": 86_400, b"weeks": 604_800}
_DAY = _SECONDS_IN[b"days"]
_LATIN1 = int(CharFlags.LATIN1)
_MISSING_INTEGER64 = np.iinfo(np.int64).min


def read_r(document: Document) -> list[NamedTable]:
    name = document.name
    with document.open() as stream:
        content = stream.read()
    try:
        with warnings.catch_warnings(action="ignore"):
            root = parse(content, document.progress, f"Reading {name}")
            is_workspace = root.info.type is RObjectType.LIST
            tables = list(_among("", pairs(root)) if is_workspace else _tables("", _Object(root)))
    except CancelledError:
        raise
    except (NotImplementedError, KeyError, RecursionError):
        raise InputError(
            f"{name} is corrupt, or holds objects of R that only R can read. In R, open it, "
            'and save the table alone with saveRDS(x, "quotes.rds").'
        ) from None
    except Exception:  # rdata meets a damaged file with whatever its arithmetic raises
        raise InputError(
            f"{name} is a truncated or corrupt R file. Download or save it again."
        ) from None
    if not tables:
        raise NoDataError(f"{name} holds no data frame or matrix. In R, save the table itself.")
    return tables


class _Object:
    """A value of R with its attributes."""

    def __init__(self, node: Any) -> None:
        self.type, self.value = node.info.type, node.value
        self._attributes = dict(pairs(node.attributes))
        self.classes = self.words(b"class")

    def attribute(self, name: bytes) -> "_Object | None":
        return _Object(self._attributes[name]) if name in self._attributes else None

    def words(self, name: bytes) -> list[bytes]:
        return attribute.strings() if (attribute := self.attribute(name)) else []

    def strings(self) -> list[bytes]:
        """Empty unless it is a vector of them."""
        return [_bytes(each) or b"" for each in self.value] if self.type is RObjectType.STR else []

    def members(self) -> Iterable[tuple[bytes, Any]]:
        names = self.words(b"names") or [b""] * len(self.value)
        return zip(names, self.value, strict=True)


def _tables(name: str, found: _Object) -> Iterator[NamedTable]:
    """Lists are searched, but not the parts of an object such as a fitted model."""
    checkpoint()
    if found.type is RObjectType.VEC and b"data.frame" in found.classes:
        columns: Columns = [(key, _column(_Object(node))) for key, node in found.members()]
        rows = _row_count(found)
        columns = [(key, column) for key, column in columns if len(column) == rows]
        yield NamedTable(name, _with_row_names(columns, found.words(b"row.names")))
    elif found.type is RObjectType.VEC and not found.classes:
        yield from _among(name, found.members())
    elif found.type in _VECTORS and (columns := _matrix(found)):
        yield NamedTable(name, columns)


def _among(name: str, members: Iterable[tuple[bytes, Any]]) -> Iterator[NamedTable]:
    vectors: Columns = []
    for number, (key, node) in enumerate(members, 1):
        found = _Object(node)
        if key.startswith(b"."):  # hidden, as is the state of R's random numbers
            continue
        if found.type in _VECTORS and not (found.attribute(b"dim") or found.attribute(b"index")):
            vectors.append((key, _column(found)))
        else:
            yield from _tables(f"{name} {key.decode(errors='replace') or number}".strip(), found)
    for number, columns in enumerate(side_by_side(vectors), 1):
        yield NamedTable(
            name if name and number == 1 else f"{name} vectors {number}".strip(), columns
        )


def _row_count(frame: _Object) -> int:
    """Rows that are only numbered have the row names (NA, -count)."""
    names = frame.attribute(b"row.names")
    assert names
    is_count = names.type is RObjectType.INT and np.ma.is_masked(names.value)
    return abs(int(names.value[1])) if is_count else len(names.value)


def _with_row_names(columns: Columns, names: list[bytes]) -> Columns:
    """They may be dates or contracts. Bare numbers are left from the rows' first order."""
    if all(name.isdigit() and len(name) < len("YYYYMMDD") for name in names):
        return columns
    return [("", pa.array(names, pa.binary())), *columns]


def _matrix(found: _Object) -> Columns:
    """Also the series of zoo and xts, whose dates are their `index`."""
    shape, index = found.attribute(b"dim"), found.attribute(b"index")
    sizes = list(shape.value) if shape else [len(found.value), 1] if index else []
    if len(sizes) != 2 or not 0 < sizes[1] <= MAX_COLUMNS or np.prod(sizes) != len(found.value):
        return []
    (rows, count), values = sizes, _column(found)
    labels = found.attribute(b"dimnames")
    down, across = (_Object(each).strings() for each in labels.value) if labels else ([], [])
    names = across or numbered(count)
    columns: Columns = [(names[i], values.slice(i * rows, rows)) for i in range(count)]
    if not index:
        return _with_row_names(columns, down)
    if b"xts" in found.classes:  # it counts seconds, whatever the class of its dates
        is_dated = b"Date" in (index.words(b"tclass") or found.words(b".indexCLASS"))
        dates = _times(index.value, [] if is_dated else index.words(b"tzone"))
        return [("date", dates), *columns]
    return [("date", _column(index)), *columns]


def _column(found: _Object) -> pa.Array:
    """Empty if it is no plain vector."""
    values, classes = found.value, found.classes
    if found.type is RObjectType.STR:
        return pa.array([_bytes(each) for each in values], pa.binary())
    if b"POSIXlt" in classes:
        return _broken_down_times(values)
    if found.type not in _VECTORS:
        return pa.nulls(0)
    if b"factor" in classes:
        return pa.array(found.words(b"levels"), pa.binary()).take(_plain(values - 1))
    if b"Date" in classes:
        return _times(np.floor(_floats(values)) * _DAY, [])
    if b"POSIXct" in classes:
        return _times(values, found.words(b"tzone"))
    if b"integer64" in classes:
        return _plain(np.ma.masked_equal(values.view(np.int64), _MISSING_INTEGER64))
    if b"difftime" in classes:
        seconds = _floats(values) * _SECONDS_IN[found.words(b"units")[0]]
        is_time_of_day = b"hms" in classes
        return (
            _seconds(seconds).cast(pa.duration("s")) if is_time_of_day else _plain(seconds / _DAY)
        )
    return _plain(values)


def _times(seconds: Any, zones: list[bytes]) -> pa.Array:
    """On the clock that R shows them on. Without a zone, that was its computer's."""
    times = _seconds(_floats(seconds))
    zone = zones[0].decode() if zones else ""
    if zone not in ("", "UTC", "GMT") and zone in zoneinfo.available_timezones():
        return times.cast(pa.timestamp("s", zone))
    return times.cast(pa.timestamp("s"))


def _broken_down_times(parts: list[Any]) -> pa.Array:
    second, minute, hour, day, month, year = (_floats(part.value) for part in parts[:6])
    months = np.nan_to_num((year - 70) * 12 + month).astype(np.int64).astype("datetime64[M]")
    start = months.astype("datetime64[s]").astype(np.int64)
    return _times(start + (day - 1) * _DAY + hour * 3_600 + minute * 60 + second, [])


def _seconds(values: Any) -> pa.Array:
    return _plain(np.ma.masked_invalid(np.floor(values + 1e-3))).cast(pa.int64(), safe=False)


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def _plain(values: Any) -> pa.Array:
    plain = np.ma.getdata(values)
    return pa.array(plain, mask=np.ma.getmaskarray(values) | (plain != plain))


def _bytes(string: Any) -> bytes | None:
    if string.value and string.info.gp & _LATIN1:
        return string.value.decode("cp1252", "replace").encode()
    return string.value
