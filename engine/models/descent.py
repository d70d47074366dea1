"""One Levenberg-Marquardt descent within a box, compiled but for the pricing.

The caller prices the trial point and hands `advance` the result, until the descent stops. So any
Python function can be the pricer, and a trial costs one call besides. A kernel may be the caller.
"""

import math

import numpy as np

from engine.core.arrays import Floats
from engine.runtime.compiled import helper, kernel

GOING, SETTLED, BLOCKED, EXHAUSTED, BEATEN = range(5)

_TOLERANCE = 1e-9  # of the loss: what the next step must promise
_PATIENCE, _LEAST_PROGRESS = 10, 1e-5  # of the loss: what so many steps must have gained
_SAME_PLACE = 0.02  # in coordinates: so close to a better descent's end, this one ends there too

LOWER, UPPER, LEAST, MOST, SHIFT, UNIT = range(6)
"""The rows of a scale: the box in coordinates and in values, and how one becomes the other."""
VALUES, _POSITION, _TRIAL, _STRETCH, _RIVAL, _BENT = range(6)
"""The rows of the points. The first has the parameter values to price next."""
_LOSS, _RIVAL_LOSS, _TO_BEAT, _EXACT, _TRIALS_LEFT, _DAMPING, _GROWTH, _PROMISED = range(8)
_IS_BENT, _IS_BLOCKED, _STEPS, _RECENT = range(8, 12)


