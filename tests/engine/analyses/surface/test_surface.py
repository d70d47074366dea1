from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from engine import InputError, write_csv
from engine.pricing import black
from engine.study.project.runs import read_run, write_run
from tests.builders import market_of
from tests.daily_markets import daily_market, run_preset
from tests.implied_markets import STRIKES, expiry

KERNEL, BY_MONEYNESS = "analyses.surface.method=kernel", "analyses.surface.grid=moneyness"


def one_date(expiries, *assignments):
    market = market_of(pd.concat(expiries), rates={"date": ["2000-01-01"], "rate": [0.0]})
    return run_preset("surface", market, *assignments, only="surface")


def points(results):
    return results.table("Surface").to_frame()


def skewed(strike):
    return 0.2 - 0.3 * np.log(strike / 100)


def test_each_point_has_its_delta_and_total_variance_is_linear_in_time():
    rows = points(one_date([expiry(20, 0.3), expiry(70, 0.2), expiry(91, skewed)]))
    assert rows.groupby("days").size().to_dict() == {30: 18, 60: 18, 91: 18}
    volatility = rows.set_index("days")["implied_volatility"]
    assert volatility[30].to_numpy() == pytest.approx(
        np.sqrt((0.8 * 0.09 * 20 + 0.2 * 0.04 * 70) / 30)
    )
    assert volatility[91].to_numpy() == pytest.approx(
        skewed(rows["strike"][rows["days"] == 91]), abs=1e-5
    )
    terms = rows["strike"], rows["days"] / 365, 1, rows["implied_volatility"], rows["delta"] > 0
    assert black.delta(100, *(np.asarray(t) for t in terms)) == pytest.approx(rows["delta"])


def test_a_grid_by_moneyness():
    rows = points(one_date([expiry(20, skewed), expiry(40, skewed)], BY_MONEYNESS))
    assert rows["strike"].to_numpy() == pytest.approx(100 * rows["moneyness"])
    assert rows["implied_volatility"].to_numpy() == pytest.approx(skewed(rows["strike"]))
    assert ((rows["delta"] < 0) == (rows["moneyness"] < 1)).all()


@pytest.mark.parametrize("method", [[], [KERNEL]])
def test_nothing_is_extrapolated(method):
    narrow = np.arange(96.0, 120)
    rows = points(one_date([expiry(30, strikes=narrow), expiry(40), expiry(400)], *method))
    assert set(rows["days"]) == {30, 60, 365}  # 91 and 182 are far from both of their expiries
    assert rows["delta"][(rows["days"] == 30) & (rows["delta"] < 0)].max() == -0.25


def test_a_tenor_has_no_kink_where_an_expirys_strikes_end():
    narrow = expiry(40, strikes=np.arange(96.0, 120))
    rows = points(one_date([expiry(20), narrow, expiry(50, 0.3)]))
    assert 9 < len(rows) < 18
    assert rows["implied_volatility"].to_numpy() == pytest.approx(0.2)


def test_a_wide_gap_between_strikes_is_not_bridged():
    rows = points(one_date([expiry(30, strikes=np.array([80.0, 82, 99, 100, 101, 110]))]))
    assert rows["strike"].min() >= 99


def test_calls_alone_give_both_sides():
    calls = expiry(30, skewed).query("is_call")
    assert len(points(one_date([calls]))) == 18


def test_the_kernel_by_its_formula():
    quotes = pd.concat([expiry(days, skewed, STRIKES[50:110]) for days in (20, 45)])
    rows = points(one_date([quotes], KERNEL, "pricing.screen=false"))
    strike, years = quotes["strike"].to_numpy(), np.repeat([20, 45], 120) / 365
    terms = 100, strike, years, 1, skewed(strike)
    for row in rows[::4].itertuples():
        x, y = np.log(years * 365 / 30), black.delta(*terms, True) - row.delta % 1
        z = quotes["is_call"] != (row.delta > 0)
        weights = black.vega(*terms) * np.exp(-(x**2) / 0.1 - y**2 / 0.01 - z / 0.002)
        assert row.implied_volatility == pytest.approx(np.average(skewed(strike), weights=weights))


