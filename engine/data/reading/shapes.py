"""From the lines of a table to rows of data: without its clutter, filled down, and unfolded."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError
from engine.data.cells.column import Cells
from engine.data.cells.contracts import read_right
from engine.data.evidence import FEWEST_ROWS, MOST, most
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_TYPE, SIDES, unsided
from engine.data.files.grid import Body
from engine.data.mapping import HOLDS, FileMapping, header_key
from engine.data.reading.head import Head, is_figure
from engine.data.reading.layouts import SAYS, vocabulary
from engine.data.reading.plan import Plan

Fields: TypeAlias = dict[str, Cells]

_ROOM_BELOW_A_HEADING = 3  # for a blank row, and a header in two rows
_NARROWEST_DATA = 2 / 3  # of the header's width


def find_clutter(plan: Plan, body: Body, is_heading: Bools) -> dict[str, Bools]:
    """For each reason, the rows to leave out. A second table is refused."""
    head, mapping = plan.head, plan.mapping
    header = head.grid.header(head.row)
    used = sorted(map(head.labels.index, (*mapping.columns.values(), *mapping.across)))
    wordy = ~is_heading
    is_note = body.columns[used[0]].matches(SAYS["sentence"])  # if alone, even with figures in it
    for i in used:
        if wordy.any():
            wordy &= ~body.columns[i].matches("[0-9０-９]") | body.columns[i].equals(header[i])
        if i != used[0] and is_note.any():
            is_note &= body.columns[i].blank
    rows = np.flatnonzero(wordy)
    repeats, strangers, rights = np.zeros((3, len(rows)), int)
    for i in used:
        words = body.columns[i].take(rows)
        is_own = ~words.blank & (words.parsed(header_key, object) == header_key(header[i]))
        is_right = np.isfinite(words.parsed(read_right, float)) & ~is_own
        is_known = words.parsed(lambda text: header_key(text) in vocabulary(), bool)
        repeats, rights = repeats + is_own, rights + is_right
        strangers += is_known & ~is_own & ~is_right
    repeated, is_other = rows[repeats > 1], _other_tables(plan, body, is_heading)
    lacks_type = mapping.role == "quotes" and plan.lacks(*GIVE_THE_TYPE)
    lacks_expiry = mapping.role == "quotes" and plan.lacks(*GIVE_THE_EXPIRY)
    is_other[rows] |= (strangers > 1) | ((rights > 0) & lacks_type)
    is_other[repeated] |= np.isin(body.lines[repeated], body.overlong)
    if "date" in plan.stated or mapping.headings or lacks_expiry or lacks_type:
        # What is said of this block of rows need not hold for the next, unless a heading says it.
        headed = np.flatnonzero(is_heading)[:, None] + 1 + np.arange(_ROOM_BELOW_A_HEADING)
        is_other[np.setdiff1d(repeated, headed)] = True
    if is_other.any():
        raise InputError(
            f"Line {body.lines[is_other.argmax()]:,} of {plan.name} starts another table. "
            "Put each table in a file or a sheet of its own."
        )
    is_repeat = np.zeros(len(wordy), bool)
    is_repeat[repeated] = True
    clutter = {"repeated header": is_repeat, "blank, or a note": wordy | is_note}
    if "date" not in mapping.columns and mapping.columns.get("symbol") != head.labels[0]:
        clutter["a total"] = body.columns[0].matches(SAYS["total"])
    return clutter


def _other_tables(plan: Plan, body: Body, is_heading: Bools) -> Bools:
    """Another download's title passes for a heading, and another matrix's header for data."""
    mapping, found = plan.mapping, np.zeros(len(is_heading), bool)
    if plan.layout.title.date and mapping.headings:
        found |= is_heading & body.columns[0].matches(plan.layout.title.date)
    if not mapping.matrix:
        return found
    labels, header = plan.head.labels, plan.head.grid.header(plan.head.row)
    side, top = (
        [body.columns[i].equals(header[i]) for i in map(labels.index, own) if header[i]]
        for own in (mapping.columns.values(), mapping.matrix)
    )
    return found | (np.all(side, axis=0) & ~np.all(top, axis=0)) if side else found


def data_above_header(head: Head) -> Ints:
    """The lines that pass for a title, but are about as wide as the table and full of figures."""
    least = max(FEWEST_ROWS, _NARROWEST_DATA * len(head.labels))
    filled = (list(filter(None, row)) for row in head.grid.head[: max(head.row - 1, 0)])
    return np.flatnonzero([len(row) >= least and most(map(is_figure, row)) for row in filled]) + 1


def grouping_fields(plan: Plan) -> Iterator[str]:
    """The fields that are left empty in most rows, and written only where a new group starts."""
    mapping, starts = plan.mapping, set[int]()
    may_group = mapping.role == "quotes" and plan.lacks("contract", "contract_month", "instrument")
    for field in ("symbol", "date", "expiry", "type", "strike") if may_group else ():
        cells = plan.sample(field).cells
        is_sparse = len(cells) > FEWEST_ROWS and cells[0] and cells.count("") >= MOST * len(cells)
        if is_sparse and field not in mapping.headings:
            written = [i for i, cell in enumerate(cells) if cell]
            if all(cells[i] != cells[last] or i in starts for last, i in pairwise(written)):
                starts.update(written)
                yield field


def unfolded(mapping: FileMapping, cells: Fields, across: Fields, lines: int) -> tuple[Fields, int]:
    """With a row for each side of a chain or place in a matrix, and how many those are."""
    blocks: dict[object, Fields] = {}
    for label, values in across.items():  # the bid and the ask of one place make one row
        place = {f: text for f, text in mapping.across[label].items() if f != HOLDS}
        key = frozenset(place.items()) if HOLDS in mapping.across[label] else label
        block = {field: Cells.constant(text, lines) for field, text in place.items()}
        blocks.setdefault(key, block)[mapping.field_in(mapping.across[label])] = values
    for side in () if across else SIDES:
        if own := {unsided(f): column for f, column in cells.items() if f.startswith(f"{side}_")}:
            named = Cells.constant(side, lines)
            blocks[side] = {**own, "type": own.get("type", named).filled(named)}
    if not blocks:
        return cells, 1
    shared = {field: column for field, column in cells.items() if field == unsided(field)}
    rows, blank = [shared | block for block in blocks.values()], Cells.constant("", lines)
    fields = dict.fromkeys(field for row in rows for field in row)
    return {f: Cells.interleaved([row.get(f, blank) for row in rows]) for f in fields}, len(rows)
