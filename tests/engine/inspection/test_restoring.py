from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from engine import InputError, clear_store, run_study, sample_market
from engine.inspection.inspector import Inspector
from engine.inspection.key import Key
from engine.inspection.request import VIEWS, Request
from engine.models.attempt import attempt_fit
from engine.models.bs import BlackScholes
from engine.models.registry import MODELS
from engine.study.project import Project, load_project, save_project
from engine.study.project.early_fits import fits_from_tables
from engine.study.runner import Runner
from tests.builders import study_of
from tests.small_run import small_market, small_results

DAY = np.datetime64("2024-04-16")


def reopen(results, market, folder):
    save_project(Project(market, results.study, (results,)), folder / "p.smilebench")
    return load_project(folder / "p.smilebench")


@pytest.fixture(scope="module")
def reopened(every_model, tmp_path_factory):
    """Without its market, so that the run has only itself to go by."""
    return reopen(every_model, None, tmp_path_factory.mktemp("project")).runs[0]


@pytest.fixture
def fitted(monkeypatch):
    """The id of each model that is fitted from now on."""
    ids = set()

    def spy(model, known):
        ids.add(model.id)
        return attempt_fit(model, known)

    monkeypatch.setattr("engine.study.blocks.attempt_fit", spy)
    return ids


@pytest.mark.parametrize("name", MODELS.classes)
def test_a_reopened_fit_gives_the_runs_own_prices_on_its_date_and_the_next(reopened, name):
    priced, fit = reopened.priced, reopened.fit(name, DAY)
    (own,) = (model for model in priced.models if model.id == name)
    today, later = (priced.contracts.date == day for day in (DAY, DAY + 1))
    quotes = priced.quotes[today]
    found = fit.price(quotes["strike"], quotes["expiry"], quotes["type"])
    assert found["price"].to_numpy() == pytest.approx(own.prices["in-sample"][today], abs=1e-6)
    assert found["delta"].to_numpy() == pytest.approx(own.deltas[today], abs=1e-6)
    ahead = fit.model.price(fit.fit, priced.contracts[later], reopened.record.history)
    assert ahead == pytest.approx(own.prices["out-of-sample"][later], abs=1e-6)


@pytest.mark.parametrize("name", MODELS.classes)
def test_every_view_of_every_model_has_something_to_show(reopened, name):
    inspector = Inspector(reopened.fits)
    for kind in VIEWS[:-1]:
        view = inspector.look(Request(name, DAY, kind))
        assert not view.problem
        assert view.table or all(np.isfinite(f.series[0].y).any() for f in view.figures)
    for slider in view.sliders[:1]:
        moved = inspector.look(Request(name, DAY, values={slider.key: slider.value(0.8)}))
        before, after = view.loss, moved.loss.partition(" (")[0]
        assert (before == after) == (slider.remark == "moves no price")


def test_the_latest_fit_on_or_before_a_date_is_given(every_model):
    dates = ["2024-04-15", date(2024, 4, 16), "2024-12-31", None]
    assert [every_model.fit("heston", day).date.day for day in dates] == [15, 16, 17, 17]
    stored = every_model.priced.parameters.query("model == 'heston'").tail(5)
    assert every_model.fit("heston").parameters == dict(stored[["parameter", "value"]].to_numpy())
    assert "rho (2024-05-15)" in every_model.fit("svi").parameters


def test_the_fit_before_the_first_priced_date_keeps_its_quotes(reopened):
    fit = reopened.fit("heston", "2024-04-15")
    assert np.mean(fit.errors("price") ** 2) == pytest.approx(fit.fit.loss, rel=1e-4)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda r: r.fit("hestn"), "no model called 'hestn'"),
        (lambda r: r.fit("bs", "2020-01-01"), "run from 2024-04-15 to 2024-04-17"),
        (lambda r: r.fit("bs", "04/05/2024"), "not a date"),
        (lambda r: r.fit("bs", []), "not a date"),
        (lambda r: r.fit("bs").price(-1, "2024-06-01"), "above zero"),
        (lambda r: r.fit("bs").price("many", "2024-06-01"), "above zero"),
        (lambda r: r.fit("bs").price(4000, "2024-04-17"), "not after the fit's date"),
        (lambda r: r.fit("bs").price(4000, 30), "not a date"),
        (lambda r: r.fit("bs").price(4000, "2024-06-01", "X"), '"C" for a call'),
        (lambda r: r.fit("bs").price([1, 2, 3], "2024-06-01", ["C", "P"]), "differ in length"),
    ],
)
def test_a_wrong_request_says_what_is_wrong(every_model, ask, words):
    with pytest.raises(InputError, match=words):
        ask(every_model)


