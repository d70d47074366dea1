"""A formula as a list of elementary steps, which one kernel runs and differentiates.

The derivatives come from a pass back through the steps (reverse accumulation), so they cost about
twice the formula, however many parameters it has.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Complexes, Floats, Ints
from engine.pricing import elementary
from engine.pricing.elementary import exp, inverse, log, log1p, root, times
from engine.runtime.compiled import helper, kernel

PARAMETER, CONSTANT, ADD, SUBTRACT, MULTIPLY = range(5)
INVERSE, ROOT, EXP, EXPM1, LOG, LOG1P, IF_POSITIVE = range(5, 12)
"""The functions of one argument. The last gives it back if it is above zero, and NaN if not."""

_FAST = elementary.FAST - {"nnan"}
_SMALL, _LARGE = 1e-150, 1e150
_NEAR_POLE = 3e-3  # of 1 + z: any closer to zero, `log1p` loses digits


class Program(NamedTuple):
    steps: Ints
    """Rows of an operation, the places of its two arguments, and whether the horizon moves it."""
    constants: Complexes
    """Each has a row for each horizon and a column for each node."""

    def __call__(self, values: Floats) -> Complexes:
        """The last step's value, then its derivatives. NaN wherever they might be inexact."""
        return _run(self.steps, self.constants, values)


@kernel(fastmath=_FAST)
def _run(steps: Ints, constants: Complexes, values: Floats) -> Complexes:
    _, rows, nodes = constants.shape
    stack = np.zeros((len(values) + 1, rows, nodes), np.complex128)
    work = np.empty((3, len(steps), nodes), np.complex128)
    value, slope, effect = work[0], work[1], work[2]
    for row in range(rows):
        for k in range(len(steps)):
            operation, a, b = steps[k, 0], steps[k, 1], steps[k, 2]
            for i in range(nodes):
                effect[k, i] = 0.0
            if row and not steps[k, 3]:
                continue
            if operation == PARAMETER:
                for i in range(nodes):
                    value[k, i] = values[a]
            elif operation == CONSTANT:
                for i in range(nodes):
                    value[k, i] = constants[a, row, i]
            elif operation == MULTIPLY:
                for i in range(nodes):
                    value[k, i] = value[a, i] * value[b, i]
            elif operation < MULTIPLY:
                sign = 1.0 if operation == ADD else -1.0
                for i in range(nodes):
                    value[k, i] = value[a, i] + times(value[b, i], sign)
            else:
                _apply(operation, value[a], value[k], slope[k])
        for i in range(nodes):
            stack[0, row, i], effect[-1, i] = value[-1, i], 1.0
        for k in range(len(steps) - 1, -1, -1):
            operation, a, b = steps[k, 0], steps[k, 1], steps[k, 2]
            if operation == PARAMETER:
                for i in range(nodes):
                    stack[a + 1, row, i] += effect[k, i]
            elif operation > MULTIPLY:
                for i in range(nodes):
                    effect[a, i] += effect[k, i] * slope[k, i]
            elif operation != CONSTANT:
                for own, other, sign in ((a, b, 1.0), (b, a, 1.0 if operation == ADD else -1.0)):
                    if steps[own, 0] == CONSTANT:
                        continue
                    if operation == MULTIPLY:
                        for i in range(nodes):
                            effect[own, i] += effect[k, i] * value[other, i]
                    else:
                        for i in range(nodes):
                            effect[own, i] += times(effect[k, i], sign)
    return stack


@helper(fastmath=_FAST)
def _apply(operation: int, x: Complexes, y: Complexes, slope: Complexes) -> None:
    """Fill in a function of one argument, and its derivative."""
    if operation == IF_POSITIVE:
        for i in range(len(x)):
            y[i], slope[i] = x[i] if x[i].real > 0 else math.nan, 1.0
    elif operation in (EXP, EXPM1):
        for i in range(len(x)):
            y[i] = slope[i] = exp(x[i]) if x[i].real < 700 else complex(math.nan)
        for i in range(len(x) if operation == EXPM1 else 0):
            z = x[i]
            near_zero = z * (1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120)))))
            y[i] = near_zero if abs(z.real) + abs(z.imag) < 4e-3 else y[i] - 1
    else:
        shift, least = (1.0, _NEAR_POLE) if operation == LOG1P else (0.0, _SMALL)
        for i in range(len(x)):
            is_in_range = least < abs(x[i].real + shift) + abs(x[i].imag) < _LARGE
            slope[i] = inverse(x[i] + shift) if is_in_range else complex(math.nan)
        if operation == INVERSE:
            for i in range(len(x)):
                y[i], slope[i] = slope[i], -slope[i] * slope[i]
        elif operation == ROOT:
            for i in range(len(x)):
                y[i] = root(x[i])
                slope[i] = times(y[i] * slope[i], 0.5)
        elif operation == LOG:
            for i in range(len(x)):
                y[i] = log(x[i])
        else:
            for i in range(len(x)):
                y[i] = log1p(x[i])
