"""The ranges that a figure opens on."""

from collections.abc import Sequence
from statistics import median_high, median_low

import numpy as np

from engine.core.arrays import Floats
from widgets.plots.traces import Range, Trace

_ROOM_AROUND_QUOTES, _ROOM_AROUND_CURVES = 1.0, 3.0
"""How far a curve may stray from the rest before it leaves the plot, in their own heights."""
_LEAST_HEIGHT = 0.2  # of the quotes' level, since a flat smile has none of its own


def extent(traces: Sequence[Trace]) -> tuple[Range, Range]:
    """The ranges of x and y that hold every point and bar."""
    xs, ys = [], []
    for trace in traces:
        finite = np.isfinite(trace.x + trace.y)
        x, y = (trace.x, trace.y) if finite.all() else (trace.x[finite], trace.y[finite])
        if len(x):
            reach = abs(trace.bar_shift) + trace.bar_width / 2
            xs += [x.min() - reach, x.max() + reach]
            ys += [y.min(), y.max(), *([0.0] if trace.series.style == "bar" else [])]
            for ends in trace.interval or ():
                known = ends[finite & np.isfinite(ends)]
                ys += [known.min(), known.max()] if len(known) else []
    return _padded(xs, 0.025), _padded(ys, 0.06)


def without_runaways(traces: Sequence[Trace], whole: Range) -> tuple[Range, list[str]]:
    """A range of y that no single curve stretches, and the names of the curves that leave it."""
    curves = [(t.series.name, _known(t)) for t in traces if t.series.style == "line"]
    curves = [(name, y) for name, y in curves if len(y)]
    quotes = [_known(t) for t in traces if t.series.quotes is not None] if curves else []
    if quotes := [y for y in quotes if len(y)]:
        low, high = min(y.min() for y in quotes), max(y.max() for y in quotes)
        nearest = min((np.median(y) for _, y in curves), key=lambda y: abs(2 * y - low - high))
        low, high = min(low, nearest), max(high, nearest)
        room = _ROOM_AROUND_QUOTES * max(high - low, _LEAST_HEIGHT * abs(high))
    elif len(curves) == len(traces) >= 3:
        low = median_low(y.min() for _, y in curves)
        high = median_high(y.max() for _, y in curves)
        room = _ROOM_AROUND_CURVES * (high - low)
    else:
        return whole, []
    low, high = low - room, high + room
    if not room or not (away := [name for name, y in curves if y.min() < low or y.max() > high]):
        return whole, []
    return (max(whole[0], low), min(whole[1], high)), list(dict.fromkeys(away))


def _known(trace: Trace) -> Floats:
    return trace.y[np.isfinite(trace.x + trace.y)]


def _padded(values: Sequence[float], share: float) -> Range:
    low, high = float(min(values, default=0)), float(max(values, default=1))
    is_flat = high - low <= 1e-7 * abs(high)
    margin = (min(abs(high) / 20, 1.4) or 1) if is_flat else (high - low) * share
    return low - margin, high + margin
