from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine.core.arrays import DAY
from engine.pricing import black
from engine.sample.conventions import Pricing
from engine.sample.dates import Span
from engine.sample.rules import Filters
from engine.sample.sample import draw_sample
from engine.sample.valuation import as_quoted, value_quotes
from tests.american_chains import chain
from tests.builders import TODAY, market_of

RATE = {"date": ["2021-01-01"], "rate": [0.05]}
CASH = ((30, 1.5), (120, 1.5), (300, 1.5))


def valued(quotes, symbol="", pricing=(), **tables):
    market = market_of(quotes, **tables)
    market = replace(market, symbol=symbol)
    return value_quotes(market, Pricing(**{"exercise": "auto", **dict(pricing)}))


def recovers(valuation, forwards):
    quotes = valuation.quotes.dropna(subset="price")
    assert len(quotes) >= 50
    assert quotes["implied_volatility"].to_numpy() == pytest.approx(0.3, abs=1e-3)
    assert quotes["forward"].to_numpy() == pytest.approx(forwards(quotes["years"]), rel=5e-4)


@pytest.mark.parametrize(("carried", "tables"), [(0.0, {}), (0.05, {}), (0.12, {"rates": RATE})])
def test_a_chain_gives_back_its_volatility_and_forwards(carried, tables):
    valuation = valued(chain(dividend_yield=carried), **tables)
    assert valuation.pricing.exercise == "american"
    assert valuation.quotes["rate"].to_numpy() == pytest.approx(0.05, abs=5e-4)
    recovers(valuation, lambda years: 100 * np.exp((0.05 - carried) * years))


@pytest.mark.parametrize("model", ["escrowed", "spot-drops"])
def test_so_does_one_with_cash_dividends_and_a_borrow_cost(model):
    paid = {"date": [TODAY + days * DAY for days, _ in CASH], "cash": 1.5}
    pricing = {"exercise": "american", "cash_dividends": model}
    valuation = valued(chain(0.05, 0.01, CASH, model), "", pricing, rates=RATE, dividends=paid)

    def forwards(years):
        owed = sum(1.5 * np.exp(-0.04 * d / 365) * (d / 365 < years) for d, _ in CASH)
        return (100 - owed) * np.exp(0.04 * years)

    recovers(valuation, forwards)


def test_a_chain_without_its_spot_finds_that_too():
    valuation = valued(chain().drop(columns="underlying"), rates=RATE)
    recovers(valuation, lambda years: 100 * np.exp(0.05 * years))


def test_and_then_its_rate():
    valuation = valued(chain().drop(columns="underlying"))
    assert valuation.quotes["rate"].to_numpy() == pytest.approx(0.05, abs=5e-4)


def test_and_a_dividend_before_its_first_expiry():
    paid = {"date": [TODAY + days * DAY for days, _ in CASH], "cash": 1.5}
    valuation = valued(chain(cash=CASH).drop(columns="underlying"), rates=RATE, dividends=paid)

    def forwards(years):
        owed = sum(1.5 * np.exp(-0.05 * d / 365) * (d / 365 < years) for d, _ in CASH)
        return (100 - owed) * np.exp(0.05 * years)

    recovers(valuation, forwards)


@pytest.mark.parametrize("tables", [{}, {"rates": RATE}])
def test_or_that_each_expiry_has_its_own_futures(tables):
    quotes = chain(dividend_yield=0.05).drop(columns="underlying")
    level = np.exp(-0.2 * (quotes["expiry"] - TODAY).dt.days / 365)
    quotes = quotes.assign(strike=quotes["strike"] * level, close=quotes["close"] * level)
    valuation = valued(quotes, **tables)
    recovers(valuation, lambda years: 100 * np.exp(-0.2 * years))
    assert "its own futures" in valuation.conventions[-1]


def test_pairs_that_bend_are_not_called_european_for_want_of_the_right_spot():
    valuation = valued(chain().assign(underlying=104.0), "ABC", rates=RATE)
    assert valuation.pricing.exercise == "american"


@pytest.mark.parametrize(("rate", "paid", "volatility"), [(0.055, 0.0, 0.1), (0.01, 0.07, 0.12)])
@pytest.mark.parametrize("has_rate", [True, False])
def test_options_at_the_forward_may_be_ripe_for_exercise(rate, paid, volatility, has_rate):
    quotes = chain(rate, paid, days=(200, 382, 746, 1019), volatility=volatility)
    tables = {"rates": {"date": ["2021-01-01"], "rate": [rate]}} if has_rate else {}
    found = valued(quotes, **tables).quotes.dropna(subset="price")
    forwards = 100 * np.exp((rate - paid) * found["years"])
    assert found["forward"].to_numpy() == pytest.approx(forwards, rel=5e-4)
    out = found[found["is_call"] == (found["strike"] > forwards)]
    assert len(out) >= 25
    assert out["implied_volatility"].to_numpy() == pytest.approx(volatility, abs=1e-3)


