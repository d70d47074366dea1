"""Kinds of figure that only the window draws, and that no project stores."""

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


def ramp(count: int) -> list[str]:
    """Colours for things that have an order. Red is left for warnings."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMP])
    places = np.linspace(1 if count < len(_RAMP) else 0, len(_RAMP) - 1, count)
    channels = [np.interp(places, np.arange(len(_RAMP)), channel) for channel in stops.T]
    return [f"#{bytes(np.rint(rgb).astype(np.uint8)).hex()}" for rgb in np.transpose(channels)]
