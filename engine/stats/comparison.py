"""Tests that compare forecasters by their losses, one row a day and one column a forecaster."""

from functools import partial

import numpy as np

from engine.arrays import Floats
from engine.stats.errors import ROUNDING
from engine.stats.regression import Coefficient, mean_test


def diebold_mariano(first: Floats, second: Floats, lags: int | None = None) -> Coefficient:
    """The mean of first less second, with Newey-West errors. NaN if they never differ."""
    return mean_test(first - second, lags)


def with_ties(losses: Floats, unit: float) -> Floats:
    """Columns that differ by rounding alone made equal, or a test would find that significant.

    The losses are squared errors of figures about the size of `unit`.
    """
    alike = partial(np.allclose, rtol=ROUNDING, atol=(ROUNDING * unit) ** 2)
    first_alike = [
        next(j for j in range(i + 1) if alike(losses[:, j], column))
        for i, column in enumerate(losses.T)
    ]
    return losses[:, first_alike]


def confidence_set_p_values(losses: Floats, block: int, replications: int, seed: int) -> Floats:
    """Hansen, Lunde and Nason's p-values: the set at level α holds those with p above α.

    They come from the range statistic and a stationary bootstrap with this mean block length.
    """
    from arch.bootstrap import MCS

    # Equal columns have no variance between them, so one stands for all.
    distinct, twin = np.unique(losses, axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return np.ones(losses.shape[1])
    procedure = MCS(distinct, size=0.1, reps=replications, block_size=block, seed=seed)
    procedure.compute()
    return procedure.pvalues["Pvalue"].sort_index().to_numpy()[twin.ravel()]
