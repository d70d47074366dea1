"""A table in less width than it would like: a terminal's, or a small screen's."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile

from engine.core.values import Column, Table
from engine.report.text import shown

_GAP = "  "
_LONGEST_TEXT = 48


def is_redundant(table: Table, place: int) -> bool:
    """A model's id says nothing more beside its name."""
    return table.columns[place].id == "model" and any(c.id == "name" for c in table.columns)


def by_need(table: Table) -> list[int]:
    """The positions of its columns, from left to right, but that failed fits follow the first
    figure if there are any, and a model's id comes last."""
    first_figure = len(_labels(table))

    def need(place: int) -> float:
        column = table.columns[place]
        if is_redundant(table, place):
            return len(table.columns)
        return first_figure + 0.5 if column.id == "failed-fits" and column.values.any() else place

    return sorted(range(len(table.columns)), key=need)


def as_lines(table: Table, width: int) -> Iterator[str]:
    """Plain text. The columns that do not fit follow in further panels, beside the same labels."""
    columns, labels = table.columns, [p for p in _labels(table) if not is_redundant(table, p)]
    widths = [_width(column) for column in columns]
    for _, run in groupby(range(len(columns)), lambda place: columns[place].group):
        places = list(run)
        longest = max(map(len, columns[places[0]].group.split()), default=0)
        widths[places[-1]] += max(longest - _span([widths[p] for p in places]), 0)
    panels = [list(labels)]
    for place in (place for place in by_need(table) if place not in labels):
        if panels[-1] != labels and _span([widths[p] for p in (*panels[-1], place)]) > width:
            panels.append(list(labels))
        panels[-1].append(place)
    for number, panel in enumerate(map(sorted, panels)):
        if number:
            yield ""
        lines = _panel([columns[p] for p in panel], [widths[p] for p in panel], table.rows)
        yield from (line.rstrip() for line in lines)


def _labels(table: Table) -> range:
    """The columns that say what a row is."""
    leading = takewhile(lambda c: c.kind in ("text", "date") or c.id == "rank", table.columns)
    return range(len(list(leading)))


def _width(column: Column) -> int:
    """A long heading or text takes several lines."""
    cells = (min(len(shown(column, row)), _LONGEST_TEXT) for row in range(len(column.values)))
    heading = column.label if column.group and column.label else column.title
    return max(1, *cells, *map(len, heading.split()))


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _panel(columns: Sequence[Column], widths: Sequence[int], rows: int) -> Iterator[str]:
    runs = [
        list(run) for _, run in groupby(zip(columns, widths, strict=True), lambda p: p[0].group)
    ]
    groups = [(run[0][0].group, _span([width for _, width in run]), "^") for run in runs]
    yield from _wrapped(groups, at_foot=True)
    sides = ["<" if column.kind == "text" else ">" for column in columns]
    headings = [c.label if c.group and c.label else c.title for c in columns]
    yield from _wrapped(list(zip(headings, widths, sides, strict=True)), at_foot=True)
    for row in range(rows):
        cells = [shown(column, row) for column in columns]
        yield from _wrapped(list(zip(cells, widths, sides, strict=True)))


def _wrapped(cells: Sequence[tuple[str, int, str]], *, at_foot: bool = False) -> Iterator[str]:
    """Each cell is its text, its width and its alignment."""
    stacks = [textwrap.wrap(text, width) for text, width, _ in cells]
    depth = max(map(len, stacks), default=0)
    for stack in stacks:
        place = 0 if at_foot else len(stack)
        stack[place:place] = [""] * (depth - len(stack))
    for parts in zip(*stacks, strict=True):
        laid = zip(parts, cells, strict=True)
        yield _GAP.join(f"{part:{side}{width}}" for part, (_, width, side) in laid)
