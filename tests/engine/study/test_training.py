"""Studies whose parameters are estimated on windows of days."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine import InputError, load_market, load_study, run_study, write_csv
from engine.inspection.inspector import Inspector
from engine.inspection.request import Request
from engine.models.bs import BlackScholes
from engine.models.heston import Heston
from engine.models.registry import MODELS
from engine.report.pages.methods import MethodSection
from engine.sample.training import Training
from engine.study.project import Project, load_project, save_project
from tests.builders import study_of
from tests.model_markets import TRUTHS, market_from

MARKET = market_from("heston", seed=1, days=45, noise=0.02)
PARTS = {"pricing": {"forward": "carry"}, "filters": {"out_of_the_money": True}}
TRUTH = {name: value for name, value in TRUTHS["heston"].items() if name != "v0"}


def run(models, analyses=(), market=MARKET, dates=None, **schedule):
    return run_study(
        market, study_of(models, analyses, schedule=schedule, dates=dates or {}, **PARTS)
    )


def heston(days, **more):
    return {"id": "heston", "settings": {"train_days": days, **more}}


@pytest.fixture(scope="module")
def whole_span():
    return run(["heston", "bs"], kind="in-sample", window="all", states="daily")


def test_a_window_counts_back_from_its_estimate_and_grows_at_the_start():
    training = Training(train_days=10, train_step=3, refit_days=4)
    assert list(training.positions(23)) == [11, 14, 17, 20]
    assert list(training.positions(7)) == [1, 4]
    assert list(Training().positions(7)) == [7]


def test_a_state_for_each_day_fits_the_span_down_to_its_noise(whole_span):
    shared = run(["heston"], kind="in-sample", window="all")
    assert whole_span.ranking["RMSE"][0] < 0.022 < 0.5 < shared.ranking["RMSE"][0]
    estimates = whole_span.priced.estimates.set_index("parameter")
    for name, truth in TRUTH.items():
        estimate, error = estimates.loc[name, ["estimate", "standard_error"]]
        assert abs(estimate - truth) < 3 * error < 0.02 * abs(truth)


def test_the_path_of_the_state_is_the_markets_own_and_agrees_with_its_prices(whole_span):
    figure = next(f for f in whole_span.figures if f.title == "Path of the state: Heston")
    fitted = whole_span.priced.parameters.query("parameter == 'v0'")["value"]
    assert figure.series[0].y == pytest.approx(np.sqrt(fitted))
    assert fitted.iloc[0] == pytest.approx(TRUTHS["heston"]["v0"], rel=0.01)
    check = whole_span.table("Consistency of the variance")
    assert check["Path's sigma"][0] == pytest.approx(TRUTH["sigma"], rel=0.25)
    assert check["Path's rho"][0] == pytest.approx(TRUTH["rho"], abs=0.2)
    assert any("No model's path is shown to contradict" in f for f in whole_span.findings)


def test_a_project_keeps_the_states_and_any_day_opens(whole_span, tmp_path):
    save_project(Project(MARKET, whole_span.study, (whole_span,)), tmp_path / "a.smilebench")
    (reopened,) = load_project(tmp_path / "a.smilebench").runs
    pd.testing.assert_frame_equal(reopened.priced.estimates, whole_span.priced.estimates)
    first, later = (reopened.fit("heston", day) for day in ("2021-01-05", "2021-02-10"))
    assert first.parameters["kappa"] == later.parameters["kappa"]
    assert first.parameters["v0"] != later.parameters["v0"]
    request = Request("heston", np.datetime64("2021-02-10"))
    refitted = Inspector(reopened.fits).refit(request).parameters
    assert refitted == pytest.approx(later.parameters, rel=1e-5)


def test_the_fit_dock_gives_a_windows_parameters_their_standard_errors(whole_span):
    view = Inspector(whole_span.fits).look(
        Request("heston", np.datetime64("2021-02-10"), "Parameters")
    )
    errors = view.table["Standard error"]
    assert errors[0] > 0
    assert errors[1:] == pytest.approx(whole_span.priced.estimates["standard_error"])


class OneState(Heston, frozen=True, kw_only=True):
    """Its fit knows nothing of windows, nor of parameters that are held."""

    def fit(self, known):
        return Heston().calibrator(known.quotes).fit([{}])


def test_a_calibrated_model_with_its_own_fit_still_has_a_state_for_each_day(monkeypatch):
    monkeypatch.setitem(MODELS.classes, "heston", OneState)
    last = {"last": date(2021, 1, 22)}
    results = run(["heston"], dates=last, kind="in-sample", window="all", states="daily")
    assert results.priced.parameters.query("parameter == 'kappa'")["value"].nunique() == 1
    assert list(results.priced.estimates["estimate"]) == pytest.approx([*TRUTH.values()], rel=0.02)


def test_quotes_that_the_states_use_up_give_no_estimate_and_no_standard_error():
    calls = MARKET.quotes.query("is_call and strike > 1.02 * underlying")
    is_last = calls.groupby("date").cumcount(ascending=False) == 0

    def priced(kept):
        market = replace(MARKET, quotes=calls[kept].reset_index(drop=True))
        whole = {"kind": "in-sample", "window": "all", "states": "daily"}
        return run(["heston", "bs"], market=market, **whole).priced

    assert "beyond the 1 that each day's state" in priced(is_last).models[0].aside["in-sample"]
    two_full_days = priced(is_last | (calls["date"] < "2021-01-06"))
    assert two_full_days.estimates["standard_error"].isna().tolist() == [True] * 4


def test_the_estimates_are_written_and_described(whole_span, tmp_path):
    write_csv(whole_span, tmp_path)
    written = pd.read_csv(tmp_path / "estimates.csv")
    assert list(written) == ["model", "date", "parameter", "estimate", "standard_error"]
    assert list(written["parameter"]) == list(TRUTH)
    text = str(MethodSection(whole_span).blocks)
    assert text.count("One set of parameters serves all the days") == 1


def test_each_month_has_its_own_parameters_and_held_out_days_are_never_seen():
    results = run(["heston"], kind="hold-out", window="month", states="daily", held_out_days=3)
    dates = results.priced.estimates["date"].unique()
    assert [f"{day:%m-%d}" for day in dates] == ["01-26", "02-23", "03-02"]
    ahead = results.priced.quotes["date"][results.priced.compared("out-of-sample")]
    assert ahead.nunique() == 9
    assert not ahead.isin(results.priced.fits["date"]).any()


def test_windows_race_in_one_study_and_a_later_start_moves_no_estimate():
    models = ["walk", "heston", heston(5), heston(20, train_step=4, refit_days=15)]
    results = run(models, ["training-windows"], rule="forecast")
    assert [m.name for m in results.priced.models][1:] == [
        f"Heston ({days})" for days in ("1 day", "5 days", "20 days")
    ]
    rolling = results.priced.estimates.query("model == 'heston[train_days=20]'")
    assert [f"{day:%m-%d}" for day in rolling["date"].unique()] == ["01-04", "01-25", "02-15"]
    assert results.table("Errors by training window").rows == 2
    assert any(f.startswith("The winner does not depend on the") for f in results.verdict)
    assert any("67% of the estimates on 20 days had fewer" in w for w in results.warnings)
    later = run(models[-1:], dates={"first": date(2021, 2, 24)}, rule="forecast").priced
    assert list(later.estimates["estimate"]) == list(rolling["estimate"][-4:])


def test_a_model_that_takes_the_whole_span_is_not_said_to_be_estimated_on_one_day():
    whole = {"kind": "in-sample", "window": "all", "states": "daily"}
    results = run(["heston", heston(5, refit_days=20)], ["training-windows"], **whole)
    titles = [column.title for column in results.table("Errors by training window").columns]
    assert titles[1:3] == ["RMSE, 5 days", "RMSE, all days"]


def test_twins_that_differ_only_by_rounding_lead_each_other_by_no_loss(monkeypatch):
    class Twin(BlackScholes, frozen=True, kw_only=True):
        id = "twin"
        factor: float = 1.0

        def price(self, fit, contracts, history):
            return contracts.black_price(fit["sigma"] * self.factor)

    monkeypatch.setitem(MODELS.classes, "twin", Twin)
    twins = [{"id": "twin", "settings": {"factor": 1 + gap}} for gap in (-1e-8, 1e-8)]
    results = run(["bs", *twins], kind="in-sample")
    assert not any("not first" in text or "reverses" in text for text in results.findings)


@pytest.mark.parametrize("name", ["black-american", "rgw", "unrestricted"])
def test_a_volatility_that_belongs_to_a_day_is_never_held_over_a_window(name):
    assert MODELS[name]().training(Training(250, 5, 20)).is_daily


def test_a_model_without_parameters_to_hold_is_fitted_daily_and_refuses_a_window():
    held, daily = run(["walk", "bs"], train_days=9, refit_days=9), run(["walk", "bs"])
    assert list(held.ranking["RMSE"]) == list(daily.ranking["RMSE"])
    with pytest.raises(InputError, match="'walk' has no parameters to hold"):
        run([{"id": "walk", "settings": {"train_days": 5}}])


def test_two_workers_give_the_same_estimates_and_prices():
    study = study_of([heston(6, refit_days=4)], **PARTS)
    alone, shared = (run_study(MARKET, study, workers=count).priced for count in (1, 2))
    pd.testing.assert_frame_equal(alone.estimates, shared.estimates, check_exact=True)
    np.testing.assert_array_equal(*(p.models[0].prices["out-of-sample"] for p in (alone, shared)))


def test_on_spx_heston_held_for_a_year_loses_to_the_random_walk(data):
    study = load_study("structural").with_models(["walk", "heston"])
    yearly = [c for c in study.models if c.id == "walk" or c.settings.get("train_days") == 250]
    study = study.replace(models=yearly, analyses=[])
    market = load_market(quotes=data("world/spx-2008-2011.csv"), underlying=data("world/sp500.csv"))
    ranking = run_study(market, study).ranking
    scores = dict(zip(ranking["Model"], ranking["Mean daily RMSE"], strict=True))
    assert scores == pytest.approx({"walk": 2.37, "heston": 3.00}, rel=0.05)
