"""The rows of a table held in memory, so that many readings of it can be tried."""

from functools import cached_property

import numpy as np

from engine.data.files.grid import Body, Grid, Wanted
from engine.runtime.progress import Progress, silent

_LARGEST_BYTES = 30 << 20
_RUNS, _ROWS_IN_A_RUN = 6, 2_000


class Excerpt:
    """A long table gives runs of rows from its whole length, and a huge one only its top."""

    def __init__(self, grid: Grid, header_row: int, size: int) -> None:
        self._grid, self._header_row, self._size = grid, header_row, size

    @cached_property
    def whole(self) -> Body:
        """Every column, as text."""
        row = self._header_row
        columns = dict.fromkeys(range(len(self._grid.header(row))), False)
        if self._size > _LARGEST_BYTES:
            return Body.of_rows(self._grid.head[row:], columns, row + 1)
        return self._grid.body(row, columns, silent)

    @property
    def is_whole(self) -> bool:
        return self._size <= _LARGEST_BYTES and self._runs is self.whole

    @cached_property
    def _runs(self) -> Body:
        whole = self.whole
        if len(whole.lines) <= _RUNS * _ROWS_IN_A_RUN:
            return whole
        starts = np.linspace(0, len(whole.lines) - _ROWS_IN_A_RUN, _RUNS).astype(int)
        rows = (starts[:, None] + np.arange(_ROWS_IN_A_RUN)).ravel()
        columns = {i: cells.take(rows) for i, cells in whole.columns.items()}
        return Body(columns, whole.lines[rows], whole.overlong, whole.short)

    def body(self, header_row: int, columns: Wanted, progress: Progress) -> Body:
        runs = self._runs
        return Body({i: runs.columns[i] for i in columns}, runs.lines, runs.overlong, runs.short)
