"""How much of a table must show a thing before it is believed."""

from collections.abc import Iterable

import numpy as np

from engine.core.arrays import Array

FEWEST_ROWS = 3
"""Fewer rows, or steps between strikes, are no evidence of anything."""
MOST, NEARLY_ALL = 0.5, 0.8
SEVERAL = 1.5
"""So many rows to a key, on average, are several and not one with a few repeats."""
NEAR = 1.5
"""A strike is near the spot within this factor."""


def share(flags: Iterable[object]) -> float:
    """Of no flags, it is 0."""
    values = flags if isinstance(flags, np.ndarray) else np.array(list(map(bool, flags)))
    return np.count_nonzero(values) / max(len(values), 1)


def most(flags: Iterable[object]) -> bool:
    return bool(share(flags) >= MOST)


def nearly_all(flags: Iterable[object]) -> bool:
    return bool(share(flags) >= NEARLY_ALL)


def is_near(one: Array | float, other: Array | float) -> Array:
    return np.logical_and(one < NEAR * other, other < NEAR * one)
