"""The ranking, the checks on it, and the sentences that say how far to trust it."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.special import stdtrit

from engine import load_study, run_study
from engine.analyses.league.hull_white import LEAST_DATES, hull_white_deltas
from engine.analyses.measures import Errors
from engine.models.bs import BlackScholes
from engine.models.registry import MODELS
from engine.sample.contracts import Contracts
from engine.stats.long_run import cosine_mean_test
from tests.model_markets import market_from

MARKET = market_from("heston")
HALVES = [
    {"name": "January", "first": date(2021, 1, 1), "last": date(2021, 1, 31)},
    {"name": "February", "first": date(2021, 2, 1), "last": date(2021, 2, 28)},
]
STUDY = load_study("league").with_models(["walk", "bs", "adhoc", "heston"])
STUDY = STUDY.replace(dates={"periods": HALVES})


@pytest.fixture(scope="module")
def results():
    return run_study(MARKET, STUDY)


def daily_rmse(priced, rule="forecast", relative=False):
    """A row for each date and a column for each model."""
    price = priced.quotes["price"]
    errors = pd.DataFrame({m.id: m.by_rule[rule] - price for m in priced.models}).dropna()
    errors = errors.div(price[errors.index], axis=0) if relative else errors
    return (errors**2).groupby(priced.quotes["date"]).mean() ** 0.5


def test_the_ranking_is_by_mean_daily_rmse_with_the_level_rule_beside_it(results):
    ranking = results.ranking.to_frame().set_index("Model")
    forecast, level = (daily_rmse(results.priced, rule).mean() for rule in ("forecast", "level"))
    assert list(ranking.index) == list(forecast.sort_values().index)
    assert ranking["Mean daily RMSE"].to_dict() == pytest.approx(forecast.to_dict())
    assert ranking["Mean daily RMSE, level rule"].to_dict() == pytest.approx(level.to_dict())
    assert {"Rank", "Name", "RMSE", "MAE", "MAPE", "IV RMSE", "Failed fits"} <= set(ranking)


def test_the_tests_run_on_the_loss_that_ranks(results):
    table = results.table("Model confidence set")
    assert list(table["Model"]) == list(results.ranking["Model"])
    assert table["Mean daily loss"] == pytest.approx(results.ranking["Mean daily RMSE"])


def test_the_verdict_speaks_of_the_walk_which_takes_no_rank_in_sample(results):
    assert "random walk" in results.verdict[0].lower()
    assert np.isnan(results.ranking.to_frame().set_index("Model")["In-sample RMSE"]["walk"])


def test_robustness_ranks_by_each_loss_rule_and_period_and_without_the_worst_day(results):
    table, priced = results.table("Robustness").to_frame().set_index("Model"), results.priced
    daily = daily_rmse(priced)
    expected = {
        "Loss Relative": daily_rmse(priced, relative=True).mean(),
        "Rule Level": daily_rmse(priced, "level").mean(),
        "Rule As fitted": daily_rmse(priced, "as-fitted").mean(),
        "Period January": daily[:"2021-01-31"].mean(),
        "Period February": daily["2021-02-01":].mean(),
        "Days Without worst 1%": daily.sum() - daily.max(),
    }
    for column, scores in expected.items():
        assert table[column].to_dict() == scores.rank().to_dict(), column


def test_the_best_hedge_on_few_days_has_a_caution_and_allows_for_being_picked(results):
    (finding,) = [text for text in results.findings if "one-day hedge" in text]
    assert "allowing for its being picked from" in finding
    assert "days, the tests are weak evidence." in finding


def test_a_worst_day_leads_to_its_quotes(results):
    table, daily = results.table("Worst days"), daily_rmse(results.priced)
    worst = daily[results.best_first[0]].nlargest(10)
    assert list(table["Date"][:10]) == list(worst.index)
    rows = results.priced.select(table.where[0])
    assert set(results.priced.quotes["date"][rows]) == {worst.index[0]}
    assert len(rows) == table["Quotes"][0]


class Spoilt(BlackScholes, frozen=True, kw_only=True):
    """Every other price is below zero, and so has no implied volatility."""

    id, name = "spoilt", "Spoilt"

    def price(self, fit, contracts, history):
        return np.where(contracts.strike % 50, super().price(fit, contracts, history), -1.0)


def test_no_figure_depends_on_how_badly_another_model_prices(monkeypatch):
    monkeypatch.setitem(MODELS.classes, "spoilt", Spoilt)
    study = STUDY.replace(analyses=[])
    alone, beside = (run_study(MARKET, study.with_models(m)) for m in (["bs"], ["bs", "spoilt"]))
    for title in ("Mean daily RMSE", "MAPE", "IV RMSE"):
        assert beside.ranking[title][0] == pytest.approx(alone.ranking[title][0], rel=1e-12)
    priced = beside.priced
    missed = np.flatnonzero(priced.model("spoilt").prices[priced.stage] == -1)
    errors = Errors(priced, priced.stage).of("volatility", missed)[1]
    assert errors == pytest.approx(-priced.quotes["implied_volatility"][missed].to_numpy())


def test_a_leader_at_a_bound_is_doubted():
    held = {"id": "heston", "settings": {"fixed": {"sigma": 0.1}}}  # too little for the skew
    verdict = run_study(MARKET, STUDY.replace(models=[held], analyses=[])).verdict
    assert "has a parameter at a bound in 100% of its fits (most often rho)" in verdict[-1]


class Wavy(BlackScholes, frozen=True, kw_only=True):
    id, name, arbitrage_free = "wavy", "Wavy", False

    def volatility(self, fit, contracts, history):
        return fit["sigma"] + 0.05 * (contracts.strike % 50 == 0)


def test_a_leader_with_arbitrage_is_doubted(monkeypatch, results):
    monkeypatch.setitem(MODELS.classes, "wavy", Wavy)
    verdict = run_study(MARKET, STUDY.replace(analyses=[]).with_models(["wavy"])).verdict
    assert "Wavy gives prices with arbitrage on 100% of its dates." in verdict
    assert not any("arbitrage" in sentence for sentence in results.verdict)


def test_a_single_date_gets_one_line_about_the_tables_that_need_more():
    quotes = MARKET.quotes[MARKET.quotes["date"] == "2021-01-04"]
    results = run_study(replace(MARKET, quotes=quotes), STUDY)
    assert sum(bool(table.unavailable) for table in results.tables) > 4
    assert len([notice for notice in results.notices if "date" in notice.text]) == 1


def test_models_that_skip_thin_days_share_one_line():
    quotes = MARKET.quotes
    is_thin = (quotes["date"] == "2021-01-06") & (quotes["strike"] != 1000)
    is_thin |= (quotes["date"] == "2021-01-06") & (quotes["expiry"] > "2021-02-01")
    study = STUDY.with_models(["bs", "adhoc", "merton", "heston"])
    study = study.replace(analyses=[], filters={"out_of_the_money": True})
    results = run_study(replace(MARKET, quotes=quotes[~is_thin].reset_index(drop=True)), study)
    (line,) = [warning for warning in results.warnings if "skipped" in warning]
    assert line.startswith("adhoc: 1 of 31 fits were skipped")
    assert line.endswith("So were some of merton and heston.")


def test_the_chart_has_each_gaps_interval_and_names_a_model_that_is_far_behind(results):
    chart = next(figure for figure in results.figures if figure.headline)
    drawn = chart.series[-1]
    assert "bs" not in drawn.x
    assert "Black-Scholes (" in chart.notes[0]
    daily = daily_rmse(results.priced)
    gap = cosine_mean_test((daily[drawn.x[1]] - daily[drawn.x[0]]).to_numpy())
    reach = stdtrit(int(0.4 * len(daily) ** (2 / 3)), 0.95) * gap.standard_error
    assert drawn.high[1] - drawn.y[1] == pytest.approx(reach)


def test_a_percentage_of_the_models_price_is_not_called_mape(results):
    assert Errors(results.priced, "in-sample").title("mape") == "MAPE"
    assert Errors(results.priced, "in-sample", divisor="model").title("mape") != "MAPE"


def test_hull_and_whites_delta_finds_its_coefficients_from_earlier_dates_alone(results):
    quotes, random = results.priced.quotes, np.random.default_rng(1)
    options, volatility = Contracts.from_columns(quotes), quotes["implied_volatility"].to_numpy()
    day = np.unique(options.date, return_inverse=True)[1]
    delta, move = options.black_delta(volatility), random.normal(0, 10, day.max() + 1)[day]
    scale = options.black_vega(volatility) / (options.spot * np.sqrt(options.years))
    truth = delta + scale * (-0.2 + 0.1 * delta - 0.3 * delta**2)

    found, is_estimated = hull_white_deltas(options, volatility, truth * move, move)
    assert (is_estimated == (day >= LEAST_DATES)).all()
    assert found == pytest.approx(np.where(is_estimated, truth, delta))
    rewritten = np.where(day >= 25, 99.0, truth * move)
    moved = hull_white_deltas(options, volatility, rewritten, move)[0] != found
    assert day[moved].min() == 26
