"""A kernel's work space: rows of complex numbers, of which a loop takes several at once.

The rows lie in one flat array and have a constant length, so that the compiler can see that they
never overlap. Each has its real parts ahead of its imaginary ones, as vector instructions need.
"""

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.pricing.elementary import inlined

LANES = 24
"""Two panels of nodes."""


@inlined
def work_space(rows: int) -> Floats:
    return np.empty(2 * LANES * rows)


@inlined
def at(work: Floats, row: int, lane: int) -> complex:
    return complex(work[2 * LANES * row + lane], work[2 * LANES * row + LANES + lane])


@inlined
def put(work: Floats, row: int, lane: int, value: complex) -> None:
    work[2 * LANES * row + lane], work[2 * LANES * row + LANES + lane] = value.real, value.imag


@inlined
def load(work: Floats, row: int, source: Complexes, first: int) -> None:
    """From `first` on. Lanes beyond the source's end repeat its last number."""
    if first + LANES <= len(source):
        for lane in range(LANES):
            put(work, row, lane, source[np.uint64(first + lane)])
    else:
        for lane in range(LANES):
            put(work, row, lane, source[min(first + lane, len(source) - 1)])


@inlined
def load_powers(work: Floats, row: int, u: Floats, first: int) -> None:
    """The same for ½ + iu."""
    for lane in range(LANES):
        put(work, row, lane, complex(0.5, u[np.uint64(min(first + lane, len(u) - 1))]))


@inlined
def store(work: Floats, row: int, stack: Complexes, layer: int, horizon: int, first: int) -> None:
    """Into a stack of transforms, from the node `first` on and as far as it has nodes."""
    if first + LANES <= stack.shape[2]:
        for lane in range(LANES):
            stack[layer, horizon, np.uint64(first + lane)] = at(work, row, lane)
    else:
        for lane in range(stack.shape[2] - first):
            stack[layer, horizon, np.uint64(first + lane)] = at(work, row, lane)
