"""The preset `garch-family`, on a few weeks of the sample market."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine import load_study, run_study, sample_market, write_csv
from engine.models.component import ComponentGarch

PRESET = load_study("garch-family")
KEPT = ("hn", "joint"), ("hn", "joint-kernel"), ("component", "returns"), ("ngarch", "returns")
STUDY = PRESET.replace(
    dates={"first": date(2024, 4, 1), "last": date(2024, 4, 30)},
    schedule=PRESET.schedule.replace(train_step=1, rule="as-fitted"),
    filters=PRESET.filters.replace(max_days=60),
    models=[
        choice.replace(settings=choice.settings | ({"paths": 256} if choice.id == "ngarch" else {}))
        for choice in PRESET.models
        if choice.id == "walk" or (choice.id, choice.settings["estimation"]) in KEPT
    ],
)
SPLIT = pd.Timestamp("2024-04-15")  # the eleventh of 22 days


@pytest.fixture(scope="module")
def results():
    return run_study(sample_market(), STUDY)


def test_each_model_is_estimated_once_and_all_are_judged_on_the_later_days(results):
    priced = results.priced
    assert set(priced.estimates["date"]) == {SPLIT}
    for model in priced.models:
        is_priced = np.isfinite(model.prices["out-of-sample"])
        assert priced.quotes["date"][is_priced].min() == SPLIT + pd.Timedelta(days=1)
    assert not [table.title for table in results.tables if table.has_failed]


def test_no_estimate_sees_a_later_price(results):
    quotes, history = sample_market().quotes.copy(), sample_market().history.copy()
    quotes.loc[quotes["date"] > SPLIT, ["bid", "ask", "close", "settlement"]] *= 1.02
    history.loc[history["date"] > SPLIT, "close"] *= 1.02
    market = replace(sample_market(), quotes=quotes, history=history)
    other = run_study(market, STUDY.replace(models=STUDY.models[1:3], analyses=[])).priced.estimates
    own = results.priced.estimates
    pd.testing.assert_frame_equal(other, own[own["model"].isin(other["model"])], check_exact=True)


def test_the_table_of_estimates_agrees_with_the_csv_file_and_with_itself(results, tmp_path):
    write_csv(results, tmp_path)
    listed = pd.read_csv(tmp_path / "estimates.csv").set_index("parameter")
    table = results.table("GARCH estimates")
    column = table.columns[2]
    own = dict(zip(table["Parameter"], column.values, strict=True))
    errors = dict(zip(table["Parameter"], column.standard_errors, strict=True))
    assert (column.group, column.label) == ("Heston-Nandi", "Kernel")
    assert (own["k"], errors["k"]) == pytest.approx(
        listed.loc["k", ["estimate", "standard_error"]].tolist()
    )
    assert own["Persistence"] == pytest.approx(own["β"] + own["α"] * own["γ"] ** 2)
    days = own["Long-run volatility"] ** 2 * (1 - own["Persistence"]) / (own["ω"] + own["α"])
    assert days == pytest.approx(252)


def test_the_likelihood_of_the_options_is_that_of_the_errors_in_sample(results):
    estimates, errors = (
        results.table("GARCH estimates"),
        results.table("Errors in and out of sample"),
    )
    count = (results.priced.quotes["date"] <= SPLIT).sum()
    squares = errors["Vega RMSE, in sample"][1:] ** 2
    row = list(estimates["Parameter"]).index("ℓ of options")
    found = [column.values[row] for column in estimates.columns[1:]]
    assert found == pytest.approx(-count / 2 * (np.log(2 * np.pi * squares) + 1), rel=1e-3)


def test_the_verdict_compares_the_best_model_with_the_random_walk(results):
    walk, *others = results.table("Errors in and out of sample")["Vega RMSE, out of sample"]
    assert f"has {min(others) / walk:.2f} times its vega RMSE" in " ".join(results.verdict)
    assert "beats the random walk." not in " ".join(results.verdict).replace("no model beats", "")


def test_the_kernel_is_drawn_and_its_ratio_claims_no_p_value(results):
    figures = {figure.title: figure for figure in results.figures}
    bent, straight = (np.diff(series.y, 2) for series in figures["Pricing kernel"].series)
    assert abs(straight).max() < 1e-9 < abs(bent).min()
    assert any("no p-value is claimed" in finding for finding in results.findings)
    assert len(figures["Filtered volatility"].series) == 5


def test_too_few_paths_are_reported(results):
    (error,) = results.table("Simulation error")["In volatility"]
    assert error > 0.001
    assert any("Give it more paths" in notice.text for notice in results.notices)


def test_prices_that_the_component_model_cannot_give_are_listed(monkeypatch):
    estimate = ComponentGarch.estimate_parameters
    wild = {"omega": 4e-6, "rho": 0.99, "phi": 4e-5, "phi_gamma2": 0.0, "alpha_gamma1": 0.0}
    monkeypatch.setattr(
        ComponentGarch, "estimate_parameters", lambda *given: estimate(*given).with_values(**wild)
    )
    study = STUDY.replace(models=[{"id": "component"}], analyses=[{"id": "pricing-accuracy"}])
    run = run_study(sample_market(), study)
    listed = pd.DataFrame({c.title: c.values for c in run.table("Unreliable prices").columns})
    assert set(listed["Stage"]) == {"in-sample", "out-of-sample"}
    quotes = run.priced.quotes.groupby(["date", "expiry"]).size()
    flagged = listed.groupby(["Date", "Expiry"])["Quotes"].max()
    assert list(flagged) == list(quotes[flagged.index])
    said = f"cannot reliably price {flagged.sum():,.0f} quotes of {quotes.sum():,}"
    assert said in " ".join(run.warnings)
