"""The first sheet: the study, the verdict, the ranking, the data and the contents."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor

from engine.core.values import Table
from engine.report.record import SIMULATED, extent
from engine.report.text import shown
from engine.report.workbook import style, tables
from engine.report.workbook.rows import dress, serial_numbers
from engine.study.results import Results

_LEAST_WIDTH = 100
_FILES_NAMED = 6
_CHART_ROWS = 22


@dataclass(frozen=True)
class Entry:
    """A line of the contents."""

    sheet_name: str
    text: str


class _Page:
    """Writes down a sheet, one paragraph after another."""

    def __init__(self, sheet: style.Sheet, span: int) -> None:
        self.sheet, self.span, self.row = sheet, span, 0

    def write(self, text: str, font: object = style.BODY) -> style.Cell:
        self.row += 1
        return style.put_paragraph(self.sheet, self.row, self.span, text, font)

    def heading(self, text: str) -> None:
        self.row += 1
        self.sheet.row_dimensions[self.row].height = 8
        self.write(text, style.HEADING)

    def section(self, heading: str, paragraphs: Iterable[str]) -> None:
        if paragraphs := [text for text in paragraphs if text]:
            self.heading(heading)
            for text in paragraphs:
                self.write(text)


def lay_out_summary(
    sheet: style.Sheet,
    results: Results,
    contents: Mapping[str, Sequence[Entry]],
    caption: str,
    chart: object | None,
) -> None:
    """`chart` is that of the headline figure."""
    tables.fit_widths(sheet, results.first_table.columns, 1)
    page = _Page(sheet, style.widen_to(sheet, len(results.first_table.columns), _LEAST_WIDTH))
    style.set_up_page(sheet, style.width_of(sheet, page.span), caption)
    sheet.page_setup.orientation = "portrait"
    page.write(results.title, style.TITLE)
    if results.description:
        page.write(results.description)
    if results.simulated:
        page.write(SIMULATED, style.CAUTION)
    for notice in results.serious:
        page.write(notice.text, style.CAUTION)
    page.section("Verdict", results.verdict)
    _put_ranking(page, results.first_table)
    if chart is not None:
        corners = (
            AnchorMarker(0, 0, page.row + 1),
            AnchorMarker(page.span, 0, page.row + _CHART_ROWS),
        )
        sheet.add_chart(chart, TwoCellAnchor("oneCell", *corners))
        page.row += _CHART_ROWS
    page.section("Findings", [text for text in results.findings if text not in results.verdict])
    page.section("Data", [extent(results), _files(results), " ".join(results.conventions)])
    page.section("Warnings", [n.text for n in results.notices if n.severity != "serious"])
    for heading, entries in contents.items():
        if entries:
            page.heading(heading)
        for entry in entries:
            style.link(page.write(entry.text, style.LINK), entry.sheet_name)
    page.row += 1
    page.write(f"Run on {results.finished:%Y-%m-%d} with Smilebench {results.version}.", style.NOTE)


def lay_out_contents(sheet: style.Sheet, title: str, entries: Sequence[Entry]) -> None:
    page = _Page(sheet, style.widen_to(sheet, 1, _LEAST_WIDTH))
    page.write(title, style.TITLE)
    for entry in entries:
        style.link(page.write(entry.text, style.LINK), entry.sheet_name)


def _put_ranking(page: _Page, ranking: Table) -> None:
    page.heading(ranking.title)
    if not ranking.columns:
        page.write(tables.why_unavailable(ranking))
        return
    if any(column.group for column in ranking.columns):
        page.row += 1
        tables.put_groups(page.sheet, page.row, ranking.columns)
    tables.put_header(page.sheet, page.row + 1, 1, ranking.columns)
    for position, column in enumerate(ranking.columns, 1):
        is_text = column.kind == "text"
        values = [math.nan] * ranking.rows if is_text else serial_numbers(column.values)
        for row, value in enumerate(values):
            cell = page.sheet.cell(page.row + 2 + row, position)
            if math.isfinite(value):
                cell.value = float(value)
            elif text := shown(column, row):
                style.put_text(page.sheet, cell.row, position, text, style.BODY)
            dress(cell, column, row)
    page.row += ranking.rows + 1
    page.write(" ".join(tables.notes_of(ranking)), style.NOTE)


def _files(results: Results) -> str:
    names = list(dict.fromkeys(source.name for source in results.sources if source.sha256))
    if len(names) > _FILES_NAMED:
        names[_FILES_NAMED - 1 :] = [f"and {len(names) - _FILES_NAMED + 1} more files"]
    return f"Read from {', '.join(names)}." if names else ""
