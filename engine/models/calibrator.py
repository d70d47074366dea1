"""Weighted least squares within bounds, by Levenberg and Marquardt's method.

scipy's solver spends longer on one step than a whole chain takes to price, hence this one.
"""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import FitError
from engine.models import descent
from engine.models.descent import Descent
from engine.models.fit import Fit, Parameter
from engine.models.fit import Values as Values
from engine.runtime.progress import checkpoint

Evaluator: TypeAlias = Callable[[Floats], Floats | None]
"""From parameter values to a row of prices, then a row of derivatives for each parameter.

None, or anything that is not finite, marks a bad trial point.
"""


_MOST_TRIALS = 500
_EXACT = 1e-13  # of the prices: errors that are only rounding. A flat valley hides much in more


@dataclass(frozen=True, eq=False)
class CompiledEvaluator:
    """One so quick that a call from Python would cost more, and so runs whole descents itself."""

    evaluate: Callable[..., Floats]
    """It takes the values, and then the terms."""
    descend: Callable[..., int]
    """It takes the terms, and then the arguments of `descent.advance` from the market on."""
    terms: tuple[Any, ...]

    def __call__(self, values: Floats) -> Floats:
        return self.evaluate(values, *self.terms)


@dataclass(frozen=True)
class _Outcome:
    position: Floats
    loss: float
    trouble: str = ""


class Calibrator:
    """Fits the parameters that are not `fixed`, so that the evaluator's prices meet `prices`."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        fixed: Values,
        evaluate: Evaluator,
        prices: Floats,
        weights: Floats,
    ) -> None:
        self._scale = _scale(tuple(parameters), tuple(fixed.items()))
        self._evaluate = evaluate
        self._market = np.array([prices, weights], float)
        rounding = _EXACT * self._market[0] * self._market[1]
        self._exact = float(rounding @ rounding) / max(len(rounding), 1)

    def fit(
        self, starts: Iterable[Values], guards: Iterable[Values] = (), guard_loss: float = 0.0
    ) -> Fit:
        """The best of the descents from `starts`, and from any of `guards` that still beats it.

        A start may leave parameters out, which then take their declared start. Guards that are
        known to have about `guard_loss` or more are not priced once that is well beaten.
        """
        best = _Outcome(np.empty(0), math.inf)
        with np.errstate(all="ignore"):
            for start in starts:
                best = self._descend(start, best)
            for guard in () if best.loss < 0.99 * guard_loss else guards:
                best = self._descend(guard, best, is_guard=True)
        if best.loss == math.inf:
            raise FitError("No starting point gave finite prices")
        return Fit.of(
            self._scale.named(best.position),
            loss=best.loss,
            converged=not best.trouble,
            at_bound=self._scale.at_bound(best.position),
            note=best.trouble,
        )

    def _descend(self, start: Values, best: _Outcome, *, is_guard: bool = False) -> _Outcome:
        way = Descent(self._scale.table, self._scale.position(start), _MOST_TRIALS, self._exact)
        if best.loss < math.inf and (is_guard or not best.trouble):
            way.against(best.position, best.loss, must_start_lower=is_guard)
        end = self._follow(way)
        troubles = {
            descent.BLOCKED: "Stopped where the model has no prices",
            descent.EXHAUSTED: f"Still improving after {_MOST_TRIALS} trials",
        }
        if end == descent.BEATEN:
            return best
        return _better(best, _Outcome(way.position, way.loss, troubles.get(end, "")))

    def _follow(self, way: Descent) -> int:
        """To its end, which is given."""
        evaluate, arrays = self._evaluate, (self._market, *way.arrays)
        if isinstance(evaluate, CompiledEvaluator):
            checkpoint()
            return evaluate.descend(evaluate.terms, *arrays)
        end, count = descent.GOING, self._market.shape[1]
        while end == descent.GOING:
            end = descent.advance(evaluated(evaluate, way.trial, count), *arrays)
        return end


def evaluated(evaluate: Evaluator, values: Floats, count: int) -> Floats:
    """The prices of so many options and their derivatives, with NaN at a bad trial point."""
    checkpoint()
    try:
        stack = evaluate(values)
    except ArithmeticError:
        stack = None
    shape = len(values) + 1, count
    if stack is None:
        return np.full(shape, np.nan)
    if stack.shape != shape:  # the compiled descent would read beyond it
        raise ValueError(f"The evaluator gave an array of shape {stack.shape}, not {shape}")
    return np.ascontiguousarray(stack, float)  # any other kind would be compiled anew


def differences(
    function: Callable[[Floats], Any],
    values: Floats,
    parameters: Sequence[Parameter],
    held: Container[str] = (),
) -> Any:
    """The function's value, stacked before its finite difference by each parameter.

    One that is `held` costs no call, and gets zeros.
    """
    stack = [function(values)]
    for index, parameter in enumerate(parameters):
        if parameter.name in held:
            stack.append(np.zeros_like(stack[0]))
            continue
        moved, step = values.copy(), step_from(values[index], parameter, 1e-6)
        moved[index] += step
        stack.append((function(moved) - stack[0]) * (1 / step))
    return np.array(stack)


def step_from(value: float, parameter: Parameter, share: float) -> float:
    """A step of that share of the parameter's size, which stays under its upper bound."""
    step = share * (abs(value) + (abs(parameter.start) or 1) / 20)
    return -step if value + step > parameter.upper else step


