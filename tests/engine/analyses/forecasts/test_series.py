from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from engine import run_study
from engine.analyses.forecasts.expiries import of_cycle
from tests.builders import TODAY, market_of, study_of
from tests.implied_markets import expiry, first_day, implied_series

MODEL_FREE, AT_THE_MONEY = "Model-free volatility", "At-the-money volatility"
BUTTERFLY = "25-delta butterfly"


def test_total_variance_is_interpolated_between_the_expiries_on_either_side():
    day = first_day(implied_series(expiry(5, 0.9), expiry(20), expiry(50, 0.3), expiry(81, 0.9)))
    exact = np.sqrt((2 * 20 * 0.2**2 + 50 * 0.3**2) / 3 / 30)
    assert day[AT_THE_MONEY] == pytest.approx(exact)
    assert day["Extended model-free"] == pytest.approx(exact)
    assert day[MODEL_FREE] == pytest.approx(exact, rel=3e-3)
    assert (day["Near days"], day["Next days"], day["Reason"]) == (20, 50, "")
    assert (day["Next lowest strike"], day["Next highest strike"]) == (60, 140)


@pytest.mark.parametrize("maturities", [(30,), (16, 44), (35, 63)])
def test_mertons_moments_at_30_days_follow_from_any_expiries(maturities):
    strikes = np.arange(20.0, 180.0, 0.25)
    day = first_day(implied_series(*(expiry(days, "merton", strikes) for days in maturities)))
    assert day["Skewness"] == pytest.approx(-1.592438, abs=1e-4)
    assert day["Kurtosis"] == pytest.approx(9.735871, abs=1e-3)
    assert day[MODEL_FREE] ** 2 == pytest.approx(0.04124587, abs=2e-5)


def test_the_signs_of_the_risk_reversal_and_the_butterfly():
    skewed = first_day(implied_series(expiry(30, lambda k: 0.2 - 0.4 * np.log(k / 100))))
    curved = first_day(implied_series(expiry(30, lambda k: 0.2 + 2 * np.log(k / 100) ** 2)))
    reach = 0.6745 * 0.2 * np.sqrt(30 / 365)  # of the 25-delta strikes, to first order
    assert skewed["25-delta risk reversal"] == pytest.approx(-0.4 * 2 * reach, rel=0.02)
    assert curved[BUTTERFLY] == pytest.approx(2 * reach**2, rel=0.05)
    assert skewed["Skewness"] < 0 < curved["Kurtosis"] - 3


def test_the_filters_do_not_reach_the_series():
    quotes = expiry(20, "merton"), expiry(50, "merton")
    filtered = {"filters": {"option_type": "calls", "min_price": 1.0, "min_days": 25}}
    days = (first_day(implied_series(*quotes, study=study)) for study in ({}, filtered))
    pd.testing.assert_series_equal(*days)


@pytest.mark.parametrize(("prefer", "volatility"), [(True, 0.2), (False, 0.3)])
def test_settlement_prices_come_before_mids(prefer, volatility):
    mid = expiry(30, 0.3)["close"]
    quotes = expiry(30, bid=mid, ask=mid).rename(columns={"close": "settlement"})
    day = first_day(implied_series(quotes, prefer_settlement=prefer))
    assert day[AT_THE_MONEY] == pytest.approx(volatility)


def test_the_official_price_is_the_mid_where_nothing_settled_and_warns_of_nothing():
    mid = expiry(30, 0.3)["close"]
    results = implied_series(expiry(30, bid=mid, ask=mid), study={"pricing": {"price": "official"}})
    assert first_day(results)[AT_THE_MONEY] == pytest.approx(0.3)
    assert not any("settlement" in warning for warning in results.warnings)


def test_a_close_without_volume_is_stale():
    quotes = expiry(30, volume=1.0)
    quotes.loc[quotes["strike"].between(90, 92), ["close", "volume"]] = 5.0, 0.0
    day = first_day(implied_series(quotes))
    assert day[MODEL_FREE] == pytest.approx(0.2, rel=5e-3)
    assert day["Near lowest strike"] == 60


@pytest.mark.parametrize(("root", "volatility"), [("NIFTY", 0.2), ("TXO", 0.3)])
def test_an_untraded_settlement_counts_unless_a_formula_made_it(root, volatility):
    traded = expiry(30, 0.2, np.arange(60.5, 140), volume=1.0)
    untraded = expiry(30, 0.3, np.arange(60.0, 141), volume=0.0)
    quotes = pd.concat([traded, untraded]).rename(columns={"close": "settlement"})
    market = replace(market_of(quotes), symbol=root)
    results = run_study(market, study_of([], ["implied-series"]))
    assert first_day(results)[AT_THE_MONEY] == pytest.approx(volatility, abs=1e-3)


def test_a_stray_does_not_hide_the_true_contract_of_its_strike():
    true = expiry(30, strikes=np.arange(80.0, 121))
    true = true.assign(bid=true["close"], ask=true["close"])
    adjusted = true.query("is_call and 103 <= strike <= 106").assign(bid=40.0, ask=41.0)
    screened = {"pricing": {"screen": True}}
    day = first_day(implied_series(true, adjusted, study=screened))
    assert day["Near highest strike"] == 120
    assert day[MODEL_FREE] == pytest.approx(0.2, rel=5e-3)


def test_of_intraday_quotes_only_the_last_count():
    morning = expiry(30, 0.5, np.arange(50.25, 150), time=pd.Timedelta(hours=10))
    before, last = (
        expiry(30, v, time=pd.Timedelta(minutes=m)) for v, m in ((0.4, 950), (0.2, 959))
    )
    assert first_day(implied_series(morning, before, last))["Kurtosis"] == pytest.approx(3)