def test_options_on_futures_need_no_pairs():
    quotes = chain(dividend_yield=0.05).drop(columns="underlying")
    futures = {"date": TODAY, "expiry": quotes["expiry"].unique(), "price": 100.0}
    pricing = {"exercise": "american", "forward": "futures"}
    recovers(valued(quotes, "", pricing, rates=RATE, futures=futures), lambda years: 100)


def test_taken_as_european_the_same_chain_is_wrong_and_says_so():
    valuation = valued(chain(), pricing={"exercise": "european"})
    assert valuation.quotes["forward"].iloc[-1] < 0.996 * 100 * np.exp(0.05 * 400 / 365)
    assert "spoils the rate" in valuation.warnings[0]
    assert "--set pricing.exercise=american" in valuation.warnings[0]


def european_chain(noise=0.0):
    quotes = chain()
    years = (quotes["expiry"] - TODAY).dt.days / 365
    discount = np.exp(-0.05 * years)
    prices = black.price(100 / discount, quotes["strike"], years, discount, 0.3, quotes["is_call"])
    return quotes.assign(close=prices + np.random.default_rng(0).normal(0, noise, len(quotes)))


@pytest.mark.parametrize(
    ("quotes", "symbol", "style", "ground"),
    [
        (lambda: european_chain(0.01), "ABC", "european", "as the pairs"),
        (lambda: european_chain(), "", "european", "as the pairs"),
        (lambda: chain().round({"close": 1}), "", "american", "as the pairs"),
        (lambda: chain().query("is_call"), "MSFT", "american", "looks like a stock"),
        (lambda: chain().query("is_call"), "108105", "european", "neither"),
        (lambda: chain(), "SPX", "european", "as SPX options are"),
        (lambda: european_chain().assign(exercise="american"), "SPX", "american", "file states"),
    ],
)
def test_auto_says_what_it_chose_and_why(quotes, symbol, style, ground):
    valuation = valued(quotes(), symbol, rates=RATE)
    assert valuation.pricing.exercise == style
    assert style.capitalize() in valuation.conventions[-1]
    assert ground in valuation.conventions[-1]


def test_each_series_of_a_file_keeps_its_own_style():
    both = (
        chain().assign(root="A", exercise="american"),
        european_chain().assign(root="E", exercise="european"),
    )
    valuation = valued(pd.concat(both, ignore_index=True), rates=RATE)
    recovers(valuation, lambda years: 100 * np.exp(0.05 * years))
    assert valuation.quotes.groupby("root")["premium"].max().gt(1).tolist() == [True, False]


def test_noisy_pairs_fall_back_on_the_forwards_growth():
    quotes = chain(days=(200,)).query("95 <= strike <= 105").round({"close": 0})
    valuation = valued(quotes, "ABC")
    assert 0.03 < valuation.quotes["rate"][0] < 0.06
    assert "growth over the spot" in valuation.warnings[0]


def test_filters_count_quotes_at_their_exercise_value_and_see_the_quoted_ticks():
    quotes = chain().query("is_call == (strike > 100)").round({"close": 1})
    quotes.loc[quotes.index[-1], ["strike", "is_call", "close"]] = 200, False, 100
    quotes = quotes.assign(bid=quotes["close"] - 0.1, ask=quotes["close"] + 0.1)
    valuation = valued(quotes, "ABC", {"forward": "carry"}, rates=RATE)
    kept = draw_sample(valuation, Filters(min_ticks=20), Span())
    removed = {step.name: step.removed for step in kept.funnel}
    assert removed["Has an American implied volatility"] == 1
    assert removed["Price of 20 or more ticks"] == quotes["close"].between(0.15, 1.95).sum()
    spreads = as_quoted(kept.quotes, "ask") - as_quoted(kept.quotes, "bid")
    assert spreads.to_numpy() == pytest.approx(0.2)


@pytest.mark.parametrize(("rate", "paid"), [(-0.008, 0.0), (-0.005, 0.03)])
def test_an_implied_rate_may_be_negative(rate, paid):
    valuation = valued(chain(rate, paid), "ABC", {"exercise": "american"})
    assert valuation.quotes["rate"].to_numpy() == pytest.approx(rate, abs=5e-4)
    recovers(valuation, lambda years: 100 * np.exp((rate - paid) * years))