def _better(best: _Outcome, other: _Outcome) -> _Outcome:
    """The lower loss. Of two that are as good as equal, the one that converged."""
    if bool(best.trouble) != bool(other.trouble) and math.isclose(
        best.loss, other.loss, rel_tol=1e-7
    ):
        return other if best.trouble else best
    return other if other.loss < best.loss else best


@lru_cache(maxsize=64)
def _scale(parameters: tuple[Parameter, ...], fixed: tuple[tuple[str, float], ...]) -> "Scale":
    return Scale(parameters, dict(fixed))


class Scale:
    """Coordinates in which a step of 1 is large for every parameter.

    One that cannot be negative moves by its logarithm, shifted so that it can reach zero.
    """

    def __init__(self, parameters: Sequence[Parameter], fixed: Values) -> None:
        self._parameters = parameters
        self._limits = np.array(
            [[fixed.get(p.name, p.lower), fixed.get(p.name, p.upper)] for p in parameters], float
        ).T.copy()
        self._shift = np.array([p.start / 20 if p.lower >= 0 else 0.0 for p in parameters])
        self._unit = np.array([min((p.upper - p.lower) / 4, 10.0) for p in parameters])
        self._box = self.coordinates(self._limits)
        self.table = np.array([*self._box, *self._limits, self._shift, self._unit])

    def position(self, start: Values) -> Floats:
        values = np.array([start.get(p.name, p.start) for p in self._parameters], float)
        return self.coordinates(np.minimum(np.maximum(values, self._limits[0]), self._limits[1]))

    def named(self, position: Floats) -> dict[str, float]:
        names = (parameter.name for parameter in self._parameters)
        return dict(zip(names, self.values(position[None])[0][0].tolist(), strict=True))

    def at_bound(self, position: Floats) -> tuple[str, ...]:
        places = zip(self._parameters, position.tolist(), *self._box.tolist(), strict=True)
        return tuple(
            parameter.name
            for parameter, at, lower, upper in places
            if lower < upper and min(at - lower, upper - at) < 1e-6
        )

    def values(self, positions: Floats) -> tuple[Floats, Floats]:
        """For rows of coordinates: the parameters, and their derivatives by the coordinates."""
        values, stretch = np.empty((2, *positions.shape))
        for row, position in enumerate(positions):
            descent.to_values(position, self.table, values[row], stretch[row])
        return values, stretch

    def coordinates(self, values: Floats) -> Floats:
        linear = values / self._unit
        return np.log(values + self._shift, out=linear, where=self._shift > 0)