def test_a_slider_and_a_refit_leave_the_run_as_it_was(every_model):
    inspector, before = Inspector(every_model.fits), every_model.fit("heston", DAY)
    request = Request("heston", DAY, values={Key("", "rho"): 0.3, Key("", "kappa"): 20})
    worse = before.moved(request.values).errors("price")
    assert worse @ worse / len(worse) > 10 * before.fit.loss
    assert inspector.refit(request).fit.loss == pytest.approx(before.fit.loss, rel=1e-3)
    assert every_model.fit("heston", DAY).parameters == before.parameters


def test_a_window_of_dates_is_found_from_any_of_them():
    with Runner() as runner:
        study = study_of(
            schedule={"kind": "in-sample", "window": "month"}, dates={"first": date(2024, 3, 27)}
        )
        results = runner.run(sample_market(), study)
    fits = results.fits
    assert fits.dates[fits.position(np.datetime64("2024-04-02"))] == np.datetime64("2024-04-30")
    fit = results.fit("bs")
    assert np.mean(fit.errors("price") ** 2) == pytest.approx(fit.fit.loss)


def test_a_project_of_the_release_opens_its_fits():
    (results,) = load_project(Path(__file__).parents[1] / "study/version-1.smilebench").runs
    assert results.fits.in_need_of_a_run() == []
    view = Inspector(results.fits).look(Request("csr", results.fits.dates[-1], "Pricer"))
    assert np.isfinite(view.table["Price (points)"]).all()


def test_a_project_of_format_2_keeps_its_names_twins_and_states():
    project = load_project(Path(__file__).parents[1] / "study/version-2.smilebench")
    (results,) = project.runs
    assert (project.run_names, project.study.scoring.loss) == (("Twins",), "iv")
    assert [results.fit(name).loss for name in ("bs", "bs[loss=price]")] == ["iv", "price"]
    assert results.fit("garch").fit.state["days"] > 0
    assert results.fits.in_need_of_a_run() == []


def test_models_whose_state_was_never_saved_are_named(reopened):
    record = replace(reopened.record, fits=fits_from_tables(reopened.priced))
    as_released = replace(reopened, record=record)
    names = as_released.fits.in_need_of_a_run()
    assert {"Heston-Nandi", "GARCH(1,1)"} <= set(names)
    assert "Heston" not in names
    assert "GARCH(1,1)" in Inspector(as_released.fits).look(Request("hn", DAY)).problem


def test_a_model_whose_formula_has_changed_is_refused(monkeypatch):
    results = small_results()
    monkeypatch.setattr(BlackScholes, "volatility", lambda self, fit, *_: fit["sigma"] * 1.001)
    with pytest.raises(InputError, match="needs a new run"):
        results.fit("bs")


def test_a_reopened_project_refits_only_what_it_lacks(tmp_path, fitted, store):
    def run(market, models, **parts):
        fitted.clear()
        return run_study(market, study_of(models, dates={"first": date(2024, 4, 29)}, **parts))

    models = ["cev", "hn", "walk"]
    project = reopen(run(small_market(), models), small_market(), tmp_path)
    forecast = {"rule": "forecast"}
    again = run(project.market, [*models, "adhoc"], schedule=forecast)
    assert fitted == {"adhoc"}
    clear_store()
    afresh = run(project.market, [*models, "adhoc"], schedule=forecast)
    for ours, theirs in zip(again.priced.models, afresh.priced.models, strict=True):
        np.testing.assert_array_equal(ours.prices["out-of-sample"], theirs.prices["out-of-sample"])

    run(project.market, ["walk"], filters={"min_days": 30})
    assert fitted == {"walk"}
    quotes = project.market.quotes
    run(replace(project.market, quotes=quotes.assign(ask=quotes["ask"] + 1)), ["walk"])
    assert fitted == {"walk"}
