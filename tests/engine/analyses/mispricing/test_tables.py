"""The robust and smooth models' tables, and the hold-out, against sums made from the quotes."""

import numpy as np
import pytest
from scipy.stats import linregress, sem

from engine import sample_market
from engine.analyses.mispricing.prediction import predict
from engine.models.robust import Robust
from engine.models.smooth import Smooth
from tests.builders import history_of, known
from tests.simulated_calls import (
    analysed,
    as_market,
    as_quotes,
    autoregressive,
    black_scholes,
    m_of,
    month_of_calls,
)

CALLS, K, TAU = month_of_calls(strikes=range(88, 113, 3))
CELLS, M = 5 * K + TAU, m_of(CALLS)
BIAS = 0.9 * (M - M.mean()) + 0.2 * (CALLS.years - CALLS.years.mean())
PRICES = (
    black_scholes(CALLS, 0.16) + BIAS + autoregressive(np.random.default_rng(0), CELLS, 0.7, 0.002)
)
MARKET = as_market(as_quotes(CALLS, PRICES))
SPRING = {"first": "2024-02-01", "last": "2024-04-01"}


def test_mispricing_by_cell_and_the_conventional_views():
    results = analysed(MARKET, "robust-tables")
    cells = results.table("Robust model: mispricing")
    members = [cell == CELLS for cell in np.unique(CELLS)]
    assert cells["Quotes"].tolist() == [rows.sum() for rows in members]
    misses = cells["Mispricing"] - [BIAS[rows].mean() for rows in members]
    assert np.all(abs(misses) < 4 * cells["s.e. (Mispricing)"])
    assert np.median(cells["s.e. (Mispricing)"]) < BIAS.std() / 10

    deviations = PRICES - black_scholes(CALLS, results.table("Robust model: estimates")["v"][CELLS])
    assert cells["Cell mean"] == pytest.approx([deviations[rows].mean() for rows in members])
    assert cells["s.e. (Cell mean)"] == pytest.approx([sem(deviations[rows]) for rows in members])
    regression = results.table("Robust model: conventional regression")
    assert regression["m"][0] == pytest.approx(linregress(M, deviations).slope)
    assert [series.name for series in results.figures[0].series][-1] == "Expiry 5"


def test_the_conventional_views_can_use_the_middle_class():
    analysis = {"id": "robust-tables", "settings": {"baseline": "middle-class"}}
    results = analysed(MARKET, analysis, [{"id": "bs", "settings": {"estimator": "middle-class"}}])
    cells, priced = results.table("Robust model: mispricing"), results.priced
    deviation = np.mean(priced.quotes["price"] - priced.models[0].prices["in-sample"])
    assert np.average(cells["Cell mean"], weights=cells["Quotes"]) == pytest.approx(deviation)


def test_the_runs_own_fit_is_used_and_not_made_again(monkeypatch):
    fits, fit = [], Robust.fit_panel
    monkeypatch.setattr(Robust, "fit_panel", lambda *given: fits.append(fit(*given)) or fits[-1])
    table = analysed(MARKET, "robust-tables", ["robust"]).table("Robust model: restrictions")
    assert len(fits) == 1
    assert table["SSE"][0] == pytest.approx(fits[0].loss * len(CALLS))


def test_the_nine_regions_share_out_the_quotes():
    results = analysed(MARKET, "smooth-tables")
    slopes, estimates = (results.table(f"Smooth model: {part}") for part in ("slopes", "estimates"))
    value = dict(zip(estimates["Parameter"], estimates["Estimate"], strict=True))
    assert slopes.rows == 9
    assert slopes["Quotes"].sum() == len(CALLS)
    assert slopes["Quotes"][3] == np.sum((abs(M) < 0.1) & (CALLS.years < value["T̄₃"]))
    long_cross_term = value["γ₁"] + 2 * value["γ₂"] * (value["T̄₄"] - value["T̄₃"])
    assert slopes["Slope in both"][5] == pytest.approx(long_cross_term)


def test_held_out_quotes_are_predicted_from_the_rest_alone():
    ends = [np.flatnonzero(cell == CELLS)[-6:] for cell in np.unique(CELLS)]
    ends = np.array([rows for rows in ends if len(rows) == 6])
    held, model = np.isin(np.arange(len(CALLS)), ends[:, 1:]), Smooth()
    fit = model.fit(known(as_quotes(CALLS[~held], PRICES[~held])))
    prices = model.price(fit, CALLS, None)
    carried = np.outer((PRICES - prices)[ends[:, 0]], fit["rho"] ** np.arange(1, 6))

    found = predict(model, model.panel(as_quotes(CALLS, PRICES)), 5, history_of())
    assert found.actual == pytest.approx(PRICES[held])
    assert found.predicted[1] == pytest.approx(prices[held])
    assert found.predicted[2] == pytest.approx(prices[held] + carried.ravel())
    changed = predict(model, model.panel(as_quotes(CALLS, PRICES + held)), 5, history_of())
    np.testing.assert_array_equal(changed.predicted, found.predicted)


def test_months_are_summarised_and_one_that_fails_is_named():
    thin = {
        "option_type": "calls",
        "nearest_expiries": 5,
        "min_volume": 1,
        "min_moneyness": 0.95,
        "max_moneyness": 1.05,
    }
    results = analysed(sample_market(), "robust-tables", dates=SPRING, filters=thin)
    summary = results.table("Robust model: restrictions")
    detail = results.table("Robust model: restrictions, by month")
    assert sorted(set(detail["Month"])) == ["2024-02", "2024-03"]
    assert any(note.startswith("No result for 2024-04. Needs") for note in summary.notes)
    assert summary["Months"].tolist() == [2] * 5
    by_month = detail["F"].reshape(2, 5), detail["p"].reshape(2, 5)[:, 1:]
    assert summary["F, median"] == pytest.approx(by_month[0].mean(axis=0), nan_ok=True)
    assert summary["Months with p < 0.05"][1:] == pytest.approx((by_month[1] < 0.05).mean(axis=0))


def test_a_schedule_that_fits_everything_at_once_gives_one_window():
    calls = {"option_type": "calls"}
    results = analysed(sample_market(), "smooth-tables", window="all", dates=SPRING, filters=calls)
    assert results.table("Smooth model: slopes")["Quotes"].sum() == len(results.priced.quotes)
