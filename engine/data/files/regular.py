"""The quick way through a block of CSV: Arrow, where every line has the same number of cells."""

import numpy as np
import pyarrow as pa
from pyarrow import csv

from engine.arrays import Ints
from engine.data.cells.column import Cells
from engine.data.files.grid import Body, Wanted

_TEXT = pa.dictionary(pa.int32(), pa.string())
_THREAD_BYTES = 1 << 20
_NO_NUMBER = ["", " ", "-", "--", ".", "NA", "N/A", "#N/A", "null", "NULL", "None"]


class RegularBlocks:
    def __init__(self, delimiter: str, width: int, headed: int, columns: Wanted) -> None:
        """Rows have `width` cells, and the header names `headed` of them."""
        self._delimiter = delimiter
        self._names = [str(i) for i in range(width)]
        self._surplus = range(headed, width)
        self._columns = columns

    def read(self, data: bytes, lines: Ints) -> Body | None:
        """None if the block is not regular."""
        if self._delimiter == " " or max(self._columns, default=0) >= len(self._names):
            return None
        table = self._table(data)
        if table is None and any(self._columns.values()):
            # Once a number is not plain, the spelling of all the later ones counts as evidence.
            self._columns = dict.fromkeys(self._columns, False)
            table = self._table(data)
        if table is None or table.num_rows != len(lines):
            return None
        overlong = np.zeros(len(lines), bool)
        for i in self._surplus:
            overlong |= ~Cells.of(table[str(i)]).blank
        cells = {
            i: (Cells.of_numbers if as_numbers else Cells.of)(table[str(i)])
            for i, as_numbers in self._columns.items()
        }
        return Body(cells, lines, lines[overlong])

    def _table(self, data: bytes) -> pa.Table | None:
        wanted = {**dict.fromkeys(self._surplus, False), **self._columns}
        types = {str(i): pa.float64() if as_numbers else _TEXT for i, as_numbers in wanted.items()}
        try:
            return csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(block_size=_THREAD_BYTES, column_names=self._names),
                csv.ParseOptions(
                    delimiter=self._delimiter,
                    quote_char=b'"' in data and '"',
                    ignore_empty_lines=False,
                ),
                csv.ConvertOptions(
                    check_utf8=False,
                    column_types=types,
                    null_values=_NO_NUMBER,
                    include_columns=list(types),
                ),
            )
        except pa.ArrowInvalid:
            return None
