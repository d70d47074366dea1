"""The rows of a table as worksheet XML, made a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from openpyxl.cell import Cell
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter

from engine.core.arrays import DAY, Array, Floats, Ints
from engine.core.values import Column
from engine.report.significance import MOST_STARS, star_counts
from engine.report.strings import Strings, as_bytes, blocks, converted, digits, joined
from engine.report.text import excel_format, infinity
from engine.report.workbook import style

_DAY_ZERO = np.datetime64("1899-12-30")


def serial_numbers(values: Array) -> Floats:
    """Numbers, dates or times as the numbers that Excel stores, and NaN where missing."""
    if values.dtype.kind == "M":
        return (values - _DAY_ZERO) / DAY
    return values / DAY if values.dtype.kind == "m" else np.asarray(values, np.float64)


def alignment_of(column: Column) -> Alignment:
    side = "left" if column.kind in ("text", "date", "time") else "right"
    return Alignment(side, "center", wrap_text=column.kind == "text", indent=int(side == "left"))


def dress(cell: style.Cell, column: Column, row: int) -> None:
    """Style a cell of a table's body. Stars are part of its format, so it stays a number."""
    best = column.best is not None and column.best[row]
    cell.number_format = excel_format(column, column.values[row])
    if column.p_values is not None:
        count = int(star_counts(column.p_values[row]))
        cell.number_format += r"\*" * count + "_*" * (MOST_STARS - count)
    cell.alignment = alignment_of(column)
    cell.border = style.ROW_RULE
    cell.quotePrefix = column.kind == "text"  # so that editing it cannot make a formula
    cell.font = style.STRONG if best else style.BODY
    if best:
        cell.fill = style.BEST_FILL


@dataclass(frozen=True)
class Body:
    """The last rows of a sheet. A column that is shorter than the rest ends early."""

    columns: Sequence[Column]
    styles: Sequence[Array]
    """For each column, the number of each cell's style in the workbook."""
    first_row: int
    first_column: int
    lines: Ints | None = None
    """How many lines each row's text takes, where any of it wraps."""

    @classmethod
    def on(cls, sheet: style.Sheet, columns: Sequence[Column], row: int, column: int) -> "Body":
        """Register the styles, which must happen before the workbook is saved."""
        return cls(columns, [_styles(sheet, each) for each in columns], row, column)

    @property
    def rows(self) -> int:
        return max(len(column.values) for column in self.columns)

    @property
    def last_cell(self) -> str:
        letter = get_column_letter(self.first_column + len(self.columns) - 1)
        return f"{letter}{self.first_row + self.rows - 1}"

    def xml(self) -> Iterator[tuple[int, bytes]]:
        """Blocks of <row> elements, each with its count of rows."""
        for block in blocks(self.rows, len(self.columns)):
            numbers = pa.array(np.arange(block.start, block.stop) + self.first_row).cast("string")
            cells = [self._cells(i, block, numbers) for i in range(len(self.columns))]
            height = "" if self.lines is None else converted(self.lines[block], _height)
            opening = ['<row r="', numbers, '"', height, ">"]
            yield len(numbers), as_bytes(joined([*opening, *cells, "</row>"]))

    def _cells(self, position: int, block: slice, numbers: Strings) -> Strings:
        contents = _contents(self.columns[position], block)
        styles = pa.array(self.styles[position][block]).cast("string")
        opening = f'<c r="{get_column_letter(self.first_column + position)}'
        cells = joined([opening, numbers[: len(contents)], '" s="', styles, '"', contents, "</c>"])
        return pa.concat_arrays([cells, pa.nulls(len(numbers) - len(cells), "string")])


def _height(lines: int) -> str:
    return f' ht="{style.height_of(lines, style.BODY):g}" customHeight="1"' if lines > 1 else ""


def _styles(sheet: style.Sheet, column: Column) -> Array:
    def register(row: int) -> int:
        cell = Cell(sheet)
        dress(cell, column, row)
        return cell.style_id

    count = len(column.values)
    if count and column.kind != "significant" and column.best is None and column.p_values is None:
        return np.broadcast_to(np.int32(register(0)), count)
    # Cells share a style if they share their marks and, for significant digits, their magnitude.
    keys = np.zeros(count) if column.best is None else column.best / 2
    if column.p_values is not None:
        keys += star_counts(column.p_values) / 8
    if column.kind == "significant":
        with np.errstate(divide="ignore"):
            keys += np.nan_to_num(np.floor(np.log10(np.abs(column.values))), False, 999, 999, 999)
    _, examples, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.array(list(map(register, examples)), np.int32)[inverse]


def _contents(column: Column, block: slice) -> Strings:
    """What follows a cell's style: the rest of its opening tag, and its value."""
    if column.kind == "text":
        return converted(column.values[block], _inline).fill_null(">")
    values = serial_numbers(column.values[block])
    contents = pc.binary_join_element_wise("><v>", digits(values), "</v>", "").fill_null(">")
    for sign in (np.inf, -np.inf):
        if (infinite := values == sign).any():
            contents = pc.if_else(infinite, _inline(infinity(sign)), contents)
    return contents


def _inline(value: object) -> str:
    text = escape(style.literal(str(value)), quote=False)
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>' if text else ">"
