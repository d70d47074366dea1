"""The league and the square-root CEV presets on each kind of market."""

from datetime import date

import numpy as np
import pytest

from engine import load_market, load_study, run_study, sample_market

LEAGUE = load_study("league")


def unavailable(results):
    return [table.title for table in results.tables if table.unavailable]


def test_the_league_on_the_sample_market_finds_the_model_behind_it():
    results = run_study(sample_market(), LEAGUE.replace(dates={"first": date(2024, 4, 1)}))
    ranking = results.ranking
    assert ranking["Model"][np.argmin(ranking["Mean daily RMSE, level rule"])] == "bates"
    assert sorted(results.ranking["Rank"]) == list(range(1, 13))
    assert (unavailable(results), results.warnings) == ([], ())


@pytest.mark.parametrize("preset", ["league", "square-root-cev"])
def test_on_spx_with_its_history_and_no_rate(preset, data):
    market = load_market(*sorted(data("world/spx-2019").iterdir()), data("world/sp500.csv"))
    study = load_study(preset)
    study = study.replace(filters=study.filters.replace(nearest_expiries=4))
    results = run_study(market, study)
    assert unavailable(results) == ["Hedging tests"] * (preset == "league")  # on ten dates
    assert np.isfinite(results.ranking["RMSE"]).all()
    assert results.priced.compared("out-of-sample").mean() > 0.8


def test_a_cboe_download_alone_gives_a_ranking_on_held_out_strikes_and_a_smile(data):
    results = run_study(load_market(data("world/cboe-2024.csv")), LEAGUE)
    ranking = results.ranking
    assert list(ranking["Model"][-2:]) == ["bs", "hn"]
    assert "on the held-out strikes" in results.verdict[0]
    assert np.isfinite(ranking["Rank"]).sum() == 11
    assert any("Heston-Nandi is not ranked: needs" in finding for finding in results.findings)
    smile = next(figure for figure in results.figures if figure.title == "Smile")
    assert len(smile.series) == 12
    assert not any(table.unavailable.startswith("Unexpected") for table in results.tables)
