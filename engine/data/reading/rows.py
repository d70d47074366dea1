"""The rows of one table on their way from text to values, with the reason for each one lost."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Array, Bools, Dates, Floats, Ints
from engine.core.errors import InputError
from engine.core.notices import Fix, Notice
from engine.data.cells.column import Cells, is_missing
from engine.data.cells.dates import Readings, date_readings, in_order
from engine.data.cells.numbers import (
    PERCENT_SIGN,
    read_count,
    read_number,
    read_numbers,
    read_strike,
)
from engine.data.cells.parts import part_of, translated
from engine.data.cells.times import from_epoch, read_times, times_in_dates, without_times
from engine.data.fields import COUNTS, FIELDS, GIVE_THE_EXPIRY, PRICES, QUOTED
from engine.data.files.grid import Wanted
from engine.data.mapping import DateOrder, DecimalMark
from engine.data.reading import spelling
from engine.data.reading.clutter import data_above_header, find_clutter
from engine.data.reading.columns import SHORT_DAY
from engine.data.reading.part import Part
from engine.data.reading.plan import Plan
from engine.data.reading.resolver import Ruling, resolve, settled
from engine.data.reading.sections import grouping_fields, read_headings
from engine.data.reading.unfolding import blocks_of, unfolded
from engine.data.reading.zones import Clock, exchange_clock, may_have_a_zone, written_clock
from engine.data.source import Role, Source
from engine.runtime.progress import Progress, checkpoint

_LONGEST_EXPIRY_IN_YEARS = 30
_MOMENTS = ("date", "time", "expiry")
_NEEDED_AS = {"is_call": "type", **dict.fromkeys(GIVE_THE_EXPIRY, "expiry")}
_NEEDED_AS |= dict.fromkeys((*QUOTED, *COUNTS, "underlying"), "price")
_ELSEWHERE = 255
_SIX_DIGITS = r"^(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3"
_NO_TRADE = re.compile(r"CAB|[\d.,']+[AB]")  # CME's cabinet price, and a lone ask or bid


class Rows:
    """A line with a call and a put has two rows here, and a line of a matrix one for each cell."""

    def __init__(self, plan: Plan, constants: Mapping[str, str], progress: Progress) -> None:
        self.plan = plan
        mapping, head = plan.mapping, plan.head
        self._clocks: dict[str, Clock] = {}
        self._in_utc = False
        self._known_dates: dict[str, date | None] = {}
        self.notices = [Notice(text, severity="note") for text in plan.layout.notes]
        self.notices += (*plan.notices, *head.grid.notices)
        self._body = (plan.excerpt or head.grid).body(head.row, _wanted(plan), progress)
        self.lines = self._body.lines
        self._reasons = [""]
        self._failed: dict[str, str] = {}
        self._why = np.zeros(len(self.lines), np.uint8)
        by_label = {head.labels[i]: cells for i, cells in self._body.columns.items()}
        self._cells = {
            field: part_of(by_label[label], mapping.parts.get(field, ""))
            for field, label in mapping.columns.items()
        }
        is_heading, given = read_headings(head, self._body, mapping)
        self._cells = given | self._cells
        self.drop(is_heading, "a section's heading")
        for reason, rows in find_clutter(plan, self._body, is_heading).items():
            self.drop(rows, reason)
        self.drop(self._on(self._body.overlong), "more cells than the header", "whole rows")
        self._fill_groups()
        for field, texts in mapping.row_labels.items():
            turn = np.where(self.kept, np.cumsum(self.kept), 0)
            self._cells[field] = Cells.of(["", *texts]).take(turn * (turn <= len(texts)))
        for label, texts in mapping.only.items():
            self.drop(~by_label[label].parsed(set(texts).__contains__, bool), f"another {label}")
        self._unfold({label: by_label[label] for label in mapping.across})
        self._warn_of_rows_without_a_heading([f for f in given if f not in mapping.columns])
        for field, cells in self._cells.items():
            cells = translated(cells, mapping.meanings.get(field, {}))
            self._cells[field] = from_epoch(cells) if field in _MOMENTS else cells
        for field, text in constants.items():
            if field not in self:
                self._cells[field] = _constant(field, text, len(self))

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

    def drop(self, rows: Bools, reason: str, failed: str = "") -> None:
        """A row keeps the first reason that it is given. `failed` is the field at fault."""
        if rows.any():
            self._failed[reason] = _NEEDED_AS.get(failed, failed)
            if reason not in self._reasons:
                self._reasons.append(reason)
            self._why[rows & self.kept] = self._reasons.index(reason)

    def warn(self, cause: str, remedy: str = "", fix: Fix | None = None) -> None:
        self.notices.append(Notice(cause, remedy, fix))

    def note(self, cause: str) -> None:
        """How the file was read, where there is little doubt of it."""
        self.notices.append(Notice(cause, severity="note"))

    def resolve(self, topic: str, infer: Callable[[], Ruling], proven: Any = None) -> Any:
        """The resolver's decision, whose evidence is kept for the user."""
        value, evidence = resolve(self.plan, topic, infer, proven)
        self.notices += filter(None, [evidence])
        return value

    def set_aside(self, rows: Bools) -> None:
        """These rows are accounted for in another part."""
        self._why[rows] = _ELSEWHERE

    def drop_unreadable(self, field: str, failed: Bools) -> None:
        self.drop(self._unreadable(field, failed), f"unreadable {self.label(field)}", field)

    def label(self, field: str) -> str:
        columns = self.plan.mapping.columns
        return columns.get(field) or columns.get(f"call_{field}") or field

    def values(self, field: str, parse: Callable[[str], Any], dtype: Any) -> Array:
        values = self[field].parsed(parse, dtype)
        self.drop_unreadable(field, pd.isna(values))
        return values

    def numbers(self, field: str, strict: bool = True) -> Floats:
        """NaN where there is none. Unless `strict`, a row outlives a cell that is no number."""
        if field not in self:
            return np.full(len(self), np.nan)
        read = read_count if field in COUNTS else read_strike if field == "strike" else read_number
        values = read_numbers(self[field], self._decimal_mark, read)
        (self.drop_unreadable if strict else self._unreadable)(field, np.isnan(values))
        return values

    def prices(self, field: str) -> Floats:
        """Exchanges write 0 for a price that there was not."""
        values = self.numbers(field)
        self.drop(values < 0, f"negative {field}", field)
        if field in self and self[field].mentions(PERCENT_SIGN):
            self.drop(self[field].matches(PERCENT_SIGN), "a percentage, not a price", field)
        none = values == 0
        return np.where(none, np.nan, values) if none.any() else values

    def learn_dates(self, field: str, known: Dates) -> None:
        """Dates that are known in another way show in which order this field writes them."""
        if field in self:
            cells, readings = self._date_readings[field]
            meant = np.full(len(readings), None, "datetime64[D]")
            if any(len(of_text) > 1 for of_text in readings.values()):
                meant[cells.codes] = known
            self._known_dates |= dict(zip(readings, meant.tolist(), strict=True))

    def times(self, field: str) -> Array:
        """The times of day in a column of times or dates, on the exchange's clock."""
        return self._clock(field).times

    def dates(self, field: str) -> Dates:
        """On the exchange's clock, if their times say which clock they are on."""
        if field not in self:
            return self._written_dates(field)
        _, readings = self._date_readings[field]
        if self.plan.head.grid.sheet and (swapped := spelling.half_converted(readings)):
            self.warn(
                f"'{self.label(field)}' mixes dates with text, as when Excel takes "
                "days for months.",
                f"Check that {swapped} is right.",
            )
        values = self._written_dates(field)
        self.drop_unreadable(field, np.isnat(values))
        for timed in (field, "time") if field == "date" else (field,):
            is_timed = timed in self and (timed == "time" or self[timed].mentions(":"))
            if is_timed and (days := self._clock(timed).days) is not None:
                return values + days
        return values

    def part(self, role: Role, columns: Mapping[str, Any], among: Bools | None = None) -> Part:
        """The kept rows `among` these, with the account of the others."""
        why = self._why if among is None else np.where(among, self._why, _ELSEWHERE)
        kept = why == 0
        table = pd.DataFrame({**columns, "line": self.lines}, copy=False)
        account = table.filter(["line", "symbol"])
        lost = {reason: account[why == i] for i, reason in enumerate(self._reasons) if i}
        if among is None:
            lost["above the header"] = pd.DataFrame({"line": data_above_header(self.plan)})
        short = self.lines[kept & self._on(self._body.short)]
        if len(short):
            self.warn(
                f"{len(short):,} rows, from line {short[0]:,}, have fewer cells than the others. "
                "Their last cells were taken as empty."
            )
        source = Source(
            name=self.plan.name,
            role=role,
            layout=self.plan.layout.name,
            layout_id=self.plan.layout.id,
            exchange=self.plan.layout.exchange,
            rows=int(kept.sum()),
            notices=tuple(dict.fromkeys(self.notices)),
        )
        lost = {reason: rows for reason, rows in lost.items() if len(rows)}
        unread = {}
        for field in filter(None, set(self._failed.values())) if role == "quotes" else ():
            reasons = [i for i, r in enumerate(self._reasons) if self._failed.get(r) == field]
            unread[field] = self.lines[self.quotes_among(np.isin(why, reasons))]
        return Part(source, table if kept.all() else table[kept], lost, unread=unread)

    def quotes_among(self, which: Bools) -> Ints:
        """A row without a figure for its price, or with 0 or nothing for a strike, is no quote."""
        rows = np.flatnonzero(which)
        for fields in (QUOTED, ("strike",)):
            claims = [self[field].claims_a_figure(rows) for field in fields if field in self]
            rows = rows[np.any(claims, axis=0)] if claims else rows
        return rows

    @cached_property
    def _decimal_mark(self) -> DecimalMark:
        numeric = [f for f in self._cells if _is_numeric(f)]
        return spelling.decimal_mark(self.plan, [self[field] for field in numeric])

    @cached_property
    def _date_readings(self) -> dict[str, tuple[Cells, dict[str, Readings]]]:
        months = self.plan.mapping.role in ("rates", "dividends")
        found = {}
        for field, ahead in (("date", 0), ("expiry", _LONGEST_EXPIRY_IN_YEARS)):
            if field in self:
                cells = without_times(self[field])
                if field in self.plan.mapping.parts or cells.matches(SHORT_DAY).mean() > 0.5:
                    cells = cells.rewritten(pc.replace_substring_regex(cells.texts, *_SIX_DIGITS))
                texts = cells.texts.to_pylist()
                found[field] = cells, {text: date_readings(text, ahead, months) for text in texts}
        return found

    @cached_property
    def _date_order(self) -> DateOrder:
        every = {t: r for _, readings in self._date_readings.values() for t, r in readings.items()}
        return spelling.date_order(self.plan, every, self._known_dates)

    def _written_dates(self, field: str) -> Dates:
        if field not in self:
            return np.full(len(self), None, "datetime64[s]")
        cells, readings = self._date_readings[field]
        days = [in_order(of_text, self._date_order) for of_text in readings.values()]
        return cells.spread(np.array(days, "datetime64[D]").astype("datetime64[s]"))

    def _clock(self, field: str) -> Clock:
        if field not in self._clocks:
            clock = Clock((read_times if field == "time" else times_in_dates)(self[field]))
            days = self._written_dates("date" if field == "time" else field)
            if may_have_a_zone(self[field], self.label(field)) or self._is_utc(field, days, clock):
                clock = exchange_clock(self.plan, self._cells, field, days, clock.times)
            self.notices += clock.notices
            self._clocks[field] = clock
        return self._clocks[field]

    def _is_utc(self, field: str, days: Dates, clock: Clock) -> bool:
        """The hour of an expiry shows nothing of its clock, and so follows the quotes' own."""
        if field != "expiry":
            infer = partial(written_clock, self.plan, self._cells, days, clock.times)
            self._in_utc = self.resolve("clock", infer) == "utc"
        return self._in_utc

    def _on(self, lines: Ints) -> Bools:
        return np.isin(self.lines, lines) if len(lines) else np.zeros(len(self), bool)

    def _unreadable(self, field: str, failed: Bools) -> Bools:
        """The rows that gave no value though their cell claims one. The first is named."""
        rows = np.flatnonzero(failed & self.kept)
        if len(rows):
            claims_none = _is_no_price if field in PRICES else is_missing
            rows = rows[~self[field].take(rows).parsed(claims_none, bool)]
        if len(rows):
            text = self[field][rows[0]][:40]
            cause = f"Line {self.lines[rows[0]]:,}: cannot read '{text}' as {self.label(field)}."
            self.warn(cause)
        mask = np.zeros(len(self), bool)
        mask[rows] = True
        return mask

    def _warn_of_rows_without_a_heading(self, fields: Sequence[str]) -> None:
        for field in fields:
            if len(lines := self.lines[self.kept & self[field].blank]):
                cause = f"No heading above line {lines[0]:,} gives its {field}."
                remedy = f"Write the {field} in full above each section"
                if len(lines) == self.kept.sum():
                    raise InputError(f"{self.plan.name}: {cause} {remedy}.")
                self.warn(cause, f"{remedy}, or its rows are left out.")

    def _fill_groups(self) -> None:
        """Merged cells and pivot tables write a value once, for all the rows down to the next."""
        for field in grouping_fields(self.plan.head, self.plan.mapping):
            cells = self[field]
            above = np.maximum.accumulate(np.arange(len(self)) * (self.kept & ~cells.blank))
            self._cells[field] = cells.take(np.where(self.kept, above, np.arange(len(self))))
            self.warn(f"Empty cells under '{self.label(field)}' were given the value above them.")

    def _unfold(self, across: Mapping[str, Cells]) -> None:
        mapping, lines = self.plan.mapping, len(self)
        if not (blocks := blocks_of(mapping, self._cells, across)):
            return
        self._cells = unfolded(self._cells, blocks, lines)
        self.lines, self._why = self.lines.repeat(len(blocks)), self._why.repeat(len(blocks))
        if across:  # a gap in a matrix is no loss, unless its whole line is empty
            held = {mapping.field_in(place) for place in mapping.across.values()}
            is_gap = np.all([self[field].parsed(is_missing, bool) for field in held], axis=0)
            is_gap = is_gap.reshape(lines, len(blocks))
            self.set_aside((is_gap & ~is_gap.all(axis=1, keepdims=True)).ravel() & self.kept)
            self.drop(is_gap.ravel(), "no rate" if mapping.tenors else "no price")


