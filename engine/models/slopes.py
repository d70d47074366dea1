"""The derivatives of a transform whose model declares none."""

from collections.abc import Callable, Container, Sequence
from functools import partial

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.models.calibrator import differences
from engine.models.fit import Parameter
from engine.pricing.fourier import Repricer
from engine.pricing.program import Program
from engine.pricing.tracing import traced

_AGREEMENT = 1e-9
_MOST_FAILURES = 3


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
    ) -> None:
        """`transform` takes the parameters' values, and then u."""
        self._transform, self._reprice = transform, reprice
        self._differences = partial(differences, parameters=parameters, held=held)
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
            if is_alike and _is_finite(stack):
                return stack
            self._program, self._failures = None, self._failures + 1
        return self._differences(
            lambda at: known if at is values else self._transform(at, u), values
        )


def _is_finite(stack: Complexes) -> bool:
    return bool(np.isfinite(stack.view(float).sum()))
