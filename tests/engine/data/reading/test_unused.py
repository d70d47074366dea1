"""No column that a study could use is left out in silence."""

import re

import pytest

from engine.data.load import load_market


def with_column(write, header, *values):
    rows = [
        f"2025-06-02;2025-07-18;{k};C;{110 - k},25;{v}"
        for k, v in zip((95, 105), values, strict=True)
    ]
    return load_market(write("\n".join([f"date;expiry;strike;type;price;{header}", *rows])))


@pytest.mark.parametrize(
    ("header", "values", "said"),
    [
        ("Volume", ("few", "many"), "'Volume' was not used: 'few' is no volume"),
        ("Bid", ("5-16", "2-08"), "'Bid' was not used: '5-16' is no bid"),
        ("rate", ("4%", "high"), "Line 3: cannot read 'high' as rate"),
        ("rate_3m", ("0,04", "0,04"), "'rate_3m' was not recognised.* the interest rate"),
        ("spot_eod", (7, 8), "'spot_eod' was not recognised.* the underlying price"),
        ("SPY", (101, 101), "'SPY' was not recognised.* the underlying price"),
    ],
)
def test_it_is_named(write, header, values, said):
    market = with_column(write, header, *values)
    assert len(market.quotes) == 2
    (warning,) = market.sources[0].warnings
    assert re.search(said, warning)


@pytest.mark.parametrize("header", ["bid_size", "Delta", "Change in OI", "Vol"])
def test_a_column_of_no_use_is_not(write, header):
    assert not with_column(write, header, "0,21", "0,19").sources[0].warnings


@pytest.mark.parametrize(
    ("written", "read"), [("2.160", 2160), ("0,1", 0.1), ("1,1K", 1100), ("3.2万", 32_000)]
)
def test_a_volume_may_have_thousands_or_tenths(write, written, read):
    assert with_column(write, "volume", written, written).quotes["volume"].tolist() == [read] * 2


def test_one_spot_for_several_days_is_doubted(write):
    rows = "".join(f"2025-06-0{day},2025-07-18,100,C,5\n" for day in (2, 3))
    (source,) = load_market(write(f"date,expiry,strike,type,price\n{rows}"), spot="101").sources
    assert "taken for all of its 2 days" in source.warnings[0]
