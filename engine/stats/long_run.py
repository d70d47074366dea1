"""The mean of a dependent series, with the equal-weighted cosine estimate of its variance.

After Lazarus, Lewis, Stock and Watson (2018). A series is projected on its ν slowest cosines. The
projections are nearly independent normals with the long-run variance, so a mean over its standard
error is Student's t with ν degrees of freedom, which allows for the noise in that error.

A series has a row for each day, in order, and no missing value. Its `overlap` is the number of
later rows with which a row shares its outcome: one less than the horizon of a daily forecast.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct
from scipy.special import fdtrc

from engine.core.arrays import Floats
from engine.stats.errors import ROUNDING, mean
from engine.stats.regression import Coefficient, is_constant

_WINDOWS_A_COSINE = 3  # at which an overlap hides 3% of the variance from the cosines
MOST_PERSISTENCE = 2.0
"""Above this `persistence`, a test at 5% rejects in over about 7% of samples."""


@dataclass(frozen=True, eq=False)
class LongRunMean:
    mean: Floats
    """Of each column."""
    covariance: Floats
    """Of those means: the long-run covariance over the number of rows."""
    degrees_of_freedom: int

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def joint_p(self) -> float:
        """Hotelling's test that every mean is zero. NaN with more means than degrees of freedom."""
        count, errors = len(self.mean), self.standard_errors
        spare = self.degrees_of_freedom - count + 1
        if spare < 1 or not (errors > 0).all():
            return np.nan
        t, correlation = self.mean / errors, self.covariance / np.outer(errors, errors)
        wald = t @ np.linalg.pinv(correlation, hermitian=True) @ t
        return float(fdtrc(count, spare, wald * spare / (count * self.degrees_of_freedom)))


def cosine_count(days: int, overlap: int = 0) -> int:
    """ν = ⌊0.4 n^(2/3)⌋, and at most a third of the windows that do not overlap."""
    usual = int(0.4 * np.cbrt(days) ** 2)
    return max(min(usual, days // (_WINDOWS_A_COSINE * (overlap + 1))), 1)


def cosine_projections(values: Floats, count: int) -> Floats:
    """A row for each of the slowest cosines. Their mean square is the long-run variance."""
    return np.asarray(dct(values - values.mean(axis=0), axis=0, norm="ortho")[1 : count + 1])


def long_run_mean(values: Floats, overlap: int = 0) -> LongRunMean:
    """The mean of a series, or of each column. The covariance is NaN for a single row."""
    columns = np.reshape(values, (len(values), -1))
    days, width = columns.shape
    if days < 2:
        return LongRunMean(columns.mean(axis=0), np.full((width, width), np.nan), 0)
    count = cosine_count(days, overlap)
    projections = cosine_projections(columns, count)
    return LongRunMean(columns.mean(axis=0), projections.T @ projections / (count * days), count)


def cosine_mean_test(values: Floats, overlap: int = 0) -> Coefficient:
    """The t-test of a zero mean, on the finite values. Only the mean, if they never vary."""
    known = values[np.isfinite(values)]
    if len(known) < 2 or is_constant(known):
        return Coefficient(mean(known))
    found = long_run_mean(known, overlap)
    error = float(found.standard_errors[0])
    return Coefficient.of(float(found.mean[0]), error, found.degrees_of_freedom)


def persistence(values: Floats, overlap: int = 0) -> Floats:
    """For each column, the variance along the ν slowest cosines, over that along the next 2ν.

    The tests take it to be near 1. Where it is not, variance is still rising towards the slow
    swings that the sample is too short to show, and standard errors are too small.
    """
    count = cosine_count(len(values), overlap)
    ratios = np.full(values.shape[1], np.nan)
    if len(values) > 3 * count:
        varies = np.ptp(values, axis=0) > ROUNDING * np.abs(values).max(axis=0)
        squares = cosine_projections(values[:, varies], 3 * count) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios[varies] = squares[:count].mean(axis=0) / squares[count:].mean(axis=0)
    return ratios
