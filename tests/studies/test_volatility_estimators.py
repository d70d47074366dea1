"""The TXO volatility study. "Replicated" figures are from an independent program."""

import numpy as np
import pytest

from engine.data.load import load_market
from engine.data.simulated import sample_market
from engine.models.registry import MODELS
from engine.study.files import load_study
from engine.study.runner import run_study

STUDY = load_study("volatility-estimators")
PRESET = [choice.id for choice in STUDY.models]
SURVEY = ["ewiv", "lsiv", "lsiv-expiry", "mmiv"]


@pytest.fixture(scope="module")
def taiwan(data):
    names = ("txo", "taiex.csv", "rate-bank-of-taiwan.csv")
    return load_market(*(data(f"taiwan/{name}") for name in names))


def assert_whole(results, rivals):
    assert [table.title for table in results.tables if table.unavailable] == []
    assert [model.id for model in results.priced.rivals("out-of-sample")] == rivals
    assert not results.priced.fits["status"].isin(["failed", "not converged"]).any()
    regressions = results.table("Error regressions")
    assert regressions.rows == 2 * 2 * len(rivals)
    assert np.isfinite(regressions["R²"] + regressions["F"] + regressions["t (S/K)"]).all()


def test_errors_of_2002_are_as_replicated(taiwan):
    replicated = {
        "hv": [35.669, 40.948],
        "awiv": [43.771, 34.641],
        "vgiv": [38.628, 33.791],
        "tviv": [39.357, 34.344],
    }
    study = STUDY.replace(dates={"paper_dates": True}).with_models(replicated)
    table = run_study(taiwan, study).table("Errors by type")
    assert list(table["Quotes"][1:]) == [4946, 4329]
    for model, figures in replicated.items():
        assert table[f"RMSE {model}"][1:] == pytest.approx(figures, abs=5e-4)


def test_runs_on_five_years_of_txo(taiwan):
    assert_whole(run_study(taiwan, STUDY), PRESET)


def test_runs_on_the_sample_market_with_the_further_estimators():
    assert_whole(run_study(sample_market(), STUDY.with_models(PRESET + SURVEY)), PRESET + SURVEY)


def test_on_ten_days_of_spx_only_garch_with_implied_volatility_steps_aside(data):
    results = run_study(load_market(data("world/spx-2019"), data("world/sp500.csv")), STUDY)
    assert_whole(results, [name for name in PRESET if not name.startswith("gaiv")])
    for model in results.priced.models[-2:]:
        assert "more than 120 days" in model.aside["out-of-sample"]


def test_every_estimator_has_a_colour_of_its_own():
    assert len({MODELS[name].colour for name in PRESET + SURVEY}) == len(PRESET + SURVEY)
