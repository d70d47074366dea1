from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine import InputError, load_study, run_study, sample_market
from engine.data.market import canonical
from engine.study.keys import with_assignments
from tests.builders import study_of
from tests.implied_markets import market_with_index

CUT = pd.Timestamp("2024-02-14")


def run(market, *analyses, **settings):
    chosen = [{"id": name, "settings": settings} for name in analyses or ["forecast-race"]]
    return run_study(market, study_of([], chosen))


def quick(market, *assignments):
    """The preset at a horizon of five days, which a few weeks of quotes can judge."""
    short = ["analyses.forecast-race.horizon=5", "analyses.variance-premium.horizon=5"]
    study = load_study("volatility-forecasts")
    return run_study(
        market, with_assignments(study, ["dates.first=2024-01-02", *short, *assignments])
    )


@pytest.fixture(scope="module")
def sample_results():
    return quick(sample_market())


def test_no_forecast_sees_its_target(sample_results):
    market, random, changed = sample_market(), np.random.default_rng(5), {}
    for name, columns in {
        "quotes": ["settlement"],
        "history": ["close"],
        "rates": ["rate"],
    }.items():
        table = changed[name] = getattr(market, name).copy()
        rows = table["date"] > CUT
        table.loc[rows, columns] *= random.uniform(1.01, 1.03, (rows.sum(), 1))
    moved = quick(replace(market, **changed))

    for title, later in {
        "Implied series": [],
        "Forecasts by date": ["Realised volatility"],
        "Variance risk premium by date": ["Realised variance", "Premium"],
    }.items():
        before, after = (
            r.table(title).to_frame().set_index("Date") for r in (sample_results, moved)
        )
        known = [frame.drop(columns=later)[:CUT] for frame in (before, after)]
        pd.testing.assert_frame_equal(*known, check_exact=True)
        assert (before.loc[CUT, later] != after.loc[CUT, later]).all()
    before, after = (
        r.table("Forecasts by date").to_frame().iloc[-1, 1:] for r in (sample_results, moved)
    )
    assert len(before) == 6
    assert (before != after).all()


def test_a_forecast_does_not_depend_on_where_the_sample_begins(sample_results):
    later = quick(sample_market(), "dates.first=2024-03-13")
    whole, part = (r.table("Forecasts by date").to_frame() for r in (sample_results, later))
    pd.testing.assert_frame_equal(whole.tail(len(part)).reset_index(drop=True), part)


def test_the_ranking_can_be_recomputed_from_the_listing(sample_results):
    daily = sample_results.table("Forecasts by date").to_frame().set_index("Date") ** 2
    realised = daily.pop("Realised volatility")
    ranking = sample_results.ranking.to_frame().set_index("Forecast")
    for name, forecast in daily.items():
        ratio = realised / forecast
        assert ranking.loc[name, "QLIKE"] == pytest.approx(np.mean(ratio - np.log(ratio) - 1))
        assert ranking.loc[name, "Squared error"] == pytest.approx(
            np.mean((realised - forecast) ** 2)
        )


def test_a_short_sample_claims_nothing(sample_results):
    verdict = " ".join(sample_results.verdict)
    assert verdict.count("too few") == 3
    assert "significant" not in verdict
    assert not any("confidence set" in column.title for column in sample_results.ranking.columns)


def test_the_race_follows_the_maturity_of_the_series():
    study = load_study("volatility-forecasts")
    study = with_assignments(study, ["analyses.implied-series.days=15", "dates.first=2024-02-01"])
    assert "the next 10 trading days" in run_study(sample_market(), study).verdict[0]


def test_an_index_that_knows_the_volatility_wins():
    results = run(market_with_index(), horizon=5)
    assert results.verdict[0].startswith("The published index is the best forecast")
    assert "more than noise" in results.verdict[1]
    assert results.verdict[2].endswith("and no rival adds to it.")


def test_the_verdict_says_when_an_index_loses_by_its_premium():
    dear, cheap = (market_with_index(index=lambda truth, _, f=f: f * truth) for f in (1.6, 0.6))
    assert "The premium in the published index counts" in run(dear, horizon=5).verdict[1]
    assert "premium" not in run(cheap, horizon=5).verdict[1]


def test_an_index_of_noise_foresees_nothing():
    market = market_with_index(index=lambda truth, random: random.permutation(truth))
    results = run(market, horizon=5)
    assert results.ranking["Forecast"][-1] == "Published index"
    assert "no evidence" in results.verdict[2]


@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_the_premium_is_positive_when_options_are_dear(factor):
    market = market_with_index(index=lambda truth, _: factor * truth)
    squares = 252 * np.log(market.history["close"]).diff() ** 2
    premia = market.volatility_index["volatility"] ** 2 - squares.rolling(21).mean().shift(-21)
    results = run(market, "variance-premium")
    row = results.table("Variance risk premium").to_frame().iloc[0]
    assert row["Premium"] == pytest.approx(premia.mean())
    assert np.sign(row["Premium"]) == np.sign(row["t (Premium)"]) == np.sign(factor - 1)
    assert "(significant" in results.verdict[0]


