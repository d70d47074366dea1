"""Tests of forecasts of variance that keep their size, though the target is skewed and persistent.

Least squares rejects a perfect forecast several times too often: a few turbulent months decide it,
and its errors feed the later forecasts. So each test here is of a score under its own null, on
errors relative to the forecast (Patton and Sheppard, 2009), with the cosine variance.

`power` is that of the variance in the regression: 1, 1/2 for volatility, or 0 for logs.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from engine.core.arrays import Floats
from engine.stats.long_run import cosine_mean_test, long_run_mean
from engine.stats.regression import Coefficient, least_squares_influence


def rescaled(variance: Floats, power: float) -> Floats:
    """The variance, the volatility or the log volatility."""
    return variance**power if power else np.log(variance) / 2


def coefficient_errors(response: Floats, regressors: Sequence[Floats], overlap: int) -> Floats:
    """The cosine standard errors of the least-squares intercept and slopes."""
    _, influence = least_squares_influence(response, regressors)
    return long_run_mean(len(response) * influence.T, overlap).standard_errors


def slope_test(
    realised: Floats, forecast: Floats, beside: Floats | None, power: float, overlap: int
) -> Coefficient:
    """Whether a forecast's slope is zero, alone or beside another. Only `t` and `p` are given."""
    weights = (forecast if beside is None else beside) ** -power
    others = [weights] if beside is None else [weights, weights * rescaled(beside, power)]
    unexplained, own = (
        _residuals(weights * rescaled(each, power), np.column_stack(others))
        for each in (realised, forecast)
    )
    test = cosine_mean_test(unexplained * own, overlap)
    return Coefficient(t=test.t, p=test.p)


def unit_slope_p(realised: Floats, forecast: Floats, power: float, overlap: int) -> float:
    """Whether the forecast is right but for an intercept, so that its errors do not move with it.

    The instrument is the forecast's recent change, as in Kostakis, Magdalinos and Stamatogiannis
    (2015). Its level is so persistent that past errors would seem to depend on it.
    """
    memory = max(overlap + 1, np.cbrt(len(forecast)))
    changes = np.diff(np.log(forecast), prepend=np.log(forecast[0]))
    instrument = np.fromiter(accumulate(changes, lambda x, dx: (1 - 1 / memory) * x + dx), float)
    intercept = forecast[:, None] ** -power
    errors = _residuals(realised / forecast - 1, intercept)
    return cosine_mean_test(errors * _residuals(instrument, intercept), overlap).p


def unbiased_p(realised: Floats, forecast: Floats, overlap: int) -> float:
    """Whether realised over forecast averages 1 and does not move with it, by Bonferroni's rule."""
    level = premium_test(np.ones(len(forecast)), realised / forecast, overlap).p
    return float(np.minimum(2 * np.fmin(level, unit_slope_p(realised, forecast, 0, overlap)), 1))


def premium_test(implied: Floats, realised: Floats, overlap: int) -> Coefficient:
    """The mean of implied less realised, tested by the log of their ratio, which is less skewed."""
    paid, got = implied.mean(), realised.mean()
    test = cosine_mean_test(np.log(paid / got) + implied / paid - realised / got, overlap)
    premium = float(paid - got)
    return replace(test, value=premium, standard_error=premium / test.t if test.t else np.nan)


def _residuals(response: Floats, design: Floats) -> Floats:
    return np.asarray(response - design @ np.linalg.lstsq(design, response, rcond=None)[0])
