"""The arrays that cross module boundaries: names for their types, and a guard against writes."""

from collections.abc import Iterator
from dataclasses import fields
from functools import reduce
from itertools import pairwise, starmap
from operator import or_
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Dates: TypeAlias = NDArray[np.datetime64]
Array: TypeAlias = NDArray[Any]
Numbers: TypeAlias = Any
"""A number, or an array or column of them, that broadcasts against the other arguments."""

DAY = np.timedelta64(1, "D")


def as_days(dates: Any) -> Dates:
    """Dates of any resolution or container as an array of whole days."""
    return np.asarray(dates).astype("datetime64[D]", copy=False)


def days_in(dates: Any) -> Dates:
    """Each day of sorted dates, once."""
    dates = np.asarray(dates)
    return as_days(np.append(dates[:1], dates[1:][dates[1:] != dates[:-1]]))


def runs(*keys: Array) -> Iterator[slice]:
    """The stretches over which every key stays the same."""
    (changes,) = reduce(or_, [key[1:] != key[:-1] for key in keys]).nonzero()
    return starmap(slice, pairwise([0, *(changes + 1).tolist(), len(keys[0])]))


def as_rows(*terms: Numbers) -> tuple[Floats, tuple[int, ...]]:
    """Terms that broadcast, as the rows of the one table that a kernel takes, and their shape."""
    shape = np.broadcast(*terms).shape
    table = np.empty((len(terms), *shape))
    for row, term in enumerate(terms):
        table[row] = term
    return table.reshape(len(terms), -1), shape


def distinct(values: Array) -> tuple[Array, Ints]:
    """`np.unique` with its inverse, in a fraction of the time on one day's options."""
    ordered = np.sort(values)
    is_first = np.empty(len(ordered), bool)
    is_first[:1], is_first[1:] = True, ordered[1:] != ordered[:-1]
    found = ordered[is_first]
    return found, found.searchsorted(values)


def read_only(array: Array) -> Array:
    """A view that refuses writes. The array's owner may still write to the original."""
    view = array.view()
    view.setflags(write=False)
    return view


class ReadOnlyArrays:
    """A base for frozen dataclasses whose arrays are shared, and so refuse writes."""

    def __post_init__(self) -> None:
        members = vars(self)
        for name, value in members.items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                members[name] = read_only(value)

    def __reduce__(self: Any) -> tuple[type, tuple[Any, ...]]:
        """Through the constructor, since a pickled or copied array comes back writable."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))
