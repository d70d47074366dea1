"""CSV and its relatives. Arrow reads the regular blocks of a file, and `csv` the ragged ones."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from engine.core.errors import InputError
from engine.data.cells.column import trim, trim_all
from engine.data.files import limits
from engine.data.files.documents import Document
from engine.data.files.grid import HEAD_ROWS, Body, Grid, Wanted, clipped, head_rows
from engine.data.files.regular import RegularBlocks, count_lines
from engine.runtime.progress import Progress, checkpoint

if TYPE_CHECKING:
    from _csv import Reader

BLOCK_CHARACTERS = 1 << 21
_DELIMITERS = "\t;|,"
_ZERO_FILL = "\0" * 64
_SNIFFED_LINES = 200

csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE))


class DelimitedGrid(Grid):
    def __init__(self, document: Document, encoding: str, start: str, whole: bool) -> None:
        """`start` is the beginning of the file's text, or all of it if `whole`."""
        self._document = document
        self.encoding = encoding
        lines = list(islice(io.StringIO(start.replace("\0", ""), newline=None), HEAD_ROWS + 1))
        self._lines = (lines if whole or len(lines) == 1 else lines[:-1])[:HEAD_ROWS]
        limits.check_line(document.name, max(map(len, lines)))
        sniffed = [re.sub(r'"[^"]*"', '""', line) for line in self._lines[:_SNIFFED_LINES]]
        self._delimiter = _find_delimiter(sniffed)
        self.lone_point = "" if self._delimiter == ";" else "point"
        self.lone_comma = "point" if self._delimiter == "," else ""
        widest = max(line.count(self._delimiter) for line in sniffed)
        limits.check_columns(document.name, widest + 1)
        del self._lines[head_rows(widest + 1) :]

    @cached_property
    def _records(self) -> list[tuple[int, list[str]]]:
        return list(self._parse(self._lines, 1))

    @cached_property
    def head(self) -> list[list[str]]:
        return [clipped(trim_all(cells)) for _, cells in self._records]

    def header(self, header_row: int) -> list[str]:
        """R writes row numbers with no header above them, which would shift every column."""
        header, rows = super().header(header_row), self.head[header_row : header_row + 20]
        numbered = all(
            len(row) == len(header) + 1 and row[0] == str(number) and row[-1]
            for number, row in enumerate(rows, 1)
        )
        return ["", *header] if rows and numbered else header

    def body(self, header_row: int, columns: Wanted, progress: Progress) -> Body:
        expected = self._document.size * len(self._lines) // sum(map(len, self._lines))
        if expected > limits.MAX_ROWS / 4:
            self._refuse_too_many_rows()
        blocks = self._read_blocks(header_row, columns, progress)
        return Body.joined(blocks, columns, min(expected * 5 // 4, limits.MAX_ROWS))

    def _read_blocks(self, header_row: int, columns: Wanted, progress: Progress) -> Iterator[Body]:
        below = self._records[header_row:]
        line = below[0][0] if below else len(self._lines) + 1
        headed = len(self.header(header_row))
        width = _commonest([len(cells) for _, cells in below if len(cells) > 1], headed)
        if not self.lone_point:
            columns = dict.fromkeys(columns, False)
        arrow = RegularBlocks(self._delimiter, width, headed, columns)
        for block in arrow.read(self._blocks(line - 1, progress)):
            if not block.text.endswith("\n"):
                self._refuse_cut_row(block.text, line + block.line_count - 1, min(width, headed))
            if body := block.body:
                yield Body(body.columns, body.lines + line, body.overlong + line)
            else:
                yield self._read_ragged(block.text, line, columns, width, headed)
            line += block.line_count
            limits.check_rows(self._document.name, line - 1 - header_row)

    def _blocks(self, skip: int, progress: Progress) -> Iterator[str]:
        """Runs of whole rows, with every kind of line end made a line feed."""
        with self._document.open() as stream:
            text = io.TextIOWrapper(stream, self.encoding, errors="replace")
            for _ in range(skip):
                text.readline()
            while block := text.read(BLOCK_CHARACTERS):
                checkpoint()
                rest = text.readline(limits.MAX_LINE + 1)
                if "\0" not in rest:
                    limits.check_line(self._document.name, len(rest))
                block += rest
                if '"' in block and block.count('"') % 2:
                    block += _until_quote_closes(text)
                if "\0" in block:
                    block = self._without_padding(block)
                limits.check_unpacked(self._document.name, done := stream.tell())
                progress(min(done / self._document.size, 1), f"Reading {self._document.name}")
                yield block

    def _without_padding(self, text: str) -> str:
        """Fixed-width exports pad with a few NULs. A broken download leaves long runs of them."""
        if _ZERO_FILL in text:
            raise InputError(
                f"{self._document.name} is corrupt: it has binary data among its rows. "
                "Download or save it again."
            )
        return text.replace("\0", "")

    def _read_ragged(self, text: str, line: int, columns: Wanted, width: int, headed: int) -> Body:
        records = list(self._parse(io.StringIO(text).readlines(), line))
        overlong = [n for n, row in records if len(row) > headed and trim("".join(row[headed:]))]
        short = [n for n, row in records if len(row) < min(width, headed)]
        return Body(
            Body.of_rows([row for _, row in records], columns, line).columns,
            np.array([n for n, _ in records], np.int64),
            np.array(overlong, np.int64),
            np.array(short, np.int64),
        )

    def _parse(self, lines: Sequence[str], first: int) -> Iterator[tuple[int, list[str]]]:
        """Each row with the line that it starts on."""
        reader = _reader(lines, self._delimiter)
        start = 0
        try:
            for cells in reader:
                if reader.line_num > start + 1 and self._swallowed_rows(lines[start], cells):
                    raise csv.Error
                yield first + start, cells
                start = reader.line_num
        except csv.Error:
            raise InputError(
                f"Line {first + start:,} of {self._document.name} opens a quotation mark that is "
                "never closed, or is too long to be a row. Correct that line."
            ) from None

    def _swallowed_rows(self, first_line: str, cells: Sequence[str]) -> bool:
        a_row = max(first_line.count(self._delimiter), 2)
        return any("\n" in cell and cell.count(self._delimiter) >= a_row for cell in cells)

    def _refuse_cut_row(self, text: str, line: int, width: int) -> None:
        """A footer is short too, but only a cut row begins as the rows above it do."""
        *above, last = text.rsplit("\n", 6)[-6:]
        cells: list[str] = next(_reader([last], self._delimiter), [])
        is_short = len(cells) < width or last.count('"') % 2
        above = [row for row in above if row.count(self._delimiter) >= width - 1]
        outline = _outline(last, self._delimiter)
        alike = any(_outline(row, self._delimiter)[: len(outline)] == outline for row in above)
        if is_short and alike and re.search(r"\d", last):
            raise InputError(
                f"{self._document.name} is truncated: it ends in the middle of line {line:,}. "
                "Download or save it again, or delete that line."
            )

    def _refuse_too_many_rows(self) -> None:
        """Counting lines is far quicker than reading them."""
        lines = 0
        with self._document.open() as stream:
            while block := stream.read(BLOCK_CHARACTERS):
                checkpoint()
                lines += count_lines(block)
                limits.check_rows(self._document.name, lines - 1)


def _reader(lines: Sequence[str], delimiter: str) -> "Reader":
    rows = (line.strip() for line in lines) if delimiter == " " else lines
    return csv.reader(rows, delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(lines: Sequence[str]) -> str:
    """The one that splits most lines alike. Commas come last, as they also occur in numbers."""
    splits = {}
    for delimiter in _DELIMITERS:
        counts = [count for line in lines if (count := line.count(delimiter))]
        usual = _commonest(counts, 0)
        splits[delimiter] = (sum(abs(count - usual) <= 1 for count in counts), usual)
    most, its_count = max(splits.values())
    if most < sum(bool(line.strip()) for line in lines) / 4:
        return " "
    return next(d for d, (n, usual) in splits.items() if n >= 0.7 * most and 3 * usual >= its_count)


def _commonest(values: Sequence[int], default: int) -> int:
    counts = Counter(values)
    return max(counts, key=lambda value: (counts[value], value), default=default)


def _outline(line: str, delimiter: str) -> list[tuple[bool, bool]]:
    """For each of a line's first cells, whether it starts with a digit, and is in capitals."""
    cells = trim_all(line.rstrip(delimiter).split(delimiter)[:3])
    return [(cell[:1].isdigit(), cell[:1].isalpha() and cell.isupper()) for cell in cells]


def _until_quote_closes(text: io.TextIOBase) -> str:
    rest = ""
    for line in islice(text, 100):
        rest += line
        if line.count('"') % 2:
            break
    return rest
