"""The normal likelihood of daily returns, of option errors or of both, and the search for its peak.

    ℓR = −½ Σ(ln 2πh + z²),   ℓO = −(N/2)(ln(2π·mean e²) + 1)

The search is Fisher's scoring within a box, damped as Levenberg and Marquardt do. Slopes are
forward differences, so a model needs no derivatives.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.models.panel import FEWEST_DAYS, bounded_minimum
from engine.runtime.progress import checkpoint
from engine.stats import sandwich

_BUMP = 1e-7
_MOST_TRIALS = 300
_LEAST_GAIN, _LEAST_GAIN_A_QUOTE = 1e-4, 1e-6
_EXACT = 1e-12  # a mean squared error that is only the pricer's rounding


@dataclass(frozen=True, eq=False)
class Residuals:
    """What one set of parameters leaves unexplained. A part that is not fitted is empty."""

    shocks: Floats
    """Each return less its mean."""
    variances: Floats
    errors: Floats
    """Each option's, over its vega."""

    @property
    def returns_likelihood(self) -> float:
        squares = self.shocks**2 / self.variances
        return -0.5 * float(np.sum(np.log(2 * np.pi * self.variances) + squares))

    @property
    def error_variance(self) -> float:
        return float(self.errors @ self.errors) / max(len(self.errors), 1) + _EXACT

    @property
    def options_likelihood(self) -> float:
        return -len(self.errors) / 2 * (math.log(2 * math.pi * self.error_variance) + 1)

    @cached_property
    def likelihood(self) -> float:
        total = self.returns_likelihood + self.options_likelihood
        return total if math.isfinite(total) else -math.inf


Evaluator: TypeAlias = Callable[[Sequence[Floats]], list[Residuals]]
"""The residuals at a point, and at any others close to it."""


@dataclass(frozen=True, eq=False)
class Box:
    lower: Floats
    upper: Floats
    """A coordinate is held where its bounds are equal."""

    def bumps(self, point: Floats, chosen: Bools) -> Floats:
        """A row for each chosen coordinate: a small step along it that stays inside."""
        return np.diag(np.where(point + _BUMP > self.upper, -_BUMP, _BUMP))[chosen]

    def is_inside(self, point: Floats) -> Bools:
        return (self.lower < point) & (point < self.upper)


@dataclass(frozen=True, eq=False)
class Peak:
    point: Floats
    residuals: Residuals
    converged: bool


@dataclass(frozen=True, eq=False)
class _Slopes:
    """By the chosen coordinates, which are the columns."""

    information: Floats
    return_scores: Floats
    option_scores: Floats

    @classmethod
    def at(cls, evaluate: Evaluator, point: Floats, bumps: Floats) -> "_Slopes":
        here, *beside = evaluate([point, *(point + bumps)])
        steps = bumps.sum(axis=1)[:, None]

        def slopes(name: str, scale: Floats | float) -> Floats:
            changes = np.array([getattr(each, name) for each in beside]) - getattr(here, name)
            changes[~np.isfinite(changes).all(axis=1)] = 0
            return np.asarray(changes / (steps * scale)).T

        deviations, deviation = np.sqrt(here.variances), math.sqrt(here.error_variance)
        of_mean, of_variance = slopes("shocks", deviations), slopes("variances", here.variances)
        of_errors, z = slopes("errors", deviation), (here.shocks / deviations)[:, None]
        return cls(
            of_mean.T @ of_mean + of_variance.T @ of_variance / 2 + of_errors.T @ of_errors,
            of_variance * (z**2 - 1) / 2 - of_mean * z,
            of_errors * (here.errors[:, None] / -deviation),
        )

    @cached_property
    def gradient(self) -> Floats:
        return np.asarray(self.return_scores.sum(axis=0) + self.option_scores.sum(axis=0))


def maximise(evaluate: Evaluator, start: Floats, box: Box) -> Peak:
    """The peak above a start. Its likelihood is −∞ if the start admits no model."""
    point, is_free = np.clip(start, box.lower, box.upper), box.lower < box.upper
    (here,) = evaluate([point])
    if here.likelihood == -math.inf:
        return Peak(point, here, converged=False)
    least_gain = _LEAST_GAIN + _LEAST_GAIN_A_QUOTE * len(here.errors)
    slopes, sizes, damping, growth = None, np.full(is_free.sum(), 1e-3), 1e-2, 2.0
    for _ in range(_MOST_TRIALS):
        checkpoint()
        slopes = slopes or _Slopes.at(evaluate, point, box.bumps(point, is_free))
        sizes = np.maximum(sizes, np.sqrt(np.diag(slopes.information)))
        curvature = slopes.information / np.outer(sizes, sizes) + damping * np.eye(len(sizes))
        least, most = ((edge - point)[is_free] * sizes for edge in (box.lower, box.upper))
        scaled = bounded_minimum(curvature, -slopes.gradient / sizes, least, most)
        move, trial = scaled / sizes, point.copy()
        promised = float(move @ (slopes.gradient - slopes.information @ move / 2))
        if not promised > least_gain:
            return Peak(point, here, converged=True)
        ends = [box.lower[is_free], box.upper[is_free]]
        trial[is_free] = np.select([scaled <= least, scaled >= most], ends, point[is_free] + move)
        (there,) = evaluate([trial])
        if (gain := there.likelihood - here.likelihood) > 0:
            damping *= max(0.1, 1 - (2 * min(gain / promised, 1) - 1) ** 3)
            point, here, slopes, growth = trial, there, None, 2.0
        else:
            damping, growth = max(damping, 1e-6) * growth, 2 * growth
    return Peak(point, here, converged=False)


def standard_errors(
    evaluate: Evaluator, point: Floats, box: Box, figures: Callable[[Floats], Floats], days: Ints
) -> Floats:
    """The errors of figures that depend on the point. A coordinate at a bound is held.

    `days` has, for each option, how many of the returns were known. Option errors persist, so their
    scores are summed by date, with those of the returns since the date before, and may depend on
    each other. The scores of earlier returns are uncorrelated, as Bollerslev and Wooldridge's are.
    """
    dates, here = np.unique(days), figures(point)
    bumps = box.bumps(point, box.is_inside(point))
    if 0 < len(dates) < FEWEST_DAYS or not len(bumps):
        return np.full(len(here), np.nan)
    slopes = _Slopes.at(evaluate, point, bumps)
    jacobian = np.array([(figures(point + bump) - here) / bump.sum() for bump in bumps])

    def influence(scores: Floats) -> Floats:
        moves = sandwich.influence(slopes.information, scores)
        is_undetermined = (jacobian[np.isnan(moves).any(axis=0)] != 0).any(axis=0)
        return np.where(is_undetermined, np.nan, np.nan_to_num(moves) @ jacobian)

    split = dates[0] if len(dates) else len(slopes.return_scores)
    earlier, during = np.split(slopes.return_scores, [split])
    variances = np.sum(influence(earlier) ** 2, axis=0)
    if len(dates):
        by_date = np.zeros((len(dates), len(bumps)))
        np.add.at(by_date, np.searchsorted(dates, days), slopes.option_scores)
        np.add.at(by_date, np.searchsorted(dates[:-1], split + 1 + np.arange(len(during))), during)
        variances += sandwich.errors_of_sum(influence(by_date)) ** 2
    return np.where(variances > 0, np.sqrt(variances), np.nan)
