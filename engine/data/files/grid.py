"""What every file format is reduced to: rows of text."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from engine.core.arrays import Ints
from engine.core.notices import Notice
from engine.data.cells.column import LONGEST_CELL, Cells, Stack
from engine.data.mapping import DecimalMark
from engine.runtime.progress import Progress

HEAD_ROWS = 5_000
_HEAD_CELLS = 500_000

Wanted: TypeAlias = Mapping[int, bool]
"""The position of each column to read, and whether it may come as numbers instead of text."""


def head_rows(columns: int) -> int:
    """A wide table is known by fewer rows, since each cell of the head is held as text."""
    return min(HEAD_ROWS, _HEAD_CELLS // max(columns, 1))


def clipped(row: list[str]) -> list[str]:
    if max(map(len, row), default=0) <= LONGEST_CELL:
        return row
    return [cell[:LONGEST_CELL] for cell in row]


def _no_lines() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Body:
    """Some columns of the rows below a header."""

    columns: Mapping[int, Cells]
    lines: Ints
    """For each row, its line in the file, counted from 1."""
    overlong: Ints = field(default_factory=_no_lines)
    """The lines that have more cells than the header, so that their values may have shifted."""
    short: Ints = field(default_factory=_no_lines)

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], columns: Wanted, line: int) -> "Body":
        """From rows on consecutive lines, the first of which is `line`."""
        cells = {i: Cells.of([row[i] if i < len(row) else "" for row in rows]) for i in columns}
        return cls(cells, np.arange(line, line + len(rows)))

    @classmethod
    def joined(cls, blocks: Iterable["Body"], columns: Wanted, expected_rows: int) -> "Body":
        stacks = {i: Stack(expected_rows) for i in columns}
        accounts = [(_no_lines(), _no_lines(), _no_lines())]
        for block in blocks:
            for i, stack in stacks.items():
                stack.add(block.columns[i])
            accounts.append((block.lines, block.overlong, block.short))
        lines, overlong, short = map(np.concatenate, zip(*accounts, strict=True))
        return cls({i: stack.cells() for i, stack in stacks.items()}, lines, overlong, short)


class Grid(ABC):
    """A text file, a table with typed columns, or one sheet of a workbook."""

    sheet = ""
    encoding = ""
    notices: tuple[Notice, ...] = ()
    lone_point: DecimalMark = "point"
    """The decimal mark to assume when numbers such as 1.234 are the only evidence."""
    lone_comma: DecimalMark = ""
    """The same for numbers such as 1,234. Empty means that the user must say."""

    @property
    @abstractmethod
    def head(self) -> list[list[str]]:
        """The first rows, up to `HEAD_ROWS`, with their cells trimmed."""

    @abstractmethod
    def body(self, header_row: int, columns: Wanted, progress: Progress) -> Body:
        """These columns of every row after the first `header_row`."""

    def header(self, header_row: int) -> list[str]:
        """The cells of a row counted from 1, or blanks for row 0."""
        if header_row == 0:
            return [""] * max(map(len, self.head), default=0)
        return self.head[header_row - 1] if header_row <= len(self.head) else []