def _wanted(plan: Plan) -> Wanted:
    mapping, labels = plan.mapping, plan.head.labels
    if mapping.headings:  # a heading may stand in any column
        return dict.fromkeys(range(len(labels)), False)
    has_points = settled(plan, "decimal") != "comma"
    rewritten = [c for f, c in mapping.columns.items() if f in (*mapping.parts, *mapping.meanings)]
    return {
        **({} if "date" in mapping.columns else {0: False}),  # where a total says what it is
        **{labels.index(label): has_points for label in mapping.across},
        **{labels.index(c): has_points and _is_numeric(f) for f, c in mapping.columns.items()},
        **{labels.index(label): False for label in (*mapping.only, *rewritten)},
    }


def _is_no_price(text: str) -> bool:
    return is_missing(text) or bool(_NO_TRADE.fullmatch(text))


def _is_numeric(field: str) -> bool:
    return FIELDS[field].content in ("number", "years")


def _constant(field: str, text: str, rows: int) -> Cells:
    """A number from outside the table does not share the table's decimal mark."""
    number = read_number(text) if _is_numeric(field) else np.nan
    if np.isnan(number):
        return Cells.constant(text, rows)
    return Cells.of_numbers(pa.array(np.full(rows, number)))


def categories(cells: Cells, rename: Callable[[str], str]) -> pd.Categorical:
    cells = cells.rewritten(cells.texts)
    cells = cells.rewritten(pa.array(map(rename, cells.texts.to_pylist()), pa.string()))
    return pd.Categorical.from_codes(cells.codes, pd.Index(cells.texts.to_pylist(), dtype="str"))


def filled(values: Array, others: Array) -> Array:
    missing = pd.isna(values)
    return np.where(missing, others, values) if missing.any() else values
