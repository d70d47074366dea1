"""Fritsch and Butland's (1984) monotone cubics, which never overshoot their points.

They equal scipy's `PchipInterpolator`, whose set-up costs far more than a short smile's evaluation.
"""

import numpy as np

from engine.core.arrays import Floats
from engine.runtime.compiled import kernel


@kernel
def interpolate(x: Floats, y: Floats, wanted: Floats) -> Floats:
    """Through two or more points of rising `x`, and flat beyond them."""
    found = np.empty(len(wanted))
    left, start, end = -1, 0.0, 0.0
    for i in range(len(wanted)):
        at = min(max(wanted[i], x[0]), x[-1])
        if left < 0 or not x[left] <= at <= x[left + 1]:
            left = 0
            while at > x[left + 1]:
                left += 1
            start, end = _slope(x, y, left), _slope(x, y, left + 1)
        width, rise = x[left + 1] - x[left], y[left + 1] - y[left]
        t = (at - x[left]) / width
        bend = (1 - t) * (start * width - rise) - t * (end * width - rise)
        found[i] = y[left] + t * rise + t * (1 - t) * bend
    return found


@kernel
def _slope(x: Floats, y: Floats, point: int) -> float:
    if len(x) == 2:
        return float((y[1] - y[0]) / (x[1] - x[0]))
    middle = min(max(point, 1), len(x) - 2)
    width, other_width = x[middle] - x[middle - 1], x[middle + 1] - x[middle]
    chord, other = (y[middle] - y[middle - 1]) / width, (y[middle + 1] - y[middle]) / other_width
    if point == middle:
        weight = (width + 2 * other_width) / (3 * (width + other_width))
        return float(1 / (weight / chord + (1 - weight) / other)) if chord * other > 0 else 0.0
    if point > middle:
        width, other_width, chord, other = other_width, width, other, chord
    slope = chord + (chord - other) * width / (width + other_width)
    if slope * chord <= 0:
        return 0.0
    return float(3 * chord if abs(slope) > 3 * abs(chord) else slope)
