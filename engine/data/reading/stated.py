"""The fields that a table's title rows or its sheet's name give."""

import re

from engine.data.cells.column import Cells
from engine.data.cells.contracts import CALL_WORDS, PUT_WORDS, sides_named
from engine.data.cells.dates import date_readings, find_date
from engine.data.cells.times import without_times
from engine.data.fields import GIVE_THE_EXPIRY, supplied_by
from engine.data.mapping import FileMapping, header_key
from engine.data.reading.head import Head
from engine.data.reading.layouts import Layout
from engine.data.reading.sections import expiry_in


def stated_in(head: Head, layout: Layout) -> dict[str, str]:
    patterns = {"symbol": layout.title.symbol, "underlying": layout.title.underlying}
    stated = {
        field: found[1]
        for field, pattern in patterns.items()
        if pattern and (found := re.search(pattern, head.title, re.MULTILINE | re.IGNORECASE))
    }
    dating = [row for row in head.title.splitlines() if re.search(layout.title.date, row, re.I)]
    dates = set(map(find_date, dating)) - {""}
    if layout.title.date and len(dates) == 1:
        stated["date"] = dates.pop()
    if len(expiries := set(map(expiry_in, head.title.splitlines())) - {""}) == 1:
        stated["expiry"] = expiries.pop()
    if header_key(head.grid.sheet) in CALL_WORDS | PUT_WORDS:
        stated["type"] = head.grid.sheet
    elif len(sides := sides_named(head.grid.sheet)) == 1:
        stated["type"] = sides[0]
    return stated


def dated_by_sheet(head: Head, mapping: FileMapping) -> dict[str, str]:
    """A date in a sheet's name is the expiry, or the quote date where the table has expiries."""
    sheet = head.grid.sheet
    digits = (run for run in re.findall(r"\d+", sheet) if len(run) == 8 and date_readings(run))
    day = find_date(sheet) or next(digits, "") or find_date(" ".join(re.findall(r"\d+|\D+", sheet)))
    if not day or mapping.role != "quotes":
        return {}
    has = supplied_by([*mapping.columns, *mapping.implied_fields])
    if has & (GIVE_THE_EXPIRY - {"days"} if mapping.matrix and "date" in has else GIVE_THE_EXPIRY):
        return {} if "date" in has else {"date": day}
    meant = set(date_readings(day, 30).values())
    listed = without_times(Cells.of(head.sample(mapping.columns, "date").values)).tolist()
    is_their_date = listed and all(meant & set(date_readings(d).values()) for d in listed)
    return {} if is_their_date else {"expiry": day}
