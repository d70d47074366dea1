"""The rows of one table on their way from text to values, with the reason for each one lost."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.arrays import Array, Bools, Floats, Ints
from engine.core.errors import InputError
from engine.core.notices import Fix, Notice
from engine.data.cells.column import Cells, is_missing
from engine.data.cells.numbers import (
    PERCENT_SIGN,
    read_count,
    read_number,
    read_numbers,
    read_strike,
    weigh_marks,
)
from engine.data.cells.parts import part_of, translated
from engine.data.cells.times import from_epoch
from engine.data.fields import COUNTS, FIELDS, GIVE_THE_EXPIRY, PRICES, QUOTED
from engine.data.files.grid import Wanted
from engine.data.mapping import DecimalMark
from engine.data.options import Question
from engine.data.reading.layouts import says
from engine.data.reading.part import Part
from engine.data.reading.plan import Plan
from engine.data.reading.resolver import constants_of, resolve
from engine.data.reading.sections import read_headings
from engine.data.reading.shapes import (
    Fields,
    data_above_header,
    find_clutter,
    grouping_fields,
    unfolded,
)
from engine.data.source import Role, Source
from engine.runtime.progress import Progress, checkpoint

_NEEDED_AS = {"is_call": "type", **dict.fromkeys(GIVE_THE_EXPIRY, "expiry")}
_NEEDED_AS |= dict.fromkeys((*QUOTED, *COUNTS, "underlying"), "price")
_ELSEWHERE = np.iinfo(np.uint8).max


class Rows:
    """A line with a call and a put has two rows here, and a line of a matrix one for each cell."""

    def __init__(self, plan: Plan, progress: Progress) -> None:
        self.plan = plan
        mapping, head, constants = plan.mapping, plan.head, constants_of(plan)
        self.notices = [Notice(text, severity="note") for text in plan.layout.notes]
        self.notices += (*plan.notices, *head.grid.notices)
        self._body = body = (plan.excerpt or head.grid).body(head.row, _wanted(plan), progress)
        self.lines = body.lines
        self._causes = {"": ""}  # by reason, in the order that `_why` counts them
        self._why = np.zeros(len(self.lines), np.uint8)
        by_label = {head.labels[i]: cells for i, cells in body.columns.items()}
        is_heading, given = read_headings(head, body, mapping)
        self._cells = given | {
            field: part_of(by_label[label], mapping.parts.get(field, ""))
            for field, label in mapping.columns.items()
        }
        self.drop(is_heading, "a section's heading")
        for reason, rows in find_clutter(plan, body, is_heading).items():
            self.drop(rows, reason, "clutter")
        self.drop(self._on(body.overlong), "more cells than the header", "whole rows")
        for field in grouping_fields(plan):  # as merged cells and pivot tables leave them
            above = np.maximum.accumulate(np.arange(len(self)) * (self.kept & ~self[field].blank))
            self[field] = self[field].take(np.where(self.kept, above, np.arange(len(self))))
            self.warn(f"Empty cells under '{self.label(field)}' were given the value above them.")
        for field, texts in mapping.row_labels.items():
            turn = np.where(self.kept, np.cumsum(self.kept), 0)
            self[field] = Cells.of(["", *texts]).take(turn * (turn <= len(texts)))
        for label, texts in mapping.only.items():
            self.drop(~by_label[label].parsed(set(texts).__contains__, bool), f"another {label}")
        self._unfold({label: by_label[label] for label in mapping.across})
        for field in [field for field in given if field not in mapping.columns]:
            self._warn_of_rows_without_a_heading(field)
        for field, cells in self._cells.items():
            cells = translated(cells, mapping.meanings.get(field, {}))
            self[field] = from_epoch(cells) if FIELDS[field].content in ("date", "time") else cells
        for field, text in constants.items():
            if field not in self:
                self[field] = _constant(field, text, len(self))

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, field: str) -> bool:
        return field in self._cells

    def __getitem__(self, field: str) -> Cells:
        checkpoint()
        return self._cells[field]

    def __setitem__(self, field: str, cells: Cells) -> None:
        self._cells[field] = cells

    @property
    def kept(self) -> Bools:
        return self._why == 0

    def mentions(self, field: str, pattern: str) -> bool:
        return field in self and self[field].mentions(pattern)

    def drop(self, rows: Bools, reason: str, cause: str = "") -> None:
        """A row keeps the first reason that it is given. `cause` is as in `Part.causes`."""
        if rows.any():
            self._causes[reason] = _NEEDED_AS.get(cause, cause)
            self._why[rows & self.kept] = list(self._causes).index(reason)

    def set_aside(self, rows: Bools) -> None:
        """These rows are accounted for in another part."""
        self._why[rows] = _ELSEWHERE

    def warn(self, cause: str, remedy: str = "", fix: Fix | None = None) -> None:
        self.notices.append(Notice(cause, remedy, fix))

    def note(self, cause: str) -> None:
        """How the file was read, where there is little doubt of it."""
        self.notices.append(Notice(cause, severity="note"))

    def label(self, field: str) -> str:
        columns = self.plan.mapping.columns
        return columns.get(field) or columns.get(f"call_{field}") or field

    def checked(self, field: str, values: Array, strict: bool = True) -> Array:
        """The first cell that claims a value and gave none is named. If `strict`, all such go."""
        rows = np.flatnonzero(pd.isna(values) & self.kept)
        claims_none = _is_no_price if field in PRICES else is_missing
        if len(rows) and len(rows := rows[~self[field].take(rows).parsed(claims_none, bool)]):
            text, label = self[field][rows[0]], self.label(field)
            self.warn(f"Line {self.lines[rows[0]]:,}: cannot read '{text:.40}' as {label}.")
            if strict:
                self.drop(np.bincount(rows, minlength=len(self)) > 0, f"unreadable {label}", field)
        return values

    def values(self, field: str, parse: Callable[[str], Any], dtype: Any) -> Array:
        return self.checked(field, self[field].parsed(parse, dtype))

    def numbers(self, field: str, strict: bool = True) -> Floats:
        """NaN where there is none."""
        if field not in self:
            return np.full(len(self), np.nan)
        read = read_count if field in COUNTS else read_strike if field == "strike" else read_number
        return self.checked(field, read_numbers(self[field], self._decimal_mark, read), strict)

    def prices(self, field: str) -> Floats:
        """Exchanges write 0 for a price that there was not."""
        values = self.numbers(field)
        self.drop(values < 0, f"negative {field}", field)
        if self.mentions(field, PERCENT_SIGN):
            self.drop(self[field].matches(PERCENT_SIGN), "a percentage, not a price", field)
        return np.where(none, np.nan, values) if (none := values == 0).any() else values

    def part(self, role: Role, columns: Mapping[str, Any], among: Bools | None = None) -> Part:
        """The kept rows `among` these, with the account of the others."""
        why = self._why if among is None else np.where(among, self._why, _ELSEWHERE)
        kept, layout = why == 0, self.plan.layout
        table = pd.DataFrame({**columns, "line": self.lines}, copy=False)
        account = table.filter(["line", "symbol"])
        lost = {reason: account[why == i] for i, reason in enumerate(self._causes) if i}
        if among is None:
            lost["above the header"] = pd.DataFrame({"line": data_above_header(self.plan.head)})
        lost = {reason: rows for reason, rows in lost.items() if len(rows)}
        if len(short := self.lines[kept & self._on(self._body.short)]):
            self.warn(
                f"{len(short):,} rows, from line {short[0]:,}, have fewer cells than the others. "
                "Their last cells were taken as empty."
            )
        source = Source(
            name=self.plan.name,
            role=role,
            layout=layout.name,
            layout_id=layout.id,
            exchange=layout.exchange,
            rows=int(kept.sum()),
            notices=tuple(dict.fromkeys(self.notices)),
        )
        causes = np.array(list(self._causes.values()))
        quotes = {
            cause: self.lines[self.quotes_among(np.isin(why, np.flatnonzero(causes == cause)))]
            for cause in {self._causes.get(reason, "") for reason in lost}
        }
        return Part(source, table if kept.all() else table[kept], lost, causes=quotes)

    def quotes_among(self, which: Bools) -> Ints:
        """A row without a figure for its price, or with 0 or nothing for a strike, is no quote."""
        rows = np.flatnonzero(which)
        for fields in (QUOTED, ("strike",)):
            claims = [self[field].claims_a_figure(rows) for field in fields if field in self]
            rows = rows[np.any(claims, axis=0)] if claims else rows
        return rows

    @cached_property
    def _decimal_mark(self) -> DecimalMark:
        plan, columns = self.plan, [self[field] for field in self._cells if _is_numeric(field)]
        has_comma = any(cells.mentions(",") for cells in columns)
        if plan.head.grid.lone_point and not has_comma and not resolve(plan, "decimal"):
            return plan.head.grid.lone_point
        proven, doubtful = weigh_marks(columns)
        if not doubtful:  # either mark gives the same numbers
            return "comma" if has_comma else "point"
        proof = proven[0] if len(proven) == 1 else None
        return resolve(plan, "decimal", lambda: _usual_mark(plan, bool(proven), doubtful), proof)

    def _on(self, lines: Ints) -> Bools:
        return np.isin(self.lines, lines) if len(lines) else np.zeros(len(self), bool)

    def _warn_of_rows_without_a_heading(self, field: str) -> None:
        if len(lines := self.lines[self.kept & self[field].blank]):
            cause = f"No heading above line {lines[0]:,} gives its {field}."
            remedy = f"Write the {field} in full above each section"
            if len(lines) == self.kept.sum():
                raise InputError(f"{self.plan.name}: {cause} {remedy}.")
            self.warn(cause, f"{remedy}, or its rows are left out.")

    def _unfold(self, across: Fields) -> None:
        mapping = self.plan.mapping
        self._cells, each = unfolded(mapping, self._cells, across, len(self))
        if each > 1:
            self.lines, self._why = self.lines.repeat(each), self._why.repeat(each)
        if across:  # a gap in a matrix is no loss, unless its whole line is empty
            held = set(map(mapping.field_in, mapping.across.values()))
            is_gap = np.all([self[field].parsed(is_missing, bool) for field in held], axis=0)
            self.set_aside(is_gap & ~is_gap.reshape(-1, each).all(axis=1).repeat(each) & self.kept)
            self.drop(is_gap, "no rate" if mapping.tenors else "no price")


def _wanted(plan: Plan) -> Wanted:
    mapping, labels = plan.mapping, plan.head.labels
    if mapping.headings:  # a heading may stand in any column
        return dict.fromkeys(range(len(labels)), False)
    has_points = resolve(plan, "decimal") != "comma"
    rewritten = [c for f, c in mapping.columns.items() if f in (*mapping.parts, *mapping.meanings)]
    return {
        **({} if "date" in mapping.columns else {0: False}),  # where a total says what it is
        **{labels.index(label): has_points for label in mapping.across},
        **{labels.index(c): has_points and _is_numeric(f) for f, c in mapping.columns.items()},
        **{labels.index(label): False for label in (*mapping.only, *rewritten)},
    }


def _usual_mark(plan: Plan, are_both_proven: bool, doubtful: str) -> DecimalMark:
    if plan.mapping.role == "rates":  # no rate runs to thousands
        return "comma" if "," in doubtful else "point"
    usual = plan.head.grid.lone_comma if "," in doubtful else plan.head.grid.lone_point
    usual = "point" if says("east_asian", "".join(plan.head.labels)) else usual
    if usual and not are_both_proven:
        return usual
    raise Question(
        "decimal",
        f"The number {doubtful} in {plan.name} can be read in two ways. Which is the decimal mark?",
        {m: f"A {m}: it is {read_number(doubtful, m):g}" for m in get_args(DecimalMark)[1:]},
    )


def _is_no_price(text: str) -> bool:
    return is_missing(text) or bool(says("no_trade", text))


def _is_numeric(field: str) -> bool:
    return FIELDS[field].content in ("number", "years")


def _constant(field: str, text: str, rows: int) -> Cells:
    """A number from outside the table does not share the table's decimal mark."""
    if _is_numeric(field) and not np.isnan(number := read_number(text)):
        return Cells.of_numbers(pa.array(np.full(rows, number)))
    return Cells.constant(text, rows)


def categories(cells: Cells, rename: Callable[[str], str]) -> pd.Categorical:
    cells = cells.rewritten(cells.texts)
    cells = cells.rewritten(pa.array(map(rename, cells.texts.to_pylist()), pa.string()))
    return pd.Categorical.from_codes(cells.codes, pd.Index(cells.texts.to_pylist(), dtype="str"))


def filled(values: Array, others: Array) -> Array:
    return np.where(missing, others, values) if (missing := pd.isna(values)).any() else values
