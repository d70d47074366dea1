"""What the import dialog shows: the top of a file, and how a mapping would read it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from engine.core.errors import InputError
from engine.core.values import Axis, Column, Figure, Kind, Series, Table
from engine.data.cells.parts import part_of
from engine.data.chains import quoted_price
from engine.data.facts import NO_CHAINS, has_no_chains
from engine.data.files.documents import Document, find_document
from engine.data.files.excerpt import Excerpt
from engine.data.files.formats import open_grids
from engine.data.files.grid import Grid
from engine.data.mapping import FileMapping
from engine.data.market import Market
from engine.data.merging.assemble import TABLES, assemble
from engine.data.options import ImportOptions, NoDataError, Question
from engine.data.products import clean_symbol, underlying_of
from engine.data.reading.attempts import Attempt, attempt
from engine.data.reading.guess import guess_mapping, layout_for
from engine.data.reading.head import Head, find_header
from engine.data.reading.layouts import known_words
from engine.data.reading.part import symbols_in
from engine.data.reading.plan import guessed_plan, mapped_plan
from engine.data.reading.roles import guess_role
from engine.data.reading.search import searched
from engine.data.reading.sections import read_headings, stated_in
from engine.data.reading.sheets import best_reading, header_for
from engine.data.source import Role, Source
from engine.runtime.progress import silent

_NO_OPTIONS = ImportOptions()
_MOST_PLOTTED = 2_000
_KINDS: dict[str, Kind] = {"date": "date", "expiry": "date", "time": "time"}
_KINDS |= {"rate": "percent", "yield": "percent", "root": "text", "type": "text"}
_KINDS |= {
    "quoted_volatility": "percent",
    "snapshot": "time",
    "expiry_time": "time",
    "exercise": "text",
    "continuous": "percent",
    "last_trade": "date",
}


@dataclass(frozen=True)
class Trial:
    """A file as a mapping reads it. What is still to be asked is left out of its table."""

    table: Table
    source: Source
    symbols: tuple[str, ...]
    questions: tuple[Question, ...]
    figure: Figure | None
    """One day's prices against their strikes."""
    check: str
    """What the check of its values found."""
    fails: bool
    is_whole: bool
    """Otherwise only some of a long file's rows were read."""


@dataclass(frozen=True)
class Preview:
    document: Document
    grids: Sequence[Grid]
    head: Head

    @classmethod
    def open(cls, path: Path, name: str = "", encoding: str = "") -> "Preview":
        return cls._of(find_document(path, name), encoding)

    @classmethod
    def _of(cls, document: Document, encoding: str) -> "Preview":
        """On the first sheet that is recognised, or else the first that is not empty."""
        grids = open_grids(document, encoding, known_words)
        heads = [find_header(grid) for grid in grids if grid.head]
        if not heads:
            raise NoDataError(f"{document.name} is empty. Download or save it again.")
        return cls._on(document, grids, next(filter(guess_role, heads), heads[0]).grid)

    @classmethod
    def _on(cls, document: Document, grids: Sequence[Grid], grid: Grid) -> "Preview":
        with suppress(InputError):
            best = best_reading(document.name, document, grid, _NO_OPTIONS, None, silent, True)
            return cls(document, grids, best.plan.head)
        return cls(document, grids, find_header(grid))

    @cached_property
    def _rows(self) -> Excerpt:
        return Excerpt(self.head.grid, self.head.row, self.document.size)

    def in_encoding(self, encoding: str) -> "Preview":
        return self._of(self.document, encoding)

    @property
    def sheets(self) -> list[str]:
        return [grid.sheet for grid in self.grids if grid.sheet]

    def on_sheet(self, sheet: str) -> "Preview":
        return self._on(self.document, self.grids, self.grids[self.sheets.index(sheet)])

    def with_header_row(self, row: int) -> "Preview":
        return replace(self, head=Head(self.head.grid, row))

    def serving(self, mapping: FileMapping) -> "Preview | None":
        """This file with the header that a saved mapping was made for, if it has it."""
        file = self
        if mapping.encoding and self.head.grid.encoding:
            try:
                file = self.in_encoding(mapping.encoding)
            except InputError:
                return None
        grids = sorted(file.grids, key=lambda grid: grid.sheet != mapping.sheet)
        heads = (header_for(grid, mapping) for grid in grids)
        return next((replace(file, head=head) for head in heads if head), None)

    def sheets_like_this(self) -> list[str]:
        """The others that have this sheet's header."""
        same = FileMapping(role="quotes", header=self.head.labels, header_row=self.head.row)
        others = (grid for grid in self.grids if grid is not self.head.grid)
        return [grid.sheet for grid in others if header_for(grid, same)]

    def guess(self, role: Role | None = None, options: ImportOptions = _NO_OPTIONS) -> FileMapping:
        """What the headers propose, as far as the values have mended it."""
        name, head = self.document.name, self.head
        first = guess_mapping(head, role or guess_role(head) or "quotes")
        for tried in dict.fromkeys((first.role, role or "quotes")):
            with suppress(InputError):
                plan = guessed_plan(name, self.document, head, options.for_file(name), tried)
                found = searched(replace(plan, excerpt=self._rows), silent)
                if found.support or (tried == first.role and not found.refusal):
                    return _with_open_months(found)
        return first

    def stated(self, mapping: FileMapping) -> dict[str, str]:
        """The fields that the title rows or the sheet's name give."""
        return stated_in(self.head, layout_for(self.head, mapping.role).title, mapping)

    def values(self, label: str, part: str = "") -> list[str]:
        """What a column says, or one part of its codes, in the order of first appearance."""
        cells = part_of(self._rows.whole.columns[self.head.labels.index(label)], part)
        texts = dict.fromkeys(cells.texts.take(pd.unique(cells.codes)).to_pylist())
        return [text for text in texts if text not in ("", label)]

    def values_of(self, mapping: FileMapping, field: str) -> list[str]:
        """What the file says for a field, in a column, a matrix's headers or its headings."""
        months = mapping.columns.get("contract_month") if field == "expiry" else None
        if label := mapping.columns.get(field, months):
            return self.values(label, mapping.parts.get(field, ""))
        if field in mapping.headings:
            given = read_headings(self.head, self._rows.whole, mapping)[1][field]
            return list(filter(None, dict.fromkeys(given.tolist())))
        return list(dict.fromkeys(p[field] for p in mapping.matrix.values() if field in p))

    def try_out(self, mapping: FileMapping, options: ImportOptions) -> Trial:
        """Raises what the import would raise, unless there is something to show."""
        name = self.document.name
        plan = mapped_plan(name, self.document, self.head, mapping, options.for_file(name))
        tried = attempt(replace(plan, excerpt=self._rows))
        if tried.refusal or not tried.parts:
            raise tried.refusal or tried.questions[0]
        symbols = symbols_in(tried.parts, mapping.role)
        wanted = clean_symbol(options.symbol)
        is_there = underlying_of(wanted) in symbols
        market = assemble(tried.parts, wanted if is_there else next(iter(symbols), wanted))
        source = next((s for s in market.sources if s.role == mapping.role), market.sources[0])
        asked = {"expiry" if q.topic == "expiries" else q.topic for q in tried.questions}
        assert source.role != "predictions"
        table, figure = _table(market, source.role, asked), _figure(market)
        checked = _check(tried), bool(tried.stop), self._rows.is_whole
        return Trial(table, source, symbols, tried.questions, figure, *checked)


