"""Tables whose columns have names and types. The names stand as row 1."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.notices import Notice
from engine.data.cells.column import Cells
from engine.data.files.grid import HEAD_ROWS, Body, Grid, Wanted, clipped, head_rows
from engine.data.files.limits import check_columns, check_rows
from engine.runtime.progress import Progress

Columns: TypeAlias = list[tuple[str | bytes, pa.Array]]
"""Each under its name. Text is binary where its encoding is not known."""

ChooseEncoding: TypeAlias = Callable[[bytes], str]

_LARGEST_WHOLE_FLOAT = 2.0**53


class NamedTable(NamedTuple):
    """One of a file's tables. Its name serves as a sheet's does."""

    name: str
    columns: Columns
    notices: tuple[Notice, ...] = ()


class TableGrid(Grid):
    lone_comma = "point"

    def __init__(self, file: str, table: NamedTable, choose_encoding: ChooseEncoding) -> None:
        self._file = file
        self.sheet, self.notices = table.name, table.notices
        names = [name if isinstance(name, bytes) else name.encode() for name, _ in table.columns]
        arrays = [pa.array(names, pa.binary()), *(values for _, values in table.columns)]
        if sample := b"\n".join(filter(None, map(_undecoded_sample, arrays))):
            self.encoding = choose_encoding(sample)
        header, *columns = (decoded(values, self.encoding) for values in arrays)
        self._table = pa.table(columns, header.to_pylist())

    @cached_property
    def head(self) -> list[list[str]]:
        check_rows(self._file, self._table.num_rows)
        check_columns(self._file, self._table.num_columns)
        return rows_of(self._table.slice(0, head_rows(self._table.num_columns) - 1))

    def body(self, header_row: int, columns: Wanted, progress: Progress) -> Body:
        cells = {i: cells_of(self._table[i].combine_chunks(), columns[i]) for i in columns}
        return Body(cells, np.arange(self._table.num_rows) + 2)


def side_by_side(vectors: Columns) -> list[Columns]:
    """Loose vectors as a table for each length. Single values go down the largest."""
    by_length: dict[int, Columns] = {}
    for name, values in vectors:
        by_length.setdefault(len(values), []).append((name, values))
    singles = by_length.pop(1, [])
    tables = [columns for length, columns in by_length.items() if length and len(columns) > 1]
    tables.sort(key=lambda columns: -len(columns) * len(columns[0][1]))
    if tables:
        rows = len(tables[0][0][1])
        tables[0] += [(name, pa.repeat(values[0], rows)) for name, values in singles]
    return tables


def numbered(count: int) -> Sequence[str]:
    """Names for columns that have none, as a text file without a header gets."""
    return [f"Column {number}" for number in range(1, count + 1)]


def decoded(column: pa.Array, encoding: str = "") -> pa.Array:
    """A binary column as text: in UTF-8 if it is valid as that, and else in `encoding`."""
    if not _is_binary(column):
        return column
    try:
        return column.cast(pa.string())
    except pa.ArrowInvalid:
        encoded = pc.dictionary_encode(column.cast(pa.large_binary()))
        texts = [raw.decode(encoding or "utf-8", "replace") for raw in encoded.dictionary.tolist()]
        return pa.array(texts, pa.string()).take(encoded.indices)


def _is_binary(column: pa.Array) -> bool:
    return "binary" in str(column.type) and not pa.types.is_nested(column.type)


def _undecoded_sample(column: pa.Array) -> bytes:
    """Some of its values that are not ASCII, unless it is all UTF-8."""
    if not _is_binary(column):
        return b""
    try:
        column.cast(pa.string())
    except pa.ArrowInvalid:
        distinct = pc.unique(column).drop_null()[:HEAD_ROWS].to_pylist()
        return b"\n".join(raw for raw in distinct if not raw.isascii())[:4096]
    return b""


def rows_of(table: pa.Table) -> list[list[str]]:
    columns = [cells_of(column.combine_chunks()).tolist() for column in table.columns]
    return [clipped(list(row)) for row in (table.column_names, *zip(*columns, strict=True))]


def cells_of(column: pa.Array, as_numbers: bool = False) -> Cells:
    if as_numbers and (pa.types.is_float64(column.type) or pa.types.is_integer(column.type)):
        return Cells.of_numbers(column.cast(pa.float64(), safe=False))
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
        return Cells.constant("", len(column))
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_duration(column.type):
        seconds = column.cast(pa.duration("s"), safe=False).cast(pa.int64())
        column = seconds.cast(pa.int32(), safe=False).cast(pa.time32("s"))
    if pa.types.is_float64(column.type) and _is_whole(column):
        column = column.cast(pa.int64())  # as text, an epoch time would take an exponent
    return Cells.of(decoded(column))


def _is_whole(column: pa.Array) -> bool:
    is_exact = pc.less(pc.abs(column), _LARGEST_WHOLE_FLOAT)
    return bool(pc.all(pc.and_(is_exact, pc.equal(pc.floor(column), column))).as_py())
