"""Whether the gap between two rivals' daily losses changes over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.core.arrays import Floats, read_only
from engine.runtime.progress import checkpoint
from engine.stats.long_run import cosine_count, cosine_projections, long_run_mean
from engine.stats.regression import LEVEL, is_constant

WINDOW_SHARE = 0.3
_SKIPPED = 3
"""The slowest cosines carry the very change that is sought. In the variance, they would hide it."""
_MOST_CELLS = 250  # a longer series is simulated in so many cells of days, to bound the cost


@dataclass(frozen=True, eq=False)
class Fluctuation:
    path: Floats
    """The mean gap of each rolling window over its standard error, by the window's last day."""
    critical: float
    """At 5%, for the largest absolute value of the path."""
    p: float
    """Of equal losses at every time."""
    constant_p: float
    """Of a gap that is the same at every time, whatever its size."""


def fluctuation_test(
    gaps: Floats,
    overlap: int = 0,
    share: float = WINDOW_SHARE,
    replications: int = 2000,
    seed: int = 1,
) -> Fluctuation:
    """Giacomini and Rossi's (2010) test, on windows of this share of the days.

    Their critical values take the variance as known and constant. These are simulated: each draw
    has the gaps' own calm and turbulent spells, and is studentised by its own cosine variance.
    """
    checkpoint()
    count, centred = cosine_count(len(gaps), overlap), gaps - gaps.mean()
    if is_constant(gaps):
        return Fluctuation(
            np.full(len(gaps) - _window(len(gaps), share) + 1, np.nan), *[np.nan] * 3
        )
    cells = min(len(gaps), max(_MOST_CELLS, 4 * count))
    edges = np.arange(cells + 1) * len(gaps) // cells
    sizes = np.sqrt(np.add.reduceat(centred**2, edges[:-1]) / np.diff(edges))
    draws = sizes[:, None] * _normals(len(sizes), replications, seed)
    sums, errors = _rolling(draws, count, share)
    # Taking off a draw's mean moves each of its sums alike, and leaves its variance.
    centres = _window(cells, share) * draws.mean(axis=0)
    highest, lowest = sums.max(axis=0), sums.min(axis=0)
    equal, constant = (np.maximum(highest - by, by - lowest) / errors for by in (0.0, centres))
    path, about_mean = np.divide(*_rolling(np.column_stack([gaps, centred]), count, share)).T
    return Fluctuation(
        path,
        float(np.quantile(equal, 1 - LEVEL)),
        float(np.mean(equal > np.abs(path).max())),
        float(np.mean(constant > np.abs(about_mean).max())),
    )


def equal_means_p(
    parts: Sequence[Floats], overlap: int = 0, replications: int = 2000, seed: int = 1
) -> float:
    """The test that separate series have one mean, each with its own cosine variance.

    A short series has few degrees of freedom, so Welch's statistic is set against simulated values
    (Krishnamoorthy, Lu and Mathew, 2007). NaN unless there are two or more, and all vary.
    """
    if len(parts) < 2 or any(map(is_constant, parts)):
        return np.nan
    found = [long_run_mean(part, overlap) for part in parts]
    means = np.array([each.mean[0] for each in found])
    variances = np.array([each.covariance[0, 0] for each in found])
    degrees = np.array([each.degrees_of_freedom for each in found])
    random, shape = np.random.default_rng(seed), (replications, len(parts))
    simulated = _spread(
        np.sqrt(variances) * random.standard_normal(shape),
        variances * random.chisquare(degrees, shape) / degrees,
    )
    return float(np.mean(simulated > _spread(means, variances)))


def _spread(means: Floats, variances: Floats) -> Floats:
    """Along the last axis, the squared distance of the means from their weighted mean."""
    common = np.average(means, axis=-1, weights=1 / variances, keepdims=True)
    return np.asarray(((means - common) ** 2 / variances).sum(axis=-1))


def _window(days: int, share: float) -> int:
    return max(round(share * days), 1)


@lru_cache(maxsize=1)
def _normals(rows: int, columns: int, seed: int) -> Floats:
    """Every rival of a leader is tested on the same draws."""
    return read_only(np.random.default_rng(seed).standard_normal((rows, columns)))


def _rolling(columns: Floats, count: int, share: float) -> tuple[Floats, Floats]:
    """The sum of each window, and for each column the standard error of such a sum."""
    window = _window(len(columns), share)
    totals = np.cumsum(np.pad(columns, ((1, 0), (0, 0))), axis=0)
    variances = np.mean(cosine_projections(columns, _SKIPPED + count)[_SKIPPED:] ** 2, axis=0)
    return totals[window:] - totals[:-window], np.sqrt(window * variances)
