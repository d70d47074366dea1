"""Maximise a smooth function inside a box, from many starts at once.

This is sequential quadratic programming with BFGS updates. It exists because one likelihood of a
year's returns takes microseconds, a twentieth of what scipy spends around each evaluation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.core.errors import FitError
from engine.runtime.compiled import helper, kernel
from engine.runtime.progress import checkpoint

Objective: TypeAlias = Callable[[Floats, Bools, Floats, Floats], None]
"""Given points (one a row) and which of them are wanted, fills in their values and gradients."""

_ROUNDS = 500
_TOLERANCE = 1e-10  # the gain that the next step must promise


@dataclass(frozen=True, eq=False)
class Peak:
    point: Floats
    value: float
    converged: bool


def maximise(
    objective: Objective, starts: Floats, lower: Floats, upper: Floats, curvature: Floats
) -> Peak:
    """The highest peak found. `curvature` is a first guess at each −∂²f/∂x².

    A coordinate whose bounds are equal is held there.
    """
    trials = np.clip(starts, lower, upper)
    count, size = trials.shape
    points, (slopes, trial_slopes, steps) = trials.copy(), np.zeros((3, count, size))
    values, trial_values = np.full((2, count), -np.inf)
    hessians = np.tile(np.diag(curvature), (count, 1, 1))
    active = np.ones(count, np.bool_)
    state = (points, values, slopes, hessians, steps, lower, upper)
    for _ in range(_ROUNDS):
        checkpoint()
        objective(trials, active, trial_values, trial_slopes)
        if not _advance(trials, active, trial_values, trial_slopes, *state):
            break
    best = int(values.argmax())
    if not np.isfinite(values[best]):
        raise FitError("The likelihood is not finite at any starting point")
    return Peak(points[best], float(values[best]), not active[best])


def covariance(objective: Objective, point: Floats, free: Bools) -> Floats:
    """The inverse of the information at a likelihood's peak, with the other coordinates held.

    It is all NaN where the likelihood does not bend down in every free direction.
    """
    bumps = 1e-6 * np.eye(len(point))[free]
    points = np.concatenate([point - bumps, point + bumps])
    slopes = np.zeros_like(points)
    objective(points, np.ones(len(points), np.bool_), np.empty(len(points)), slopes)
    below, above = np.split(slopes[:, free], 2)
    information = (below - above + (below - above).T) / 4e-6
    found = np.zeros((len(point), len(point)))
    if not np.isfinite(information).all() or (np.linalg.eigvalsh(information) <= 0).any():
        return found + np.nan
    found[np.ix_(free, free)] = np.linalg.inv(information)
    return found


@kernel
def _advance(
    trials: Floats,
    active: Bools,
    trial_values: Floats,
    trial_slopes: Floats,
    points: Floats,
    values: Floats,
    slopes: Floats,
    hessians: Floats,
    steps: Floats,
    lower: Floats,
    upper: Floats,
) -> bool:
    """Take or shorten each start's step, and set its next trial. False once all have stopped."""
    size = len(lower)
    work = np.empty((size + 2, size + 1))
    any_active = False
    for who in range(len(points)):
        if not active[who]:
            continue
        point, slope, step = points[who], slopes[who], steps[who]
        promised, gain = _dot(slope, step), trial_values[who] - values[who]
        if gain > 1e-4 * promised and np.isfinite(_dot(trial_slopes[who], trial_slopes[who])):
            if promised > 0:
                _learn(hessians[who], step, slope, trial_slopes[who], work)
            values[who] = trial_values[who]
            for i in range(size):
                point[i], slope[i] = trials[who, i], trial_slopes[who, i]
            _plan(hessians[who], slope, point, lower, upper, step, work)
        else:
            top = promised / (2 * (promised - gain))  # of the parabola along the step
            for i in range(size):
                step[i] *= min(top, 0.5) if top > 0.1 else 0.1
        for i in range(size):
            trials[who, i] = _snapped(point[i] + step[i], lower[i], upper[i])
        active[who] = _dot(slope, step) > _TOLERANCE
        any_active |= active[who]
    return any_active


@helper
def _learn(hessian: Floats, step: Floats, slope: Floats, new_slope: Floats, work: Floats) -> None:
    """The BFGS update, with Powell's damping to keep the curvature positive definite."""
    size = len(step)
    expected, seen = work[0], work[1]
    for i in range(size):
        expected[i], seen[i] = _dot(step, hessian[i]), slope[i] - new_slope[i]
    along_expected, along_seen = _dot(step, expected), _dot(step, seen)
    if along_seen < 0.2 * along_expected:
        trust = 0.8 * along_expected / (along_expected - along_seen)
        for i in range(size):
            seen[i] = trust * seen[i] + (1 - trust) * expected[i]
        along_seen = 0.2 * along_expected
    for i in range(size):
        for j in range(size):
            hessian[i, j] += (
                seen[i] * seen[j] / along_seen - expected[i] * expected[j] / along_expected
            )


@helper
def _plan(
    hessian: Floats,
    slope: Floats,
    point: Floats,
    lower: Floats,
    upper: Floats,
    step: Floats,
    work: Floats,
) -> None:
    """Walk up the quadratic model, holding each coordinate at the first bound that it meets."""
    size = len(point)
    held, move = work[size], work[size + 1]
    for i in range(size):
        step[i] = 0.0
        held[i] = point[i] == (upper[i] if slope[i] > 0 else lower[i])
    for _ in range(size):
        for i in range(size):
            for j in range(size):
                work[i, j] = 1.0 * (i == j) if held[i] or held[j] else hessian[i, j]
            work[i, size] = 0.0 if held[i] else slope[i] - _dot(step, hessian[i])
        _solve(work, move)
        share, blocked = 1.0, -1
        for i in range(size):
            room = (upper[i] if move[i] > 0 else lower[i]) - point[i] - step[i]
            if move[i] != 0 and room / move[i] < share:
                share, blocked = room / move[i], i
        for i in range(size):
            step[i] += share * move[i]
        if blocked < 0:
            return
        held[blocked] = 1.0


@helper
def _solve(system: Floats, solution: Floats) -> None:
    """Gaussian elimination on a positive definite matrix, with its right side as a last column."""
    size = len(solution) - 1
    for i in range(size):
        for row in range(i + 1, size):
            ratio = system[row, i] / system[i, i]
            for column in range(i, size + 1):
                system[row, column] -= ratio * system[i, column]
    for i in range(size - 1, -1, -1):
        rest = system[i, size]
        for column in range(i + 1, size):
            rest -= system[i, column] * solution[column]
        solution[i] = rest / system[i, i]


@helper
def _snapped(value: float, lower: float, upper: float) -> float:
    """Rounding must not leave a coordinate a hair from its bound, on either side."""
    return lower if value < lower + 1e-14 else upper if value > upper - 1e-14 else value


@helper
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
