"""What lies in and above a table, and is not its data: notes, repeated headers, other tables."""

from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError
from engine.data.cells.contracts import read_right
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_TYPE
from engine.data.files.grid import Body
from engine.data.mapping import header_key
from engine.data.reading.head import TOTAL, is_figure
from engine.data.reading.layouts import vocabulary
from engine.data.reading.plan import Plan

_BELOW_A_HEADING = np.arange(1, 4)  # room for a blank row, and a header in two rows
_SENTENCE = "[a-z]{2} [a-z]+ [a-z]{2}|[一-鿿]{8}"


def find_clutter(plan: Plan, body: Body, is_heading: Bools) -> dict[str, Bools]:
    """For each reason, the rows to leave out. A second table is refused."""
    head, mapping = plan.head, plan.mapping
    header = head.grid.header(head.row)
    used = [head.labels.index(label) for label in (*mapping.columns.values(), *mapping.across)]
    wordy = ~is_heading
    for i in used:
        if wordy.any():
            wordy &= ~body.columns[i].matches("[0-9０-９]") | body.columns[i].equals(header[i])
    rows = np.flatnonzero(wordy)
    repeats, strangers, rights = np.zeros((3, len(rows)), int)
    for i in used:
        words = body.columns[i].take(rows)
        is_own = ~words.blank & (words.parsed(header_key, object) == header_key(header[i]))
        is_right = np.isfinite(words.parsed(read_right, float))
        repeats += is_own
        strangers += words.parsed(_is_header, bool) & ~is_own & ~is_right
        rights += is_right & ~is_own
    is_repeat = repeats >= 2
    is_other = (strangers >= 2) | (is_repeat & np.isin(body.lines[rows], body.overlong))
    lacks_type, lacks_expiry = (
        mapping.role == "quotes" and plan.lacks(*each) for each in (GIVE_THE_TYPE, GIVE_THE_EXPIRY)
    )
    if "date" in plan.stated or lacks_expiry or lacks_type or mapping.headings:
        # What is said of this block of rows need not hold for the next, unless a heading says it.
        headings = np.flatnonzero(is_heading)
        is_other |= is_repeat & ~np.isin(rows, headings[:, None] + _BELOW_A_HEADING)
    if lacks_type:
        is_other |= rights > 0
    titles = np.union1d(_repeated_titles(plan, body, is_heading), _other_matrices(plan, body))
    if len(others := np.union1d(rows[is_other], titles)):
        raise InputError(
            f"Line {body.lines[others[0]]:,} of {plan.name} starts another table. "
            "Put each table in a file or a sheet of its own."
        )
    repeated = np.zeros(len(wordy), bool)
    repeated[rows[is_repeat]] = True
    clutter = {"repeated header": repeated, "blank, or a note": wordy | _footnotes(body, used)}
    if "date" not in mapping.columns and mapping.columns.get("symbol") != head.labels[0]:
        clutter["a total"] = body.columns[0].matches(TOTAL.pattern)
    return clutter


def _footnotes(body: Body, used: Sequence[int]) -> Bools:
    """A sentence alone on its line is a note, even with figures in it."""
    first, *others = (body.columns[i] for i in sorted(set(used)))
    is_note = first.matches(_SENTENCE)
    for cells in others if is_note.any() else ():
        is_note &= cells.blank
    return is_note


def _other_matrices(plan: Plan, body: Body) -> Ints:
    """A header that comes again with other strikes is all figures, and would pass for data."""
    head, mapping = plan.head, plan.mapping
    header = head.grid.header(head.row)
    sides = [i for label in mapping.columns.values() if header[i := head.labels.index(label)]]
    if not (mapping.matrix and sides):
        return np.empty(0, np.int64)
    is_header = np.all([body.columns[i].equals(header[i]) for i in sides], axis=0)
    across = map(head.labels.index, mapping.matrix)
    is_same = np.all([body.columns[i].equals(header[i]) for i in across], axis=0)
    return np.flatnonzero(is_header & ~is_same)


def _repeated_titles(plan: Plan, body: Body, is_heading: Bools) -> Ints:
    """A title with the date of another download passes for a heading."""
    if not (plan.layout.title.date and is_heading.any()):
        return np.empty(0, np.int64)
    return np.flatnonzero(is_heading & body.columns[0].matches(plan.layout.title.date))


def data_above_header(plan: Plan) -> Ints:
    """The lines that pass for a title, but are about as wide as the table and full of figures."""
    head = plan.head
    least = max(3, 2 * len(head.labels) / 3)
    filled = (list(filter(None, row)) for row in head.grid.head[: max(head.row - 1, 0)])
    is_data = [len(row) >= least and 2 * sum(map(is_figure, row)) >= len(row) for row in filled]
    return np.flatnonzero(is_data) + 1


def _is_header(text: str) -> bool:
    return header_key(text) in vocabulary()
