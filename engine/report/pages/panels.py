"""Fit a table to A4: in smaller type, broken between its groups, or on a turned page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from engine.core.arrays import Floats
from engine.report.pages.journal import JournalTable, Line, Strip, lines_of, without_repeats
from engine.report.pages.type_widths import width_of, wrapped

MARGIN_CM = 2.3
PAGE_CM = (21.0, 29.7)
POINTS_A_CM = 72 / 2.54
GUTTER = 0.9
"""The least space between two columns, in ems."""

_WIDEST_GUTTER = 10.0
"""Beyond it the eye loses the row, so a table of few columns stops short of the margin."""
_SIZES = (9, 8)
_SAFETY = 1.04
_MOST_HEADING_LINES = 3
_PROSE_EMS = 13.0
"""Text that is longer than this may wrap."""
_MOST_LINES_UNBROKEN = {False: 32, True: 28}
_MOST_LINES_STACKED = 15
"""The parts of so short a table read better one beneath another than on a turned page."""


@dataclass(frozen=True, eq=False)
class TablePart:
    """As many columns as go across one page."""

    strips: Sequence[Strip]
    widths: Floats
    """What each column's text may take, in ems."""
    gutter: float
    """The space between columns that makes the panel as wide as the page, or the widest."""
    is_long: bool
    """It may run over to the next page, under its headings again."""

    @cached_property
    def lines(self) -> list[Line]:
        return list(lines_of(self.strips))

    @property
    def ems(self) -> float:
        return float(self.widths.sum()) + self.gutter * (len(self.strips) - 1)

    def heading(self, position: int) -> list[str]:
        return wrapped(self.strips[position].label, self.widths[position] / _SAFETY + 1e-6)

    def wraps(self, position: int) -> bool:
        strip = self.strips[position]
        return strip.is_text and _body(strip) * _SAFETY > float(self.widths[position]) + 1e-6


@dataclass(frozen=True, eq=False)
class TableLayout:
    title: str
    notes: str
    panels: Sequence[TablePart]
    points: int
    is_turned: bool

    def share_of_line(self, panel: TablePart) -> float:
        return min(panel.ems * self.points / text_points(self.is_turned), 1.0)


def text_points(is_turned: bool = False) -> float:
    return (PAGE_CM[is_turned] - 2 * MARGIN_CM) * POINTS_A_CM


def lay_out(table: JournalTable, *, may_turn: bool = True) -> TableLayout:
    least = {strip: _least(strip) + GUTTER for strip in table.strips}
    for group, run in groupby(table.strips, lambda strip: strip.group):
        members = list(run)
        lacking = (width_of(group) * _SAFETY + GUTTER) - sum(least[strip] for strip in members)
        for strip in members if lacking > 0 else ():
            least[strip] += lacking / len(members)

    def room(points: int, is_turned: bool) -> float:
        return text_points(is_turned) / points + GUTTER - sum(least[s] for s in table.labels)

    blocks = _blocks(table.figures)
    needs = [sum(least[strip] for strip in block) for block in blocks]
    if grouped := [place for place, block in enumerate(blocks) if len(block) > 1]:
        needs[grouped[0]] += sum(needs[: grouped[0]])  # a count should not have a panel to itself
    is_short = len(list(lines_of(table.strips))) <= _MOST_LINES_STACKED
    is_stacked = is_short or grouped
    fits_upright = sum(least[strip] for strip in table.figures) <= room(_SIZES[-1], False)
    breaks_upright = is_stacked and max(needs, default=0) <= room(_SIZES[-1], False)
    if not fits_upright and len((narrower := table.narrowed()).labels) < len(table.labels):
        return lay_out(narrower, may_turn=may_turn)
    is_turned = may_turn and not (fits_upright or breaks_upright)
    parts = {points: _shared(blocks, least, room(points, is_turned)) for points in _SIZES}
    points = min(_SIZES, key=lambda size: len(parts[size]))
    panels = [_panel(table.labels, part, least, points, is_turned) for part in parts[points]]
    return TableLayout(table.title, table.notes, panels, points, is_turned)


def _blocks(strips: Sequence[Strip]) -> list[list[Strip]]:
    """The columns that should stay together: a group, or one that has none."""
    return [list(run) for _, run in groupby(strips, lambda strip: strip.group or strip)]


def _shared(blocks: list[list[Strip]], least: dict[Strip, float], room: float) -> list[list[Strip]]:
    """The columns of each panel, in the fewest panels and then as evenly as may be."""

    def width(strips: Sequence[Strip]) -> float:
        return sum(least[strip] for strip in strips)

    units = [unit for b in blocks for unit in ([b] if width(b) <= room else [[s] for s in b])]

    def packed(limit: float) -> list[list[Strip]]:
        parts: list[list[Strip]] = [[]]
        for unit in units:
            if parts[-1] and width(parts[-1] + unit) > limit:
                parts.append([])
            parts[-1] += unit
        return parts

    fewest = len(packed(room))
    limits = np.linspace(room / 2, room, 20)
    return next(parts for parts in map(packed, limits) if len(parts) <= fewest)


def _panel(
    labels: Sequence[Strip],
    figures: Sequence[Strip],
    least: dict[Strip, float],
    points: int,
    is_turned: bool,
) -> TablePart:
    strips, ems = [*labels, *figures], text_points(is_turned) / points
    widths = np.array([least[strip] - GUTTER for strip in strips])
    # Spare room goes first to text that would wrap, and then to the gutters and the headings.
    for wish, gap in ((_body, GUTTER), (lambda strip: width_of(strip.label), 1.5 * GUTTER)):
        spare = ems - widths.sum() - gap * (len(strips) - 1)
        wanted = np.maximum([wish(strip) * _SAFETY for strip in strips] - widths, 0)
        widths += wanted * np.clip(spare / max(wanted.sum(), 1e-9), 0, 1)
    gutter = max((ems - widths.sum()) / max(len(strips) - 1, 1), GUTTER / 2)
    gutter = min(gutter, _WIDEST_GUTTER)
    heights = [
        max(np.ceil(cell.width / width) for cell, width in zip(line.cells, widths, strict=True))
        for line in lines_of(strips)
    ]
    is_long = int(sum(heights)) > _MOST_LINES_UNBROKEN[is_turned]
    labels = labels if is_long else without_repeats(labels)
    return TablePart([*labels, *figures], widths, gutter, is_long)


def _body(strip: Strip) -> float:
    indents = strip.indents()
    widths = (cell.width + indents.get(cell, 0) for cell in (*strip.cells, *strip.beneath))
    return max(widths, default=0)


def _least(strip: Strip) -> float:
    """The narrowest that a column can be."""
    width = min(_body(strip), _PROSE_EMS) if strip.is_text else _body(strip)
    width = max(width, 1, *map(width_of, wrapped(strip.label, 0)))
    while len(wrapped(strip.label, width)) > _MOST_HEADING_LINES and width < _PROSE_EMS:
        width += 0.5
    return width * _SAFETY
