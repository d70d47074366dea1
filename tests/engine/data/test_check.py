import pytest

from engine.data.check import check_market
from engine.data.load import load_market
from engine.data.market import Market
from tests.engine.data.samples import text

QUOTES = """date,expiry,strike,type,bid,ask,close,volume
2024-01-02,2024-03-15,100,C,4,5,,0
2024-01-02,2024-03-15,100,C,4,5,,0
2024-01-02,2024-03-15,100,P,5,4,4.5,0
2024-01-02,2024-03-15,80,C,10,11,,0
2024-01-02,2024-03-15,80,P,81,82,,0
2024-01-05,2024-03-15,100,C,,,,0
2024-01-08,2024-01-05,100,C,4,5,,0
2024-01-08,2024-01-05,100,C,4,6,,0
"""
HISTORY = "date,close\n2024-01-02,100\n2024-01-03,100\n2024-01-05,100\n"


def results(market):
    table = check_market(market)[1]
    return {
        c: (n, d) for c, n, d in zip(table["Check"], table["Count"], table["Detail"], strict=True)
    }


def test_each_fault_is_counted_and_placed(write):
    rates = write("date,rate\n2024-01-03,5%\n", "rates.csv")
    market = load_market(write(QUOTES), write(HISTORY, "index.csv"), rates)
    found = results(market)
    assert {check: count for check, (count, _) in found.items()} == {
        "Quotes": 7,
        "Missing days": 1,
        "Dates without an underlying": 1,
        "Dates without a rate": 1,
        "Duplicates left out": 1,
        "Contracts quoted twice on a day": 1,
        "Crossed quotes (bid above ask)": 1,
        "Quotes without any price": 1,
        "Closes without volume": 1,
        "Quotes of adjusted contracts": 0,
        "Quotes after their expiry": 2,
        "Bound violations": 2,
        "Implausible units": 0,
    }
    assert found["Quotes"][1] == "2024-01-02 to 2024-01-08, on 3 days"
    assert found["Missing days"][1] == "2024-01-03."  # the history shows the 4th as a holiday
    assert "2024-03-15 80 call" in found["Bound violations"][1]
    files, _, dropped, *listed = check_market(market)
    assert files["Rows kept"].tolist() == [7, 3, 1]
    assert [column.values[0] for column in dropped.columns] == ["quotes.csv", "duplicate", 1, "3"]
    rows = {table.title: table for table in listed}
    twice = "Contracts quoted twice on a day"
    assert rows.pop(twice)["Ask"].tolist() == [5, 6]
    assert {check: table.rows for check, table in rows.items()} == {
        check: count
        for check, (count, _) in found.items()
        if count and check not in ("Quotes", "Duplicates left out", twice)
    }
    assert rows["Bound violations"]["Bid"].tolist() == [10, 81]
    assert rows["Missing days"]["Date"].astype(str).tolist() == ["2024-01-03"]


@pytest.mark.parametrize(
    ("other", "answers", "doubt"),
    [
        ("date,rate\n2002-01-01,4.5\n", {"unit": "decimal"}, "Rates reach 450%"),
        ("date,rate\n2002-01-01,0.01\n", {"unit": "percent"}, "decimals read as percentages"),
        ("date,close\n2002-01-02,4.7\n", {}, "times the underlying"),
        ("date,close\n2002-01-02,5000\n2002-01-03,50\n", {}, "jumps on 2002-01-03"),
    ],
)
def test_implausible_units(write, other, answers, doubt):
    market = load_market(write(text()), write(other, "other.csv"), **answers)
    assert doubt in results(market)["Implausible units"][1]


def test_an_empty_market_says_what_to_do():
    assert "Add a file" in results(Market())["Quotes"][1]
