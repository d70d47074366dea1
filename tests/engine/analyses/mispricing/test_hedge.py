from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import sample_market
from engine.analyses.mispricing import hedge
from tests.builders import market_of
from tests.simulated_calls import analysed

DATES = ["2021-06-17", "2021-06-18", "2021-06-21"]  # Thursday to Monday
SPOTS = np.array([100.0, 101.0, 99.5])
PRICES = np.array([[6.0, 0.6], [6.9, 0.5], [5.2, 0.7]])  # by date, at strikes of 95 and 105
SPRING = {"dates": {"first": "2024-02-01", "last": "2024-04-05"}, "filters": {"max_days": 60}}


def small_market(volume=10.0, **tables):
    quotes = {
        "date": np.repeat(DATES, 2),
        "strike": [95.0, 105.0] * 3,
        "close": PRICES.ravel(),
        "underlying": SPOTS.repeat(2),
        "volume": volume,
    }
    return market_of(quotes, rates={"date": ["2020-01-01"], "rate": [0.05]}, **tables)


def hedged(market, settings=None, **parts):
    analysis = {"id": "hedge-test", "settings": settings or {}}
    return analysed(market, analysis, **{"window": "day"} | parts)


@pytest.mark.parametrize("dividend", [0.0, 0.4])
def test_returns_are_galais_by_hand(dividend):
    market = small_market(dividends={"date": [DATES[2]], "cash": [dividend]})
    results = hedged(market, {"option_cost": 2, "underlying_cost": 0.1})
    model, table = results.priced.models[0], results.table("Hedge test")
    sides = np.sign(model.prices["in-sample"].reshape(3, 2) - PRICES)
    deltas = model.deltas.reshape(3, 2)

    def trade(signal, day):
        growth, paid = np.exp(0.05 * [1, 3][day] / 365), [0, dividend][day]
        opened = PRICES[day] - deltas[signal] * SPOTS[day]
        closed = PRICES[day + 1] - deltas[signal] * (SPOTS[day + 1] + paid)
        costs = (
            0.02 * PRICES[day : day + 2].sum(axis=0)
            + 0.001 * deltas[signal] * SPOTS[day : day + 2].sum()
        )
        gross = sides[signal] * (closed - opened * growth)
        return np.array([gross.mean(), (gross - costs).mean()])

    at_once, later = (trade(0, 0) + trade(1, 1)) / 2, trade(0, 1)
    assert set(sides[0]) == {-1, 1}
    assert table["Trades"].tolist() == [4, 2]
    assert table["Before costs"] == pytest.approx([at_once[0], later[0]])
    assert table["After costs"] == pytest.approx([at_once[1], later[1]])
    assert set(table["Fit"]) == {"Known that day"}
    assert not any("hedged return" in finding for finding in results.findings)


def test_a_trade_closes_outside_the_filters_but_not_at_a_stale_price():
    def counts(last_volume):
        market = small_market(volume=[10, 10, 10, 10, 10, last_volume])
        table = hedged(market, filters={"min_volume": 5}).table("Hedge test")
        return table["Trades"][0], table["Unpriced"][0]

    assert counts(1) == (4, 0)
    assert counts(0) == (3, 1)


def test_small_mispricings_can_be_ignored():
    results = hedged(small_market(), {"least_mispricing": 5})
    gaps = abs(results.priced.models[0].prices["in-sample"] / PRICES.ravel() - 1)[:4]
    assert 0 < results.table("Hedge test")["Trades"][0] == np.sum(gaps > 0.05) < 4


def test_only_the_previous_windows_signals_are_blind_to_later_prices(monkeypatch):
    seen, views = [], hedge.views_of
    monkeypatch.setattr(hedge, "views_of", lambda *given: seen.append(views(*given)) or seen[-1])
    market, cut = sample_market(), pd.Timestamp("2024-03-15")
    later = market.quotes["close"] * np.where(market.quotes["date"] > cut, 1.1, 1)
    results = hedged(market, window="month", **SPRING)
    hedged(replace(market, quotes=market.quotes.assign(close=later)), window="month", **SPRING)

    early = results.priced.quotes["date"].between("2024-03-01", cut)
    before, after = ({fit: v["bs"].prices[early] for fit, v in run.items()} for run in seen)
    assert np.array_equal(before["Previous window"], after["Previous window"])
    assert not np.allclose(before["Hindsight"], after["Hindsight"])
    assert any("nobody could" in note for note in results.table("Hedge test").notes)
    assert "above zero for no model" in results.findings[-1]


def test_one_date_says_why():
    results = hedged(small_market(), dates={"last": DATES[0]})
    assert "two or more dates" in results.table("Hedge test").unavailable


def test_a_close_that_happens_to_equal_the_futures_still_costs_interest():
    futures = {"date": DATES, "expiry": "2021-07-16", "price": SPOTS}
    plain, beside = (
        hedged(small_market(**tables), {"least_mispricing": 5}).table("Hedge test")["Before costs"]
        for tables in ({}, {"futures": futures})
    )
    assert beside[0] == plain[0]
