"""One line of a file to several rows: one for each side of a chain, or each column of a matrix."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from engine.data.cells.column import Cells
from engine.data.fields import SIDES, unsided
from engine.data.mapping import HOLDS, FileMapping

Fields: TypeAlias = dict[str, Cells]


def blocks_of(mapping: FileMapping, cells: Fields, across: Mapping[str, Cells]) -> list[Fields]:
    """The fields that each row of a line has of its own. A plain table has no blocks."""
    if across:  # the bid and the ask of one place make one row
        by_place: dict[object, Fields] = {}
        for label, values in across.items():
            place = {f: text for f, text in mapping.across[label].items() if f != HOLDS}
            key = frozenset(place.items()) if HOLDS in mapping.across[label] else label
            block = {f: Cells.constant(text, len(values)) for f, text in place.items()}
            by_place.setdefault(key, block)[mapping.field_in(mapping.across[label])] = values
        return list(by_place.values())
    blocks = []
    for side in SIDES:
        own = {unsided(f): column for f, column in cells.items() if f.startswith(f"{side}_")}
        if own:
            named = Cells.constant(side, len(next(iter(own.values()))))
            blocks.append({**own, "type": own.get("type", named).filled(named)})
    return blocks


def unfolded(cells: Fields, blocks: Sequence[Fields], lines: int) -> Fields:
    shared = {field: column for field, column in cells.items() if field == unsided(field)}
    blank = Cells.constant("", lines)
    return {
        field: Cells.interleaved([block.get(field, shared.get(field, blank)) for block in blocks])
        for field in dict.fromkeys([*shared, *(field for block in blocks for field in block)])
    }
