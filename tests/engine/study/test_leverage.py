"""The estimated response to the return, for models that declare none."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest

from engine import run_study, sample_market
from engine.models.base import Fit, Model
from engine.models.heston import Heston
from engine.models.leverage import LeverageEstimator, has_own_response, missing_response
from engine.models.rules import Later
from engine.sample.contracts import Quotes
from tests.builders import TODAY, chain, history_of, quoted, study_of

HESTON = Fit.of({"v0": 0.04, "kappa": 2.0, "theta": 0.04, "sigma": 0.5, "rho": -0.7})


class Still(Heston, frozen=True, kw_only=True):
    state_change = Model.state_change


class Reverting(Heston, frozen=True, kw_only=True):
    def state_change(self, fit, years, log_return):
        return (fit["theta"] / 2 - fit["v0"]) * years


def panel(coefficients):
    """Quotes of fixed contracts, whose volatilities move by exactly b × return / √T each day."""
    random, spot, volatility, days = np.random.default_rng(0), 100.0, 0.25, []
    for day, b in enumerate([0.0, *coefficients]):
        log_return = random.normal(0, 0.01)
        spot *= np.exp(log_return)
        terms = [90.0, 100.0, 110.0], [300 - day, 400 - day]
        options = chain(*terms, spot=spot, rate=0.0, is_call=True, date=TODAY + day)
        volatility = volatility + b * log_return / np.sqrt(options.years)
        days.append(vars(quoted(options, options.black_price(volatility))))
    return Quotes.from_columns({name: np.concatenate([d[name] for d in days]) for name in days[0]})


def test_the_coefficient_is_recovered_from_the_dates_up_to_the_fit_alone():
    estimator = LeverageEstimator(panel([-0.2] * 12 + [0.5] * 5), history_of())
    assert np.isnan(estimator.known_on(TODAY + 9))
    assert estimator.known_on(TODAY + 10) == pytest.approx(-0.2)
    assert estimator.known_on(TODAY + 12) == pytest.approx(-0.2)
    assert estimator.known_on(TODAY + 13) > -0.199


def test_a_drift_is_no_response_to_the_return():
    before = chain([100.0], [30])
    found = [has_own_response(m, HESTON, before) for m in (Heston(), Still(), Reverting())]
    assert found == [True, False, False]


def test_a_smile_that_moves_with_the_forward_needs_more_than_the_markets_coefficient():
    """By ρσ√T / 4σ₀, which is its skew at the money times √T."""
    before = chain([100.0], [7], rate=0.0)
    later = Later(TODAY, before, before, history_of())
    own = 0.7 * 0.5 / (4 * 0.2) * np.sqrt(7 / 365)
    assert -0.1 - missing_response(Still(), HESTON, later, -0.1) == pytest.approx(own, rel=0.03)


@cache
def run(first, leverage=True):
    study = study_of(
        ["walk", "walk-leverage", "adhoc", "heston"],
        schedule={"rule": "forecast", "leverage": leverage},
        filters={"min_days": 7, "out_of_the_money": True},
        dates={"first": date(2024, 4, first), "last": date(2024, 4, 19)},
    )
    return run_study(sample_market(), study)


def test_the_setting_moves_only_the_forecasts_of_models_without_a_response():
    for on, off in zip(run(8).priced.models, run(8, False).priced.models, strict=True):
        assert np.array_equal(on.by_rule["forecast"], off.by_rule["forecast"]) == (on.id != "adhoc")
        for rule in ("as-fitted", "level"):
            np.testing.assert_array_equal(on.by_rule[rule], off.by_rule[rule])


def test_a_late_start_has_the_same_coefficients():
    for name in ("walk-leverage", "adhoc"):
        late, early = (run(first).priced.model(name).by_rule["forecast"] for first in (18, 8))
        np.testing.assert_array_equal(late, early[-len(late) :])


def test_the_results_say_who_was_given_it_and_what_share_of_the_lead_it_is():
    results = run(8)
    (given,) = [text for text in results.findings if "were given the leverage effect" in text]
    assert given.startswith("Random walk with leverage and Ad hoc Black-Scholes have no response")
    assert given in results.ranking.notes
    rmse = dict(zip(results.ranking["Model"], results.ranking["RMSE"], strict=True))
    assert rmse["adhoc"] < rmse["heston"] < rmse["walk"] < rmse["walk-leverage"]
    (line,) = [text for text in results.verdict if "alone accounts for none of the lead" in text]
    assert "All of that lead is smoothing and leverage" in line


def test_the_share_of_a_lead_that_needs_no_theory():
    study = run(8, False).study
    results = run_study(sample_market(), study.replace(dates={"first": date(2024, 3, 1)}))
    rmse = dict(zip(results.ranking["Model"], results.ranking["RMSE"], strict=True))
    gains = {name: rmse["walk"] - rmse[name] for name in rmse}
    leverage, smoothing = (gains[name] / gains["heston"] for name in ("walk-leverage", "adhoc"))
    (line,) = [text for text in results.verdict if "leverage effect alone" in text]
    assert f"accounts for {leverage:.0%} of the lead over the random walk" in line
    assert f"only smoothing to the earlier quotes, has {smoothing:.0%} of that lead" in line


def test_too_few_dates_give_no_model_the_effect_and_the_results_say_so():
    market = sample_market()
    market = replace(
        market, quotes=market.quotes.query("date > '2024-04-20'").reset_index(drop=True)
    )
    results = run_study(market, study_of(["walk-leverage"], schedule={"rule": "forecast"}))
    assert any(text.startswith("No model was given the leverage") for text in results.findings)
