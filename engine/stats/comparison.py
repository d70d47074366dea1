"""Tests that compare forecasters by their losses, one row a day and one column a forecaster."""

import numpy as np

from engine.arrays import Floats
from engine.errors import NotEnoughDataError
from engine.stats.regression import INTERCEPT, Coefficient, regress


def diebold_mariano(first: Floats, second: Floats, lags: int | None = None) -> Coefficient:
    """The mean of first less second, with Newey-West errors. NaN if they never differ."""
    try:
        return regress(first - second, errors="newey-west", lags=lags)[INTERCEPT]
    except NotEnoughDataError:
        return Coefficient(float(np.mean(first - second)))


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
