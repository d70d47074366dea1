"""The colour of each series of a figure, the same in the window and in the workbook."""

from collections.abc import Sequence
from itertools import cycle

from engine.core.values import Series
from engine.presentation.palette import CYCLE


def series_colours(all_series: Sequence[Series]) -> list[str]:
    """A series without a colour of its own takes the next one that no other series has."""
    taken = {series.colour for series in all_series}
    spare = cycle([colour for colour in CYCLE if colour not in taken] or CYCLE)
    return [series.colour or next(spare) for series in all_series]
