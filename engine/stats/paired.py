"""Tests of whether paired differences centre on zero."""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.runtime.progress import checkpoint
from engine.stats.errors import mean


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
