"""Where the leader is not first: by loss, by class and by period."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine import InputError, compare_losses, load_study, run_study
from engine.models.bs import BlackScholes
from engine.models.registry import MODELS
from engine.study.by_period import standings_by_period
from engine.study.keys import with_assignments
from engine.study.project import Project, load_project, save_project
from tests.model_markets import market_from
from ui.cli import main

MARKET, APRIL = market_from("bs", days=130), np.datetime64("2021-04-01")
PERIODS = [
    {"name": "Early", "first": date(2021, 1, 1), "last": date(2021, 3, 31)},
    {"name": "Late", "first": date(2021, 4, 1), "last": date(2021, 12, 31)},
]
BY_PERIOD = {"id": "error-table", "settings": {"by": ["period"], "statistics": ["rmse"]}}
STUDY = load_study("league").replace(
    dates={"periods": PERIODS},
    analyses=[{"id": "confidence-set"}, {"id": "robustness"}, {"id": "periods"}, BY_PERIOD],
)


class Steady(BlackScholes, frozen=True, kw_only=True):
    id, name = "steady", "Steady"

    def volatility(self, fit, contracts, history):
        return np.full(len(contracts), 0.204)


class Fading(BlackScholes, frozen=True, kw_only=True):
    """Right until April, and then worse than the steady one."""

    id, name = "fading", "Fading"

    def volatility(self, fit, contracts, history):
        return np.where(contracts.date < APRIL, 0.2, 0.205)


class Long(BlackScholes, frozen=True, kw_only=True):
    """Right for the long options, which weigh most in price, and far off for the short."""

    id, name = "long", "Long"

    def volatility(self, fit, contracts, history):
        return np.where(contracts.years > 31 / 365, 0.2, 0.212)


class Benchmark(Steady, frozen=True, kw_only=True):
    id, name, is_benchmark = "benchmark", "Steady benchmark", True


class Poor(Benchmark, frozen=True, kw_only=True):
    id, name = "poor", "Poor benchmark"

    def volatility(self, fit, contracts, history):
        return np.full(len(contracts), 0.23)


@pytest.fixture(scope="module", autouse=True)
def registered():
    with pytest.MonkeyPatch.context() as patch:
        for model in (Steady, Fading, Long, Benchmark, Poor):
            patch.setitem(MODELS.classes, model.id, model)
        yield


def run(models, *assignments, study=STUDY):
    return run_study(MARKET, with_assignments(study.with_models(models), assignments))


@pytest.fixture(scope="module")
def results(registered):
    return run(["steady", "fading"])


def daily_rmse(priced):
    errors = {m.id: m.prices[priced.stage] - priced.quotes["price"] for m in priced.models}
    return (pd.DataFrame(errors).dropna() ** 2).groupby(priced.quotes["date"]).mean() ** 0.5


def test_each_period_is_ranked_and_tested_alone_on_the_headlines_loss(results):
    ranking = results.table("Ranking by period").to_frame().set_index(["Period", "Model"])
    pairs = results.table("Pairwise tests by period").to_frame().set_index("Period")
    daily = daily_rmse(results.priced)
    for name, days in (("Early", daily[:"2021-03-31"]), ("Late", daily["2021-04-01":])):
        alone, own = compare_losses(days), ranking.loc[name]
        assert own["Mean daily RMSE"].to_dict() == pytest.approx(days.mean().to_dict())
        assert own["p-value"].to_dict() == pytest.approx(alone.confidence_set.to_dict())
        assert pairs["t"][name] == pytest.approx(alone.statistics.min().min())
    assert list(ranking.query("Rank == 1").index) == [("Early", "fading"), ("Late", "steady")]


def test_the_table_of_errors_gives_each_period_to_the_same_model(results):
    table = results.table("Pricing errors")
    marks = {c.title: list(c.best) for c in table.columns if c.best is not None}
    assert list(table["Period"]) == ["All", "Early", "Late"]
    assert marks == {
        "Mean daily RMSE steady": [False, False, True],
        "Mean daily RMSE fading": [True, True, False],
    }


def test_the_verdict_names_a_period_that_is_lost(results):
    assert (
        "Fading is not first in 1 of 2 periods: it is second in Late (Steady leads). "
        "It is significantly behind in Late."
    ) in results.verdict
    brief = "Fading does not lead in every period. It is significantly behind in Late."
    assert brief in results.conclusion
    assert results.table("Lead by period")["p (same lead)"] < 0.01


def test_the_cumulative_difference_and_the_fluctuation_test_show_the_change(results):
    figures = {figure.title: figure for figure in results.figures}
    daily = daily_rmse(results.priced)
    (line,) = figures["Cumulative difference in loss"].series
    assert line.y == pytest.approx((daily["steady"] - daily["fading"]).cumsum().to_numpy())
    path = figures["Fluctuation test"].series[0].y
    assert path[0] > 1
    assert path[-1] < 0
    assert results.table("Fluctuation test")["p (constant lead)"] < 0.01


def test_parameters_are_averaged_by_period(results):
    sigma = results.priced.parameters.query("model == 'steady' and date >= '2021-04-01'")["value"]
    assert results.table("Parameters by period")["Mean Late"][0] == pytest.approx(sigma.mean())


def test_a_test_on_quotes_has_the_test_by_day_beside_it():
    paired = {"id": "paired-tests", "settings": {"by": [], "scale": "price"}}
    found = run(["steady", "fading"], study=STUDY.replace(analyses=[paired], dates={}))
    quotes = found.priced.quotes
    sizes = {m.id: abs(m.prices["out-of-sample"] - quotes["price"]) for m in found.priced.models}
    by_day = compare_losses(pd.DataFrame(sizes).groupby(quotes["date"]).mean())
    table = found.table("Paired tests")
    assert table["t by day"] == pytest.approx([by_day.statistics.loc["steady", "fading"]])
    assert table["t"] > 3 * table["t by day"] > 0


def test_a_reopened_project_gives_the_same_standings(results, tmp_path):
    save_project(Project(MARKET, results.study, (results,)), tmp_path / "p.smilebench")
    found = standings_by_period(load_project(tmp_path / "p.smilebench").runs[0])
    pd.testing.assert_frame_equal(found, standings_by_period(results))
    assert list(found["period"].unique()) == ["All", "Early", "Late"]
    assert list(found["loss"][:2]) == pytest.approx(results.ranking["Mean daily RMSE"])
    assert list(found["in_set"][2:]) == [True, False, True, False]


def test_a_reversal_is_the_verdicts_second_line_and_the_better_benchmark_is_the_one_to_beat():
    verdict = run(["poor", "benchmark", "long"]).verdict
    assert verdict[0].startswith("Long (")
    assert verdict[0].endswith("That is the better benchmark, and no other model is ahead of it.")
    assert verdict[1].startswith(
        "But the ranking reverses: Long is significantly worse than the steady benchmark in "
    )
    assert "implied-volatility errors" in verdict[1]
    assert "≤ 30 days" in verdict[1]
    assert "The set leaves out the steady benchmark and the poor benchmark, which are" in verdict[2]


def test_the_verdict_says_where_the_forward_comes_from(results):
    assert any("from that day's option prices" in line for line in results.verdict)
    findings = run(["steady"], "pricing.forward=carry", "dates.last=2021-01-12").findings
    assert any("from its spot price, and none of its option prices" in line for line in findings)


def test_the_sample_can_be_windows_less_a_range():
    windows = "filters.windows=2021-01-11:2021-01-22,2021-03-01:2021-03-05"
    found = run(["steady"], windows, "filters.excluded_dates=[2021-01-13:2021-01-20,2021-03-04]")
    days = list(found.priced.quotes["date"].drop_duplicates().dt.strftime("%m-%d"))
    assert days == ["01-11", "01-12", "01-21", "01-22", "03-01", "03-02", "03-03", "03-05"]
    assert type(found.study).from_mapping(found.study.to_mapping()) == found.study
    with pytest.raises(InputError, match="is after the last"):
        with_assignments(STUDY, ["filters.windows=2021-02-01:2021-01-01"])


def test_states_of_the_market_are_known_the_day_before_and_get_their_tables_unasked():
    market = market_from("heston", days=60)
    study = STUDY.with_models(["steady", "long"]).replace(analyses=[])

    def states(market, state):
        found = run_study(market, study.replace(dates={"periods_by": state}))
        assert len(found.table("Ranking by period")["Period"]) >= 4
        return found.priced.quotes.groupby("date")["period"].first()

    spot = market.quotes.groupby("date")["underlying"].first()
    fell = states(market, "return") == "Days after a fall"
    assert list(fell) == list(spot.diff().shift() < 0)

    before, is_late = states(market, "volatility"), market.quotes["date"] >= "2021-03-15"
    dearer = market.quotes.assign(close=market.quotes["close"] + 30 * is_late)
    after = states(replace(market, quotes=dearer), "volatility")
    assert (before[:20] == "Other dates").all()
    assert list(after[:"2021-03-15"]) == list(before[:"2021-03-15"])
    assert (after["2021-03-16":] == "High volatility").all()
    assert (before["2021-03-15":] == "Low volatility").any()


def test_periods_are_named_on_the_command_line(tmp_path, capsys):
    command = ["run", "--study", "league", "--sample", "--models", "walk,bs", "--workers", "1"]
    command += ["--from", "2024-04-15", "--csv", str(tmp_path)]
    assert main([*command, "--period", "Late April=2024-04-22:2024-04-30"]) == 0
    periods = pd.read_csv(tmp_path / "ranking-by-period.csv")["Period"]
    assert list(periods.unique()) == ["Late April", "Other dates"]
    with pytest.raises(SystemExit):
        main([*command, "--period", "2024-04-22:2024-04-30"])
    assert "is not a period such as" in capsys.readouterr().err
