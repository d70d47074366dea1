"""Names for the array types that cross module boundaries."""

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