def _with_open_months(found: Attempt) -> FileMapping:
    """Months that nothing shows to be TAIFEX's are expiries, whose days the user gives."""
    mapping = found.plan.mapping
    is_open = found.plan.options.expiries or any(question.items for question in found.questions)
    if is_open and found.plan.lacks("expiry") and (label := mapping.columns.get("contract_month")):
        return mapping.with_column("contract_month", "").with_column("expiry", label)
    return mapping


def _check(tried: Attempt) -> str:
    if tried.questions or tried.chains is None:
        return ""
    if breach := tried.stop or next((b for b in tried.breaches if b.fact == "one market"), None):
        return breach.cause
    if not len(tried.chains):
        return "It gives no prices to check."
    if has_no_chains(tried.chains) or not tried.support:
        return NO_CHAINS if has_no_chains(tried.chains) else "Its values break no rule."
    return f"Its values agree: prices run the right way on {tried.support:.0%} of the steps."


def _figure(market: Market) -> Figure | None:
    quotes = market.quotes
    if quotes.empty:
        return None
    quotes = quotes[quotes["date"] == quotes["date"].mode()[0]]
    quotes = quotes[:: len(quotes) // _MOST_PLOTTED + 1]
    strike, price, is_call = quotes["strike"].to_numpy(), quoted_price(quotes), quotes["is_call"]
    sides = (("Calls", is_call & np.isfinite(price)), ("Puts", ~is_call & np.isfinite(price)))
    series = [Series(name, strike[own], price[own], "scatter") for name, own in sides if own.any()]
    return Figure("", Axis("Strike"), Axis("Price"), series) if series else None


def _table(market: Market, role: Role, asked: Iterable[str]) -> Table:
    rows = getattr(market, TABLES[role]).drop(columns="symbol", errors="ignore")
    if role == "quotes":
        rows = rows.rename(columns={"is_call": "type"})
        rows["type"] = rows["type"].map({True: "Call", False: "Put"})
    rows = rows.drop(columns=list(asked), errors="ignore")
    filled = [
        name for name in rows if (rows[name].notna() & (rows[name].astype(object) != "")).any()
    ]
    return Table("As read", [_column(name, rows[name]) for name in filled])


def _column(name: str, values: pd.Series) -> Column:
    kind, decimals = _KINDS.get(name, "number"), 3
    if kind == "number":
        decimals = next((n for n in range(4) if values.round(n).equals(values)), 4)
    return Column.of(name.replace("_", " ").capitalize(), values, kind, decimals=decimals)
