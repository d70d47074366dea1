"""Least squares over a panel of days, which share the parameters and each have a state.

Levenberg and Marquardt's method moves both at once, and a step costs one pricing of each day: a
day's state touches that day's quotes alone, so a Schur complement eliminates the states.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.core.errors import FitError
from engine.models.calibrator import Evaluator, Scale, evaluated
from engine.models.fit import Fit, Parameter, Values
from engine.stats import sandwich

FEWEST_DAYS = 10
"""On fewer, the days cannot show how far an estimate would vary, and it has no standard error."""

_MOST_TRIALS = 200
_TOLERANCE = 1e-8  # of the loss: what the next step must promise
_PATIENCE, _LEAST_PROGRESS = 5, 1e-4  # of the loss: what so many steps must have gained
_EXACT = 1e-13  # of the prices: errors that are only rounding
_AT_BOUND = 1e-6


@dataclass(frozen=True, eq=False)
class PanelDay:
    evaluate: Evaluator
    aims: Floats
    weights: Floats
    parameters: Sequence[Parameter]
    """With any narrower bounds of this day."""
    flat_state: Values
    """A rough state, whose size each search starts from."""


@dataclass(frozen=True, eq=False)
class _Point:
    positions: Floats
    """A row of coordinates for each day. The rows differ only in the state."""
    moments: Floats
    """For each day, the products of its weighted errors (first) and slopes, over all quotes."""
    loss: float

    @property
    def gradients(self) -> Floats:
        return self.moments[:, 0, 1:]

    @property
    def curvatures(self) -> Floats:
        return self.moments[:, 1:, 1:]


class PanelCalibrator:
    """A search over a panel, whose fit has the last day's state."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        state: Sequence[str],
        fixed: Values,
        days: Sequence[PanelDay],
    ) -> None:
        self._parameters, self._days, self._scale = parameters, days, Scale(parameters, fixed)
        self._is_state = np.array([p.name in state and p.name not in fixed for p in parameters])
        limits = [
            [(fixed.get(p.name, p.lower), fixed.get(p.name, p.upper)) for p in day.parameters]
            for day in days
        ]
        lower, upper = self._scale.coordinates(np.array(limits, float).transpose(2, 0, 1))
        self._lower = np.where(self._is_state, lower, lower.max(axis=0))
        self._upper = np.where(self._is_state, upper, upper.min(axis=0))
        counts = np.array([len(day.aims) for day in days])
        self._count, self._shares = counts.sum(), counts / counts.sum()
        sizes = np.concatenate([day.aims * day.weights for day in days])
        self._exact = _EXACT**2 * float(np.mean(sizes**2))

    def fit(
        self, starts: Iterable[Values], guards: Iterable[Values] = (), guard_loss: float = 0.0
    ) -> Fit:
        """The best of the descents from `starts`, and from `guards` unless it beats their loss."""
        with np.errstate(all="ignore"):
            ends = [self._descend(start) for start in starts]
            if not any(point.loss < guard_loss for point, _ in ends):
                ends += [self._descend(guard) for guard in guards]
        best, trouble = min(ends, key=lambda end: end[0].loss)
        if best.loss == math.inf:
            raise FitError("No starting point gave finite prices")
        gaps = np.minimum(best.positions - self._lower, self._upper - best.positions)
        is_stopped = gaps < _AT_BOUND
        is_flagged = is_stopped[0] & ~self._is_state & (self._lower[0] < self._upper[0])
        return Fit.of(
            self._scale.named(best.positions[-1]),
            loss=best.loss,
            converged=not trouble,
            at_bound=tuple(self._names(is_flagged)),
            note=trouble,
            standard_errors=self._standard_errors(best, is_stopped),
        )

    def _descend(self, start: Values) -> tuple[_Point, str]:
        """Where it ends, and any trouble. The damping follows Nielsen's rule."""
        here = self._measure(self._positions(start))
        losses, damping, growth, is_blocked = [here.loss], 1e-2, 2.0, False
        if here.loss == math.inf:
            return here, ""
        for _ in range(_MOST_TRIALS):
            trial, promised = self._step(here, damping * here.loss)
            is_stalled = len(losses) > _PATIENCE and (
                losses[-_PATIENCE - 1] < here.loss * (1 + _LEAST_PROGRESS)
            )
            if is_stalled or here.loss <= self._exact or 0 <= promised <= _TOLERANCE * here.loss:
                return here, "Stopped where the model has no prices" if is_blocked else ""
            there = self._measure(trial)
            if promised > 0 and there.loss < here.loss:
                damping *= max(0.2, 1 - (2 * (here.loss - there.loss) / promised - 1) ** 3)
                here, growth, is_blocked = there, 2.0, is_blocked and damping > 1
                losses.append(here.loss)
            else:
                damping, growth = max(damping, 1e-6) * growth, 2 * growth
                is_blocked |= there.loss == math.inf
        return here, f"Still improving after {_MOST_TRIALS} trials"

    def _positions(self, start: Values) -> Floats:
        """Each day's state has the start's proportions, at the size of that day's volatility."""
        usual = {p.name: start.get(p.name, p.start) for p in self._parameters}
        rows = []
        for day in self._days:
            ratio = sum(day.flat_state.values()) / (sum(usual[n] for n in day.flat_state) or 1)
            own = {name: ratio * usual[name] for name in day.flat_state} if ratio > 0 else {}
            rows.append(self._scale.position(usual | own))
        return np.clip(rows, self._lower, self._upper)

    def _measure(self, positions: Floats) -> _Point:
        values, stretch = self._scale.values(positions)
        size = positions.shape[1] + 1
        moments = np.empty((len(positions), size, size))
        for row, day in enumerate(self._days):
            terms = evaluated(day.evaluate, values[row], len(day.aims)) * day.weights
            terms[0] -= day.aims * day.weights
            terms[1:] = np.where(stretch[row, :, None], terms[1:] * stretch[row, :, None], 0.0)
            moments[row] = terms @ terms.T
            if not math.isfinite(moments[row].trace()):
                return _Point(positions, moments, math.inf)
        moments /= self._count
        return _Point(positions, moments, float(moments[:, 0, 0].sum()))

    def _step(self, here: _Point, damping: float) -> tuple[Floats, float]:
        """The next trial, and the fall in the loss that the linear model promises."""
        shared, own = ~self._is_state, self._is_state
        least = np.maximum(self._lower - here.positions, -1.0)
        most = np.minimum(self._upper - here.positions, 1.0)
        is_held = np.where(here.gradients > 0, least, most) == 0
        curvature, scores, response = self._reduced(here, is_held, damping)
        curvature += damping * np.eye(len(curvature))
        move = np.empty_like(here.positions)
        move[:, shared] = common = bounded_minimum(
            curvature, scores.sum(axis=0), least[0, shared], most[0, shared]
        )
        move[:, own] = response @ np.append(1.0, common)
        trial = np.clip(here.positions + move.clip(least, most), self._lower, self._upper)
        move = trial - here.positions
        slopes = 2 * here.gradients + np.einsum("dij,dj->di", here.curvatures, move)
        return trial, -float(np.sum(slopes * move))

    def _reduced(
        self, here: _Point, is_held: Bools, damping: float
    ) -> tuple[Floats, Floats, Floats]:
        """With the states eliminated: the parameters' curvature, and each day's gradient.

        Third, each day's best move of its state: a column for no move of the parameters, and then
        one for each unit of theirs.
        """
        own, is_free = 1 + np.flatnonzero(self._is_state), ~is_held[:, self._is_state]
        rest = np.append(0, 1 + np.flatnonzero(~self._is_state))
        within = here.moments[:, own[:, None], own] * is_free[:, None] * is_free[..., None]
        ridge = (damping + 1e-12 * (here.loss + self._exact)) * self._shares[:, None] + ~is_free
        within = within * (1 + 1e-12 * np.eye(len(own))) + ridge[..., None] * np.eye(len(own))
        across = here.moments[:, own[:, None], rest] * is_free[..., None]
        response = -np.linalg.solve(within, across)
        reduced = here.moments[:, rest[:, None], rest] + across.transpose(0, 2, 1) @ response
        return reduced[:, 1:, 1:].sum(axis=0), reduced[:, 0, 1:], response

    def _standard_errors(self, best: _Point, is_stopped: Bools) -> dict[str, float]:
        is_free = ~self._is_state & ~is_stopped[0]
        if len(self._days) < FEWEST_DAYS or not is_free.any():
            return {}
        curvature, scores, _ = self._reduced(best, is_stopped, 0.0)
        kept = is_free[~self._is_state]
        errors = sandwich.errors_by_day(curvature[np.ix_(kept, kept)], scores[:, kept])
        errors *= self._scale.values(best.positions[:1])[1][0, is_free]
        found = zip(self._names(is_free), errors.tolist(), strict=True)
        return {name: error for name, error in found if math.isfinite(error)}

    def _names(self, chosen: Bools) -> list[str]:
        return [parameter.name for parameter in compress(self._parameters, chosen)]


def bounded_minimum(curvature: Floats, gradient: Floats, least: Floats, most: Floats) -> Floats:
    """Towards a quadratic's minimum. A coordinate that meets its bound is held there."""
    move, is_free = np.zeros(len(gradient)), np.where(gradient > 0, least, most) != 0
    while is_free.any():
        way = np.zeros(len(move))
        system, slope = curvature[np.ix_(is_free, is_free)], gradient + curvature @ move
        way[is_free] = -np.linalg.lstsq(system, slope[is_free])[0]
        gaps = np.where(way > 0, most, least) - move
        room = np.divide(gaps, way, out=np.full(len(way), np.inf), where=way != 0)
        if room[first := int(room.argmin())] >= 1:
            return move + way
        move += room[first] * way
        move[first], is_free[first] = (most if way[first] > 0 else least)[first], False
    return move
