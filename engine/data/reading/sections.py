"""What a title, a sheet's name or a section's heading says of the rows below it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import compress
from math import isnan
from typing import get_args

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools
from engine.data.cells.column import Cells
from engine.data.cells.contracts import read_right, sides_named
from engine.data.cells.dates import YEARS_AHEAD, date_readings, find_date, names_a_month
from engine.data.cells.numbers import read_number
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_TYPE, supplied_by
from engine.data.files.grid import Body
from engine.data.mapping import FileMapping, Heading
from engine.data.reading.head import Head
from engine.data.reading.layouts import Title, says

_MOST_CELLS = 3
_BOTH: tuple[Heading, ...] = ("date", "expiry")
_A_STRIKE = r"^[^\pL\d]*\d[\d.,' ]*(-\d)?[A-Z]?$"


def stated_in(head: Head, title: Title, mapping: FileMapping) -> dict[str, str]:
    """The fields that the title rows or the sheet's name give to every row."""
    sheet, stated = head.grid.sheet, _dated_by_sheet(head, mapping)
    for field, pattern in (("symbol", title.symbol), ("underlying", title.underlying)):
        if pattern and (found := re.search(pattern, head.title, re.MULTILINE | re.IGNORECASE)):
            stated[field] = found[1]
    dates = map(find_date, head.title_rows(title.date))
    expiries = map(_expiry_in, head.title.splitlines())
    sides = [sheet] if read_right(sheet) >= 0 else sides_named(sheet)
    for field, texts in (("date", dates), ("expiry", expiries), ("type", sides)):
        if len(said := set(texts) - {""}) == 1:
            stated[field] = said.pop()
    return stated


def _dated_by_sheet(head: Head, mapping: FileMapping) -> dict[str, str]:
    """A date in a sheet's name is the expiry, or the quote date where the table has expiries."""
    sheet, has = head.grid.sheet, mapping.supplied
    digits = filter(date_readings, re.findall(r"(?<!\d)\d{8}(?!\d)", sheet))
    day = find_date(sheet) or next(digits, "") or find_date(" ".join(re.findall(r"\d+|\D+", sheet)))
    if not day or mapping.role != "quotes":
        return {}
    if has & (GIVE_THE_EXPIRY - {"days"} if mapping.matrix and "date" in has else GIVE_THE_EXPIRY):
        return {} if "date" in has else {"date": day}
    meant = set(date_readings(day, YEARS_AHEAD).values())
    listed = list(filter(None, map(date_readings, set(head.sample(mapping.columns, "date").days))))
    return {} if listed and all(meant & set(d.values()) for d in listed) else {"expiry": day}


def guess_headings(
    head: Head, columns: Mapping[str, str], implied: Iterable[str] = ()
) -> tuple[Heading, ...]:
    """What the headings among the first rows give. A footer has no rows below it, and is none."""
    rows = [row for row in head.grid.head[head.row :] if any(row)]
    at = _strike_column(head, columns)
    strikes = Cells.of(["0" if at is None else "".join(row[at : at + 1]) for row in rows])
    texts = list(map(partial(_heading, head), rows, (~strikes.matches(_A_STRIKE)).tolist()))
    while texts and texts[-1]:
        texts.pop()
    texts, has = list(filter(None, texts)), supplied_by([*columns, *implied])
    dates, expiries, days, types = (
        [value for text in texts if (value := _value(field, text, _BOTH))]
        for field in get_args(Heading)
    )
    if has & GIVE_THE_EXPIRY:  # so that a "settlement date" is the day of the settlement prices
        dates += [text for text in texts if says("settlement_date", text)]
        dates += expiries if "tenor" in has else []  # a surface's bare dates are no expiries
        listed = map(find_date, set(head.sample(columns, "expiry").cells))
        expiries, days = expiries if expiries and expiries[0] in listed else [], []
    elif not (expiries or days) and len(months := set(filter(names_a_month, texts))) > 1:
        expiries = list(months)  # so that each is asked, where one answer would merge them
    dates, types = [] if "date" in has else dates, [] if has & GIVE_THE_TYPE else types
    return tuple(compress(get_args(Heading), (dates, expiries, days and not expiries, types)))


