import numpy as np
import pytest

from engine.models.base import Fit
from engine.models.smooth import Smooth, exponent_slopes
from tests.builders import known
from tests.simulated_calls import (
    EXPIRIES,
    as_quotes,
    assert_nominal_coverage,
    autoregressive,
    black_scholes,
    m_of,
    month_of_calls,
    smooth_exponent,
)

TRUTH = np.array([0.038, 0.823, -4.253, 0.084, 0.391, 0.369, -5.171, 0.722])  # Sriplung's, for GE
NAMES = [parameter.name for parameter in Smooth.parameters]
CALLS, K, TAU = month_of_calls()
T3, T4 = CALLS.years[TAU == 2].mean(), CALLS.years[TAU == 3].mean()
EXACT = black_scholes(CALLS, TRUTH[0]) * np.exp(
    smooth_exponent(m_of(CALLS), CALLS.years, T3, T4, *TRUTH[1:-1])
)


def test_it_recovers_its_parameters_from_exact_prices():
    fit = Smooth().fit(known(as_quotes(CALLS, EXACT)))
    assert [fit[name] for name in NAMES[:-1]] == pytest.approx(TRUTH[:-1])
    assert (fit["t3"], fit["t4"]) == pytest.approx((T3, T4))
    assert Smooth().price(fit, CALLS, None) == pytest.approx(EXACT)


def test_standard_errors_cover_at_the_nominal_rate():
    rng, z = np.random.default_rng(12), []
    for _ in range(200):
        prices = EXACT + autoregressive(rng, 5 * K + TAU, TRUTH[-1])
        found = Smooth().fit(known(as_quotes(CALLS, prices))).detail
        z.append((found.values - TRUTH) / np.sqrt(np.diag(found.covariance)))
    assert_nominal_coverage(z)
    for of_one_parameter in np.transpose(z):
        assert_nominal_coverage(of_one_parameter)


@pytest.mark.parametrize("m", [-0.15, 0.03, 0.2])
@pytest.mark.parametrize("years", [0.1, 0.4, 0.8])
def test_the_slopes_are_the_exponents_derivatives(m, years):
    def exponent(up, on):
        return smooth_exponent(m + up * 1e-4, years + on * 1e-4, T3, T4, *TRUTH[1:-1])

    in_m, in_years = exponent(1, 0) - exponent(-1, 0), exponent(0, 1) - exponent(0, -1)
    in_both = exponent(1, 1) - exponent(1, -1) - exponent(-1, 1) + exponent(-1, -1)
    slopes = exponent_slopes(Fit.of({"t3": T3, "t4": T4}), m, years) @ TRUTH
    assert slopes == pytest.approx([in_m / 2e-4, in_years / 2e-4, in_both / 4e-8])


def test_three_expiries_leave_the_curvature_in_maturity_out():
    calls, k, tau = month_of_calls(EXPIRIES[:3])
    prices = black_scholes(calls, 0.04) + autoregressive(np.random.default_rng(0), 5 * k + tau, 0.5)
    fit = Smooth().fit(known(as_quotes(calls, prices)))
    assert "T₂ is left out" in fit.note
    assert fit.detail.df == len(calls) - 6
    undetermined = [np.isnan(fit.detail.combination(alone).value) for alone in np.eye(8)]
    assert np.array(NAMES)[undetermined].tolist() == ["beta2", "gamma2"]
