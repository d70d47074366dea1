"""Data frames of millions of rows, in which a column of nothing takes no memory."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd

from engine.core.arrays import Bools

_MOST_ROWS = 2**40


def compacted(frame: pd.DataFrame) -> pd.DataFrame:
    """The same, with one value behind each column of numbers or times that is empty or zero."""
    return pd.DataFrame({name: _compacted(frame[name]) for name in frame}, copy=False)


def rows_of(columns: Iterable[tuple[str, pd.Series]], kept: Bools) -> pd.DataFrame:
    """Compacted, and numbered from 0. Each column is let go once its rows are taken."""
    rows = np.flatnonzero(kept)
    taken = {name: _compacted(pd.Series(own.array[rows], copy=False)) for name, own in columns}
    return pd.DataFrame(taken, copy=False)


def nothing(kind: str, rows: int) -> pd.Series:
    """A column of NaN or NaT."""
    value = np.array(None, kind)
    return _repeated(value.tobytes(), value.dtype).iloc[:rows]


def _compacted(column: pd.Series) -> pd.Series:
    kind = column.dtype
    if len(column) < 2 or not isinstance(kind, np.dtype) or kind.kind not in "fmM":
        return column
    if not column.to_numpy().strides[0]:
        return column
    bits = column.to_numpy().view(f"i{kind.itemsize}")  # in which NaN equals itself
    if (bits[0] and not pd.isna(column.iloc[0])) or (bits != bits[0]).any():
        return column
    return _repeated(bits[0].tobytes(), kind).iloc[: len(column)].set_axis(column.index)


@cache
def _repeated(value: bytes, kind: np.dtype) -> pd.Series:
    """It is kept, so that pandas sees a part of it as shared, and copies that before a write."""
    return pd.Series(np.broadcast_to(np.frombuffer(value, kind), _MOST_ROWS), copy=False)
