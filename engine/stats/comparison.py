"""Tests that compare forecasters by their losses, one row a day and one column a forecaster."""

from collections.abc import Sequence
from functools import partial
from itertools import permutations

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.runtime.progress import checkpoint
from engine.stats.errors import ROUNDING
from engine.stats.long_run import cosine_count, cosine_projections
from engine.stats.regression import Coefficient, mean_test

_PLAINLY_NEGATIVE = -2.0  # about −√(2 ln ln n), for any sample of days
_BATCH = 2000  # draws at a time, to bound the memory


def diebold_mariano(first: Floats, second: Floats, lags: int | None = None) -> Coefficient:
    """The mean of first less second, with Newey-West errors. NaN if they never differ."""
    return mean_test(first - second, lags)


def with_ties(losses: Floats, unit: float) -> Floats:
    """Columns that differ by rounding alone made equal, or a test would find that significant.

    The losses are squared errors of figures about the size of `unit`.
    """
    close = partial(np.isclose, rtol=ROUNDING, atol=np.nan_to_num(ROUNDING * unit) ** 2)
    # One day rules out most pairs.
    may_tie: Bools = np.all(close(losses[:1, None], losses[:1, :, None]), axis=0)
    first_alike = [
        next((j for j in range(i) if may_tie[i, j] and close(losses[:, j], column).all()), i)
        for i, column in enumerate(losses.T)
    ]
    return losses[:, first_alike]


def confidence_set_p_values(losses: Floats, block: int, replications: int, seed: int) -> Floats:
    """Hansen, Lunde and Nason's p-values: the set at level α holds those with p above α.

    They come from the range statistic and a stationary bootstrap with this mean block length,
    which takes each variance as known, and so drops an equal forecaster too often.
    """
    distinct, twin = _distinct(losses)
    means, random = distinct.mean(axis=0), np.random.default_rng(seed)
    draws = (_stationary_sample(random, len(distinct), block) for _ in range(replications))
    noise = _gaps(np.array([distinct[days].mean(axis=0) for days in draws]) - means)
    errors = np.sqrt(np.mean(noise**2, axis=0))
    return _eliminate(_ratio(_gaps(means), errors), _ratio(noise, errors))[twin]


def cosine_set_p_values(losses: Floats, overlap: int, replications: int, seed: int) -> Floats:
    """The same p-values with the cosine variance, by which each draw is studentised afresh.

    A draw is ν + 1 normal vectors with the losses' long-run covariance: one stands for the means,
    and the others for the projections on the cosines. Only its correlations matter, and they come
    from 3ν cosines: on ν, chance correlations would make many rivals seem few.
    """
    distinct, twin = _distinct(losses)
    count, random = cosine_count(len(losses), overlap), np.random.default_rng(seed)
    # Only differences matter, and a large common swing would cost them their digits.
    projections = cosine_projections(distinct - distinct[:, :1], 3 * count)
    errors = np.sqrt(np.mean(_gaps(projections[:count]) ** 2, axis=0) / len(losses))
    root = np.linalg.qr(projections, mode="r")
    simulated = []
    for start in range(0, replications, _BATCH):
        checkpoint()
        shape = min(_BATCH, replications - start), count + 1, len(root)
        draws = random.standard_normal(shape) @ root
        products = draws[:, 1:].transpose(0, 2, 1) @ draws[:, 1:] / count
        own = np.diagonal(products, axis1=1, axis2=2)
        variances = np.maximum(own[:, :, None] + own[:, None, :] - 2 * products, 0)
        simulated.append(_ratio(_gaps(draws[:, 0]), np.sqrt(variances)))
    is_random = errors > ROUNDING * np.abs(_gaps(distinct.mean(axis=0)))
    t = _ratio(_gaps(distinct.mean(axis=0)), errors)
    return _eliminate(t, np.where(is_random, np.concatenate(simulated), 0))[twin]


def holm(p_values: Floats) -> Floats:
    """Holm's (1979) p-values, which allow for looking at them all. A NaN is no test."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def worse_p_values(tests: Sequence[Coefficient]) -> Floats:
    """One-sided p-values that each gap in loss is positive, allowing for looking at them all.

    A gap that is plainly negative could not have been mistaken for a positive one. As in Hansen
    (2005), it does not count among the many, and its p-value is 1.
    """
    t, p = np.transpose([(test.t, test.p) for test in tests])
    is_plain = t < _PLAINLY_NEGATIVE
    return np.where(is_plain, 1, holm(np.where(is_plain, np.nan, np.where(t > 0, p, 2 - p) / 2)))


def _distinct(losses: Floats) -> tuple[Floats, Ints]:
    """Equal columns have no variance between them, so one stands for all."""
    distinct, twin = np.unique(losses, axis=1, return_inverse=True)
    return distinct, twin.ravel()


def _gaps(values: Floats) -> Floats:
    """Along the last axis, each less each."""
    return np.asarray(values[..., :, None] - values[..., None, :])


def _ratio(gaps: Floats, errors: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gaps == 0, 0, gaps / errors)


def _eliminate(t: Floats, simulated: Floats) -> Floats:
    """Drop the worst in turn, by the largest t among those left against its simulated values."""
    p, left, highest = np.ones(len(t)), list(range(len(t))), 0.0
    while len(left) > 1:
        checkpoint()
        first, second = np.array(list(permutations(left, 2))).T
        observed = t[first, second]
        highest = max(highest, np.mean(simulated[:, first, second].max(axis=1) > observed.max()))
        left.remove(worst := first[observed.argmax()])
        p[worst] = highest
    return p


def _stationary_sample(random: np.random.Generator, count: int, block: int) -> Ints:
    """Politis and Romano's: runs of days of random length, which wrap around the end."""
    starts, place = random.integers(count, size=count), np.arange(count)
    opened = np.maximum.accumulate(place * (random.random(count) <= 1 / block))
    return (starts[opened] + place - opened) % count
