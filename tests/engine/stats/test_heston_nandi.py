import numpy as np
import pytest
from scipy.optimize import approx_fprime
from statsmodels.tools.numdiff import approx_hess3

from engine.core.errors import NotEnoughDataError
from engine.stats import heston_nandi
from engine.stats.heston_nandi import Process, estimate
from tests.processes import heston_nandi_returns

TRUTH = Process(4e-6, 6e-6, 0.75, 160.0, 2.0)
RETURNS = heston_nandi_returns(TRUTH, 3000, seed=1)


def plain_filter(process, excess, h):
    """The variances, and the log-likelihood."""
    omega, alpha, beta, gamma, premium = process
    variances, total = [h], 0.0
    for x in excess.tolist():
        z = (x - premium * h) / h**0.5
        total -= (np.log(h) + z * z) / 2
        h = omega + beta * h + alpha * (z - gamma * h**0.5) ** 2
        variances.append(h)
    return variances, total


def test_filter_matches_its_plain_twin():
    expected, _ = plain_filter(TRUTH, RETURNS, 1e-4)
    np.testing.assert_allclose(TRUTH.variances(RETURNS, 1e-4), expected, rtol=1e-12)


@pytest.mark.parametrize("point", [[0.05, 0.2, 0.4, 0.9, 0.05], [0.01, 0.05, -0.7, 0.2, -0.1]])
def test_likelihood_and_gradient_match_their_plain_twin(point):
    scaled, points = RETURNS / RETURNS.std(), np.array([point])
    values, slopes = np.empty(1), np.empty((1, 5))
    heston_nandi._likelihoods(scaled, points, np.ones(1, bool), values, slopes)

    def plain(at):
        return plain_filter(heston_nandi._process(at, 1.0), scaled, 1.0)[1]

    assert values[0] == pytest.approx(plain(points[0]), rel=1e-12)
    assert slopes[0] == pytest.approx(approx_fprime(points[0], plain), rel=1e-4)


def test_standard_errors_are_those_of_the_hessian_in_the_natural_parameters():
    found = estimate(RETURNS)
    best = np.array(found.process)

    def plain(ratios):
        return plain_filter(best * ratios, RETURNS, found.first_variance)[1]

    assert found.at_bound == ()
    assert found.log_likelihood == pytest.approx(plain(1.0), rel=1e-12)
    hessian = approx_hess3(np.ones(5), plain, epsilon=1e-4)
    expected = abs(best) * np.sqrt(np.diag(np.linalg.inv(-hessian)))
    assert found.standard_errors() == pytest.approx(expected, rel=2e-3, abs=0)


def test_recovers_known_parameters_with_intervals_that_cover():
    fits = [estimate(heston_nandi_returns(TRUTH, 4000, seed)) for seed in range(60)]
    estimates = np.array([fit.process for fit in fits])
    errors = np.array([fit.standard_errors() for fit in fits])
    assert all(fit.converged for fit in fits)
    assert (abs(estimates.mean(axis=0) - TRUTH) < 3 * estimates.std(axis=0) / 60**0.5).all()
    covered = (abs(estimates - TRUTH) < 1.96 * errors).mean(axis=0)
    assert (covered >= 0.95 - 3 * (0.95 * 0.05 / 60) ** 0.5).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_symmetric_model_is_nested(seed):
    noise = np.random.default_rng(seed).normal(0, 0.01, 252)
    free, symmetric = estimate(noise), estimate(noise, symmetric=True)
    assert symmetric.process.gamma == 0
    assert np.isnan(symmetric.standard_errors()[3])
    assert free.log_likelihood >= symmetric.log_likelihood
    assert min(free.process[:3]) >= 0
    assert free.process.persistence < 1


def test_marks_an_estimate_at_a_bound_and_gives_it_no_standard_error():
    no_floor = TRUTH._replace(omega=0.0)
    fits = [estimate(heston_nandi_returns(no_floor, 1000, seed)) for seed in range(8)]
    assert {fit.process.omega == 0 for fit in fits} == {True, False}
    for fit in fits:
        on_floor = fit.process.omega == 0
        assert ("omega" in fit.at_bound) == on_floor == np.isnan(fit.standard_errors()[0])


def test_does_not_depend_on_the_scale_of_the_returns():
    small, large = estimate(RETURNS / 100), estimate(RETURNS)
    assert small.process.persistence == pytest.approx(large.process.persistence)
    assert small.process.gamma == pytest.approx(100 * large.process.gamma)


def test_refuses_returns_that_do_not_vary():
    with pytest.raises(NotEnoughDataError, match="do not vary"):
        estimate(np.full(252, 1e-4))