class Descent:
    def __init__(self, scale: Floats, start: Floats, most_trials: int, exact: float) -> None:
        """At a loss of `exact`, the errors are only rounding."""
        size = len(start)
        self._scale, self._points = scale, np.zeros((6, size))
        self._moments, self._tally = (
            np.zeros((2, size + 1, size + 1)),
            np.zeros(_RECENT + _PATIENCE),
        )
        self._points[_TRIAL] = start
        self._tally[: _GROWTH + 1] = math.inf, math.inf, math.inf, exact, most_trials, 1e-2, 2.0
        to_values(start, scale, self._points[VALUES], self._points[_STRETCH])

    def against(self, rival: Floats, loss: float, *, must_start_lower: bool) -> None:
        """It gives up on reaching an earlier descent's end, or on starting no lower than that."""
        self._points[_RIVAL], self._tally[_RIVAL_LOSS] = rival, loss
        self._tally[_TO_BEAT] = loss if must_start_lower else math.inf

    @property
    def trial(self) -> Floats:
        """The parameter values to price next."""
        return self._points[VALUES].copy()

    @property
    def position(self) -> Floats:
        return self._points[_POSITION]

    @property
    def loss(self) -> float:
        return float(self._tally[_LOSS])

    @property
    def arrays(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The last four arguments of `advance`."""
        return self._scale, self._points, self._moments, self._tally


@kernel
def to_values(position: Floats, scale: Floats, values: Floats, stretch: Floats) -> None:
    """Fill in the parameters, and their derivatives by the coordinates."""
    for i in range(len(position)):
        shift, unit = scale[SHIFT, i], scale[UNIT, i]
        stretch[i] = math.exp(position[i]) if shift > 0 else unit
        values[i] = stretch[i] - shift if shift > 0 else position[i] * unit
        for side in range(2):
            if position[i] == scale[LOWER + side, i]:
                values[i] = scale[LEAST + side, i]  # exactly, free of the logarithm's rounding
        if scale[LOWER, i] == scale[UPPER, i]:
            stretch[i] = 0.0


@kernel
def advance(
    stack: Floats, market: Floats, scale: Floats, points: Floats, moments: Floats, tally: Floats
) -> int:
    """`stack` has the trial's prices and their derivatives, `market` the aims and weights."""
    position, trial, bent = points[_POSITION], points[_TRIAL], points[_BENT]
    here, there = moments[0], moments[1]
    found, loss = _measure(stack, market, points[_STRETCH], there), tally[_LOSS]
    if loss == math.inf and not found < tally[_TO_BEAT]:
        return BEATEN

    # A long step climbs a curved valley's wall, and a short one regains its floor.
    enough = loss - tally[_PROMISED] / 2
    if enough < found < math.inf and not tally[_IS_BENT]:
        regained = _step(there, trial, scale, 100 * tally[_DAMPING] * loss, bent)
        if found - regained < enough:
            tally[_IS_BENT] = 1.0
            _copy(bent, trial)
            to_values(trial, scale, points[VALUES], points[_STRETCH])
            return GOING
    tally[_IS_BENT] = 0.0

    if _accepts(found, tally):
        _copy(trial, position)
        for row in range(len(here)):
            _copy(there[row], here[row])
    if tally[_TRIALS_LEFT] <= 0:
        return EXHAUSTED
    tally[_TRIALS_LEFT] -= 1

    loss, steps = tally[_LOSS], int(tally[_STEPS])
    promised = tally[_PROMISED] = _step(here, position, scale, tally[_DAMPING] * loss, trial)
    earlier = tally[_RECENT + steps % _PATIENCE] if steps > _PATIENCE else math.inf
    is_stalled = earlier < loss * (1 + _LEAST_PROGRESS)
    if is_stalled or loss <= tally[_EXACT] or 0 <= promised <= _TOLERANCE * loss:
        return BLOCKED if tally[_IS_BLOCKED] else SETTLED
    distance = 0.0
    for i in range(len(trial)):
        distance += (trial[i] - points[_RIVAL, i]) ** 2
    if distance < _SAME_PLACE**2 and loss - promised > tally[_RIVAL_LOSS] * (1 - _TOLERANCE):
        return BEATEN
    to_values(trial, scale, points[VALUES], points[_STRETCH])
    return GOING


@helper(forceinline=True)
def _accepts(found: float, tally: Floats) -> bool:
    """Judge a trial by its loss, and set the damping by Nielsen's rule."""
    loss, promised = tally[_LOSS], tally[_PROMISED]
    if loss < math.inf:
        if not (promised > 0 and found < loss):
            tally[_DAMPING] = max(tally[_DAMPING], 1e-6) * tally[_GROWTH]
            tally[_GROWTH] *= 2
            tally[_IS_BLOCKED] += found == math.inf
            return False
        gain = 2 * (loss - found) / promised - 1
        tally[_DAMPING] *= max(0.2, 1 - gain * gain * gain)
    tally[_IS_BLOCKED] *= tally[_DAMPING] > 1
    tally[_LOSS], tally[_GROWTH], tally[_RECENT + int(tally[_STEPS]) % _PATIENCE] = (
        found,
        2.0,
        found,
    )
    tally[_STEPS] += 1
    return True


@helper(forceinline=True)
def _copy(source: Floats, target: Floats) -> None:
    """A slice assignment would take a second longer to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@helper(fastmath={"reassoc", "contract"})
def _measure(stack: Floats, market: Floats, stretch: Floats, moments: Floats) -> float:
    """The loss. `moments` gets the mean products of the weighted errors (first) and slopes."""
    rows, count = stack.shape
    terms = np.empty((rows, count))
    for i in range(count):
        terms[0, i] = market[1, i] * (stack[0, i] - market[0, i])
    for row in range(1, rows):
        factor = stretch[row - 1]
        for i in range(count):
            terms[row, i] = market[1, i] * stack[row, i] * factor if factor else 0.0
    finite = True
    for row in range(rows):
        for other in range(row + 1):
            total = 0.0
            for i in range(count):
                total += terms[row, i] * terms[other, i]
            moments[row, other] = moments[other, row] = total / count
        finite = finite and math.isfinite(moments[row, row])
    return moments[0, 0] if finite else math.inf


@helper(forceinline=True)
def _step(moments: Floats, position: Floats, box: Floats, damping: float, trial: Floats) -> float:
    """Set the next trial point, and give the fall in the loss that the linear model promises.

    It heads for the damped Gauss-Newton point. A coordinate that meets its bound, or has moved by
    1, is held there while the others go on.
    """
    size = len(position)
    work = np.empty((size + 2, size))
    held, move = work[size], work[size + 1]
    for i in range(size):
        trial[i] = position[i]
        held[i] = position[i] == box[LOWER if moments[0, i + 1] > 0 else UPPER, i]
    for _ in range(size):
        _newton(moments, trial, position, damping, work)
        share, first, stop = 1.0, -1, 0.0
        for i in range(size):
            wanted = trial[i] + move[i]
            allowed = min(max(wanted, max(box[LOWER, i], position[i] - 1)), position[i] + 1)
            allowed = min(allowed, box[UPPER, i])
            if allowed != wanted and (allowed - trial[i]) / move[i] < share:
                share, first, stop = (allowed - trial[i]) / move[i], i, allowed
        for i in range(size):
            trial[i] = min(max(trial[i] + share * move[i], box[LOWER, i]), box[UPPER, i])
        if first < 0:
            break
        trial[first], held[first] = stop, 1.0
    promised = 0.0
    for i in range(size):
        slope = 2 * moments[0, i + 1]
        for j in range(size):
            slope += moments[i + 1, j + 1] * (trial[j] - position[j])
        promised -= slope * (trial[i] - position[i])
    return promised


@helper(forceinline=True)
def _newton(moments: Floats, trial: Floats, origin: Floats, damping: float, work: Floats) -> None:
    """The move from `trial` to the minimum of the damped model, by Gauss-Jordan elimination.

    `work` has room for the system, then a row that marks the held coordinates, then the move.
    """
    size = len(trial)
    system, held, move = work, work[size], work[size + 1]
    for i in range(size):
        move[i] = 0.0 if held[i] else -moments[0, i + 1]
        for j in range(size):
            system[i, j] = 0.0 if held[i] else moments[i + 1, j + 1]
        system[i, i] = 1.0 if held[i] else system[i, i] * (1 + 1e-14) + damping
        for j in range(size):
            move[i] -= 0.0 if held[i] else system[i, j] * (trial[j] - origin[j])
    for pivot in range(size):
        for i in range(size):
            if i != pivot:
                factor = system[i, pivot] / system[pivot, pivot]
                move[i] -= factor * move[pivot]
                for j in range(pivot, size):
                    system[i, j] -= factor * system[pivot, j]
    for i in range(size):
        move[i] /= system[i, i]
