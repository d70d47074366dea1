"""The level, the skew and the term structure of a grid, read from its own points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.analyses.surface.grid import SurfaceGrid
from engine.core.arrays import Floats
from engine.presentation.prose import counted

_USUAL = {"delta": (-0.25, 0.5, 0.25), "moneyness": (0.95, 1.0, 1.05)}


@dataclass(frozen=True, eq=False)
class Shape:
    """Measures of the smile's shape, by date and by tenor."""

    grid: SurfaceGrid

    @property
    def level(self) -> Floats:
        return self.grid.volatility[..., self._places[1]]

    @property
    def level_name(self) -> str:
        point = self.grid.points[self._places[1]]
        return "at the money" if point == _USUAL[self.grid.across][1] else f"at {self._name(point)}"

    @property
    def skew(self) -> Floats:
        low, _, high = self._places
        if low == high:
            return np.full_like(self.level, np.nan)
        return self.grid.volatility[..., low] - self.grid.volatility[..., high]

    @property
    def skew_name(self) -> str:
        low, _, high = self.grid.points[self._places]
        return f"volatility at {self._name(low)} less that at {self._name(high)}"

    @cached_property
    def main_tenor(self) -> int:
        """The position of the shortest that has half as many levels as the best-supported one."""
        counts = np.isfinite(self.level).sum(axis=0)
        return int(np.argmax(2 * counts >= counts.max()))

    @cached_property
    def _places(self) -> list[int]:
        return [int(np.abs(self.grid.points - at).argmin()) for at in _USUAL[self.grid.across]]

    def _name(self, point: float) -> str:
        if self.grid.across == "moneyness":
            return f"{100 * point:g}% of the forward"
        return f"the {100 * abs(point):g}-delta {'call' if point > 0 else 'put'}"


def tenor_name(days: int) -> str:
    return counted(days, "day")
