import threading

import numpy as np
import pytest
from scipy.optimize import curve_fit
from statsmodels.regression.linear_model import OLS

from engine.core.errors import CancelledError, NotEnoughDataError
from engine.runtime.progress import cancellable
from engine.stats.nonlinear import fit_curve

X = np.linspace(0, 2, 60)
NOISE = np.random.default_rng(3).normal(0, 0.05, 60)


def growth(values):
    level = np.exp(values[1] * X)
    return values[0] * level, np.column_stack([level, values[0] * X * level])


def test_independent_errors_agree_with_scipy():
    y = 2 * np.exp(-0.7 * X) + NOISE
    values, covariance = curve_fit(lambda x, a, b: a * np.exp(b * x), X, y)
    found = fit_curve(y, growth, np.array([1.0, 1.0]))
    assert found.converged
    assert found.df == 58
    assert found.values == pytest.approx(values, rel=1e-5)
    assert found.covariance == pytest.approx(covariance, rel=1e-4)


def test_an_autoregressive_mean_solves_the_normal_equations():
    y = 5 + np.convolve(NOISE, 0.6 ** np.arange(60))[:60]
    lags = (np.arange(60) % 20 > 0)[:, None] * 1.0
    found = fit_curve(y, lambda v: (np.full(60, v[0]), np.ones((60, 1))), np.zeros(2), lags)
    mean, rho = found.values
    for_rho = OLS(y - mean, lags[:, 0] * np.roll(y - mean, 1)).fit()
    for_mean = OLS(y - rho * lags[:, 0] * np.roll(y, 1), 1 - rho * lags).fit()
    assert (mean, rho) == pytest.approx((*for_mean.params, *for_rho.params), rel=1e-4)
    assert found.sse == pytest.approx(for_mean.ssr)


def test_only_what_the_data_determines_is_reported():
    design = np.column_stack([np.ones(60), X, 1e4 * X, np.zeros(60)])
    found = fit_curve(1 + 3 * X + NOISE, lambda v: (design @ v, design), np.zeros(4))
    plain = OLS(1 + 3 * X + NOISE, design[:, :2]).fit()
    slope = found.combination(np.array([0, 1, 1e4, 0]))
    assert found.df == 58
    assert (slope.value, slope.standard_error) == pytest.approx((plain.params[1], plain.bse[1]))
    for alone in np.eye(4)[1:]:
        assert np.isnan(found.combination(alone).value)


def test_a_search_that_overflows_turns_back():
    found = fit_curve(2 * np.exp(3 * X), growth, np.array([1e-4, 0.0]))
    assert found.values == pytest.approx([2, 3])


def test_it_needs_more_observations_than_parameters():
    with pytest.raises(NotEnoughDataError):
        fit_curve(np.ones(2), lambda v: (v, np.eye(2)), np.zeros(2))


def test_cancel_stops_the_search():
    token, calls = threading.Event(), []

    def curve(values):
        calls.append(values)
        if len(calls) == 3:
            token.set()
        return growth(values)

    with cancellable(token), pytest.raises(CancelledError):
        fit_curve(2 * np.exp(3 * X), curve, np.array([1.0, 0.0]))
    assert len(calls) == 3
