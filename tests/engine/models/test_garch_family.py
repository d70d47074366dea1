"""GARCH option models, estimated on markets that they themselves made."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

from engine.core.errors import InputError, NotEnoughDataError
from engine.models.base import Known
from engine.models.component import ComponentGarch
from engine.models.hn import HestonNandi
from engine.models.ngarch import NGarch
from engine.sample.history import History
from engine.stats.heston_nandi import estimate
from tests.builders import chain, history_of, quoted
from tests.garch_markets import simulated_history, simulated_quotes, true_fit

CASES = {
    "hn": (
        HestonNandi(estimation="joint-kernel", window=2000),
        {"omega": 1e-7, "alpha": 1.5e-6, "beta": 0.76, "gamma": 385.0, "lambda": 2.0, "k": 1.25},
    ),
    "component": (
        ComponentGarch(estimation="joint", window=2000),
        {"omega": 2e-6, "rho": 0.988, "phi": 2e-6, "phi_gamma2": 2e-4}
        | {"beta": 0.8, "alpha": 1e-6, "alpha_gamma1": 6e-4, "lambda": 2.0},
    ),
    "ngarch": (
        NGarch(estimation="joint", window=2000, paths=2048),
        {"omega": 3e-6, "alpha": 0.05, "beta": 0.86, "theta": 1.2, "lambda": 0.03},
    ),
}
every_model = pytest.mark.parametrize("name", CASES)


@cache
def market(name):
    model, truth = CASES[name]
    history, _ = simulated_history(model, truth, 2400, seed=1)
    return Known(simulated_quotes(model, truth, history, 60, seed=2), history)


@cache
def estimated(name, **settings):
    return CASES[name][0].replace(**settings).estimate_parameters(market(name))


@every_model
def test_the_filter_finds_the_variances_that_made_the_returns(name):
    model, truth = CASES[name]
    history, variances = simulated_history(model, truth, 300, seed=4)
    found = model.variances_on(true_fit(truth, history), history.dates[1:], history)
    assert found.sum(axis=1) == pytest.approx(variances, rel=1e-8)


@every_model
def test_a_joint_estimate_recovers_the_truth_within_its_standard_errors(name):
    fit, truth = estimated(name), CASES[name][1]
    assert fit.converged
    assert fit.standard_errors.keys() == truth.keys() - set(fit.at_bound)
    for parameter, error in fit.standard_errors.items():
        assert abs(fit[parameter] - truth[parameter]) < 3 * error, parameter
    persistence, _ = CASES[name][0].reversion(truth, neutral=False)
    error = fit.state["figure_errors"][0]
    assert abs(fit.state["figures"][0] - persistence) < 3 * error < 0.012


def test_each_estimation_has_the_highest_of_its_own_likelihood():
    states = [estimated("hn", estimation=e).state for e in ("returns", "joint", "options")]
    of_returns, of_options = (
        np.array([state[f"{part}_likelihood"] for state in states])
        for part in ("returns", "options")
    )
    assert (of_returns.argmax(), (of_returns + of_options).argmax()) == (0, 1)
    assert of_options[2] > of_options[1] - 0.01 > of_options[0]
    assert -estimated("hn").loss > of_returns[1] + of_options[1] + 5
    assert estimated("hn", estimation="options")["lambda"] == 0


def test_a_window_of_returns_agrees_with_the_rolling_fits_own_search():
    fit = estimated("hn", estimation="returns")
    excess = market("hn").history.excess_returns[-(2000 + 5 * 59) :]
    other = estimate(excess)
    constant = len(excess) * np.log(2 * np.pi) / 2
    assert fit.state["returns_likelihood"] == pytest.approx(other.log_likelihood - constant)
    assert fit.standard_errors["alpha"] == pytest.approx(other.standard_errors()[1], rel=0.3)


def test_the_kernel_is_the_ratio_of_the_densities_and_is_straight_without_k():
    (model, truth), history = CASES["hn"], market("hn").history
    h, excess = 2e-4, np.linspace(-0.05, 0.05, 11)
    due = norm.logpdf(excess, -0.625 * h, (1.25 * h) ** 0.5) - norm.logpdf(excess, 2 * h, h**0.5)
    assert model.log_kernel(true_fit(truth, history), h, excess) == pytest.approx(due)
    plain = model.log_kernel(true_fit(truth | {"k": 1.0}, history), h, excess)
    assert np.diff(plain) == pytest.approx(-2.5 * 0.01)


@every_model
def test_the_long_run_is_where_the_expected_variance_settles(name):
    model, truth = CASES[name]
    persistence, constant = model.reversion(truth, neutral=False)
    _, variances = simulated_history(model, truth, 40_000, seed=3)
    assert variances.mean() == pytest.approx(constant / (1 - persistence), rel=0.1)


@every_model
def test_a_days_state_reads_no_price_unless_the_variance_is_taken_from_options(name):
    model, fit = CASES[name][0], estimated(name)
    quotes, history = market(name).quotes, market(name).history
    day = quotes[quotes.date == history.today]
    dear = quoted(day, day.black_price(day.implied_volatility + 0.04))

    def gap(own):
        prices = own.price(own.update_state(fit, Known(dear, history)), day, history)
        return np.mean(dear.implied_volatility - day.volatility_of(prices))

    assert gap(model) == pytest.approx(0.04, abs=0.01)
    assert gap(model.replace(relevel=True)) == pytest.approx(0, abs=0.004)


def test_a_variance_from_options_stays_high_enough_to_divide_by():
    model, (quotes, history) = CASES["hn"][0], (market("hn").quotes, market("hn").history)
    day = quotes[quotes.date == history.today]
    cheap = Known(quoted(day, day.black_price(0.05)), history)
    fit = model.replace(relevel=True).update_state(estimated("hn"), cheap)
    assert fit.state["levelled"] == pytest.approx([0.025**2 / 252])


def test_a_gap_in_the_history_leaves_the_variance_as_it_was():
    (model, truth), known = CASES["ngarch"], market("ngarch")
    returns = known.history.returns.copy()
    returns[-30] = np.nan
    history = replace(known.history, returns=returns)
    before, during = model.variances_on(true_fit(truth, history), history.dates[-31:-29], history)
    assert before == during
    assert model.replace(estimation="returns").fit(replace(known, history=history)).converged


def test_a_seven_day_week_has_a_year_of_365_returns():
    closes = market("ngarch").history.closes
    history = History.of(np.datetime64("2015-01-01") + np.arange(len(closes)), closes)
    fit = NGarch().fit(Known(market("ngarch").quotes[:0], history))
    persistence, volatility, *_ = fit.state["figures"]
    assert volatility**2 == pytest.approx(365 * fit["omega"] / (1 - persistence))


def test_the_component_model_flags_what_it_cannot_price():
    model, truth = CASES["component"]
    history, options = history_of(np.full(1, 0.0123)), chain([100], [7, 180])
    known = Known(quoted(options, options.black_price(0.2)), history)
    sound = true_fit(truth, history)
    wild = sound.with_values(phi=4e-5, omega=1e-7)
    assert not model.is_unreliable(sound, options, history).any()
    assert model.is_unreliable(wild, options, history)[1]
    assert model.update_state(sound, known).note == ""
    assert model.update_state(wild, known).note.startswith("Unreliable prices for")


def test_a_date_on_which_the_component_variance_is_negative_has_no_price():
    model, truth = CASES["component"]
    history = history_of(np.array([0.0, 0.2, 0.0]))
    fit = true_fit(truth | {"alpha": 0.0, "phi": 0.0}, history)
    days = [chain([100], [30], date=date) for date in history.dates[1:]]
    assert [np.isnan(model.price(fit, day, history)[0]) for day in days] == [False, True, False]


def test_an_estimate_says_where_the_returns_do_not_bear_it_out():
    quotes, history = market("hn").quotes[-30:], market("hn").history
    dear = quoted(quotes, quotes.black_price(0.9))
    fit = HestonNandi(estimation="options").estimate_parameters(Known(dear, history))
    assert fit.note == "A constant variance explains the returns better"
    assert estimated("hn", estimation="options").note == ""
    steady = history_of(np.tile([0.01, 0.01, -0.01, -0.01], 100), rate=0.0)
    fit = ComponentGarch().fit(Known(quotes[:0], steady))
    assert (fit.note, fit["alpha"], fit["phi"]) == ("The returns show no GARCH effect", 0, 0)


def test_what_cannot_be_estimated_is_refused_with_a_reason():
    known = market("hn")
    with pytest.raises(NotEnoughDataError, match="250 returns"):
        NGarch().fit(replace(known, history=known.history[-200:]))
    with pytest.raises(NotEnoughDataError, match="6 or more quotes"):
        HestonNandi(estimation="joint").fit(replace(known, quotes=known.quotes[-3:]))
    with pytest.raises(InputError, match="estimation"):
        NGarch().replace(estimation="joint-kernel")
