"""What lies in and above a table, and is not its data: notes, repeated headers, other tables."""

import re
from collections.abc import Mapping

import numpy as np

from engine.arrays import Bools, Ints
from engine.data.cells.column import Cells
from engine.data.cells.contracts import read_right
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_TYPE, supplied_by
from engine.data.files.grid import Body
from engine.data.mapping import header_key
from engine.data.reading.guess import is_figure
from engine.data.reading.layouts import vocabulary
from engine.data.reading.plan import Plan
from engine.errors import InputError


def find_clutter(
    plan: Plan, body: Body, cells: Mapping[str, Cells], labels: Mapping[str, str]
) -> dict[str, Bools]:
    """For each reason, the rows to leave out. A second table is refused."""
    own = {field: re.sub(r" \(\d+\)$", "", label) for field, label in labels.items()}
    wordy = np.ones(len(body.lines), bool)
    for field, column in cells.items():
        if wordy.any():
            wordy &= ~column.matches(r"\pN") | column.equals(own[field])
    rows = np.flatnonzero(wordy)
    repeats, strangers, rights = np.zeros((3, len(rows)), int)
    for field, column in cells.items():
        words = column.take(rows)
        is_own = words.parsed(header_key, object) == header_key(own[field])
        repeats += is_own
        strangers += words.parsed(_is_header, bool) & ~is_own
        rights += np.isfinite(words.parsed(read_right, float)) & ~is_own
    is_repeat = repeats >= 2
    is_other = (strangers >= 2) | (is_repeat & np.isin(body.lines[rows], body.overlong))
    lacks_type = _lacks(plan, GIVE_THE_TYPE)
    if "date" in plan.stated or _lacks(plan, GIVE_THE_EXPIRY) or lacks_type:
        is_other |= is_repeat  # what is said of this block of rows need not hold for the next
    if lacks_type:
        is_other |= rights > 0
    if is_other.any():
        raise InputError(
            f"Line {body.lines[rows[is_other][0]]:,} of {plan.name} starts another table. "
            "Put each table in a file or a sheet of its own."
        )
    repeated = np.zeros(len(wordy), bool)
    repeated[rows[is_repeat]] = True
    return {"repeated header": repeated, "blank, or a note": wordy}


def data_above_header(plan: Plan) -> Ints:
    """The lines that pass for a title, but are about as wide as the table and full of figures."""
    head = plan.head
    least = max(3, 2 * len(head.labels) / 3)
    filled = (list(filter(None, row)) for row in head.grid.head[: max(head.row - 1, 0)])
    is_data = [len(row) >= least and 2 * sum(map(is_figure, row)) >= len(row) for row in filled]
    return np.flatnonzero(is_data) + 1


def _lacks(plan: Plan, fields: frozenset[str]) -> bool:
    """Whether this is a table of quotes with no column for any of these."""
    return plan.mapping.role == "quotes" and not supplied_by(plan.mapping.columns) & fields


def _is_header(text: str) -> bool:
    return header_key(text) in vocabulary()
