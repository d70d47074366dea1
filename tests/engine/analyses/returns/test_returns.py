from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engine.data.market import canonical
from engine.data.simulated import sample_market
from engine.stats.heston_nandi import estimate
from engine.study.files import load_study
from engine.study.runner import run_study

MARKET = sample_market()
CLOSES = MARKET.history.set_index("date")["close"]
LAST = MARKET.quotes["date"].iloc[-1]
SPAN = CLOSES.index[[-400, -1]]


def run(analysis, market=MARKET, models=("adhoc",), span=SPAN, **settings):
    """On the last six weeks, with the estimation span of a paper."""
    dates = {"first": (LAST - pd.Timedelta(weeks=6)).date(), "last": LAST.date()}
    if span is not None:
        dates["estimation"] = {"name": "Span", "first": span[0].date(), "last": span[1].date()}
    study = load_study("heston-nandi").replace(
        paper=dates,
        dates={"paper_dates": True},
        analyses=[{"id": analysis, "settings": {"title": "Output", **settings}}],
    )
    return run_study(market, study.with_models(models))


@cache
def excess():
    rates = MARKET.rates.sort_values(["date", "days"]).groupby("date")["rate"].first()
    return (np.log(CLOSES).diff() - rates.reindex(CLOSES.index, method="ffill") / 252)[-400:]


def test_estimates_cover_the_span_and_each_year_in_both_forms():
    results = run("heston-nandi-estimates")
    table = results.table("Output")
    years = excess().groupby(excess().index.year)
    parts = {"All": excess()} | {str(year): part for year, part in years if len(part) >= 60}
    assert list(table["Span"][::2]) == list(parts)
    expected = np.array(
        [
            estimate(part.to_numpy(), symmetric=symmetric).log_likelihood
            for part in parts.values()
            for symmetric in (False, True)
        ]
    )
    assert table["ℓ"] == pytest.approx(expected)
    ratios = 2 * (expected[::2] - expected[1::2])
    assert table["p"][1::2] == pytest.approx(stats.chi2.sf(ratios, 1), rel=1e-4, abs=0)
    assert table["Persistence"] == pytest.approx(table["β"] + table["α"] * table["γ"] ** 2)
    assert "falls raise the variance significantly more" in " ".join(results.findings)


def test_a_year_with_few_returns_is_named_in_a_note():
    year = LAST.year - 1
    span = pd.to_datetime([f"{year - 1}-12-01", f"{year}-12-31"])
    table = run("heston-nandi-estimates", span=span).table("Output")
    assert set(table["Span"]) == {"All", str(year)}
    assert f"{year - 1} has no rows of its own" in table.notes[-1]


def test_without_a_papers_span_it_takes_the_studys_dates_and_the_year_before():
    results = run("heston-nandi-estimates", span=None)
    first, last = CLOSES.index.get_indexer(results.priced.quotes["date"].iloc[[0, -1]])
    assert results.table("Output")["Returns"][0] == last - first + 252


def test_futures_take_the_last_trade_of_the_nearest_expiry():
    def trades(days, prices):
        expiries = CLOSES.index + pd.Timedelta(days=days)
        return pd.DataFrame({"date": CLOSES.index, "expiry": expiries, "price": prices})

    rows = [trades(0, 1.0), trades(0, 2 * CLOSES.to_numpy()), trades(30, 2.0), trades(-1, 3.0)]
    futures = canonical("futures", pd.concat(rows).sort_values("date", kind="stable"))
    results = run("heston-nandi-estimates", replace(MARKET, futures=futures), series="futures")
    expected = estimate(excess().to_numpy()).log_likelihood
    assert results.table("Output")["ℓ"][0] == pytest.approx(expected)


def test_returns_across_missing_data_are_left_out_and_counted():
    history = MARKET.history.drop(MARKET.history.index[-390:-370])
    table = run("heston-nandi-estimates", replace(MARKET, history=history)).table("Output")
    assert table["Returns"][0] == 400 - 21
    assert "Returns across missing data are left out: 1." in table.notes


@pytest.mark.parametrize(
    "analysis", ["heston-nandi-estimates", "heston-nandi-volatility", "return-histogram"]
)
def test_says_what_the_data_lacks(analysis):
    short = run(analysis, span=CLOSES.index[[-59, -1]])
    assert "Needs 60 or more returns of the underlying" in short.table("Output").unavailable
    none = run(analysis, replace(MARKET, futures=canonical("futures")), series="futures")
    assert "No futures prices" in none.table("Output").unavailable


def test_conditional_volatilities_are_those_that_the_likelihood_used():
    (figure,) = run("heston-nandi-volatility").figures
    returns = excess().to_numpy()
    for line, symmetric in zip(figure.series, (False, True), strict=True):
        fit, variances = estimate(returns, symmetric=symmetric), line.y**2 / 252
        squares = (returns - fit.process.premium * variances) ** 2 / variances
        assert -np.sum(np.log(variances) + squares) / 2 == pytest.approx(fit.log_likelihood)


def test_histogram_sets_each_bins_share_beside_the_normals():
    (figure,) = run("return-histogram", bins=10).figures
    (bars, normal), returns = figure.series, np.log(CLOSES).diff()[-400:]
    assert bars.y == pytest.approx(pd.cut(returns, 10).value_counts(sort=False).to_numpy() / 400)
    half, curve = (bars.x[1] - bars.x[0]) / 2, stats.norm(returns.mean(), returns.std())
    assert normal.y == pytest.approx(curve.cdf(bars.x + half) - curve.cdf(bars.x - half))


def test_estimates_by_date_lay_out_any_models_fits_under_their_summary():
    results = run("estimates-by-date", models=("hn", "lsiv-expiry"))
    values = results.priced.parameters
    for model, parameter in (("hn", "gamma"), ("lsiv-expiry", "sigma")):
        table = results.table(f"Output, {model}")
        own = values[(values["model"] == model) & (values["parameter"] == parameter)]
        summary = own["value"].agg(["mean", "std", "median"])
        assert table[parameter] == pytest.approx([*summary, *own["value"]])
        np.testing.assert_array_equal(table["Date"][3:], own["date"])
    marked = results.table("Output, hn")
    assert ["omega" in text for text in marked["At a bound"][3:]] == list(marked["omega"][3:] == 0)