def test_an_expiry_in_its_last_days_is_passed_over():
    quotes = expiry(2, 0.9), expiry(33), expiry(61)
    assert first_day(implied_series(*quotes))["Near days"] == 33
    assert first_day(implied_series(*quotes, min_days=1))["Near days"] == 2


@pytest.mark.parametrize(
    ("quotes", "reason", "given"),
    [
        ([expiry(90), expiry(181)], "no expiry is near enough to 30 days", []),
        ([expiry(40, 0.1), expiry(60, 0.3)], "a negative variance", ["Skewness"]),
        ([expiry(30, strikes=np.arange(101.0, 120))], "too few puts below the forward", []),
        (
            [expiry(30).query("is_call")],
            "too few puts below the forward",
            [AT_THE_MONEY, BUTTERFLY],
        ),
        ([expiry(30, strikes=np.arange(98.0, 103))], "cover less than 60%", [AT_THE_MONEY]),
        (
            [expiry(30, strikes=np.arange(70.0, 104))],
            "as far out as the 25-delta call",
            [MODEL_FREE, AT_THE_MONEY],
        ),
    ],
)
def test_a_day_that_cannot_support_a_figure_says_why(quotes, reason, given):
    day = first_day(implied_series(*quotes))
    figures = day[[MODEL_FREE, AT_THE_MONEY, BUTTERFLY, "Skewness"]]
    assert list(figures.dropna().index) == given
    assert reason in day["Reason"]


@pytest.mark.parametrize(("volatility", "said"), [(0.8, True), (0.2, False)])
def test_the_verdict_says_if_the_series_misses_a_peak(volatility, said):
    days = [TODAY - np.timedelta64(back, "D") for back in range(3)]
    narrow = expiry(30, volatility, np.arange(99.0, 102.0), date=days[0])
    results = implied_series(narrow, *(expiry(30, date=day) for day in days[1:]))
    assert ("missing on 1 turbulent date" in results.verdict[0]) == said


def test_narrow_strikes_are_warned_of():
    narrow, wide = (implied_series(expiry(30, strikes=np.arange(k, 201 - k))) for k in (96.0, 80.0))
    assert any("too low" in warning for warning in narrow.warnings)
    assert not any("too low" in warning for warning in wide.warnings)


def dates(text):
    return [date.fromisoformat(f"20{day}") for day in text.split()]


@pytest.mark.parametrize(
    ("today", "monthly", "weekly"),
    [
        ("19-01-21", "19-02-20 19-03-20 19-04-17 19-06-19", "19-01-23 19-01-30"),
        ("19-05-08", "19-05-15 19-06-19 19-07-17 19-09-18", "19-05-08 19-05-22"),
        # The lunar new year put off January's expiry by twelve days.
        ("23-01-16", "23-01-30 23-02-15 23-03-15 23-06-21", "23-02-01"),
        # The last Thursday, and the Wednesday before a holiday.
        ("23-03-01", "23-03-29 23-04-27 23-05-25 23-09-28", "23-03-16 23-03-23 23-04-06"),
        ("24-01-05", "24-01-19 24-02-16 24-03-15 24-04-19", "24-01-17 24-01-22 24-03-28"),
    ],
)
def test_monthly_expiries_are_told_by_the_markets_own_rule(today, monthly, weekly):
    listed = sorted(dates(f"{monthly} {weekly}"))
    assert of_cycle("monthly", *dates(today), listed) == set(dates(monthly))


def test_weekly_expiries_are_fridays_or_the_eve_of_a_holiday():
    monday = date(2024, 3, 18)
    listed = [monday + timedelta(days) for days in (0, 3, 4, 7, 10, 14, 16)]
    assert of_cycle("weekly", monday, listed) == set(dates("24-03-22 24-03-28"))


def with_stubs(strikes, bid, ask, is_call=False):
    quotes = expiry(30, 0.4, np.arange(20.0, 181, 2.5))
    quotes = quotes.assign(bid=(quotes["close"] - 0.02).round(2), ask=quotes["close"] + 0.02)
    is_stub = quotes["strike"].between(*strikes) & (quotes["is_call"] == is_call)
    quotes.loc[is_stub, ["bid", "ask"]] = bid, ask
    return quotes.drop(columns="close")


@pytest.mark.parametrize(
    "stubs",
    [
        ((20, 75), 0.01, 1.21),
        ((20, 70), 0.3, 0.9),  # narrower, but far dearer than the puts nearer the money
        ((82.5, 85), 0.01, 5.0),  # the sum goes on beyond them
        ((130, 180), 0.05, 4.8, True),
    ],
)
def test_stub_quotes_do_not_drive_the_series(stubs):
    results = implied_series(with_stubs(*stubs))
    assert first_day(results)[MODEL_FREE] == pytest.approx(0.4, abs=0.005)
    assert first_day(results)["Skewness"] == pytest.approx(0, abs=0.05)
    assert any("series leave out" in notice.cause for notice in results.notices)


def test_cboes_exact_rule_keeps_stubs_and_says_what_they_do():
    results = implied_series(with_stubs((20, 75), 0.01, 1.21), keep_stubs=True)
    assert first_day(results)[MODEL_FREE] > 0.8
    causes = " ".join(notice.cause for notice in results.notices)
    assert "overstated" in causes
    assert "too low" not in causes
