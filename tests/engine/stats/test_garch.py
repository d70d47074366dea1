import numpy as np
import pandas as pd
import pytest
from arch.univariate import arch_model
from scipy.optimize import approx_fprime

from engine.core.errors import NotEnoughDataError
from engine.stats import garch
from engine.stats.garch import Process, estimate
from tests.processes import garch_returns

PLAIN = Process(3e-4, 4e-6, 0.09, 0.0, 0.88, 0.0)
GJR = Process(3e-4, 4e-6, 0.03, 0.12, 0.88, 0.0)
WITH_OUTSIDE = Process(3e-4, 1e-5, 0.08, 0.0, 0.5, 0.35)


def outside_variances(count, seed=5):
    return 1.5e-4 * np.exp(
        np.sin(np.arange(count) / 40) + np.random.default_rng(seed).normal(0, 0.3, count)
    )


def peer(returns, asymmetric):
    """arch wants returns in percent, which lowers its likelihood by ln 100 a day."""
    return arch_model(100 * returns, o=int(asymmetric)), len(returns) * np.log(100)


def in_percent(process, asymmetric):
    mu, omega, alpha, gamma, beta, _ = process
    return [100 * mu, 1e4 * omega, alpha, *[gamma] * asymmetric, beta]


def assert_no_worse_than_arch(returns, asymmetric):
    """arch's optimiser may overstep its own bounds, so its answer is first brought back."""
    found = estimate(returns, asymmetric=asymmetric)
    model, shift = peer(returns, asymmetric)
    theirs = model.fit(disp="off", show_warning=False).params.to_numpy().copy()
    if asymmetric:
        theirs[3] = max(theirs[3], -theirs[2])
    theirs[2:] /= max(theirs[2:] @ [1, *[0.5] * asymmetric, 1], 1)
    assert found.converged
    assert found.log_likelihood >= model.fix(theirs).loglikelihood + shift - 1e-6


def test_likelihood_and_gradient_match_their_plain_twin():
    outside = outside_variances(2000) * 1e4
    returns = 100 * garch_returns(GJR, 2000, seed=0)

    def plain(point):
        mu, omega, response, tilt, share, delta = point
        h, news, total = 1.3, response * 1.3, 0.0
        for shock, x in zip((returns - mu).tolist(), outside.tolist(), strict=True):
            h = omega + news + share * (1 - response) * h + delta * x
            total -= (np.log(h) + shock**2 / h) / 2
            news = response * (1 + tilt if shock < 0 else 1 - tilt) * shock**2
        return total

    points = np.array([[0.1, 0.05, 0.1, 0.3, 0.8, 0.2]])
    values, slopes = np.empty(1), np.empty((1, 6))
    garch._likelihoods(returns, outside, 1.3, points, np.ones(1, bool), values, slopes)
    assert values[0] == pytest.approx(plain(points[0]), rel=1e-12)
    assert slopes[0] == pytest.approx(approx_fprime(points[0], plain, 1e-7), rel=1e-4)


@pytest.mark.parametrize(("truth", "asymmetric"), [(PLAIN, False), (GJR, True)])
def test_likelihood_variances_and_forecasts_are_those_of_arch(truth, asymmetric):
    returns = garch_returns(truth, 1000, seed=2)
    found = estimate(returns, asymmetric=asymmetric)
    model, shift = peer(returns, asymmetric)
    theirs = model.fix(in_percent(found.process, asymmetric))
    assert found.log_likelihood == pytest.approx(theirs.loglikelihood + shift, abs=1e-8)

    following = found.process.following(found.first_variance, returns, 0.0)
    np.testing.assert_allclose(1e4 * following[:-1], theirs.conditional_volatility[1:] ** 2)
    forecasts = theirs.forecast(horizon=40).variance.to_numpy()[-1] / 1e4
    np.testing.assert_allclose(found.process.expected(following[-1], 39, 0.0), forecasts[1:])
    steps = np.arange(1, 41)
    means = found.process.mean_forecast(following[-1], steps, 0.0)
    np.testing.assert_allclose(means, forecasts.cumsum() / steps)


@pytest.mark.parametrize("asymmetric", [False, True])
def test_reaches_the_likelihood_of_arch_on_simulated_years(asymmetric):
    for seed in range(10):
        assert_no_worse_than_arch(garch_returns(GJR, 252, seed), asymmetric)


@pytest.mark.parametrize("asymmetric", [False, True])
def test_reaches_the_likelihood_of_arch_on_each_year_of_the_taiex(data, asymmetric):
    returns = np.diff(np.log(pd.read_csv(data("taiwan/taiex.csv"))["closePrice"]))
    for last in range(252, len(returns), 252):
        assert_no_worse_than_arch(returns[last - 252 : last], asymmetric)


@pytest.mark.parametrize("truth", [PLAIN, GJR, WITH_OUTSIDE])
def test_recovers_known_parameters(truth):
    outside = outside_variances(8000) if truth.delta else None
    samples = (garch_returns(truth, 8000, seed, outside) for seed in range(20))
    fits = [estimate(each, asymmetric=truth.gamma > 0, outside=outside) for each in samples]
    estimates = np.array([fit.process for fit in fits])
    assert (abs(estimates.mean(axis=0) - truth) <= 3 * estimates.std(axis=0) / 20**0.5).all()
    assert (estimates.std(axis=0)[2:] < 0.06).all()


def test_forecasts_stay_finite_when_the_variance_is_integrated():
    integrated = Process(0.0, 1e-6, 0.25, 0.0, 0.75, 0.5)
    means = integrated.mean_forecast(1e-4, np.array([1, 11]), 2e-6)
    assert means == pytest.approx([1e-4, 1.1e-4])


def test_marks_estimates_at_a_bound():
    growing = np.random.default_rng(0).normal(0, 0.01, 500) * np.geomspace(0.1, 10, 500)
    assert "persistence" in estimate(growing).at_bound
    assert estimate(garch_returns(PLAIN, 3000, seed=0)).at_bound == ()


def test_refuses_returns_that_do_not_vary():
    with pytest.raises(NotEnoughDataError, match="do not vary"):
        estimate(np.zeros(252))
