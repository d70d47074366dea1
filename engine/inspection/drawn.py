"""Kinds of figure that only the window makes, and that no project stores."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from engine.core.arrays import Floats
from engine.core.values import Axis, Figure, Series
from engine.presentation import palette

Mark: TypeAlias = Literal["dot", "diamond", "cross", "plus"]

_RAMP = (palette.INDIGO, palette.BLUE, palette.SKY, palette.GREEN, palette.GOLD, palette.ORANGE)


@dataclass(frozen=True, eq=False)
class Points(Series):
    """A scatter whose mark has a meaning. A dot is small, and leaves room for its interval."""

    style: Literal["line", "scatter", "bar"] = "scatter"
    mark: Mark = "dot"


@dataclass(frozen=True, eq=False, kw_only=True)
class Surface(Figure):
    """A figure whose series lie over a map in bands of colour."""

    x: Floats
    y: Floats
    values: Floats
    """By y and then x, both rising. NaN is left blank."""
    value_axis: Axis

    @property
    def usual_range(self) -> tuple[float, float]:
        """Of its colours, which the wings of the shortest expiry must not take for themselves."""
        known = self.values[np.isfinite(self.values)]
        low, high = np.quantile(known, [0.02, 0.95]) if len(known) else (0.0, 0.0)
        return float(low), float(high)


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells(Figure):
    """A heat map whose rows are its series, so that a workbook can draw them as bars."""

    row_axis: Axis


def cell_texts(values: Floats, axis: Axis) -> dict[tuple[int, int], str]:
    """The numbers of a heat map, by row and column."""
    largest = np.abs(np.nan_to_num(values)).max() or 1.0
    form = "z.2%" if axis.percent else f"z,.{max(2 - int(np.floor(np.log10(largest))), 2)}f"
    return {(r, c): f"{values[r, c]:{form}}" for r, c in np.argwhere(np.isfinite(values)).tolist()}


def ramp(count: int) -> list[str]:
    """Colours for things that have an order. Red is left for warnings."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMP])
    places = np.linspace(1 if count < len(_RAMP) else 0, len(_RAMP) - 1, count)
    channels = [np.interp(places, np.arange(len(_RAMP)), channel) for channel in stops.T]
    return [f"#{bytes(np.rint(rgb).astype(np.uint8)).hex()}" for rgb in np.transpose(channels)]
