"""What print draws besides a figure's series: shaded periods, events, and maps in colour."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from engine.core.figure_edits import DateMark
from engine.inspection.drawn import Cells, Surface, cell_texts, ramp
from engine.presentation import palette
from engine.report.edited import position
from engine.report.text import printable

_MOST_BANDS = 12


def mark_dates(axes: Any, marks: Sequence[DateMark]) -> None:
    """Those within the plot's range, which they leave as it is."""
    start, end = axes.get_xlim()
    for mark in marks:
        first, last = position(mark.first), position(mark.last or mark.first)
        if last < start or first > end:
            continue
        if mark.last:
            axes.axvspan(first, last, color="0.9", linewidth=0, zorder=0)
            place = {"ha": "center", "va": "bottom"}
        else:
            axes.axvline(first, color="0.3", linewidth=0.7, linestyle=(0, (4, 2)))
            place = {"ha": "right", "va": "top", "rotation": "vertical"}
        middle, top = (max(first, start) + min(last, end)) / 2, axes.get_xaxis_transform()
        axes.text(middle, 1, printable(mark.name), transform=top, size="small", **place)
    axes.set_xlim(start, end)


def draw_bands(axes: Any, surface: Surface) -> Any:
    """Beneath the series. Gives the axis of their key."""
    low, high = surface.usual_range
    edges = MaxNLocator(_MOST_BANDS).tick_values(low, max(high, low + 1e-4))
    shown = {"colors": ramp(len(edges) + 1), "extend": "both", "alpha": 0.6, "zorder": 0}
    bands = axes.contourf(surface.x, surface.y, surface.values, edges, **shown)
    return axes.figure.colorbar(bands, ax=axes, label=printable(surface.value_axis.label)).ax.yaxis


def draw_cells(axes: Any, cells: Cells) -> None:
    """A row for each series, with its number in each cell."""
    values = np.array([row.y for row in cells.series], float)
    reach = 1.4 * np.abs(np.nan_to_num(values)).max() or 1.0
    hues = LinearSegmentedColormap.from_list("errors", [palette.BLUE, "white", palette.ORANGE])
    across, down = (np.arange(count + 1) - 0.5 for count in values.shape[::-1])
    axes.pcolormesh(across, down, values, cmap=hues, vmin=-reach, vmax=reach, edgecolors="white")
    for (row, column), text in cell_texts(values, cells.y_axis).items():
        axes.text(column, row, text.replace("-", "−"), ha="center", va="center", size="small")
    axes.set_yticks(range(len(values)), [printable(row.name) for row in cells.series])
    axes.invert_yaxis()
    axes.set_ylabel(printable(cells.row_axis.label))
    axes.set_xlabel(printable(cells.x_axis.label))
    axes.set_title(printable(cells.y_axis.label), size="medium")
