"""The report from its first page to its last: verdict, data, method, results and references."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from engine.core.values import Figure, Series, Table
from engine.presentation.prose import counted, listed
from engine.report import contents
from engine.report.pages.blocks import (
    Block,
    Caution,
    Document,
    Heading,
    Label,
    NumberedFigure,
    NumberedTable,
    References,
    label_key,
    points,
    prose,
)
from engine.report.pages.journal import journal_table, named
from engine.report.pages.methods import MethodSection
from engine.report.pages.panels import lay_out
from engine.report.record import SIMULATED, extent, files_table, subject
from engine.report.symbols import parameter_in_print
from engine.runtime.progress import checkpoint
from engine.study.results import Results

_MOST_FILES_LISTED = 20
_OF_FILES = ("file", "role", "rows-kept", "rows-dropped", "from", "to")


def compose(results: Results, include: Collection[str] | None = None) -> Document:
    items, method = contents.chosen(results, include), MethodSection(results)
    outline = _Outline(results, items)
    blocks = [
        *outline.verdict(),
        *outline.data(),
        *method.blocks,
        *outline.results(),
        Heading("References", is_numbered=False),
        References(method.references),
        *outline.omissions(),
    ]
    return Document(results.study.title, subject(results), f"Smilebench {results.version}", blocks)


def for_print(results: Results, figure: Figure) -> Figure:
    """With models by name. A figure that is pasted elsewhere must say that its data is made up."""
    names = _names(results)

    def spelt_out(series: Series) -> Series:
        is_named = series.x.dtype.kind in "OU"
        x = np.array([named(str(x), names) for x in series.x], object) if is_named else series.x
        return replace(series, name=named(series.name, names), x=x)

    notes = [*figure.notes, *(["The data is simulated."] if results.simulated else [])]
    return replace(
        figure,
        title=named(figure.title, names),
        y_axis=replace(figure.y_axis, label=named(figure.y_axis.label, names)),
        series=list(map(spelt_out, figure.series)),
        notes=notes,
    )


def _with_minus_signs(findings: Iterable[str]) -> list[str]:
    """A line may break after a hyphen, which would part a figure from its sign."""
    return [re.sub(r"(?<=[ (])-(?=\d)", "−", text) for text in findings]


def _names(results: Results) -> dict[str, str]:
    """How print shows each parameter's name and each model's id."""
    parameters = results.priced.parameters["parameter"].unique()
    models = {model.id: model.name for model in results.priced.models}
    return {name: parameter_in_print(name) for name in parameters} | models


class _Outline:
    """Each section takes its own from the tables and figures, and the results have the rest."""

    def __init__(self, results: Results, items: Sequence[Table | Figure]) -> None:
        self._results, self._chosen, self._left = results, items, list(items)
        self._names = _names(results)
        self._tables, self._figures = count(1), count(1)

    def verdict(self) -> Iterator[Block]:
        results = self._results
        if results.simulated:
            yield Caution(SIMULATED)
        yield from (Caution(notice.text) for notice in results.serious)
        yield Heading("Verdict", is_numbered=False)
        yield from points(_with_minus_signs(results.verdict))
        if results.first_table.id != contents.FUNNEL:
            yield from self._place(
                (t for t in self._left if t is results.first_table), may_turn=False
            )
        headlines = [item for item in self._left if isinstance(item, Figure) and item.headline]
        yield from self._place(headlines[:1])

    def data(self) -> Iterator[Block]:
        results = self._results
        yield Heading("Data")
        files = [self._table(table) for table in self._files()]
        funnel = [
            self._table(replace(t, notes=[n for n in t.notes if n not in results.conventions]))
            for t in self._take(item for item in self._left if item.id == contents.FUNNEL)
            if isinstance(t, Table)
        ]
        yield from prose(
            extent(results),
            *(f"Table {table.label.number} lists the files." for table in files),
            *(f"Table {table.label.number} counts what each step removed." for table in funnel),
        )
        yield from prose(*results.conventions)
        yield from (*files, *funnel)
        # A remedy is advice to the analyst, and of no use to a reader.
        if cautions := [n.cause for n in results.notices if n.severity != "serious"]:
            yield Heading("Cautions", 2)
            yield from points([named(text, self._names) for text in cautions])

    def results(self) -> Iterator[Block]:
        findings = [text for text in self._results.findings if text not in self._results.verdict]
        if findings or self._left:
            yield Heading("Results")
            yield from points(_with_minus_signs(findings))
            yield from self._place(self._left)

    def omissions(self) -> Iterator[Block]:
        results = self._results
        yield Heading("About this report", is_numbered=False)
        yield from prose(
            f"The study was run on {results.finished:%Y-%m-%d} with Smilebench {results.version}.",
            "Its workbook records every setting and file that is needed to repeat it.",
        )
        everything: list[Table | Figure] = [
            *(t for t in results.tables if t.rows),
            *results.figures,
        ]
        if others := [self._quoted(item) for item in everything if item not in self._chosen]:
            yield from prose(f"The workbook also holds {listed(others)}.")
        if missing := [table for table in results.tables if table.unavailable]:
            yield from prose(f"The data could not support {counted(len(missing), 'table')}:")
            yield from points([f"{self._quoted(t)}: {t.unavailable.rstrip('.')}." for t in missing])

    def _quoted(self, item: Table | Figure) -> str:
        return f"“{named(item.title, self._names)}”"

    def _files(self) -> list[Table]:
        files = files_table(self._results)
        if self._results.simulated or not 0 < files.rows <= _MOST_FILES_LISTED:
            return []
        columns = [files.column(name) for name in _OF_FILES]
        notes = [  # such as strikes that were rescaled, which a referee must know of
            f"{source.name}: {notice.cause}"
            for source in self._results.sources
            for notice in source.notices
            if notice.severity != "note"
        ]
        return [Table(files.title, columns, notes)]

    def _take(self, items: Iterable[Table | Figure]) -> list[Table | Figure]:
        taken = list(items)
        self._left = [item for item in self._left if item not in taken]
        return taken

    def _place(self, items: Iterable[Table | Figure], *, may_turn: bool = True) -> Iterator[Block]:
        for item in self._take(items):
            if isinstance(item, Table):
                yield self._table(item, may_turn=may_turn)
            else:
                yield NumberedFigure(
                    Label("Figure", next(self._figures), label_key(item)),
                    for_print(self._results, item),
                )

    def _table(self, table: Table, *, may_turn: bool = True) -> NumberedTable:
        checkpoint()
        layout = lay_out(journal_table(table, self._names), may_turn=may_turn)
        return NumberedTable(Label("Table", next(self._tables), label_key(table)), layout)
