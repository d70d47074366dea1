"""The derivatives of a transform whose model declares none."""

from collections.abc import Callable, Container, Sequence
from functools import partial
from weakref import WeakSet

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.models.calibrator import differences, step_from
from engine.models.fit import Parameter
from engine.pricing.fourier import Repricer
from engine.pricing.program import Program
from engine.pricing.tracing import traced

_AGREEMENT = 1e-9
_NEARBY = 1e-3
_MOST_FAILURES = 3
_FOLLOWED: WeakSet[type] = WeakSet()
"""The models whose programs have passed `_follows`, which is too dear to repeat in each fit."""


class TracingEvaluator:
    """It traces the transform on each grid of nodes, and runs that program while the grid lasts.

    A program is used only if it agrees with the transform. Otherwise the slopes are finite
    differences, taken once the nodes are settled and only for the free parameters.
    """

    def __init__(
        self,
        transform: Callable[[Floats, Floats], Complexes],
        parameters: Sequence[Parameter],
        held: Container[str],
        reprice: Repricer,
        model: type,
    ) -> None:
        """`transform` takes the parameters' values, and then u."""
        self._transform, self._reprice = transform, reprice
        self._parameters, self._held, self._model = parameters, held, model
        self._nodes: Floats | None = None
        self._program: Program | None = None
        self._failures = 0

    def __call__(self, values: Floats) -> Floats | None:
        return self._reprice.with_slopes(partial(self._at, values), partial(self._stack, values))

    def _at(self, values: Floats, u: Floats) -> Complexes:
        """The whole stack if a program is at hand, and otherwise the transform alone."""
        if self._program and u is self._nodes and _is_finite(stack := self._program(values)):
            return stack
        return self._transform(values, u)

    def _stack(self, values: Floats, u: Floats, known: Complexes) -> Complexes:
        if self._failures < _MOST_FAILURES:
            self._nodes, self._program = u, traced(lambda at: self._transform(at, u), values)
            stack = self._program(values) if self._program else known[None, :0]
            is_alike = stack[0].shape == known.shape and abs(stack[0] - known).max() < _AGREEMENT
            if is_alike and _is_finite(stack) and self._follows(values, u):
                return stack
            self._program, self._failures = None, self._failures + 1
        return differences(
            lambda at: known if at is values else self._transform(at, u),
            values,
            self._parameters,
            self._held,
        )

    def _follows(self, values: Floats, u: Floats) -> bool:
        """Whether a program has also agreed with the transform at other values than its own.

        A transform that catches a stand-in's error loses a term, which may be zero at the start.
        """
        if self._program and self._model not in _FOLLOWED:
            pairs = zip(values, self._parameters, strict=True)
            moved = values + [step_from(value, parameter, _NEARBY) for value, parameter in pairs]
            gap = abs(self._program(moved)[0] - self._transform(moved, u)).max()
            if not gap < _AGREEMENT:
                return bool(np.isnan(gap))  # another branch, which shows nothing
            _FOLLOWED.add(self._model)
        return True


def _is_finite(stack: Complexes) -> bool:
    return bool(np.isfinite(stack.view(float).sum()))
