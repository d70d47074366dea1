import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import kstest

from engine.analyses.mispricing.constant import compare
from engine.models.robust import Robust
from tests.simulated_calls import (
    EXPIRIES,
    analysed,
    as_market,
    as_quotes,
    black_scholes,
    month_of_calls,
)

CALLS, K, TAU = month_of_calls(strikes=range(88, 113, 3))


def noisy(rng, variance):
    """Errors grow with the expiry, as the test's weights allow."""
    return black_scholes(CALLS, variance) + rng.normal(0, 0.005 * (1 + TAU))


def test_f_is_the_papers_two_step_statistic():
    prices = noisy(np.random.default_rng(0), 0.09 + 0.0002 * TAU)

    def least(weights):
        def loss(variance):
            return weights @ (black_scholes(CALLS, variance) - prices) ** 2

        return minimize_scalar(loss, bounds=(0.05, 0.2), options={"xatol": 1e-12})

    fits = [least(tau == TAU) for tau in range(5)]
    mse = np.array([fit.fun for fit in fits]) / (np.bincount(TAU) - 1)
    expected = (least(1 / mse[TAU]).fun - (len(CALLS) - 5)) / 4

    results = analysed(as_market(as_quotes(CALLS, prices)), "constant-volatility")
    tests, groups = results.table("Constant volatility tests"), results.table("Variance by group")
    assert tests["F"][1] == pytest.approx(expected)
    assert tests["p"][1] < 1e-6
    assert tests["df"][1] == len(CALLS) - 5
    assert groups["Variance"][groups["Moneyness"] == "All"] == pytest.approx([f.x for f in fits])


def test_p_values_are_uniform_when_volatility_is_constant():
    rng = np.random.default_rng(1)
    panels = (Robust(edges=(5.0,)).panel(as_quotes(CALLS, noisy(rng, 0.09))) for _ in range(100))
    assert kstest([compare(panel, 10)[1].test[1] for panel in panels], "uniform").pvalue > 0.01


def test_one_expiry_and_small_groups_are_accounted_for():
    calls, k, _ = month_of_calls(EXPIRIES[-1:], strikes=range(92, 113, 3), days=8)
    prices = black_scholes(calls, 0.09) + np.random.default_rng(0).normal(0, 0.01, len(calls))
    results = analysed(as_market(as_quotes(calls, prices)), "constant-volatility")
    table, sizes = results.table("Constant volatility tests"), np.bincount(k)
    assert table["Note"].tolist() == ["", "Needs two or more groups", ""]
    assert table["Quotes left out"][0] == sizes[sizes < 10].sum() > 0
    assert np.isfinite(table["F"]).tolist() == [True, False, True]
