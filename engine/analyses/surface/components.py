"""The principal components of the surface's daily changes, after Cont and da Fonseca (2002)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.analyses.surface.grid import SurfaceGrid
from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.data.calendar import LONGEST_CLOSURE

COMPONENTS = 3
FEWEST_CHANGES = 20

_LEAST_SHARE = 0.5  # of the changes that the best-supported point has
_STILL = 1e-7  # a change in volatility that rounding could make


@dataclass(frozen=True, eq=False)
class Components:
    shares: Floats
    """Of the variance of the changes."""
    moves: Floats
    """By component, tenor and point: what one standard deviation does. NaN where left out."""
    changes: int

    @classmethod
    def of(cls, grid: SurfaceGrid) -> Self:
        """Nothing is filled in. Points join, the best supported first, while dates remain."""
        volatility = np.where(grid.points == -0.5, np.nan, grid.volatility)  # the call's strike
        changes = np.diff(volatility.reshape(len(volatility), -1), axis=0)
        changes = changes[np.diff(grid.dates) <= LONGEST_CLOSURE]
        is_known = np.isfinite(changes)
        order = np.argsort(-is_known.sum(axis=0), kind="stable")
        complete = np.logical_and.accumulate(is_known[:, order], axis=1).sum(axis=0)
        points = order[complete >= max(_LEAST_SHARE * complete[0], FEWEST_CHANGES)]
        if len(points) < COMPONENTS:
            raise NotEnoughDataError(
                f"Needs {COMPONENTS} points of the grid that share {FEWEST_CHANGES} daily changes"
            )
        changes = changes[is_known[:, points].all(axis=1)][:, points]
        variances, vectors = np.linalg.eigh(np.cov(changes, rowvar=False))
        variances, vectors = variances[::-1].clip(min=0), vectors[:, ::-1].T
        if variances[0] < _STILL**2:
            raise NotEnoughDataError("The surface does not move")
        moves = np.full((COMPONENTS, volatility[0].size), np.nan)
        signs = np.where(vectors.sum(axis=1) < 0, -1, 1)
        moves[:, points] = (vectors * (signs * np.sqrt(variances))[:, None])[:COMPONENTS]
        shares = variances[:COMPONENTS] / variances.sum()
        return cls(shares, moves.reshape(-1, *volatility.shape[1:]), len(changes))

    @property
    def points(self) -> int:
        return int(np.isfinite(self.moves[0]).sum())
