"""Summaries of a set of errors. Each gives NaN for an empty set."""

from collections.abc import Callable
from functools import wraps
from typing import TypeAlias

import numpy as np

from engine.core.arrays import Floats

Summary: TypeAlias = Callable[[Floats], float]

ROUNDING = 1e-7
"""An error below this share of a figure could be a solver's own, and is evidence of nothing."""


def _nan_if_empty(summary: Summary) -> Summary:
    @wraps(summary)
    def guarded(errors: Floats) -> float:
        return summary(errors) if len(errors) else np.nan

    return guarded


@_nan_if_empty
def mean(errors: Floats) -> float:
    return float(np.mean(errors))


@_nan_if_empty
def median(errors: Floats) -> float:
    return float(np.median(errors))


@_nan_if_empty
def mean_absolute(errors: Floats) -> float:
    return float(np.mean(np.abs(errors)))


@_nan_if_empty
def root_mean_square(errors: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


@_nan_if_empty
def share_positive(errors: Floats) -> float:
    return float(np.mean(errors > 0))


def standard_deviation(values: Floats) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else np.nan
