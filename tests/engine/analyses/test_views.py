import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import CancelledError
from engine.analyses.views import prepare_views
from tests.small_run import small_results

OUT = "out-of-sample"


@pytest.fixture(scope="module")
def priced():
    return small_results().priced


@pytest.fixture(scope="module")
def views(priced):
    return prepare_views(priced, simulated=True)


@pytest.fixture(scope="module")
def missed(priced):
    """The compared quotes, with Black-Scholes's errors."""
    return priced.quotes.assign(error=priced.models[0].prices[OUT] - priced.quotes["price"]).dropna(
        subset="error"
    )


def sigma_of(priced, date):
    rows = priced.parameters
    return rows["value"][(rows["model"] == "bs") & (rows["date"] == date)].item()


def test_the_chains_hold_every_quote_once(views, priced):
    chains = [chain for day in range(len(views.smiles.dates)) for chain in views.smiles.chains(day)]
    assert sorted(np.concatenate([chain.rows for chain in chains])) == list(priced.quotes.index)
    for chain in chains:
        assert priced.quotes.loc[chain.rows, ["date", "expiry"]].nunique().tolist() == [1, 1]


def test_two_roots_of_one_expiry_are_two_chains(priced):
    roots = pd.Categorical(np.where(priced.quotes["is_call"], "SPX", "SPXW"))
    views = prepare_views(replace(priced, quotes=priced.quotes.assign(root=roots)), simulated=True)
    assert [chain.name for chain in views.smiles.chains(0)[:2]] == [
        "2024-05-15 SPX",
        "2024-05-15 SPXW",
    ]


@pytest.mark.parametrize(("stage", "fitted"), [("in-sample", "2024-04-24"), (OUT, "2024-04-23")])
def test_black_scholes_is_flat_at_the_volatility_of_the_right_fit(views, priced, stage, fitted):
    calls, _, flat, _ = views.smiles.figure(views.smiles.chains(2)[1], "Strike", stage).series
    assert flat.y[np.isfinite(flat.y)] == pytest.approx(sigma_of(priced, fitted), rel=1e-7)
    np.testing.assert_array_equal(calls.x, priced.quotes["strike"][calls.quotes])
    np.testing.assert_array_equal(calls.y, priced.quotes["implied_volatility"][calls.quotes])


def test_a_call_and_a_put_of_one_strike_share_their_delta(views, priced):
    calls, puts = views.smiles.figure(views.smiles.chains(2)[1], "Delta", OUT).series[:2]
    strikes = (priced.contracts.strike[side.quotes] for side in (calls, puts))
    _, among_calls, among_puts = np.intersect1d(*strikes, return_indices=True)
    assert len(among_calls) > 3
    assert calls.x[among_calls] == pytest.approx(puts.x[among_puts])


def test_a_day_without_a_fit_before_it_says_why_it_has_no_curve(views):
    figure = views.smiles.figure(views.smiles.chains(0)[0], "Moneyness", OUT)
    assert figure.notes == ["No out-of-sample curve here from any model."]


def test_errors_over_time_are_the_quotes_own_with_their_daily_means(views, missed):
    dots, means = views.errors.figure("Time", "bs", "Relative", OUT).series
    relative = missed["error"] / missed["price"]
    np.testing.assert_array_equal(dots.quotes, missed.index)
    np.testing.assert_allclose(dots.y, relative)
    daily = relative.groupby(missed["date"]).mean()
    np.testing.assert_array_equal(means.x, daily.index)
    np.testing.assert_allclose(means.y, daily)


def test_the_heat_map_is_a_pivot_table(views, missed):
    heat = views.errors.figure("Heat map", "bs", "Price", OUT)
    pivot = missed.pivot_table("error", "maturity_class", "moneyness_class", observed=True)
    assert (heat.y_labels, heat.x_labels) == (list(pivot.index), list(pivot.columns))
    np.testing.assert_allclose(heat.values, pivot)
    assert heat.counts.sum() == len(missed)


def test_the_histogram_accounts_for_every_quote(views, missed):
    figure = views.errors.figure("Histogram", "bs", "Price", OUT)
    beyond = round((1 - figure.series[0].y.sum()) * len(missed))
    assert f"{beyond} errors lie beyond the ends of the axis." in figure.notes


def test_without_compared_quotes_there_is_no_error_plot(priced):
    views = prepare_views(replace(priced, models=()), simulated=True)
    assert views.errors.figure("Time", "", "Price", OUT) is None


def test_series_hold_the_market_and_each_parameter(views, priced):
    figures = {figure.title: figure.series[0] for figure in views.series}
    np.testing.assert_allclose(figures["Returns"].y[1:], np.diff(np.log(figures["Index"].y)))
    path = figures["Black-Scholes: sigma"]
    assert (str(path.x[1]), path.y[1]) == ("2024-04-23", sigma_of(priced, "2024-04-23"))
    assert "Square-root CEV: delta" in figures


def test_the_studys_figure_replaces_one_of_the_same_title(priced):
    own = small_results().figures
    series = prepare_views(priced, simulated=True, figures=own).series
    assert set(own) <= set(series)
    assert len({figure.title for figure in series}) == len(series)


def test_a_quote_is_named_by_its_contract(views, priced):
    quote = priced.quotes.iloc[0]
    assert views.describe(0).startswith(
        f"SIM {quote['type'][:-1]} {quote['strike']:,.0f}, expiry 2024-05-15\n"
        f"2024-04-22: price {quote['price']:g}"
    )


def test_preparing_can_be_cancelled(priced):
    token = threading.Event()
    token.set()
    with pytest.raises(CancelledError):
        prepare_views(priced, simulated=True, cancel=token)


def test_a_smile_says_when_a_model_has_a_curve_for_each_type(views, priced):
    bs = priced.models[0]
    dear_calls = replace(bs, id="x", prices={OUT: bs.prices[OUT] + 10 * priced.contracts.is_call})
    apart = prepare_views(replace(priced, models=(dear_calls,), stages=(OUT,)), simulated=True)
    for smiles, expected in ((views.smiles, False), (apart.smiles, True)):
        notes = smiles.figure(smiles.chains(2)[1], "Strike", OUT).notes
        assert any("one for calls" in note for note in notes) == expected