def read_headings(head: Head, body: Body, mapping: FileMapping) -> tuple[Bools, dict[str, Cells]]:
    """The rows that are headings, and for each field what the nearest above a row gives it.

    The first section's heading may stand above the header. `body` has every column, as text.
    """
    is_heading, given = np.zeros(len(body.lines), bool), dict[str, Cells]()
    if not (fields := mapping.headings):
        return is_heading, given
    filled = np.sum([~cells.blank for cells in body.columns.values()], axis=0)
    at = _strike_column(head, mapping.columns)
    strikeless = is_heading.copy() if at is None else ~body.columns[at].matches(_A_STRIKE)
    texts = {
        row: _heading(head, [cells[row] for cells in body.columns.values()], strikeless[row])
        for row in np.flatnonzero((filled > 0) & (strikeless | (filled <= _MOST_CELLS))).tolist()
    }
    above = [row for row in head.grid.head[: max(head.row - 1, 0)] if any(row)]
    titles = [_heading(head, row, True) for row in above[: -1 if head.band else None]]
    for field in fields:
        values = {
            row: value
            for row, text in texts.items()
            # A heading that names only a month still ends the section above it.
            if (value := _value(field, text, fields))
            or (field in GIVE_THE_EXPIRY and _is_month(text))
        }
        nearest = reversed(titles[-len(fields) :])
        first = next(filter(None, (_value(field, title, fields) for title in nearest)), "")
        section = np.searchsorted(list(values), np.arange(len(is_heading)))
        cells = Cells(pa.array([first, *values.values()]), section)
        given[field] = cells.take(np.arange(len(cells)))
        is_heading[list(values)] = True
    return is_heading, given


def _strike_column(head: Head, columns: Mapping[str, str]) -> int | None:
    label = columns.get("strike") or columns.get("call_strike")
    return head.labels.index(label) if label else None


def _heading(head: Head, row: Sequence[str], is_strikeless: bool) -> str:
    """A row's text, unless it is data, which has many cells or a number in a cell of its own.

    Without a strike it may have those too, if it starts with an expiry where no date belongs.
    """
    cells = list(filter(None, row))
    if len(cells) <= _MOST_CELLS and all(isnan(read_number(c)) or find_date(c) for c in cells):
        return " ".join(cells)
    if not is_strikeless or (at := row.index(cells[0])) >= len(head.labels):
        return ""
    column = head.samples[head.labels[at]]
    if cells[0] == column.label or column.holds("date") or column.holds("contract"):
        return ""
    return " ".join(cells) if says("expiry", cells[0]) or find_date(cells[0]) else ""


def _expiry_in(prose: str) -> str:
    """The date that follows a word for expiry."""
    return find_date(prose[found.end() :]) if (found := says("expiry", prose)) else ""


def _is_month(heading: str) -> bool:
    return names_a_month(heading) and not _value("date", heading, _BOTH)


def _value(field: Heading, heading: str, fields: Sequence[Heading]) -> str:
    """Where `fields` has both the date and the expiry, words must tell which a date is."""
    if field == "type":
        return sides[0] if len(sides := sides_named(heading)) == 1 else ""
    if field == "days":
        return found[1] if (found := names_a_month(heading) and says("days_left", heading)) else ""
    if field == "expiry" and (expiry := _expiry_in(heading)):
        return expiry
    if says("underlyings_trade", heading):  # which screens put among the strikes
        return ""
    if not set(_BOTH) <= set(fields):
        return find_date(heading) or (heading if field == "expiry" and _is_month(heading) else "")
    start = heading[: word.start()] if (word := says("expiry", heading)) else heading
    is_quote_date = says("date", start) and not says("settlement_date", start)
    return find_date(start) if bool(is_quote_date) == (field == "date") else ""
