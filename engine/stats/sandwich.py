"""The covariance of estimates, robust to errors of unequal variance and to fat tails."""

import numpy as np

from engine.core.arrays import Floats

_SINGULAR = 1e-6
"""Of the largest singular value. Slopes by finite differences are no more exact than this."""


def least_squares_covariance(errors: Floats, slopes: Floats) -> Floats:
    """MacKinnon and White's (1985) HC3. `slopes` has a row for each error.

    NaN for a parameter that the errors leave undetermined.
    """
    leverage = (_basis(slopes) ** 2).sum(axis=1)
    if (leverage > 1 - 1e-8).all():
        return np.full((slopes.shape[1],) * 2, np.nan)
    # A point that a parameter has to itself is met exactly, so the others must tell its noise.
    alone = leverage > 1 - 1e-6
    unseen = errors / np.where(alone, 1, 1 - leverage)
    unseen[alone] = np.sqrt(np.mean(unseen[~alone] ** 2)) if not alone.all() else np.nan
    return _sandwich(slopes, slopes * unseen[:, None])


def likelihood_covariance(
    shocks: Floats, variances: Floats, shock_slopes: Floats, variance_slopes: Floats
) -> Floats:
    """Bollerslev and Wooldridge's (1992), for a normal likelihood whose shocks may not be."""
    of_mean = shock_slopes / np.sqrt(variances)[:, None]
    of_variance = variance_slopes / variances[:, None]
    z = (shocks / np.sqrt(variances))[:, None]
    scores = of_variance * (z**2 - 1) / 2 - of_mean * z
    return _sandwich(np.vstack([of_mean, of_variance / np.sqrt(2)]), scores)


def errors_by_day(information: Floats, scores: Floats) -> Floats:
    """Standard errors from each day's sum of scores, which may depend on earlier days'."""
    return errors_of_sum(influence(information, scores))


def errors_of_sum(daily: Floats) -> Floats:
    """The standard error of each column's sum, where a row may depend on earlier rows.

    The cosine variance allows for that, but is noisy. So no error is less than it would be if the
    days were independent, since dependence that lowers it is not to be expected.
    """
    from engine.stats.long_run import long_run_mean  # a day's fit has no need of its libraries

    scaled = len(daily) * daily
    independent = scaled.std(axis=0, ddof=1) / np.sqrt(len(daily))
    return np.maximum(long_run_mean(scaled).standard_errors, independent)


def share_explained(errors: Floats, slopes: Floats) -> float:
    """The share of the squared errors that one more step would remove: none at a minimum."""
    total = float(errors @ errors)
    return float(np.sum((errors @ _basis(slopes)) ** 2)) / total if total else 0.0


def _basis(slopes: Floats) -> Floats:
    left, values, _ = np.linalg.svd(slopes / _sizes(slopes), full_matrices=False)
    return left[:, values > _SINGULAR * values.max(initial=0)]


def _sandwich(root: Floats, scores: Floats) -> Floats:
    """The information is root'·root."""
    moves = influence(root.T @ root, scores)
    return moves.T @ moves


def influence(information: Floats, scores: Floats) -> Floats:
    """How each row of scores moves the estimates. NaN for one that is undetermined."""
    sizes = np.sqrt(np.where(np.diag(information) > 0, np.diag(information), 1.0))
    values, directions = np.linalg.eigh(information / np.outer(sizes, sizes))
    known = values > _SINGULAR**2 * values.max(initial=0)
    inverse = (directions[:, known] / values[known]) @ directions[:, known].T
    moves = (scores / sizes) @ inverse / sizes
    moves[:, (abs(directions[:, ~known]) > 1e-3).any(axis=1)] = np.nan
    return moves


def _sizes(slopes: Floats) -> Floats:
    sizes = np.linalg.norm(slopes, axis=0)
    return np.where(sizes > 0, sizes, 1.0)
