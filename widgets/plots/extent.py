"""The ranges that a figure opens on."""

from collections.abc import Sequence
from statistics import median, median_high, median_low

from widgets.plots.traces import Range, Trace

_ROOM_AROUND_QUOTES, _ROOM_AROUND_CURVES = 1.0, 3.0
"""How far a curve may stray from the rest before it leaves the plot, in their own heights."""
_SPARE = 0.08
_LEAST_HEIGHT = 0.2  # of the quotes' level, since a flat smile has none of its own


def extent(traces: Sequence[Trace]) -> tuple[Range, Range]:
    """The ranges of x and y that hold every point and bar."""
    xs, ys = [], []
    for trace in (trace for trace in traces if len(trace.known)):
        (left, right), heights = trace.bounds
        reach = abs(trace.bar_shift) + trace.bar_width / 2
        xs += [left - reach, right + reach]
        ys += [*heights, *trace.interval_bounds, *([0.0] if trace.series.style == "bar" else [])]
    return _padded(xs, 0.025), _padded(ys, 0.06)


def without_runaways(traces: Sequence[Trace], whole: Range) -> tuple[Range, list[str]]:
    """A range of y that no single curve stretches, and the names of the curves that leave it."""
    known = [trace for trace in traces if len(trace.known)]
    curves = {trace: trace.bounds[1] for trace in known if trace.series.style == "line"}
    quotes = [trace.bounds[1] for trace in known if trace.series.quotes is not None]
    if curves and quotes:
        low, high = min(low for low, _ in quotes), max(high for _, high in quotes)
        middles = (median(trace.y[trace.known].tolist()) for trace in curves)
        nearest = min(middles, key=lambda y: abs(2 * y - low - high))
        low, high = min(low, nearest), max(high, nearest)
        room = _ROOM_AROUND_QUOTES * max(high - low, _LEAST_HEIGHT * abs(high))
    elif len(curves) == len(traces) >= 3:
        low = median_low(low for low, _ in curves.values())
        high = median_high(high for _, high in curves.values())
        room = _ROOM_AROUND_CURVES * (high - low)
    else:
        return whole, []
    low, high = low - room, high + room
    away = [trace.series.name for trace, ends in curves.items() if ends[0] < low or ends[1] > high]
    if not (room and away):
        return whole, []
    return (max(whole[0], low), min(whole[1], high)), list(dict.fromkeys(away))


def widened(shown: Range, wanted: Range) -> Range:
    """With room to spare, so that an axis does not creep along with a slider."""
    spare = _SPARE * (shown[1] - shown[0])
    low = shown[0] if wanted[0] >= shown[0] else min(wanted[0], shown[0] - spare)
    high = shown[1] if wanted[1] <= shown[1] else max(wanted[1], shown[1] + spare)
    return low, high


def _padded(values: Sequence[float], share: float) -> Range:
    low, high = float(min(values, default=0)), float(max(values, default=1))
    is_flat = high - low <= 1e-7 * abs(high)
    margin = (min(abs(high) / 20, 1.4) or 1) if is_flat else (high - low) * share
    return low - margin, high + margin
