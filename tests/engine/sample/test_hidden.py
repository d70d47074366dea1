"""Closes of earlier days and adjusted contracts are counted, warned of, and can be filtered."""

import numpy as np
import pytest

from engine.data.adjusted import is_adjusted
from engine.data.check import check_market
from engine.data.load import load_market
from engine.data.market import canonical
from engine.sample import hidden
from engine.sample.dates import Span
from engine.sample.rules import Filters, Pricing
from engine.sample.sample import draw_sample
from engine.sample.valuation import value_quotes

CHAINS = {
    "after a dividend": ([2.0, 2.05, 2.1, 2.15], [1.957, 2.006, 2.055, 2.104, 2.153, 2.21]),
    "after a split": ([30, 32.5, 35, 40], [31.67, 33.33, 36.67, 8.33]),
    "alone": ([3950, 3955, 4000], [3951]),
    "two far apart": ([3005, 3505, 3955, 4000], [3001, 3999]),
    "a sparse index": ([200, 3900, 3955, 4000, 22_450], []),
    "every point": ([1000, 1001, 1002, 1004, 1005, 1006], []),
    "eighths": ([95.0625, 95.125, 112.25, 162.5, 587], []),
    "a currency": ([0.0001, 0.00015, 1.0825, 1.085, 1.09], []),
    "computed": ([100, 101.37, 100 * np.exp(0.1)], []),
}


@pytest.mark.parametrize("precision", ["float32", "float64"])
@pytest.mark.parametrize("chain", CHAINS)
def test_adjusted_strikes(chain, precision):
    standard, adjusted = CHAINS[chain]
    strikes = np.array([*standard, *adjusted], precision)
    quotes = canonical("quotes", {"date": "2024-03-04", "expiry": "2024-04-19", "strike": strikes})
    assert is_adjusted(quotes).tolist() == [False] * len(standard) + [True] * len(adjusted)


@pytest.fixture
def market(tmp_path):
    (path := tmp_path / "quotes.csv").write_text(
        "date,expiry,strike,type,last,bid,ask,underlying,Last Trade Date\n"
        "2024-03-04,2024-04-19,2.45,C,0.11,0.10,0.11,2.5,3/4/2024 9:37AM EST\n"
        "2024-03-04,2024-04-19,2.5,C,0.08,0.07,0.08,2.5,3/1/2024 3:59PM EST\n"
        "2024-03-04,2024-04-19,2.549,C,0.06,0.05,0.06,2.5,-\n"
        "2024-03-04,2024-04-19,2.6,C,0.04,0.03,0.04,2.5,2/23/2024 1:00PM EST\n"
    )
    return load_market(path, rates=0)


def drawn(market, price, **filters):
    sample = draw_sample(value_quotes(market, Pricing(price=price)), Filters(**filters), Span())
    causes = {notice.fix.key: notice.cause for notice in sample.notices if notice.fix}
    return sample.quotes["strike"].tolist(), causes


def test_old_closes_are_warned_of_only_where_they_are_fitted(market):
    strikes, causes = drawn(market, "close")
    assert len(strikes) == 4
    assert causes["filters.same_day_closes"] == (
        "2 of the sample's 4 closes last traded on an earlier day, up to 10 days before."
    )
    for price, left in (("close", [2.45, 2.549]), ("mid", strikes)):
        kept, causes = drawn(market, price, same_day_closes=True)
        assert kept == left
        assert "filters.same_day_closes" not in causes


def test_adjusted_contracts_stay_until_they_are_filtered(market):
    assert drawn(market, "mid")[1]["filters.standard_strikes"].startswith("25% of the sample's")
    strikes, causes = drawn(market, "mid", standard_strikes=True)
    assert strikes == [2.45, 2.5, 2.6]
    assert "filters.standard_strikes" not in causes


@pytest.mark.parametrize(("adjusted", "is_offered"), [(17, True), (19, False)])
def test_the_filter_is_not_offered_where_it_would_leave_next_to_nothing(
    adjusted, is_offered, tmp_path, monkeypatch
):
    rows = (f"2024-03-04,2024-04-19,{100 + i},C,{4 - i / 6:.2f},100\n" for i in range(20))
    (path := tmp_path / "q.csv").write_text("date,expiry,strike,type,last,spot\n" + "".join(rows))
    monkeypatch.setattr(hidden, "is_adjusted", lambda quotes: np.arange(len(quotes)) < adjusted)
    _, causes = drawn(load_market(path, rates=0), "close")
    assert ("filters.standard_strikes" in causes) == is_offered


def test_the_data_check_lists_both(market):
    tables = {table.title: table for table in check_market(market)}
    assert tables["Quotes of adjusted contracts"]["Strike"].tolist() == [2.549]
    old = tables["Closes of an earlier day"]["Last trade"]
    assert old.astype(str).tolist() == ["2024-03-01", "2024-02-23"]
