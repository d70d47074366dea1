"""Tables in sections, where a heading row gives the expiry, date or type of the rows below it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools
from engine.data.cells.column import Cells
from engine.data.cells.contracts import sides_named
from engine.data.cells.dates import find_date, names_a_month
from engine.data.cells.numbers import read_number
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_TYPE, supplied_by
from engine.data.files.grid import Body
from engine.data.mapping import FileMapping, Heading
from engine.data.reading.head import Head

_MOST_CELLS = 3
_BOTH: tuple[Heading, ...] = ("date", "expiry")
_NEVER_GROUPED = frozenset({"contract", "contract_month", "instrument"})
_SAYS_EXPIRY = re.compile(
    r"expir|\bexp\b|maturity|exercise date|verfall|[ée]ch[ée]ance|到期|行权日|만기", re.IGNORECASE
)
_SAYS_SETTLEMENT = re.compile(r"settlement da|結算日|结算日", re.IGNORECASE)
_SAYS_DATE = re.compile(r"\bdate\b|\bas of\b|日期", re.IGNORECASE)
_IS_A_TICKER = re.compile(r"(last (trade|price|sale)|current|(share|stock) price)\b", re.IGNORECASE)
_DAYS_LEFT = re.compile(r"(?<![\d.])(\d{1,4}) ?(?:天|个自然日|(?:days?|dte|d)\b)", re.IGNORECASE)
_A_STRIKE = r"^[^\pL\d]*\d[\d.,' ]*(-\d)?[A-Z]?$"


def expiry_in(prose: str) -> str:
    """The date that follows a word for expiry."""
    found = _SAYS_EXPIRY.search(prose)
    return find_date(prose[found.end() :].partition("\n")[0]) if found else ""


def guess_headings(
    head: Head, columns: Mapping[str, str], implied: Iterable[str] = ()
) -> tuple[Heading, ...]:
    """What the headings among the first rows give. A footer has no rows below it, and is none."""
    strikeless = np.zeros(len(head.below), bool)
    if (at := _strike_column(head, columns)) is not None:
        strikes = Cells.of([row[at] if at < len(row) else "" for row, _ in head.below])
        strikeless = ~strikes.matches(_A_STRIKE)
    texts = [
        _heading(head, row, is_strikeless) if is_strikeless or filled <= _MOST_CELLS else ""
        for (row, filled), is_strikeless in zip(head.below, strikeless.tolist(), strict=True)
    ]
    while texts and texts[-1]:
        texts.pop()
    texts, has = list(filter(None, texts)), supplied_by([*columns, *implied])
    dates = [text for text in texts if _value("date", text, _BOTH)]
    expiries = [day for text in texts if (day := _value("expiry", text, _BOTH))]
    if has & GIVE_THE_EXPIRY:  # so that a "settlement date" is the day of the settlement prices
        dates += filter(_SAYS_SETTLEMENT.search, texts)
    is_a_surface = "tenor" in has and expiries  # whose bare dates cannot be expiries
    headings: list[Heading] = ["date"] if (dates or is_a_surface) and "date" not in has else []
    if expiries:
        listed = head.samples[columns["expiry"]].cells if "expiry" in columns else ()
        if not has & GIVE_THE_EXPIRY or expiries[0] in map(find_date, set(listed)):
            headings.append("expiry")
    elif not has & GIVE_THE_EXPIRY and any(_value("days", text, ()) for text in texts):
        headings.append("days")
    elif not has & GIVE_THE_EXPIRY and len(set(filter(names_a_month, texts))) > 1:
        headings.append("expiry")  # so that each is asked, where one answer would merge them
    if not has & GIVE_THE_TYPE and any(_value("type", text, ()) for text in texts):
        headings.append("type")
    return tuple(headings)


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
        # A heading that names only a month still ends the section above it.
        months = {
            row for row, text in texts.items() if field in ("expiry", "days") and _is_month(text)
        }
        values = {
            row: value
            for row, text in texts.items()
            if (value := _value(field, text, fields)) or row in months
        }
        nearest = reversed(titles[-len(fields) :])
        first = next(filter(None, (_value(field, title, fields) for title in nearest)), "")
        rows = np.array(list(values), int)
        section = np.searchsorted(rows, np.arange(len(is_heading)))
        cells = Cells(pa.array([first, *values.values()]), section)
        given[str(field)] = cells.take(np.arange(len(cells)))
        is_heading[rows] = True
    return is_heading, given


def grouping_fields(head: Head, mapping: FileMapping) -> list[str]:
    """The fields that are left empty in most rows, and written only where a new group starts."""
    if mapping.role != "quotes" or supplied_by(mapping.columns) & _NEVER_GROUPED:
        return []
    fields, starts = list[str](), set[int]()
    for field in ("symbol", "date", "expiry", "type", "strike"):
        cells = head.samples[label].cells if (label := mapping.columns.get(field)) else ()
        if field in mapping.headings or not (2 * cells.count("") >= len(cells) > 3 and cells[0]):
            continue
        written = [i for i, cell in enumerate(cells) if cell]
        if all(cells[i] != cells[last] or i in starts for last, i in pairwise(written)):
            fields.append(field)
            starts.update(written)
    return fields


def _strike_column(head: Head, columns: Mapping[str, str]) -> int | None:
    label = columns.get("strike") or columns.get("call_strike")
    return head.labels.index(label) if label else None


def _heading(head: Head, row: Sequence[str], is_strikeless: bool) -> str:
    """A row's text, unless it is data, which has many cells or a number in a cell of its own.

    Without a strike it may have those too, if it starts with an expiry where no date belongs.
    """
    cells = [cell for cell in row if cell]
    if len(cells) <= _MOST_CELLS and not any(map(_is_number, cells)):
        return " ".join(cells)
    if not is_strikeless or (at := row.index(cells[0])) >= len(head.labels):
        return ""
    column = head.samples[head.labels[at]]
    if cells[0] == column.label or column.holds("date") or column.holds("contract"):
        return ""
    return " ".join(cells) if _SAYS_EXPIRY.search(cells[0]) or find_date(cells[0]) else ""


def _is_month(heading: str) -> bool:
    return names_a_month(heading) and not _value("date", heading, _BOTH)


def _is_number(cell: str) -> bool:
    return bool(np.isfinite(read_number(cell))) and not find_date(cell)


def _value(field: Heading, heading: str, fields: Sequence[Heading]) -> str:
    """Where `fields` has both the date and the expiry, words must tell which a date is."""
    if field == "type":
        sides = sides_named(heading)
        return sides[0] if len(sides) == 1 else ""
    if field == "days":
        found = names_a_month(heading) and _DAYS_LEFT.search(heading)
        return found[1] if found else ""
    if field == "expiry" and (expiry := expiry_in(heading)):
        return expiry
    if _IS_A_TICKER.match(heading):  # screens put the underlying's last trade among the strikes
        return ""
    if not set(_BOTH) <= set(fields):
        return find_date(heading) or (heading if field == "expiry" and _is_month(heading) else "")
    start = _SAYS_EXPIRY.split(heading)[0]
    is_quote_date = _SAYS_DATE.search(start) and not _SAYS_SETTLEMENT.search(start)
    return find_date(start) if bool(is_quote_date) == (field == "date") else ""
