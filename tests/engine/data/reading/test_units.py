"""A unit that a header or a cell states is the one that is read."""

import pytest

from engine.core.errors import InputError
from engine.data.load import load_market
from tests.engine.data.samples import days


@pytest.mark.parametrize(
    ("header", "term", "expiry"),
    [
        ("Maturity (years)", 2, "2023-03-01"),
        ("Maturity (months)", 6, "2021-08-30"),
        ("Time to maturity (months)", 1.5, "2021-04-16"),
        ("Tenor [weeks]", 2, "2021-03-15"),
        ("Expiry (trading days)", 126, "2021-08-30"),
        ("T (days)", 10.25, "2021-03-11"),
        ("T", 0.25, "2021-05-31"),
        ("T", 25, "2021-03-26"),
    ],
)
def test_the_time_to_expiry(write, header, term, expiry):
    market = load_market(write(f"date,{header},strike,type,price\n2021-03-01,{term},100,C,8\n"))
    assert days(market.quotes["expiry"]) == [expiry]


def test_a_curve_in_months_and_basis_points(write):
    rates = load_market(write("date,tenor (months),rate (bp)\n2021-03-01,6,75\n")).rates
    assert rates[["days", "rate"]].to_numpy().tolist() == [[182.5, 0.0075]]


@pytest.mark.parametrize(("header", "value"), [("dividend", "4%"), ("Dividend (%)", "4")])
def test_a_dividend_in_percent_is_a_yield(write, header, value):
    dividends = load_market(write(f"date,{header}\n2021-03-01,{value}\n")).dividends
    assert dividends["yield"].tolist() == [0.04]
    assert dividends["cash"].isna().all()


def test_volatilities_are_not_taken_for_prices(write):
    with pytest.raises(InputError, match="a percentage, not a price"):
        load_market(write("date,expiry,strike,call,put\n2021-03-01,2021-04-16,100,20.1%,21%\n"))
