"""Whole blocks of cells as strings, made by Arrow: fast, and free of the GIL."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Array
from engine.runtime.progress import checkpoint

Strings: TypeAlias = Any
"""An Arrow array of strings."""

_CELLS_A_BLOCK = 100_000


def blocks(rows: int, columns: int) -> Iterator[slice]:
    """Runs of rows, each short enough that Cancel never waits long."""
    step = max(_CELLS_A_BLOCK // max(columns, 1), 1)
    for start in range(0, rows, step):
        checkpoint()
        yield slice(start, min(start + step, rows))


def digits(values: Array) -> Strings:
    """Numbers in the fewest digits that give them back exactly, and null for NaN."""
    return pa.array(np.asarray(values, np.float64), from_pandas=True).cast(pa.string())


def converted(values: Array, convert: Callable[[Any], str]) -> Strings:
    """`convert` of each value, called once for each distinct one, and null for a missing one."""
    codes, distinct = pd.factorize(values)
    texts = pa.array([convert(value) for value in distinct], pa.string())
    return texts.take(pa.array(codes, mask=codes < 0))


def joined(parts: Sequence[Strings | str], separator: str = "") -> Strings:
    """The parts, row by row, with nothing for a null."""
    return pc.binary_join_element_wise(*parts, separator, null_handling="replace")


def as_bytes(strings: Strings) -> bytes:
    """All the strings, end to end, in UTF-8."""
    whole = pc.binary_join(pa.ListArray.from_arrays([0, len(strings)], strings), "")
    return whole[0].as_buffer().to_pybytes()
