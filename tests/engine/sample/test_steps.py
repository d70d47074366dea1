from datetime import date

import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.sample.dates import Schedule, Span
from engine.sample.rules import Filters, Pricing
from engine.sample.sample import draw_sample
from engine.sample.steps import Planner
from engine.sample.valuation import value_quotes
from tests.builders import market_of

OPEN = pd.bdate_range("2021-05-03", "2021-07-09").drop("2021-06-09")


def plan(days, first=None, **schedule):
    """For each fit: its date, the dates that it sees and the dates that it prices ahead."""
    quotes = {"date": [f"2021-{day}" for day in days], "close": 3.0}
    market = market_of(quotes, history={"date": OPEN, "close": 100.0})
    sample = draw_sample(value_quotes(market, Pricing()), Filters(), Span(first))
    return [
        (str(step.date)[5:], [days[i] for i in step.fitted], [days[i] for i in step.ahead])
        for step in Planner(sample, market.calendar).steps(Schedule(**schedule))
    ]


def test_the_next_day_skips_a_closure_but_not_a_day_without_quotes():
    assert plan(["06-08", "06-10", "06-14"], first=date(2021, 6, 10)) == [
        ("06-08", ["06-08"], ["06-10"]),
        ("06-10", ["06-10"], []),
        ("06-11", [], ["06-14"]),
        ("06-14", ["06-14"], []),
    ]


def test_a_single_date_is_judged_in_sample():
    assert plan(["06-08"]) == [("06-08", ["06-08"], [])]


def test_weekly_moves_past_a_holiday_and_back():
    assert plan(["06-02", "06-08", "06-10", "06-16"], kind="weekly")[1:] == [
        ("06-02", ["06-02"], ["06-10"]),
        ("06-10", ["06-10"], ["06-16"]),
        ("06-16", ["06-16"], []),
    ]


def test_weekly_without_that_weekday_is_refused():
    with pytest.raises(InputError, match="no quotes on a Wednesday"):
        plan(["06-07"], kind="weekly")


def test_a_monthly_window_is_dated_by_its_last_quote():
    assert plan(["05-27", "05-28", "06-01"], kind="in-sample", window="month") == [
        ("05-28", ["05-27", "05-28"], []),
        ("06-01", ["06-01"], []),
    ]


def test_a_hold_out_keeps_the_last_days_from_the_fit():
    days = ["05-27", "05-28", "06-01", "06-02"]
    assert plan(days, kind="hold-out", held_out_days=2) == [("05-28", days[:2], days[2:])]
