"""Which sheets the workbook has, and in what order."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from openpyxl import Workbook

from engine.core.values import Figure, Table
from engine.report.quotes import quotes_table
from engine.report.record import record_tables
from engine.report.significance import with_error_columns
from engine.report.workbook import package, style
from engine.report.workbook.figures import lay_out_figure
from engine.report.workbook.rows import Body
from engine.report.workbook.summary import Entry, lay_out_contents, lay_out_summary
from engine.report.workbook.tables import SUMMARY, lay_out_table, split_at_row_limit
from engine.runtime.atomic import replacing
from engine.runtime.progress import CancelToken, Progress, cancellable, checkpoint, portion, silent
from engine.study.collection.overview import with_every_variant
from engine.study.collection.values import RunCollection
from engine.study.results import Results
from engine.study.spec import BASE
from engine.version import VERSION

_LONGEST_NAME = 31
_LAYOUT_SHARE = 0.25


def write_report(
    results: Results,
    path: str | os.PathLike[str],
    *,
    per_quote: bool = False,
    progress: Progress = silent,
    cancel: CancelToken | None = None,
) -> None:
    """Write a run's results as an Excel workbook, with a row for each quote if `per_quote`.

    A failure raises `InputError`, and a cancel `CancelledError`. Both leave an old file whole.
    """
    with cancellable(cancel), replacing(path) as temporary:
        caption = f"{results.market_name}: {results.title}"
        book = _Book(caption, results.version, simulated=results.simulated)
        book.fill(with_every_variant(results), per_quote, portion(progress, 0, _LAYOUT_SHARE))
        package.save(book.workbook, book.bodies, temporary, portion(progress, _LAYOUT_SHARE, 1))
        checkpoint()
    progress(1.0, "Workbook written")


def write_tables(
    title: str, tables: Sequence[Table], path: str | os.PathLike[str], progress: Progress = silent
) -> None:
    """A workbook of tables that belong to no one run, such as a comparison of runs."""
    with replacing(path) as temporary:
        book = _Book(title, VERSION)
        entries = [book.add(f"T{number}", table) for number, table in enumerate(tables, 1)]
        lay_out_contents(book.workbook[SUMMARY], title, entries)
        package.save(book.workbook, book.bodies, temporary, progress)


class _Book:
    def __init__(self, caption: str, version: str, *, simulated: bool = False) -> None:
        self.caption, self._simulated = caption, simulated
        self.bodies: dict[str, Body] = {}
        self._headline: object | None = None
        self.workbook = Workbook()
        _set_default_font(self.workbook)
        self.workbook.active.title = SUMMARY
        self.workbook.properties.title = style.storable(self.caption)
        self.workbook.properties.creator = f"Smilebench {version}"

    def fill(self, results: Results, per_quote: bool, progress: Progress) -> None:
        tables = [
            *map(with_error_columns, results.tables),
            *(_quotes_tables(results) if per_quote else []),
        ]
        parts = [part for table in tables for part in split_at_row_limit(table)]
        items: list[tuple[str, str, Table | Figure]] = [
            *(("Tables", f"T{n}", table) for n, table in enumerate(parts, 1)),
            *(("Figures", f"F{n}", figure) for n, figure in enumerate(results.figures, 1)),
            *(("To repeat this run", "", table) for table in record_tables(results)),
        ]
        contents: dict[str, list[Entry]] = {}
        for done, (heading, number, item) in enumerate(items):
            checkpoint()
            progress(done / len(items), f"Laying out {item.title}")
            contents.setdefault(heading, []).append(self.add(number, item))
        lay_out_summary(self.workbook[SUMMARY], results, contents, self.caption, self._headline)

    def add(self, number: str, item: Table | Figure) -> Entry:
        sheet = self.workbook.create_sheet(_sheet_name(f"{number} {item.title}"))
        text = f"{number}. {item.title}" if number else item.title
        if isinstance(item, Figure):
            body, chart = lay_out_figure(sheet, item, self.caption, simulated=self._simulated)
            self._headline = self._headline or chart
        else:
            body = lay_out_table(sheet, item, self.caption)
            if item.unavailable:
                text += " (not available)"
        if body:
            self.bodies[sheet.title] = body
        return Entry(sheet.title, text)


def _quotes_tables(results: Results) -> list[Table]:
    """One for each underlying, as the study's own settings priced it."""
    if not isinstance(results, RunCollection) or len(results.symbols) == 1:
        return [quotes_table(results.priced)]
    return [
        replace(table, title=f"{run.symbol}: {table.title}")
        for run in results.runs
        if run.variant == BASE and not run.failure
        for table in [quotes_table(run.results.priced)]
    ]


def _set_default_font(workbook: Workbook) -> None:
    """Column widths are counted in it. openpyxl keeps it private, so it may one day stay unset."""
    with suppress(AttributeError, KeyError, TypeError):
        workbook._fonts = type(workbook._fonts)([style.BODY])
        workbook._named_styles["Normal"].font = style.BODY


def _sheet_name(title: str) -> str:
    """As many whole words as Excel allows. The number in front keeps the names apart."""
    plain = style.LIKE_A_CODE.sub(" ", style.storable(title))
    name = " ".join(re.sub(r"[][\\/:*?'\U00010000-\U0010ffff]", " ", plain).split())
    if len(name) <= _LONGEST_NAME:
        return name
    words = name[:_LONGEST_NAME].split()[:-1] or [""]
    kept = " ".join(words) if len(words) > 1 else name[: _LONGEST_NAME - 1]
    return kept.rstrip(",;(") + "…"
