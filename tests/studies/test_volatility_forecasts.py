"""The preset on real data, against Cboe's figures and regressions computed elsewhere."""

import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import load_market, load_study, run_study, write_csv
from engine.study.keys import with_assignments
from tests.builders import market_of

MODEL_FREE = "Model-free volatility"


def run(market, *assignments):
    return run_study(market, with_assignments(load_study("volatility-forecasts"), assignments))


def test_cboes_worked_example(data):
    chains = []
    for name, root, expiry in (("near", "SPX", "2022-10-21"), ("next", "SPXW", "2022-10-28")):
        strike, *sides = np.loadtxt(data(f"world/vix/vix{name}term.dat")).T
        for is_call, (bid, ask) in ((True, sides[:2]), (False, sides[2:])):
            quotes = {"strike": strike, "is_call": is_call, "bid": bid, "ask": ask}
            chains.append(pd.DataFrame(quotes).assign(date="2022-09-27", root=root, expiry=expiry))
    rates = {"date": ["2022-09-27"] * 2, "days": [24, 31], "rate": [0.00031664, 0.00028797]}
    market = replace(market_of(pd.concat(chains), rates=rates), symbol="SPX")
    series = run(market, "pricing.quote_time=10:46:00").table("Implied series")
    assert 100 * series[MODEL_FREE][0] == pytest.approx(13.927842, abs=5e-7)


@pytest.mark.parametrize(
    ("name", "rate", "close"),
    [
        ("spx-2019/SPX_20190426.csv", 2.4, 12.73),
        ("spx-2019/SPX_20190429.csv", 2.4, 13.11),
        ("cboe-2018.csv", 2.17, 21.30),
        ("cboe-2024.csv", 5.47, 13.35),
    ],
)
@pytest.mark.parametrize("has_rate", [True, False])
def test_closing_chains_give_the_published_vix(data, name, rate, close, has_rate):
    results = run(load_market(data(f"world/{name}"), rates=rate if has_rate else None))
    assert 100 * results.table("Implied series")[MODEL_FREE][0] == pytest.approx(close, abs=0.03)


def test_txo_takes_monthly_expiries_and_writes_a_plain_file(data, tmp_path):
    write_csv(run(load_market(data("taiwan/txo-2019/2019_opt_01.csv"))), tmp_path)
    with (tmp_path / "implied-series.csv").open(encoding="ascii") as file:
        rows = list(csv.DictReader(file))
    assert rows[0]["Date"] == "2019-01-02"
    assert all(0.13 < float(row[MODEL_FREE]) < 0.22 for row in rows)
    assert {row["Near expiry"] for row in rows} == {"2019-01-16", "2019-02-20"}


@pytest.fixture(scope="module")
def vix(data):
    market = load_market(
        underlying=data("world/sp500.csv"), volatility=data("world/vix/vix-daily.csv")
    )
    forecasts = "analyses.forecast-race.forecasts=[published, historical]"
    return run(market, "dates.last=2018-12-31", "scoring.tests=newey-west", forecasts)


def test_1990_to_2018_the_premium(vix):
    row = vix.table("Variance risk premium").to_frame().iloc[0]
    assert row["Dates"] == 7303
    assert row["Implied variance"] == pytest.approx(0.043249, abs=5e-7)
    assert row["Realised variance"] == pytest.approx(0.030950, abs=5e-7)
    assert row["Positive"] == pytest.approx(0.862, abs=5e-4)


def test_1990_to_2018_the_losses(vix):
    assert vix.ranking["QLIKE"] == pytest.approx([0.28570, 0.35156], abs=5e-6)


def test_1990_to_2018_mincer_zarnowitz(vix):
    table = vix.table("Mincer-Zarnowitz, log volatility").to_frame()
    every, apart = (row for _, row in table.query("Forecast == 'Published index'").iterrows())
    assert list(every[["Slope", "s.e. (Slope)"]]) == pytest.approx([1.0722, 0.0445], abs=5e-5)
    assert every["p (slope = 1)"] > 0.05
    figures = list(apart[["Intercept", "Slope", "R²", "Dates"]])
    assert figures == pytest.approx([-0.1566, 1.0881, 0.5988, 348], abs=5e-5)


def test_1990_to_2018_encompassing(vix):
    apart = vix.table("Encompassing, log volatility").to_frame().iloc[-1]
    figures = list(apart[["Intercept", "Implied slope", "Rival slope"]])
    assert figures == pytest.approx([-0.1605, 0.9794, 0.0901], abs=5e-5)
