"""The quick way through CSV: Arrow, on threads, for blocks whose lines are all equally wide."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from engine.data.cells.column import Cells
from engine.data.files.grid import Body, Wanted

_TEXT = pa.dictionary(pa.int32(), pa.string())
_NO_NUMBER = ["", " ", "-", "--", ".", "NA", "N/A", "#N/A", "null", "NULL", "None"]
_MOST_THREADS = 4


@dataclass(frozen=True)
class Block:
    text: str
    line_count: int
    body: Body | None
    """None if the block is not regular. Its lines are counted from 0."""
    has_numbers: bool


class RegularBlocks:
    def __init__(self, delimiter: str, width: int, headed: int, columns: Wanted) -> None:
        """Rows have `width` cells, and the header names `headed` of them."""
        self._delimiter = delimiter
        self._names = [str(i) for i in range(width)]
        self._surplus = range(headed, width)
        self._columns = columns

    def read(self, texts: Iterable[str]) -> Iterator[Block]:
        """Once a number is not plain, all later ones come as text: their spelling is evidence."""
        threads = min(pa.cpu_count(), _MOST_THREADS)
        pending: deque[Future[Block]] = deque()
        as_numbers = any(self._columns.values())

        def oldest() -> Block:
            nonlocal as_numbers
            block = pending.popleft().result()
            if block.has_numbers and not (as_numbers and block.body):
                as_numbers = False
                return self._read(block.text, as_numbers)
            return block

        with ThreadPoolExecutor(threads) as pool:
            for text in texts:
                pending.append(pool.submit(self._read, text, as_numbers))
                if len(pending) > threads:
                    yield oldest()
            while pending:
                yield oldest()

    def _read(self, text: str, as_numbers: bool) -> Block:
        data = text.encode()
        count = count_lines(data) + (not text.endswith("\n"))
        columns = {i: numeric and as_numbers for i, numeric in self._columns.items()}
        table = self._table(data, columns)
        if table is None or table.num_rows != count:
            return Block(text, count, None, as_numbers)
        overlong = np.zeros(count, bool)
        for i in self._surplus:
            overlong |= ~Cells.of(table[str(i)]).blank
        cells = {
            i: (Cells.of_numbers if numeric else Cells.of)(table[str(i)])
            for i, numeric in columns.items()
        }
        body = Body(cells, np.arange(count), np.flatnonzero(overlong))
        return Block(text, count, body, as_numbers)

    def _table(self, data: bytes, columns: Wanted) -> pa.Table | None:
        if self._delimiter == " " or max(columns, default=0) >= len(self._names):
            return None
        wanted = {**dict.fromkeys(self._surplus, False), **columns}
        types = {str(i): pa.float64() if numeric else _TEXT for i, numeric in wanted.items()}
        quote = '"' if b'"' in data else False  # Arrow is quicker when it need not look for one
        try:
            return csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=self._names
                ),
                csv.ParseOptions(
                    delimiter=self._delimiter, quote_char=quote, ignore_empty_lines=False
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


def count_lines(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