def test_narrow_strikes_do_not_pass_for_a_negative_premium(sample_results):
    market = sample_market()
    spots = market.closes[market.quotes["date"]].to_numpy()
    near = market.quotes[np.abs(market.quotes["strike"] / spots - 1) < 0.05]
    narrow = quick(replace(market, quotes=near.reset_index(drop=True)))
    leading = [r.table("Variance risk premium")["Implied by"][0] for r in (sample_results, narrow)]
    assert leading == ["Model-free volatility", "Extended model-free"]
    assert any("too narrow" in sentence for sentence in narrow.verdict)


def test_a_forecast_with_few_dates_steps_aside():
    results = run(market_with_index(400))
    assert set(results.ranking["Forecast"]) == {"Published index", "Historical volatility"}
    assert sum("is left out" in warning for warning in results.warnings) == 2


@pytest.mark.parametrize("turbulent", [True, False])
def test_the_verdict_says_if_the_dates_left_out_were_turbulent(turbulent):
    market = market_with_index(600)
    index = market.volatility_index.copy()
    by_level = index["volatility"].sort_values(ascending=not turbulent)
    index.loc[by_level.index[:60], "volatility"] = np.nan
    market = replace(market, volatility_index=index)
    for analysis in ("forecast-race", "variance-premium"):
        assert ("turbulent dates" in " ".join(run(market, analysis).verdict)) == turbulent


@pytest.mark.parametrize(("published_days", "warned"), [(30, True), (90, False)])
def test_an_index_of_another_maturity_is_warned_of(published_days, warned):
    changes = [f"analyses.implied-series.{s}" for s in ("days=90", f"{published_days=}")]
    study = with_assignments(load_study("volatility-forecasts"), changes)
    results = run_study(market_with_index(400), study)
    assert sum("taken to be of 30 days" in warning for warning in results.warnings) == warned
    assert any("not a true premium" in sentence for sentence in results.verdict) == warned


def test_lags_shorter_than_the_overlap_are_warned_of():
    short, usual = (run(market_with_index(), "variance-premium", **s) for s in ({"lags": 5}, {}))
    assert any("cannot cover" in warning for warning in short.warnings)
    assert usual.warnings == ()


@pytest.mark.parametrize(("step", "days"), [(5, 7), (10, 14)])
def test_on_weekly_closes_the_verdict_and_the_warnings_say_why_there_is_none(step, days):
    market = market_with_index(400)
    weekly = replace(market, history=market.history[::step].reset_index(drop=True))
    results = run_study(weekly, load_study("volatility-forecasts"))
    why = f"It needs daily closes, and the underlying's are about {days} days apart."
    (verdict,) = results.verdict
    assert verdict.startswith("There is no verdict")
    assert why in verdict
    assert any(why in warning for warning in results.warnings)
    assert any(notice.fix and notice.fix.key == "underlying" for notice in results.notices)


def test_without_closes_the_series_leads_and_a_notice_asks_for_them():
    market = replace(sample_market(), history=canonical("history"))
    results = quick(market, "dates.first=2024-04-25")
    assert results.ranking.title == "Implied series summary"
    assert any(notice.fix and notice.fix.key == "underlying" for notice in results.notices)


def test_filters_change_nothing_even_if_they_leave_no_quote(sample_results):
    strict = quick(sample_market(), "filters.min_days=5000")
    assert strict.priced.quotes.empty
    assert strict.verdict == sample_results.verdict
    pd.testing.assert_frame_equal(
        *(r.table("Implied series").to_frame() for r in (strict, sample_results))
    )


def test_dates_that_hold_nothing_are_refused():
    with pytest.raises(InputError, match="The quotes run from"):
        quick(sample_market(), "dates.first=2030-01-01")


def test_beside_models_it_keeps_off_the_first_page():
    study = study_of(["bs"], ["implied-series"], dates={"first": date(2024, 4, 25)})
    results = run_study(sample_market(), study)
    assert results.ranking.title == "Ranking"
    assert not any("Model-free" in sentence for sentence in results.verdict)
    assert any("Model-free" in sentence for sentence in results.findings)


@pytest.mark.parametrize(
    ("factor", "words"), [(100, "No premium explains"), (0.01, "No premium explains"), (1.5, "")]
)
def test_an_index_in_the_wrong_unit_is_not_simply_raced(factor, words):
    market = market_with_index(400, lambda truth, random: factor * truth)
    found = run(market, "forecast-race", "variance-premium").serious
    assert [words in notice.cause for notice in found] == [True] * bool(words)


@pytest.mark.parametrize(("day", "is_serious"), [(350, True), (0, False)])
def test_nor_is_a_split_that_makes_most_of_the_variance(day, is_serious):
    market = market_with_index(400)
    closes = market.history["close"] * np.where(market.history.index < day, 4, 1)
    found = run(replace(market, history=market.history.assign(close=closes))).serious
    date = f"{market.history['date'][day]:%Y-%m-%d}"
    assert [f"on {date}, and such jumps" in notice.cause for notice in found] == [True] * is_serious
