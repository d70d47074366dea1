"""How values become positions along an axis, and positions become ticks and words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import DAY, Array, Floats
from engine.core.figure_edits import Limit
from engine.core.values import Axis

_EPOCH = np.datetime64("1970-01-01")
_CALENDAR_DAYS = (-700_000, 2_900_000)
"""Zooming out far enough would leave the years 1 to 9999."""
_ENOUGH_FOR_MONTHS = 125
"""Days that hold four first days of a month."""


@dataclass(frozen=True)
class Scale:
    """Numbers, or fractions shown as percentages."""

    axis: Axis

    def positions(self, values: Array) -> Floats:
        return np.asarray(values, float)

    def ticks(self, low: float, high: float, most: int) -> list[tuple[float, str]]:
        step = _round_step((high - low) / most)
        values = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
        factor, sign = (100, "%") if self.axis.percent else (1, "")
        decimals = max(-math.floor(math.log10(step * factor) + 1e-9), 0)
        tiny_or_huge = decimals > 5 or step >= 1e9
        form = ".6g" if tiny_or_huge else f"z,.{decimals}f"
        return [(float(value), f"{value * factor:{form}}{sign}") for value in values]

    def words(self, position: float) -> str:
        return f"{position:.2%}" if self.axis.percent else f"{position:,.6g}"

    def limits(self, low: float, high: float) -> tuple[Limit, Limit]:
        """A range in view, with no more digits than tell it from its neighbours."""
        digits = 2 - math.floor(math.log10(high - low))
        return round(float(low), digits), round(float(high), digits)


@dataclass(frozen=True)
class DateScale(Scale):
    def positions(self, values: Array) -> Floats:
        return (values - _EPOCH) / DAY

    def ticks(self, low: float, high: float, most: int) -> list[tuple[float, str]]:
        ends = _EPOCH + np.clip([np.ceil(low), np.floor(high)], *_CALENDAR_DAYS).astype(int)
        days = (high - low) / most
        if days <= 14 and high - low < _ENOUGH_FOR_MONTHS:
            unit, step, form = "D", next(n for n in (1, 2, 7, 14) if n >= days), "%Y-%m-%d"
        elif days <= 6 * 31:
            unit, step, form = "M", next(n for n in (1, 2, 3, 6) if n * 31 >= days), "%b %Y"
        else:
            unit, step, form = "Y", max(int(_round_step(days / 366)), 1), "%Y"
        first, last = ends.astype(f"datetime64[{unit}]").astype(int)
        counts = np.arange(first, last + 1)
        dates = counts[counts % step == 0].astype(f"datetime64[{unit}]").astype("datetime64[D]")
        return [(float((d - _EPOCH) / DAY), f"{d.item():{form}}") for d in dates if d >= ends[0]]

    def words(self, position: float) -> str:
        return str(_EPOCH + math.floor(position) * DAY)

    def limits(self, low: float, high: float) -> tuple[Limit, Limit]:
        days = np.clip([math.floor(low), math.ceil(high)], *_CALENDAR_DAYS)
        first, last = (_EPOCH + days).tolist()
        return first, last


@dataclass(frozen=True)
class CategoryScale(Scale):
    names: Sequence[str]

    def positions(self, values: Array) -> Floats:
        place = {name: position for position, name in enumerate(self.names)}
        return np.array([place[str(name)] for name in values], float)

    def ticks(self, low: float, high: float, most: int) -> list[tuple[float, str]]:
        visible = range(max(math.ceil(low), 0), min(math.floor(high) + 1, len(self.names)))
        return [(i, self.names[i]) for i in visible[:: max(math.ceil(len(visible) / most), 1)]]

    def words(self, position: float) -> str:
        return self.names[round(position)]


def scale_for(axis: Axis, arrays: Sequence[Array]) -> Scale:
    kinds = {values.dtype.kind for values in arrays if len(values)}
    if kinds & {"O", "U"}:
        return CategoryScale(axis, list(dict.fromkeys(str(x) for xs in arrays for x in xs)))
    return DateScale(axis) if "M" in kinds else Scale(axis)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= least)