def test_withheld_quotes_are_not_seen():
    random = np.random.default_rng(0)

    def noisy(strike):
        return skewed(strike) + np.tile(random.normal(0, 0.005, len(STRIKES)), 2)

    expiries = [expiry(days, noisy) for days in range(20, 100, 10)]
    table = one_date(expiries, "pricing.screen=false").table("Errors on withheld quotes")
    assert 0.45 < table["RMSE local line"][0] < table["RMSE cubics"][0] < 0.8
    assert 0.45 < table["RMSE local line"][1] < 0.6


def test_arbitrage_is_reported():
    def peaked(strike):
        return 0.2 + 0.1 * ndtr((2 - np.abs(strike - 97)) / 0.7)

    assert "has a negative price" in one_date([expiry(30, skewed), expiry(60, skewed)]).verdict[-1]
    found = one_date([expiry(30, peaked), expiry(60, 0.3), expiry(91, 0.2)])
    table = found.table("Arbitrage by date")
    assert table["Days"].tolist() == [30, 91]
    assert (table["Across strikes"].tolist(), table["Across tenors"].tolist()) == (
        ["yes", ""],
        ["", "yes"],
    )


def test_expiries_that_span_no_tenor_say_so():
    reason = one_date([expiry(8), expiry(15)]).table("Standardised surface").unavailable
    assert "8 to 15 days left" in reason


@pytest.mark.parametrize(
    "wrong",
    [
        ["analyses.surface.deltas=[25]"],
        ["analyses.surface.tenors=[60, 30]"],
        [KERNEL, BY_MONEYNESS],
    ],
)
def test_bad_settings_are_refused(wrong):
    with pytest.raises(InputError, match=r"must rise|grid by delta"):
        one_date([expiry(30)], *wrong)


IMPLIED = 0.2 + 0.01 * np.random.default_rng(0).normal(size=40)


@pytest.fixture(scope="module")
def moving():
    return run_preset("surface", daily_market(40, IMPLIED, spot=0.01))


def test_a_level_that_moves_is_one_component(moving):
    assert moving.table("Principal components")["Share of variance"][0] == pytest.approx(1)
    line = next(f for f in moving.figures if f.title == "Principal component 1").series[0]
    assert line.y == pytest.approx(np.diff(IMPLIED).std(), rel=0.15)


def test_the_figure_can_show_any_date(moving):
    figure = next(figure for figure in moving.figures if figure.headline)
    shown = figure.on(figure.dates[3])
    assert shown.series[0].y == pytest.approx(IMPLIED[3])
    assert "2021-01-07" in shown.notes[0]


def test_a_project_keeps_every_date_of_a_figure(moving, tmp_path):
    with ZipFile(tmp_path / "run.zip", "w") as archive:
        write_run(archive, "run", moving)
    with ZipFile(tmp_path / "run.zip") as archive:
        figure = next(f for f in read_run(archive, "run").figures if f.headline)
    assert figure.on("2021-01-07").series[0].y == pytest.approx(IMPLIED[3])


def test_the_files_have_their_columns(moving, tmp_path):
    write_csv(moving, tmp_path)
    surface, moments = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("surface", "moments"))
    assert ",".join(surface) == "symbol,date,days,delta,strike,implied_volatility"
    assert (
        ",".join(moments)
        == "symbol,date,days,volatility,skewness,kurtosis,fall_20,fall_10,rise_10,rise_20"
    )


def test_a_date_rests_on_its_own_quotes(moving):
    market = daily_market(40, IMPLIED, spot=0.01)
    early = market.quotes[market.quotes["date"] <= "2021-01-08"]
    rows = points(run_preset("surface", replace(market, quotes=early), only="surface"))
    pd.testing.assert_frame_equal(rows, points(moving)[: len(rows)])
