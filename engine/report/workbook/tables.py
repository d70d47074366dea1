"""A table on a sheet of its own."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise, takewhile

import numpy as np
import pandas as pd
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter

from engine.core.arrays import Ints
from engine.core.values import Column, Table
from engine.report.contents import column_part, is_listing
from engine.report.significance import MOST_STARS, star_notes
from engine.report.text import shown
from engine.report.workbook import style
from engine.report.workbook.rows import Body, alignment_of, serial_numbers
from engine.runtime.progress import checkpoint

SUMMARY = "Summary"
HEADER_ROW = 4
ROWS_A_SHEET = 1_048_576 - HEADER_ROW

_WIDEST_TEXT = 70
_CELL_PADDING = 3
_WIDEST_FROZEN = 60
_WIDEST_ON_ONE_PAGE = 225
_PROSE_WIDTHS = (88, 150)
"""Titles and notes run at least this far across, and wrap before they leave a small screen."""
_ROWS_TO_FILTER = 100
_HEADER_LINE = 13
_NOT_PRINTED = "A printout leaves this listing out, unless you clear its print area."


def split_at_row_limit(table: Table) -> list[Table]:
    if table.rows <= ROWS_A_SHEET:
        return [table]
    starts = range(0, table.rows, ROWS_A_SHEET)
    return [
        Table(
            f"{table.title}, part {number} of {len(starts)}",
            [column_part(column, slice(start, start + ROWS_A_SHEET)) for column in table.columns],
            table.notes,
            listing=True,
        )
        for number, start in enumerate(starts, 1)
    ]


def lay_out_table(sheet: style.Sheet, table: Table, caption: str) -> Body | None:
    """Everything but the rows, which the body will supply."""
    count = len(table.columns)
    fit_widths(sheet, table.columns, 1)
    span = style.widen_to(sheet, count, _PROSE_WIDTHS[0])
    style.set_up_page(sheet, style.width_of(sheet, span), caption)
    while span > 1 and style.width_of(sheet, span) > _PROSE_WIDTHS[1]:
        span -= 1
    notes = notes_of(table) + ([_NOT_PRINTED] if is_listing(table) else [])
    if is_grouped := any(column.group for column in table.columns):
        # The header stays in its row, so the groups take that of the notes, and they the link's.
        style.link(style.put_paragraph(sheet, 1, span, table.title, style.TITLE), SUMMARY)
        style.put_paragraph(sheet, 2, span, " ".join([f"{caption}.", *notes]), style.NOTE)
        put_groups(sheet, HEADER_ROW - 1, table.columns)
    else:
        put_heading(sheet, span, table.title, caption, notes)
    if not table.columns:
        style.put_paragraph(sheet, HEADER_ROW, span, why_unavailable(table), style.BODY)
        return None
    filtered = table.rows > _ROWS_TO_FILTER and count > 1
    put_header(sheet, HEADER_ROW, 1, table.columns, filtered=filtered)
    if not table.rows:
        style.put_text(sheet, HEADER_ROW + 1, 1, "None.", style.BODY)
        return None
    body = Body.on(sheet, table.columns, HEADER_ROW + 1, 1)
    body = replace(body, lines=_line_counts(sheet, table.columns))
    labels = _label_count(sheet, table.columns)
    sheet.freeze_panes = f"{get_column_letter(labels + 1)}{HEADER_ROW + 1}"
    sheet.print_title_rows = f"{HEADER_ROW - is_grouped}:{HEADER_ROW}"
    if is_listing(table):
        sheet.print_area = f"A1:{get_column_letter(span)}{HEADER_ROW - 1 - is_grouped}"
    elif style.width_of(sheet, count) > _WIDEST_ON_ONE_PAGE:
        _print_in_strips(sheet, body, labels)
    if filtered:
        sheet.auto_filter.ref = f"A{HEADER_ROW}:{body.last_cell}"
    return body


def _line_counts(sheet: style.Sheet, columns: Sequence[Column]) -> Ints | None:
    """A spreadsheet does not always make a row taller for text that wraps. None if none does."""
    counts = []
    for position, column in enumerate(columns, 1):
        width = sheet.column_dimensions[get_column_letter(position)].width
        if column.kind == "text" and width >= _WIDEST_TEXT + _CELL_PADDING:
            codes, texts = pd.factorize(column.values, use_na_sentinel=False)
            counts.append(np.array([style.line_count(str(text), width) for text in texts])[codes])
    return np.max(counts, axis=0) if counts else None


def _print_in_strips(sheet: style.Sheet, body: Body, labels: int) -> None:
    """Share the columns evenly among pages, each with the labels. The first has the notes."""
    edges = np.array([style.width_of(sheet, n + 1) for n in range(len(body.columns))])
    repeated = style.width_of(sheet, labels)
    strips = math.ceil((edges[-1] - repeated) / (_WIDEST_ON_ONE_PAGE - repeated))
    ends = np.linspace(repeated, edges[-1], strips + 1)[1:].clip(min=_PROSE_WIDTHS[1])
    lasts = sorted({_between_groups(body.columns, n) for n in np.searchsorted(edges, ends + 1e-6)})
    top = HEADER_ROW - any(column.group for column in body.columns)
    sheet.print_area = [
        f"{get_column_letter(before + 1)}{top if before else 1}:"
        f"{get_column_letter(last)}{HEADER_ROW + body.rows}"
        for before, last in pairwise([0, *lasts])
    ]
    if labels:
        sheet.print_title_cols = f"A:{get_column_letter(labels)}"


def _between_groups(columns: Sequence[Column], count: int) -> int:
    """The nearest number of columns that ends with a whole group."""
    groups = [column.group or place for place, column in enumerate(columns)]
    breaks = [place for place in range(1, len(groups)) if groups[place - 1] != groups[place]]
    return min([*breaks, len(groups)], key=lambda place: abs(place - count))


def notes_of(table: Table) -> list[str]:
    marked = any(column.best is not None and column.best.any() for column in table.columns)
    return [
        *table.notes,
        *star_notes(table.columns),
        *(["The best figures are bold and shaded."] if marked else []),
    ]


def why_unavailable(table: Table) -> str:
    return f"Not available. {table.unavailable.rstrip('.')}."


def put_heading(
    sheet: style.Sheet, span: int, title: str, caption: str, notes: Sequence[str]
) -> None:
    """The three rows above the header: the title, a link back to the summary, and the notes."""
    style.put_paragraph(sheet, 1, span, title, style.TITLE)
    style.link(style.put_paragraph(sheet, 2, span, caption, style.SMALL_LINK), SUMMARY)
    style.put_paragraph(sheet, 3, span, " ".join(notes), style.NOTE)


def put_groups(sheet: style.Sheet, row: int, columns: Sequence[Column]) -> None:
    first = 1
    for group, run in groupby(column.group for column in columns):
        last = first + len(list(run)) - 1
        cell = style.put_text(sheet, row, first, group, style.HEADER)
        cell.alignment = Alignment("center", "center", shrink_to_fit=True)
        cell.fill, cell.border = style.HEADER_FILL, style.GROUP_RULE if group else style.HEADER_RULE
        if last > first:
            sheet.merge_cells(start_row=row, end_row=row, start_column=first, end_column=last)
        first = last + 1
    sheet.row_dimensions[row].height = _HEADER_LINE + 4


def put_header(
    sheet: style.Sheet, row: int, first: int, columns: Sequence[Column], *, filtered: bool = False
) -> None:
    """A cell holds the flat title, by which programs read it, and its format shows the label.

    The buttons of a filter get a line of their own, under the titles.
    """
    lines, vertical = 1, "top" if filtered else "center"
    for position, column in enumerate(columns, first):
        cell = style.put_text(sheet, row, position, column.title, style.HEADER)
        if column.label:
            cell.number_format = f"General;General;General;{style.quoted(column.label)}"
        side = alignment_of(column)
        cell.alignment = Alignment(side.horizontal, vertical, wrap_text=True, indent=side.indent)
        cell.fill, cell.border = style.HEADER_FILL, style.HEADER_RULE
        width = sheet.column_dimensions[cell.column_letter].width
        lines = max(
            lines, style.line_count(column.label or column.title, (width - 1 - side.indent) * 1.08)
        )
    sheet.row_dimensions[row].height = _HEADER_LINE * (lines + filtered) + 4


def fit_widths(sheet: style.Sheet, columns: Sequence[Column], first: int) -> None:
    for position, column in enumerate(columns, first):
        checkpoint()
        # A long header wraps, onto about three lines at most.
        heading = column.label or column.title
        words = map(style.text_width, heading.split())
        title = max(*words, min(style.text_width(heading), 8), len(heading) / 2.5, 0)
        cells = _widest_cell(column) + MOST_STARS * (column.p_values is not None)
        width = min(max(cells, title, 5), _WIDEST_TEXT)
        sheet.column_dimensions[get_column_letter(position)].width = width + _CELL_PADDING


def _widest_cell(column: Column) -> float:
    if column.kind == "text":
        labels = sorted(map(str, pd.unique(column.values)), key=len)
        return max(map(style.text_width, labels[-20:]), default=0)
    values = serial_numbers(column.values)
    rows = np.flatnonzero(np.isfinite(values))
    if not len(rows):
        return 0
    candidates = [rows[values[rows].argmin()], rows[values[rows].argmax()]]
    widest = max(len(shown(column, row)) for row in candidates)
    # The smallest magnitudes take the most room, as in -0.000123 or -1.23E-07.
    return max(widest, column.decimals + 6) if column.kind == "significant" else widest


def _label_count(sheet: style.Sheet, columns: Sequence[Column]) -> int:
    """How many leading columns name the rows and should stay in view, if the table is wide."""
    if style.width_of(sheet, len(columns)) <= _PROSE_WIDTHS[1]:
        return 0
    count = len(list(takewhile(lambda column: column.kind in ("text", "date", "time"), columns)))
    while style.width_of(sheet, count) > _WIDEST_FROZEN:
        count -= 1
    return count
