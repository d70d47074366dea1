"""What the import dialog shows: the top of a file, and how a mapping would read it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from engine.core.errors import InputError
from engine.core.values import Column, Kind, Table
from engine.data.files.documents import Document, find_document
from engine.data.files.formats import open_grids
from engine.data.files.grid import Body, Grid, Wanted
from engine.data.mapping import FileMapping
from engine.data.market import Market
from engine.data.merging.assemble import TABLES, assemble
from engine.data.options import ImportOptions, NoDataError
from engine.data.products import clean_symbol
from engine.data.reading.guess import guess_mapping, guess_role, layout_for
from engine.data.reading.head import Head, find_header
from engine.data.reading.layouts import known_words
from engine.data.reading.part import symbols_in
from engine.data.reading.plan import header_for, mapped_plan
from engine.data.reading.reader import read_plan
from engine.data.reading.stated import dated_by_sheet, stated_in
from engine.data.source import Role, Source
from engine.runtime.progress import Progress, silent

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
    """The first rows of a file as a mapping reads them."""

    table: Table
    source: Source
    symbols: tuple[str, ...]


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
        return cls(document, grids, next(filter(guess_role, heads), heads[0]))

    def in_encoding(self, encoding: str) -> "Preview":
        return self._of(self.document, encoding)

    @property
    def sheets(self) -> list[str]:
        return [grid.sheet for grid in self.grids if grid.sheet]

    def on_sheet(self, sheet: str) -> "Preview":
        return replace(self, head=find_header(self.grids[self.sheets.index(sheet)]))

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

    def guess(self, role: Role | None = None) -> FileMapping:
        return guess_mapping(self.head, role or guess_role(self.head) or "quotes")

    def stated(self, role: Role) -> dict[str, str]:
        """The fields that the title rows or the sheet's name give."""
        by_sheet = dated_by_sheet(self.head, self.guess(role)) if self.head.grid.sheet else {}
        return by_sheet | stated_in(self.head, layout_for(self.head, role))

    def try_out(self, mapping: FileMapping, options: ImportOptions) -> Trial:
        """Raises what the import would raise, as far as the first rows can show."""
        head = Head(_TopRows(self.head.grid), self.head.row)
        name = self.document.name
        plan = mapped_plan(name, self.document, head, mapping, options.for_file(name))
        parts = read_plan(plan, silent)
        symbols = symbols_in(parts, mapping.role)
        wanted = clean_symbol(options.symbol)
        market = assemble(parts, wanted if wanted in symbols else next(iter(symbols), wanted))
        source = next((s for s in market.sources if s.role == mapping.role), market.sources[0])
        return Trial(_table(market, source.role), source, symbols)


class _TopRows(Grid):
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.sheet, self.lone_point, self.lone_comma = grid.sheet, grid.lone_point, grid.lone_comma

    @cached_property
    def head(self) -> list[list[str]]:
        return self._grid.head

    def header(self, header_row: int) -> list[str]:
        return self._grid.header(header_row)

    def body(self, header_row: int, columns: Wanted, progress: Progress) -> Body:
        return Body.of_rows(self.head[header_row:], columns, header_row + 1)


def _table(market: Market, role: Role) -> Table:
    rows = getattr(market, TABLES[role]).drop(columns="symbol", errors="ignore")
    if role == "quotes":
        rows = rows.rename(columns={"is_call": "type"})
        rows["type"] = rows["type"].map({True: "Call", False: "Put"})
    filled = [
        name for name in rows if (rows[name].notna() & (rows[name].astype(object) != "")).any()
    ]
    return Table("As read", [_column(name, rows[name]) for name in filled])


def _column(name: str, values: pd.Series) -> Column:
    kind, decimals = _KINDS.get(name, "number"), 3
    if kind == "number":
        decimals = next((n for n in range(4) if values.round(n).equals(values)), 4)
    return Column.of(name.replace("_", " ").capitalize(), values, kind, decimals=decimals)
