"""Judging a model on strikes that its fit did not see."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from engine import load_study, run_study, sample_market
from engine.models.base import Known
from engine.models.bs import BlackScholes
from engine.sample.contracts import Quotes
from tests.builders import study_of

LAST = date(2024, 4, 30)


def run(market, models):
    schedule = {"kind": "held-out-strikes", "folds": 3, "rule": "forecast"}
    parts = {"pricing": {"forward": "carry"}, "filters": {"min_days": 7, "with_volatility": True}}
    return run_study(market, study_of(models, schedule=schedule, dates={"first": LAST}, **parts))


def test_each_quote_is_priced_by_a_fit_to_the_other_folds():
    results = run(sample_market(), ["bs"])
    frame = results.priced.quotes
    assert frame.groupby(["expiry", "strike"])["fold"].nunique().max() == 1
    assert frame.groupby(["expiry", "strike"]).size().max() == 2
    quotes, history = Quotes.from_columns(frame), results.record.history
    for fold in (1, 2, 3):
        held = (frame["fold"] == fold).to_numpy()
        fit = BlackScholes().fit(Known(quotes[~held], history))
        found = results.priced.model("bs").prices["out-of-sample"][held]
        assert found == pytest.approx(quotes[held].black_price(fit["sigma"]))
    assert "on the held-out strikes" in results.verdict[0]
    assert results.priced.rules == ()


def test_no_fit_or_window_sees_the_fold_that_it_prices():
    models = ["walk", "svi", "heston", {"id": "cev", "settings": {"train_days": 3}}, "average"]
    market = sample_market()
    before = run(market, models).priced
    held = (before.quotes["fold"] == 2).to_numpy()
    keys = ["date", "expiry", "strike"]
    quotes = market.quotes.copy()
    chosen = quotes.set_index(keys).index.isin(before.quotes[held].set_index(keys).index)
    quotes.loc[chosen, ["close", "settlement", "bid", "ask"]] *= 1.002
    after = run(replace(market, quotes=quotes), models).priced
    for one, other in zip(before.models, after.models, strict=True):
        prices, moved = (each.prices["out-of-sample"] for each in (one, other))
        assert np.isfinite(prices).all(), one.id
        np.testing.assert_array_equal(prices[held], moved[held], one.id)
        assert (prices != moved).any() or one.id == "cev", one.id


def test_the_league_holds_out_strikes_on_one_date_and_says_that_nothing_is_tested():
    market = sample_market()
    market = replace(
        market, quotes=market.quotes.query("date >= '2024-04-30'").reset_index(drop=True)
    )
    league = load_study("league").with_models(["walk", "bs", "adhoc"])
    results = run_study(market, league)
    assert results.schedule.kind == "held-out-strikes"
    assert any("One date" in line and "no test" in line for line in results.verdict)
    saved = league.replace(schedule=league.schedule.replace(one_date="in-sample"))
    assert run_study(market, saved).priced.stages == ("in-sample",)
