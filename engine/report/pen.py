"""Draw series so that they differ in more than their colour."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, TypeAlias

import matplotlib.dates
import numpy as np

from engine.core.arrays import Array
from engine.core.values import Series
from engine.inspection.drawn import Points
from engine.runtime.progress import checkpoint

Ink: TypeAlias = tuple[float, ...]

# Five dashes and twelve marks, so a pair comes round only after sixty series.
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5)), (0, (3, 1, 1, 1, 1, 1)))
_MARKS = "os^xDv+*<>ph"
_OWN_MARKS = {"dot": ("o", 2.5), "diamond": ("D", 4), "cross": ("x", 5), "plus": ("+", 6)}
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "||||")
_MARKS_A_LINE = 12
_MOST_LINES_UNMARKED = 2
_MOST_VECTOR_POINTS = 20_000
"""Of one scatter. More would make a file that a viewer takes minutes to draw."""
_FEW_POINTS = 200
_JAGGED = 10
"""A line is jagged if it travels its own range so many times."""
_MOST_STACKED = 8


class Pen:
    """Gives each series of one figure its own dashes, mark or hatching."""

    def __init__(self, series: Sequence[Series]) -> None:
        self.categories = categories_of(series)
        self._bars = [each for each in series if each.style == "bar"]
        self._lines = [each for each in series if each.style == "line"]
        if len(self._lines) > _MOST_LINES_UNMARKED:
            self._lines.sort(key=lambda line: line.name)  # so a model looks the same in each figure
        self._has_own_marks = any(isinstance(each, Points) for each in series)
        self._marks, self._hatches = cycle(_MARKS), cycle(_HATCHES)

    def draw(self, axes: Any, series: Series, ink: Ink) -> Any:
        checkpoint()
        x = self._positions(series.x)
        if series.style == "bar":
            x, handle = self._bar(axes, series, x, ink)
        elif series.style == "line":
            handle = self._line(axes, series, x, ink)
        else:
            handle = self._scatter(axes, series, x, ink)
        if series.low is None or series.high is None:
            return handle
        if series.style == "line" and not self.categories:
            axes.fill_between(x, series.low, series.high, color=ink, alpha=0.16, linewidth=0)
        else:
            middle, half = (series.high + series.low) / 2, abs(series.high - series.low) / 2
            axes.errorbar(x, middle, half, fmt="none", ecolor="0.1", elinewidth=0.8, capsize=2.5)
        return handle

    def _positions(self, x: Array) -> Array:
        if self.categories:
            return np.array([self.categories.index(str(name)) for name in x], float)
        if x.dtype.kind == "M":
            return matplotlib.dates.date2num(x)  # type: ignore[no-untyped-call]
        return np.asarray(x, float)

    def _bar(self, axes: Any, series: Series, x: Array, ink: Ink) -> tuple[Array, Any]:
        steps = np.diff(np.unique(x))
        room = 0.75 if self.categories or not len(steps) else steps.min()
        width, place = room / len(self._bars), self._bars.index(series)
        x = x + (place - (len(self._bars) - 1) / 2) * width
        hatch = next(self._hatches)
        fill = _paler(ink, 0.12 if hatch else 0.5)
        return x, axes.bar(
            x, series.y, width, color=fill, edgecolor=ink, hatch=hatch, linewidth=0.6
        )

    def _line(self, axes: Any, series: Series, x: Array, ink: Ink) -> Any:
        is_sparse = len(x) <= _MARKS_A_LINE
        is_marked = len(self._lines) > _MOST_LINES_UNMARKED or self.categories or len(x) == 1
        # Marks are staggered, so that those of lines that coincide do not hide each other.
        step = 1 if is_sparse else max(len(x) // _MARKS_A_LINE, 2)
        place = self._lines.index(series)
        first = place * step // len(self._lines)
        if place and not is_marked and len(x) > _FEW_POINTS:
            # Dashes are lost in so jagged a line. It is pale and broad instead, behind the first.
            return axes.plot(x, series.y, color=_paler(ink, 0.45), linewidth=1.6, zorder=1.9)[0]
        return axes.plot(
            *(x, series.y),
            color=ink,
            linestyle=_DASHES[place % len(_DASHES)],
            linewidth=1.0 if len(x) < 300 else 0.8,
            marker=_MARKS[place % len(_MARKS)] if is_marked and not self._has_own_marks else "",
            markevery=slice(first, None, step),
            markersize=4,
            markerfacecolor="white",
            markeredgewidth=0.7,
        )[0]

    def _scatter(self, axes: Any, series: Series, x: Array, ink: Ink) -> Any:
        is_few = len(x) <= _FEW_POINTS
        if isinstance(series, Points):
            mark, size = _OWN_MARKS[series.mark]
            return axes.plot(x, series.y, mark, color=ink, markersize=size, markeredgewidth=0.7)[0]
        return axes.plot(
            *(x, series.y),
            color=ink,
            linestyle="",
            marker=next(self._marks),
            markersize=5 if is_few else 2.8,
            markerfacecolor=ink if is_few else "none",
            markeredgewidth=0.7 if is_few else 0.35,
            rasterized=len(x) > _MOST_VECTOR_POINTS,
            zorder=3 if is_few else 2,
        )[0]


def _paler(ink: Ink, strength: float) -> Ink:
    return tuple(1 - (1 - np.array(ink)) * strength)


def categories_of(series: Sequence[Series]) -> list[str]:
    named = (each.x for each in series if each.x.dtype.kind in "OU")
    return list(dict.fromkeys(str(name) for names in named for name in names))


def drawn_apart(series: Sequence[Series]) -> list[Series]:
    """The series that need a plot each, since in grey they would hide one another."""
    clouds = [each for each in series if each.style == "scatter" and len(each.x) > _FEW_POINTS]
    if len(clouds) > 1 and not isinstance(clouds[0], Points):
        return clouds
    is_tangle = _MOST_LINES_UNMARKED < len(series) <= _MOST_STACKED and all(map(_is_jagged, series))
    return list(series[1:]) if is_tangle else []


def _is_jagged(series: Series) -> bool:
    y = series.y[np.isfinite(series.y)]
    is_long_line = series.style == "line" and len(y) > _FEW_POINTS
    return is_long_line and bool(np.abs(np.diff(y)).sum() > _JAGGED * np.ptp(y))
