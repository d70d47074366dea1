"""Rules, horizons, twins and exclusions, as a study states them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine import InputError, run_study, write_csv
from engine.core.errors import NotEnoughDataError
from engine.models.attempt import attempt_fit
from engine.models.bs import BlackScholes
from engine.models.heston import Heston
from engine.models.registry import MODELS
from engine.study import blocks
from engine.study.keys import with_assignments
from engine.study.runner import Runner
from tests.builders import market_of, study_of
from tests.model_markets import market_from

MARKET = market_from("heston")
STUDY = study_of(["bs", "heston"], ["diebold-mariano"], filters={"out_of_the_money": True})


def only_without_quotes(model, known):
    """A longer horizon reaches back to dates before the first quote."""
    assert not len(known.quotes), "A model was refitted"
    return attempt_fit(model, known)


@pytest.mark.usefixtures("store")
def test_another_rule_or_horizon_refits_nothing_and_gives_what_a_fresh_run_gives(monkeypatch):
    others = [STUDY.replace(schedule=s) for s in ({"rule": "level"}, {"horizon": 5})]
    with monkeypatch.context() as patch:
        patch.setenv("SMILEBENCH_CACHE", "off")
        fresh = [run_study(MARKET, study).priced for study in others]
    with Runner() as runner:
        runner.run(MARKET, STUDY)
        monkeypatch.setattr(blocks, "attempt_fit", only_without_quotes)
        for study, expected in zip(others, fresh, strict=True):
            found = runner.run(MARKET, study).priced
            np.testing.assert_array_equal(
                *(p.model("heston").prices["out-of-sample"] for p in (found, expected))
            )


def test_a_horizon_prices_with_the_fit_of_so_many_days_before_and_its_lags_cover_the_overlap():
    usual = STUDY.scoring.replace(tests="newey-west")
    results = run_study(MARKET, STUDY.replace(schedule={"horizon": 5}, scoring=usual))
    priced, dates = results.priced, results.priced.quotes["date"].unique()
    prices = priced.model("heston").prices["out-of-sample"]
    assert priced.quotes["date"][np.isfinite(prices)].min() == dates[5]
    fitted = priced.parameters.query("model == 'heston'").set_index("date").loc[dates[7], "value"]
    rows = np.flatnonzero(priced.quotes["date"] == dates[12])
    assert prices[rows] == pytest.approx(
        Heston().formula(fitted.to_numpy(), priced.contracts[rows])
    )
    assert "with 8 lags" in results.table("Diebold-Mariano statistics").notes[1]


def test_twins_go_by_names_that_show_their_difference():
    held = {"id": "heston", "settings": {"fixed": {"kappa": 0.5}}}
    results = run_study(MARKET, STUDY.replace(models=[{"id": "heston"}, held]))
    free, bound = results.priced.models
    assert (free.id, free.name) == ("heston", "Heston (kappa free)")
    assert (bound.id, bound.name) == ("heston[kappa=0.5]", "Heston (kappa = 0.5)")
    assert free.colour != bound.colour
    kappa = results.priced.parameters.query("parameter == 'kappa'").groupby("model")["value"]
    assert kappa.median().to_dict() == pytest.approx({free.id: 3, bound.id: 0.5}, rel=0.1)
    with pytest.raises(InputError, match="twice with the same settings"):
        run_study(MARKET, STUDY.replace(models=[held, held]))


def test_a_studys_loss_is_fitted_unless_a_model_names_its_own():
    own = {"id": "heston", "settings": {"loss": "price"}}
    study = STUDY.replace(models=[{"id": "heston"}, own], scoring={"loss": "iv"})
    ranking = run_study(MARKET, study).ranking.to_frame().set_index("Model")
    assert ranking["In-sample IV RMSE"].idxmin() == "heston"
    assert ranking["In-sample RMSE"].idxmin() == "heston[loss=price]"
    assert ranking["IV RMSE"].is_monotonic_increasing


def test_excluded_dates_and_quotes_are_counted_in_the_funnel():
    quote = {"date": date(2021, 1, 6), "expiry": date(2021, 1, 20), "strike": 1000, "type": "P"}
    filters = {"excluded_dates": [date(2021, 1, 5)], "excluded_quotes": [quote]}
    results = run_study(MARKET, study_of(filters=filters))
    funnel = results.table("Sample funnel").to_frame()
    removed = dict(zip(funnel.iloc[:, 0], funnel["Removed"], strict=True))
    assert removed["Not on 1 excluded date"] == (MARKET.quotes["date"] == "2021-01-05").sum()
    assert removed["Not among 1 excluded quote"] == 1
    left = results.priced.quotes.query("date.dt.day == 6 and strike == 1000 and days == 14")
    assert list(left["is_call"]) == [True]


def test_an_exclusion_that_matches_nothing_is_named():
    quote = {"date": date(2021, 1, 6), "expiry": date(2021, 1, 21), "strike": 1000, "type": "P"}
    filters = {"excluded_dates": [date(2021, 1, 5), date(2021, 1, 9)], "excluded_quotes": [quote]}
    of_date, of_quote = run_study(MARKET, study_of(filters=filters)).warnings
    assert "matches the exclusion of 2021-01-09." in of_date
    assert "matches the exclusion of the 2021-01-21 1000 P of 2021-01-06." in of_quote


def test_a_hold_outs_forecast_starts_from_the_last_fitted_level_as_the_walks_does():
    schedule = {"kind": "hold-out", "held_out_days": 1}
    study = STUDY.with_models(["walk", "heston"]).replace(schedule={**schedule, "rule": "forecast"})
    held_out = run_study(MARKET, study).priced
    next_day = run_study(MARKET, study.replace(schedule={"rule": "forecast"})).priced
    rows = held_out.compared("out-of-sample")
    found, daily = (p.model("heston").prices["out-of-sample"][rows] for p in (held_out, next_day))
    stale = held_out.model("heston").by_rule["as-fitted"][rows]
    assert abs(found - daily).mean() < 0.25 * abs(stale - daily).mean()


class LastDayOnly(BlackScholes, frozen=True, kw_only=True):
    id, name = "late", "Late"

    def fit(self, known):
        if known.history.today < np.datetime64("2021-02-12"):
            raise NotEnoughDataError("Too early")
        return super().fit(known)


def test_a_model_that_takes_no_rank_moves_no_other_models_figure_in_sample(monkeypatch):
    monkeypatch.setitem(MODELS.classes, "late", LastDayOnly)
    alone, beside = (run_study(MARKET, STUDY.with_models(m)) for m in (["bs"], ["bs", "late"]))
    assert np.isfinite(beside.priced.model("late").prices["in-sample"]).any()
    assert beside.ranking["In-sample RMSE"][0] == alone.ranking["In-sample RMSE"][0]


def kept(filters, **quotes):
    market = market_of({"underlying": 100.0, **quotes})
    with Runner() as runner:
        return runner.sample(market, study_of(pricing={"forward": "spot"}, filters=filters)).quotes


def test_a_wide_quote_goes_unless_it_is_only_a_tick_or_two_wide():
    quotes = {
        "strike": [100, 105, 110, 115],
        "bid": [3.0, 1.0, 0.3, 0.1],
        "ask": [3.1, 2.0, 0.5, 0.4],
    }
    assert list(kept({"max_spread": 0.25, "spared_ticks": 2}, **quotes)["strike"]) == [100, 110]


def test_an_untraded_price_goes_only_on_a_day_with_trades():
    dates = ["2021-06-15", "2021-06-15", "2021-06-16", "2021-06-16"]
    quotes = {"date": dates, "strike": [100, 105] * 2, "close": 2.0, "volume": [5, 0, 0, 0]}
    assert list(kept({"traded_only": True}, **quotes)["strike"]) == [100, 100, 105]


def test_a_day_is_thin_by_the_days_before_it():
    dates = np.repeat(["2021-06-14", "2021-06-15", "2021-06-16", "2021-06-17"], [1, 9, 9, 1])
    left = kept({"min_day_share": 0.25}, date=dates, strike=100 + np.arange(20), close=2.0)
    assert list(left["date"].dt.day.unique()) == [14, 15, 16]


def test_any_key_can_be_set():
    assignments = ["schedule.rule=level", "filters.max_spread = 0.2", "models.heston.fixed.kappa=2"]
    study = with_assignments(STUDY, [*assignments, "filters.excluded_dates=[2021-01-05]"])
    assert (study.schedule.rule, study.filters.max_spread) == ("level", 0.2)
    assert study.models[1].settings == {"fixed": {"kappa": 2}}
    assert study.filters.excluded_dates == (date(2021, 1, 5),)
    assert with_assignments(study, ["filters.max_spread=none"]).filters.max_spread is None


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("schedule.rule", "KEY=VALUE"),
        ("schedule.rule=best", "rule"),
        ("filters.nothing=1", "nothing"),
        ("models.bates.loss=iv", "are bs, heston"),
        ("title.colour=red", "not a key"),
    ],
)
def test_a_bad_assignment_is_refused_by_name(assignment, message):
    with pytest.raises(InputError, match=message):
        with_assignments(STUDY, [assignment])


def test_the_ranking_can_be_rebuilt_from_the_csv_files(tmp_path):
    study = STUDY.replace(schedule={"rule": "forecast"}, scoring={"average": "daily"})
    results = run_study(MARKET, study.with_models(["heston", "hn"]))
    write_csv(results, tmp_path)
    quotes, details, notices = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("quotes", "details", "notices")
    )
    squares = ((details["heston level"] - quotes["price"]) ** 2)[details["compared"] == 1]
    rebuilt = np.sqrt(squares.groupby(quotes["date"]).mean()).mean()
    assert rebuilt == pytest.approx(results.ranking["Mean daily RMSE, level rule"][0])
    assert list(notices["severity"]) == [notice.severity for notice in results.notices] != []
