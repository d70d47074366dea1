"""Work on millions of quotes a piece at a time, which spares memory and lets Cancel take hold."""

from collections.abc import Iterator

import numpy as np

from engine.core.arrays import Dates
from engine.runtime.progress import checkpoint

ROWS = 200_000


def pieces(dates: Dates) -> Iterator[slice]:
    """At least one slice, and together all the rows of sorted dates. No date is split."""
    start = 0
    while start + ROWS < len(dates):
        stop = int(np.searchsorted(dates, dates[start + ROWS], side="right"))
        if stop == len(dates):
            break
        checkpoint()
        yield slice(start, stop)
        start = stop
    checkpoint()
    yield slice(start, len(dates))
