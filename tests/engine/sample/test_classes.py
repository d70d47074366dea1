from datetime import date

import pandas as pd

from engine.core.arrays import as_days
from engine.sample.classes import labelled, period_labels
from engine.sample.dates import Period
from engine.sample.rules import Classes

DATES = pd.to_datetime(["2020-12-31", "2020-12-31", "2021-01-04"])
DAYS = pd.Series([30, 91, 31])
QUOTES = pd.DataFrame(
    {
        "date": DATES,
        "days": DAYS,
        "expiry": DATES + pd.to_timedelta(DAYS, "D"),
        "strike": [90.0, 95.0, 105.0],
        "spot": 100.0,
        "forward": 100.0,
        "is_call": [True, False, True],
        "delta": [0.8, -0.375, float("nan")],
    }
)


def labels(column, periods=(), **classes):
    labels = period_labels(as_days(QUOTES["date"]), periods)
    return list(labelled(QUOTES, Classes(**classes), labels)[column])


def test_an_edge_belongs_to_the_side_that_is_closed():
    settings = {"measure": "K/S", "edges": (0.95, 1.05)}
    below = ["K/S < 0.95", "0.95 ≤ K/S < 1.05", "K/S ≥ 1.05"]
    above = ["K/S ≤ 0.95", "K/S ≤ 0.95", "0.95 < K/S ≤ 1.05"]
    assert labels("moneyness_class", closed="below", **settings) == below
    assert labels("moneyness_class", closed="above", **settings) == above


def test_a_quote_without_a_delta_gets_a_class_of_its_own():
    found = labels("moneyness_class", measure="delta", edges=(0.375,), closed="above")
    assert found == ["|Δ| > 0.375", "|Δ| ≤ 0.375", "No |Δ|"]


def test_maturity_by_days_and_by_expiry():
    assert labels("maturity_class") == ["≤ 30 days", "≥ 91 days", "31–90 days"]
    assert labels("maturity_class", maturity="expiry") == ["Expiry 1", "Expiry 2", "Expiry 1"]


def test_periods_are_calendar_years_unless_named():
    assert labels("period") == ["2020", "2020", "2021"]
    eve = Period(name="Eve", first=date(2020, 12, 1), last=date(2020, 12, 31))
    assert labels("period", [eve]) == ["Eve", "Eve", "Other dates"]
