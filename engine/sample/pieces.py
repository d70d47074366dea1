"""Work on millions of quotes a piece at a time, which spares memory and lets Cancel take hold."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Bools, Dates, Ints
from engine.runtime.progress import checkpoint

ROWS = 200_000
_MOST_PIECES_KEPT = 10


def is_long(quotes: pd.DataFrame) -> bool:
    """Whether what can be worked out from these quotes is better made again than kept."""
    return len(quotes) > _MOST_PIECES_KEPT * ROWS


def places_of(is_chosen: Bools) -> Ints:
    """The chosen rows, in half the memory where they are many."""
    if len(is_chosen) <= _MOST_PIECES_KEPT * ROWS:
        return np.flatnonzero(is_chosen)
    places: Array = np.arange(len(is_chosen), dtype=np.int32)[is_chosen]
    return places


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


def pieces_among(dates: Dates, rows: Ints) -> Iterator[Ints]:
    """The same, of some of the rows, which are in order. A piece may be empty."""
    for piece in pieces(dates):
        yield rows[slice(*rows.searchsorted(np.array([piece.start, piece.stop], rows.dtype)))]


def by_piece(values_of: Callable[[pd.DataFrame], Any], quotes: pd.DataFrame) -> Array:
    """A value for each quote, from a function that needs no other dates than the quote's own."""
    parts = (quotes[rows] for rows in pieces(quotes["date"].to_numpy()))
    return _joined(map(values_of, parts), len(quotes))


def by_rows(values_of: Callable[[slice | Ints], Any], rows: Ints | int) -> Array:
    """A value for each of these rows, or of so many, from a function that needs no other row."""
    count = rows if isinstance(rows, int) else len(rows)
    parts = (slice(start, start + ROWS) for start in range(0, max(count, 1), ROWS))
    return _joined((values_of(p if isinstance(rows, int) else rows[p]) for p in parts), count)


def _joined(parts: Iterator[Any], count: int) -> Array:
    first = np.asarray(next(parts))
    if len(first) == count:
        return first
    whole, filled = np.empty(count, first.dtype), len(first)
    whole[:filled] = first
    for part in parts:
        whole[filled : filled + len(part)] = part
        filled += len(part)
    return whole
