"""Tables whose columns have names and types. The names stand as row 1."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.data.cells.column import Cells
from engine.data.files.grid import HEAD_ROWS, Body, Grid, Wanted
from engine.data.files.limits import check_columns, check_rows
from engine.runtime.progress import Progress

_LARGEST_WHOLE_FLOAT = 2.0**53


class TableGrid(Grid):
    lone_comma = "point"

    def __init__(self, name: str, table: pa.Table) -> None:
        check_rows(name, table.num_rows)
        check_columns(name, table.num_columns)
        self._table = table

    @cached_property
    def head(self) -> list[list[str]]:
        return rows_of(self._table.slice(0, HEAD_ROWS - 1))

    def body(self, header_row: int, columns: Wanted, progress: Progress) -> Body:
        cells = {i: cells_of(self._table[i].combine_chunks(), columns[i]) for i in columns}
        return Body(cells, np.arange(self._table.num_rows) + 2)


def rows_of(table: pa.Table) -> list[list[str]]:
    columns = [cells_of(column.combine_chunks()).tolist() for column in table.columns]
    return [table.column_names, *map(list, zip(*columns, strict=True))]


def cells_of(column: pa.Array, as_numbers: bool = False) -> Cells:
    if as_numbers and (pa.types.is_float64(column.type) or pa.types.is_integer(column.type)):
        return Cells.of_numbers(column.cast(pa.float64(), safe=False))
    if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
        return Cells.constant("", len(column))
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_duration(column.type):
        seconds = column.cast(pa.duration("s"), safe=False).cast(pa.int64())
        column = seconds.cast(pa.int32(), safe=False).cast(pa.time32("s"))
    if pa.types.is_float64(column.type) and _is_whole(column):
        column = column.cast(pa.int64())  # as text, an epoch time would take an exponent
    return Cells.of(column)


def _is_whole(column: pa.Array) -> bool:
    is_exact = pc.less(pc.abs(column), _LARGEST_WHOLE_FLOAT)
    return bool(pc.all(pc.and_(is_exact, pc.equal(pc.floor(column), column))).as_py())
