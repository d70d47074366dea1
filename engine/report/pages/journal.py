"""A table as a journal prints it: models by name, and stars with a statistic beneath."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile

from engine.core.values import Column, Table
from engine.presentation.prose import listed
from engine.report.pages.type_widths import STAR, width_of
from engine.report.significance import star_notes, stars, with_error_columns
from engine.report.text import excel_format, shown
from engine.runtime.progress import checkpoint

_BENEATH = {
    "t": "t-statistics",
    "s-e": "standard errors",
    "standard-error": "standard errors",
    "p": "p-values",
}
"""By how a column's id begins."""


@dataclass(frozen=True)
class Cell:
    text: str = ""
    stars: str = ""
    is_best: bool = False
    number: float | None = None
    number_format: str = ""
    """With `number`, how a spreadsheet shows the same text."""

    @property
    def width(self) -> float:
        return width_of(self.text) + STAR * len(self.stars)

    @property
    def tail(self) -> float:
        """The width of all that follows the units digit."""
        return self.width - width_of(re.sub(r"(?<=\d)[^\d,].*", "", self.text))


@dataclass(frozen=True, eq=False)
class Strip:
    """One printed column."""

    group: str
    label: str
    is_text: bool
    cells: Sequence[Cell]
    beneath: Sequence[Cell]
    is_count: bool = False

    def indents(self) -> dict[Cell, float]:
        """How far each cell stands from the right edge, in ems, to align the decimal points."""
        tails = {cell: cell.tail for cell in (*self.cells, *self.beneath) if cell.text}
        longest = max(tails.values(), default=0)
        return {cell: longest - tail for cell, tail in tails.items() if not self.is_text}


@dataclass(frozen=True)
class Line:
    cells: Sequence[Cell]
    is_beneath: bool = False
    """It belongs with the line above, on the same page."""


@dataclass(frozen=True, eq=False)
class JournalTable:
    title: str
    labels: Sequence[Strip]
    """The columns that name the rows, which each part of a wide table repeats."""
    figures: Sequence[Strip]
    notes: str

    @property
    def strips(self) -> list[Strip]:
        return [*self.labels, *self.figures]

    def narrowed(self) -> "JournalTable":
        """With any label that is the same in every row moved to the notes."""
        same = [s for s in self.labels if s.is_text and len(set(s.cells)) == 1 < len(s.cells)]
        said = [f"{strip.label}, in every row: {strip.cells[0].text}." for strip in same]
        labels = [strip for strip in self.labels if strip not in same]
        notes = " ".join([*said, self.notes]).strip()
        return replace(self, labels=labels, notes=notes) if labels else self


def journal_table(table: Table, names: Mapping[str, str]) -> JournalTable:
    """`names` gives each model's name by its id."""
    columns = with_error_columns(table).columns
    titles = {column.title for column in columns}
    beneath = {c.supports: c for c in reversed(columns) if c.supports in titles}
    printed = [column for column in columns if column.supports not in titles]
    strips: list[Strip] = []
    for column in printed:
        strip = _strip(column, beneath.get(column.title), names)
        # Once ids are spelt out, a column of names beside them says nothing new.
        is_name = column.id == "name" and strips and strips[-1].cells == strip.cells
        strips += [] if is_name else [strip]
    notes = [*table.notes, *_key(printed, list(beneath.values()))]
    count = _label_count(strips)
    return JournalTable(named(table.title, names), strips[:count], strips[count:], " ".join(notes))


def named(text: str, names: Mapping[str, str]) -> str:
    """With a model's name for each part that is just its id, as in "bs − csr"."""
    return "".join(names.get(part, part) for part in re.split("(, |: | − )", text))


def lines_of(strips: Sequence[Strip]) -> Iterator[Line]:
    for row in range(len(strips[0].cells)):
        checkpoint()
        yield Line([strip.cells[row] for strip in strips])
        if any(strip.beneath[row].text for strip in strips):
            yield Line([strip.beneath[row] for strip in strips], is_beneath=True)


def groups_of(strips: Sequence[Strip]) -> list[tuple[str, int]]:
    """Each heading of the upper row, and how many columns it spans. Empty if there is none."""
    spans = [(group, len(list(run))) for group, run in groupby(strip.group for strip in strips)]
    return spans if any(group for group, _ in spans) else []


def without_repeats(labels: Sequence[Strip]) -> list[Strip]:
    """An outer label is printed only on the first row of its run."""
    thinned = []
    for depth, strip in enumerate(labels[:-1], 1):
        keys = list(zip(*(outer.cells for outer in labels[:depth]), strict=True))
        cells = [
            Cell() if row and keys[row] == keys[row - 1] else key[-1]
            for row, key in enumerate(keys)
        ]
        thinned.append(replace(strip, cells=cells) if strip.is_text else strip)
    return [*thinned, *labels[-1:]]


def _strip(column: Column, beneath: Column | None, names: Mapping[str, str]) -> Strip:
    checkpoint()
    rows, is_text = range(len(column.values)), column.kind in ("text", "date", "time")
    return Strip(
        column.group,
        named(column.label or column.title, names),
        is_text,
        [Cell(named(shown(column, r), names)) if is_text else _figure(column, r) for r in rows],
        [_bracketed(_figure(beneath, row)) if beneath else Cell() for row in rows],
        column.kind == "integer" and not column.group,
    )


def _figure(column: Column, row: int) -> Cell:
    if not (text := shown(column, row).replace("-", "−")):
        return Cell()
    value, is_best = float(column.values[row]), column.best is not None and column.best[row]
    return Cell(text, stars(column, row), bool(is_best), value, excel_format(column, value))


def _bracketed(cell: Cell) -> Cell:
    if not cell.text:
        return cell
    form = f"\\({cell.number_format}\\);\\(-{cell.number_format}\\)"
    return Cell(f"({cell.text})", number=cell.number, number_format=form)


def _key(printed: Sequence[Column], beneath: Sequence[Column]) -> list[str]:
    """What the brackets, the stars and the bold type mean."""
    kinds: dict[str, list[str]] = {}
    for column in reversed(beneath):
        known = (
            kind for start, kind in _BENEATH.items() if f"{column.id}-".startswith(f"{start}-")
        )
        kind = next(known, column.title)
        kinds.setdefault(kind, []).append(column.supports)
    parts = [f"{kind} for {listed(of)}" if len(kinds) > 1 else kind for kind, of in kinds.items()]
    marked = any(column.best is not None and column.best.any() for column in printed)
    return [
        *([f"In parentheses are {', and '.join(parts)}."] if parts else []),
        *star_notes(printed),
        *(["The best figures are in bold."] if marked else []),
    ]


def _label_count(strips: Sequence[Strip]) -> int:
    """The leading text, with any rank or count that stands before some of it."""
    leading = takewhile(lambda strip: strip.is_text or strip.is_count, strips[:-1] or strips)
    return max((place for place, strip in enumerate(leading, 1) if strip.is_text), default=0)
