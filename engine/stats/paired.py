"""Tests on quotes: the papers' own, which take them as independent, and the same by day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Dates, Floats
from engine.runtime.progress import checkpoint
from engine.stats.errors import mean
from engine.stats.long_run import cosine_mean_test
from engine.stats.loss_panel import LEAST_DAYS
from engine.stats.regression import Coefficient, least_squares_influence


class PairedTests(NamedTuple):
    mean: float
    t: float = np.nan
    t_p: float = np.nan
    wilcoxon_z: float = np.nan
    wilcoxon_p: float = np.nan


def paired_tests(differences: Floats) -> PairedTests:
    """Two-sided. Wilcoxon's p is exact for a small sample, and z is positive for a rise."""
    from scipy import stats

    checkpoint()
    if len(differences) < 2 or np.ptp(differences) == 0:
        return PairedTests(mean(differences))
    student = stats.ttest_1samp(differences, 0)
    normal = stats.wilcoxon(differences, alternative="greater", method="asymptotic")
    is_exact = len(differences) <= 50 and len(np.unique(np.abs(differences))) == len(differences)
    if is_exact and differences.all():
        p = stats.wilcoxon(differences, method="exact").pvalue
    else:
        p = 2 * stats.norm.sf(abs(normal.zstatistic))
    return PairedTests(mean(differences), student.statistic, student.pvalue, normal.zstatistic, p)


def mean_by_day(values: Floats, dates: Dates, overlap: int = 0) -> Coefficient:
    """The test of a zero mean with each day's mean as one observation. Blank on too few days."""
    _, day, counts = np.unique(dates, return_inverse=True, return_counts=True)
    if len(counts) < LEAST_DAYS:
        return Coefficient()
    return cosine_mean_test(np.bincount(day, values) / counts, overlap)


def coefficients_by_day(
    response: Floats, regressors: Sequence[Floats], dates: Dates, overlap: int = 0
) -> list[Coefficient]:
    """The least-squares intercept and slopes, tested on each day's summed scores.

    These are Driscoll and Kraay's (1998) errors, with the cosine variance. Blank on too few days.
    """
    days, day = np.unique(dates, return_inverse=True)
    if len(days) < LEAST_DAYS:
        return [Coefficient()] * (len(regressors) + 1)
    estimates, influence = least_squares_influence(response, regressors)
    return [
        cosine_mean_test(estimate + len(days) * np.bincount(day, own), overlap)
        for estimate, own in zip(estimates, influence, strict=True)
    ]
