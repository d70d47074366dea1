import numpy as np
import pandas as pd
import pytest

from engine.core.arrays import DAY
from engine.pricing import black
from engine.sample.rules import Pricing
from engine.sample.valuation import value_quotes
from tests.builders import market_of

YEARS = 30 / 365
RATE = {"date": ["2021-01-01"], "rate": [0.05]}


def valued(market, **pricing):
    return value_quotes(market, Pricing(**{"forward": "carry"} | pricing))


def both_types(forward=101.0, rate=0.05, days=30, **more):
    strike, is_call = np.repeat(np.arange(90.0, 111, 2), 2), np.tile([True, False], 11)
    price = black.price(forward, strike, days / 365, np.exp(-rate * days / 365), 0.3, is_call)
    expiry = np.datetime64("2021-06-16") + days * DAY
    columns = {"strike": strike, "is_call": is_call, "settlement": price, "expiry": expiry}
    return pd.DataFrame(columns | more)


@pytest.mark.parametrize(
    ("wanted", "expected"), [("close", 1.0), ("settlement", 2.0), ("mid", 3.5), ("auto", 3.5)]
)
def test_the_chosen_price(wanted, expected):
    market = market_of({"close": [1.0], "settlement": 2.0, "bid": 3.0, "ask": 4.0})
    assert valued(market, price=wanted).quotes["price"][0] == expected


def test_auto_chooses_once_and_passes_over_a_rare_kind():
    market = market_of({"settlement": [2.0] * 3, "bid": [3.0, np.nan, np.nan], "ask": 4.0})
    assert list(valued(market).quotes["price"]) == [2.0] * 3


@pytest.mark.parametrize(("volume", "price"), [([1, 0, 0], 3.5), ([0, 0, 0], 2.0)])
def test_active_chooses_by_the_contracts_that_traded(volume, price):
    quotes = {"settlement": 2.0, "bid": [3.0, np.nan, np.nan], "ask": 4.0, "volume": volume}
    assert valued(market_of(quotes), price="active").quotes["price"][0] == price


def test_a_price_that_the_data_lacks_is_replaced_aloud():
    valuation = valued(market_of({"close": [1.0]}, rates=RATE), price="settlement")
    assert valuation.warnings == ("The quotes have no settlement price, so the close is used.",)


@pytest.mark.parametrize(
    ("quotes", "rates", "words"),
    [
        ({"strike": [10_000.0], "underlying": 100.0}, RATE, "100 times the underlying"),
        ({}, {"date": ["2021-01-01"], "rate": [3.0]}, "Rates reach 300%"),
        ({}, {"date": ["2001-01-01", "2001-02-01"], "rate": 0.05}, "rates end on 2001-02-01"),
    ],
)
def test_a_doubt_of_the_data_check_reaches_the_run(quotes, rates, words):
    (warning,) = valued(market_of({"close": [1.0]} | quotes, rates=rates)).warnings
    assert words in warning


@pytest.mark.parametrize("rate", [0.05, 0.0, -0.01])
def test_carry_with_a_yield(rate):
    market = market_of(
        {"close": [3.0], "underlying": 100.0},
        rates={"date": ["2021-01-01"], "rate": [rate]},
        dividends={"date": ["2021-01-01", "2021-06-17"], "yield": [0.02, 0.9]},
    )
    assert valued(market).quotes["forward"][0] == pytest.approx(100 * np.exp((rate - 0.02) * YEARS))


def test_carry_takes_the_cash_that_goes_ex_after_today_and_by_expiry():
    ex_dates = ["2021-06-16", "2021-06-26", "2021-07-16", "2021-07-17"]
    market = market_of(
        {"close": [3.0], "underlying": 100.0},
        rates=RATE,
        dividends={"date": ex_dates, "cash": [7.0, 1.0, 2.0, 7.0]},
    )
    expected = 100 * np.exp(0.05 * YEARS) - np.exp(0.05 * 20 / 365) - 2
    assert valued(market).quotes["forward"][0] == pytest.approx(expected)


def test_a_rate_holds_until_the_next_and_a_curve_is_interpolated():
    market = market_of(
        {
            "date": ["2020-12-31", "2021-06-15", "2021-06-16", "2021-06-16"],
            "expiry": ["2021-07-16"] * 3 + ["2022-07-16"],
            "close": 3.0,
        },
        rates={
            "date": ["2021-01-01", "2021-06-16", "2021-06-16"],
            "days": [np.nan, 50, 10],
            "rate": [0.05, 0.03, 0.01],
        },
    )
    assert list(valued(market).quotes["rate"]) == pytest.approx(
        [np.nan, 0.05, 0.02, 0.03], nan_ok=True
    )


def test_the_spot_in_the_file_beats_the_close():
    market = market_of(
        {"close": 3.0, "underlying": [101.0, np.nan]},
        history={"date": ["2021-06-16"], "close": [99.0]},
    )
    assert list(valued(market, forward="spot").quotes["forward"]) == [101.0, 99.0]


