"""Tests that compare forecasters by their losses, one row a day and one column a forecaster."""

from functools import partial
from itertools import permutations

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.runtime.progress import checkpoint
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
    # Equal columns have no variance between them, so one stands for all.
    distinct, twin = np.unique(losses, axis=1, return_inverse=True)
    means, random = distinct.mean(axis=0), np.random.default_rng(seed)
    draws = (_stationary_sample(random, len(distinct), block) for _ in range(replications))
    noise = np.array([distinct[days].mean(axis=0) for days in draws]) - means
    p, left, highest = np.ones(len(means)), list(range(len(means))), 0.0
    while len(left) > 1:
        checkpoint()
        first, second = np.array(list(permutations(left, 2))).T
        gaps = noise[:, first] - noise[:, second]
        errors = np.sqrt(np.mean(gaps**2, axis=0))
        t = (means[first] - means[second]) / errors
        highest = max(highest, np.mean((gaps / errors).max(axis=1) > t.max()))
        left.remove(worst := first[t.argmax()])
        p[worst] = highest
    return p[twin.ravel()]


def _stationary_sample(random: np.random.Generator, count: int, block: int) -> Ints:
    """Politis and Romano's: runs of days of random length, which wrap around the end."""
    starts, place = random.integers(count, size=count), np.arange(count)
    opened = np.maximum.accumulate(place * (random.random(count) <= 1 / block))
    return (starts[opened] + place - opened) % count
