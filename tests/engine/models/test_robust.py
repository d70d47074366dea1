from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

from engine.core.errors import InputError, NotEnoughDataError
from engine.models.robust import FULL, Robust
from engine.stats.regression import f_test
from tests.builders import known, quoted
from tests.simulated_calls import (
    EXPIRIES,
    as_quotes,
    assert_nominal_coverage,
    autoregressive,
    black_scholes,
    m_of,
    month_of_calls,
)

CALLS, K, TAU = month_of_calls()
MEANS = np.array([0.06, 0.8, -0.5, 0.5])
BY_CLASS = np.outer([0.006, 0.3, 0.2, 0.15], [1, 0.5, -1, -0.5, 0])
BY_EXPIRY = np.outer([0.004, 0.2, 0.3, 0.1], [-1, 0, 1, 0.5, -0.5])
TRUTH = (MEANS[:, None, None] + BY_CLASS[:, :, None] + BY_EXPIRY[:, None, :]).reshape(4, 25)


def simulate(rng, truth=TRUTH, size=0.03, month=(CALLS, K, TAU)):
    calls, k, tau = month
    v, a, b, rho = truth[:, 5 * k + tau]
    m, years = m_of(calls), calls.years
    prices = black_scholes(calls, v) + a * (m - m.mean()) + b * (years - years.mean())
    return as_quotes(calls, prices + autoregressive(rng, 5 * k + tau, rho, size))


def fit(quotes, **more):
    return Robust().fit(known(quotes, **more))


def test_it_recovers_every_cell_from_nearly_exact_prices():
    quotes = simulate(np.random.default_rng(0), size=1e-7)
    found = fit(quotes)
    assert found.detail.by_cell()[:3] == pytest.approx(TRUTH[:3], abs=1e-5)
    assert found.groups["S/K < 0.9, Expiry 2"]["a"] == pytest.approx(TRUTH[1, 1], abs=1e-5)
    assert Robust().price(found, quotes, None) == pytest.approx(quotes.price, abs=1e-5)


def test_the_restrictions_have_the_papers_degrees_of_freedom():
    quotes = simulate(np.random.default_rng(0))
    fits = fit(quotes).detail.fits
    assert {name: len(quotes) - found.df for name, found in fits.items()} == {
        FULL: 36,
        "One ρ": 28,
        "One v": 28,
        "No ρ": 27,
        "One v and no ρ": 19,
    }
    assert all(found.sse >= fits[FULL].sse for found in fits.values())
    assert fits["No ρ"].durbin_watson < 1.3
    assert fits[FULL].durbin_watson == pytest.approx(2, abs=0.15)


def test_standard_errors_cover_and_a_true_restriction_is_rejected_at_the_nominal_rate():
    """On 3,700 quotes, as the paper had. The errors are asymptotic, and too small on 1,000."""
    month = month_of_calls(strikes=range(84, 121))
    rng, truth = np.random.default_rng(11), TRUTH.copy()
    truth[0] = MEANS[0]
    z, p_values = [], []
    for _ in range(80):
        estimates = fit(simulate(rng, truth, month=month)).detail
        full, restricted = estimates.fits[FULL], estimates.fits["One v"]
        weights = np.kron(np.eye(4), estimates.grid.effects())
        found = np.array([(c.value, c.standard_error) for c in map(full.combination, weights)])
        z.append(((found[:, 0] - truth.ravel()) / found[:, 1]).reshape(4, 25))
        p_values.append(f_test(restricted.sse, restricted.df, full.sse, full.df)[1])
    for of_one_parameter in np.swapaxes(z, 0, 1):
        assert_nominal_coverage(of_one_parameter)
    assert kstest(p_values, "uniform").pvalue > 0.01


def test_empty_classes_cost_their_parameters_and_borrow_their_neighbours_prices():
    month = month_of_calls(EXPIRIES[:3], strikes=range(96, 105, 2))
    quotes = simulate(np.random.default_rng(0), month=month)
    found = fit(quotes)
    classes = len(np.unique(month[1]))
    assert classes < 5
    assert len(quotes) - found.detail.fits[FULL].df == 4 * (classes + 3 - 1)
    assert np.isfinite(Robust().price(found, CALLS, None)).all()


def test_one_maturity_on_one_day_leaves_b_undetermined():
    month = month_of_calls(EXPIRIES[:1], strikes=np.linspace(92, 110, 90), days=1)
    estimates = fit(simulate(np.random.default_rng(0), month=month)).detail
    v, _, b, _ = map(estimates.fits[FULL].combination, np.kron(np.eye(4), [1, 0, 0]))
    assert np.isnan(b.value)
    assert v.standard_error > 0


def test_puts_are_read_and_priced_by_parity():
    calls = simulate(np.random.default_rng(0))
    gain = calls.spot - calls.strike * calls.discount
    puts = quoted(replace(calls.without_prices(), is_call=~calls.is_call), calls.price - gain)
    from_calls = Robust().price(fit(calls), calls, None)
    assert Robust().price(fit(puts), puts, None) == pytest.approx(from_calls - gain, abs=1e-5)


def test_delta_is_the_slope_within_a_cell():
    found, step = fit(simulate(np.random.default_rng(0))), 1e-7
    up, down = (Robust().price(found, CALLS.moved(1 + s), None) for s in (step, -step))
    slope = (up - down) / (2 * step * CALLS.spot)
    assert Robust().delta(found, CALLS, None) == pytest.approx(slope, abs=1e-6)


def test_a_day_is_too_little_unless_earlier_days_join_it():
    quotes = simulate(np.random.default_rng(0))
    today = quotes.date == quotes.date[-1]
    with pytest.raises(NotEnoughDataError, match="twice as many quotes"):
        fit(quotes[today])
    pooled = fit(quotes[today], earlier=quotes[~today])
    assert pooled.loss == fit(quotes).loss
    assert "earlier days" in pooled.note
    assert fit(quotes, earlier=quotes).loss == pooled.loss  # enough quotes need no others


def test_edges_must_rise():
    with pytest.raises(InputError, match="rise"):
        Robust().replace(edges=[1.1, 0.9])