def test_futures_serve_their_own_expiry_only():
    market = market_of(
        {"close": 3.0, "underlying": 100.0, "expiry": ["2021-07-16", "2021-08-20"]},
        futures={"date": ["2021-06-16"], "expiry": ["2021-07-16"], "price": [98.0]},
    )
    forwards = list(valued(market, forward="futures").quotes["forward"])
    assert forwards == pytest.approx([98.0, np.nan], nan_ok=True)


def test_a_trade_takes_the_futures_trade_before_it_and_never_the_close():
    times = pd.to_timedelta(["08:50:00", "09:00:00", "09:30:00"])
    market = market_of(
        {"time": times, "close": 3.0},
        history={"date": ["2021-06-16"], "close": [500.0]},
        rates=RATE,
        futures={
            "date": "2021-06-16",
            "time": pd.to_timedelta(["09:00:00", "09:29:59", "09:30:01"]),
            "expiry": "2021-07-16",
            "price": [98.0, 99.0, 97.0],
        },
    )
    quotes = valued(market).quotes
    for column in ("spot", "forward"):
        assert list(quotes[column]) == pytest.approx([np.nan, 98.0, 99.0], nan_ok=True)


def test_parity_finds_each_roots_forward_despite_a_stale_price():
    quotes = pd.concat([both_types(101.0, root="A"), both_types(99.5, root="B")], ignore_index=True)
    quotes.loc[10, "settlement"] += 1.5
    found = valued(market_of(quotes, rates=RATE), forward="parity").quotes
    assert found.groupby("root")["forward"].unique().explode().tolist() == pytest.approx(
        [101, 99.5]
    )
    assert found["implied_volatility"].drop(10).to_numpy() == pytest.approx(0.3)


def test_quotes_alone_give_the_rate_and_a_spot():
    quotes = pd.concat([both_types(101.0, 0.04), both_types(103.0, 0.04, days=200)])
    valuation = valued(market_of(quotes), forward="parity")
    assert valuation.quotes["rate"].to_numpy() == pytest.approx(0.04)
    assert valuation.quotes["spot"].to_numpy() == pytest.approx(101 * np.exp(-0.04 * YEARS))
    assert "implied by put-call parity" in valuation.warnings[0]


def test_noisy_prices_imply_no_rate():
    quotes = both_types()
    quotes["settlement"] += np.random.default_rng(0).normal(0, 0.05, len(quotes))
    valuation = valued(market_of(quotes), forward="parity")
    assert (valuation.quotes["rate"] == 0).all()
    assert "taken as 0%" in valuation.warnings[0]


def test_only_a_parity_forward_may_take_its_rate_from_prices():
    assert (valued(market_of(both_types(underlying=100.0))).quotes["rate"] == 0).all()


def test_calls_alone_fall_back_from_parity_to_carry_aloud():
    valuation = valued(
        market_of({"close": [3.0], "underlying": 100.0}, rates=RATE), forward="parity"
    )
    assert valuation.quotes["forward"][0] == pytest.approx(100 * np.exp(0.05 * YEARS))
    assert "carried from the spot" in valuation.warnings[0]


def test_realised_volatility_includes_the_days_own_return_and_no_later_one():
    dates = pd.bdate_range(end="2021-06-18", periods=70)
    closes = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 70).cumsum()), dates)
    market = market_of({"close": [3.0]}, history={"date": dates, "close": closes.to_numpy()})
    expected = np.log(closes).diff()[:"2021-06-16"].tail(60).std() * np.sqrt(252)
    assert valued(market).quotes["realised_volatility"][0] == pytest.approx(expected)


def rates_by_date(*rates, step=1):
    """A date without a rate has one strike, which cannot imply one."""
    days = []
    for number, rate in enumerate(rates):
        quotes, later = (
            pd.DataFrame(both_types(rate=rate or 0.05)),
            pd.Timedelta(days=step * number),
        )
        quotes["date"] = pd.Timestamp("2021-06-16") + later
        quotes["expiry"] = quotes["date"] + pd.Timedelta(days=30)
        days.append(quotes if rate else quotes[quotes["strike"] == quotes["strike"].iloc[0]])
    valuation = valued(market_of(pd.concat(days)), forward="parity")
    return list(valuation.quotes.groupby("date")["rate"].first()), valuation.warnings


def test_a_date_that_implies_no_rate_takes_an_earlier_one_and_never_a_later():
    rates, warnings = rates_by_date(None, 0.04, None, 0.06, 0.05, None)
    assert rates == pytest.approx([0, 0.04, 0.04, 0.06, 0.05, 0.05])
    assert "on 3 dates, that of the latest earlier date on 2 dates and taken as 0%" in warnings[0]


def test_an_old_rate_serves_only_where_most_dates_have_one():
    assert rates_by_date(0.04, 0.04, None, None, step=49)[0] == pytest.approx([0.04] * 4)
    assert rates_by_date(0.04, None, None, None, step=49)[0][-1] == 0
