"""Files that could pass for something else are read rightly, or tell of the doubt."""

import numpy as np
import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.data.load import load_market
from engine.data.options import Question
from engine.data.preview import Preview
from tests.engine.data.priced import TERMS, loaded, quotes, reads_as
from tests.engine.data.samples import days, listed

EXPIRIES = ("2024-04-19", "2024-06-21")
ONE = quotes(expiries=EXPIRIES, strikes=3)
MANY = quotes(dates=("2024-03-07", "2024-03-11"), expiries=EXPIRIES, strikes=3)


def asks(write, table, topic):
    with pytest.raises(Question) as asked:
        loaded(write, table)
    return asked.value.topic == topic


def warns(write, table, option):
    notices = loaded(write, table).sources[0].notices
    return any(each.fix and each.fix.key == option and each.severity != "note" for each in notices)


def with_terms(table, per, count=lambda start, end: (end - start).astype(int), decimals=4):
    terms = count(*(table[name].to_numpy("datetime64[D]") for name in TERMS[:2])) / per
    return table.drop(columns="expiry").assign(T=terms.round(decimals))


@pytest.mark.parametrize(("side", "times"), [("C", 100), ("P", 10)])
def test_strikes_that_nothing_can_check_are_warned_of(write, side, times):
    right = quotes(types=side)
    table = right.assign(strike=right["strike"] * times)
    assert warns(write, table, "strike_divisor")
    assert not warns(write, right, "strike_divisor")
    assert reads_as(loaded(write, table, strike_divisor=times), right)


@pytest.mark.parametrize("per", [365, 360, 252, 365 / 12, 30, 7])
def test_a_bare_term_is_in_the_unit_that_keeps_its_expiries_from_day_to_day(write, per):
    assert reads_as(loaded(write, with_terms(MANY, per)), MANY)


def test_years_that_are_whole_days_only_at_252_are_of_trading_days(write):
    market = loaded(write, with_terms(ONE, 252, np.busday_count))
    assert reads_as(market, ONE)
    assert "trading days" in market.sources[0].warnings[0]


@pytest.mark.parametrize(("per", "count"), [(365 / 12, "months"), (7, "weeks")])
def test_one_days_terms_that_are_long_for_years_are_warned_of(write, per, count):
    assert warns(write, with_terms(ONE, per), "day_count")
    assert reads_as(loaded(write, with_terms(ONE, per), day_count=count), ONE)


@pytest.mark.parametrize(("epoch", "offset"), [("1960", 0), ("1970", 0), ("1970", 719_529)])
def test_the_day_numbers_of_sas_r_and_matlab_in_a_history(write, epoch, offset):
    dates = pd.bdate_range("2024-03-04", periods=6)
    table = pd.DataFrame({"date": (dates - pd.Timestamp(epoch)).days + offset, "close": 5})
    assert days(loaded(write, table).history["date"]) == days(dates)


def test_the_day_numbers_of_monthly_rates_and_of_rates_for_every_day(write):
    assert days(load_market(write("date,rate\n19723,4\n19754,4\n19783,4\n")).rates["date"]) == [
        f"2024-0{month}-01" for month in (1, 2, 3)
    ]
    table = pd.DataFrame({"date": range(19723, 19730), "rate": 4})
    assert asks(write, table, "date_order")
    assert days(loaded(write, table, date_order="r").rates["date"])[0] == "2024-01-01"


def test_an_early_history_keeps_excels_day_numbers(write):
    table = pd.DataFrame({"date": range(21919, 21924), "close": 59})
    assert days(loaded(write, table).history["date"])[0] == "1960-01-04"


def test_matlabs_day_numbers_in_quotes(write):
    counted = {
        name: pd.to_datetime(ONE[name]).map(lambda d: d.toordinal() + 366) for name in TERMS[:2]
    }
    assert reads_as(loaded(write, ONE.assign(**counted)), ONE)


def test_bare_months_are_taifexs_unless_something_says_no(write):
    table = ONE.assign(expiry=ONE["expiry"].str[:7].str.replace("-", ""))
    assert warns(write, table, "expiries")
    late = pd.concat([table.assign(date="2024-04-19"), table[6:].assign(date="2024-04-22")])
    assert asks(write, late, "expiries")
    assert asks(write, table.assign(symbol="SPX"), "expiries")
    assert reads_as(loaded(write, table, expiries="202404=2024-04-19; 202406=2024-06-21"), ONE)
    assert Preview.open(write(late.to_csv(index=False))).guess().columns["expiry"] == "expiry"
    ended = pd.concat([table.assign(date="2024-04-17"), table[6:].assign(date="2024-04-18")])
    weekly = table.replace("202406", "202403W2")
    for market in (loaded(write, table, symbol="TXO"), loaded(write, ended), loaded(write, weekly)):
        assert ("2024-04-17",) in listed(market, "expiry")


def test_buddhist_years(write):
    assert reads_as(loaded(write, ONE.replace("^2024", "2567", regex=True)), ONE)
    short = ONE.replace(r"^2024-(..)-(..)", r"\2/\1/67", regex=True)
    assert asks(write, short, "date_order")
    assert reads_as(loaded(write, short, date_order="thai"), ONE)


def test_a_bid_and_an_ask_in_one_cell(write):
    right = quotes().rename(columns={"close": "bid"}).eval("ask = bid + 1").round(2)
    both = right[TERMS].assign(
        **{"Bid / Ask": right["bid"].astype(str) + " / " + right["ask"].astype(str)}
    )
    assert reads_as(loaded(write, both), right, (*TERMS, "bid", "ask"))
    sides = both.pivot(index=TERMS[:3], columns="type", values="Bid / Ask").reset_index()
    chain = sides.set_axis([*TERMS[:3], "Bid/Ask", "Bid/Ask"], axis=1)
    assert reads_as(loaded(write, chain), right, (*TERMS, "bid", "ask"))


@pytest.mark.parametrize(
    ("header", "row", "remedy"),
    [
        ("price,session", "5,night", "Read the other session"),
        ("my session", "a5", "map its columns"),
    ],
)
def test_the_remedy_for_a_file_without_rows_follows_from_why_they_were_lost(
    write, header, row, remedy
):
    columns = "\n".join(f'{field} = "{field}"' for field in TERMS)
    price, *session = header.split(",")
    columns += f'\nclose = "{price}"' + ('\nsession = "session"' if session else "")
    mapping = write(f'version = 3\nrole = "quotes"\n[columns]\n{columns}', "m.toml")
    path = write(f"{','.join(TERMS)},{header}\n2024-03-04,2024-04-19,100,C,{row}\n")
    with pytest.raises(InputError, match=remedy):
        load_market(path, mapping=mapping)


@pytest.mark.parametrize(
    "cells", [("1.2/1.3", ".45/.50", "-/.05"), (".45/.50", "1.2/1.3", "-/.05")]
)
def test_the_two_prices_of_a_cell_may_lack_a_zero_or_a_bid(write, cells):
    table = quotes(strikes=3, types="C")[TERMS].assign(**{"Bid/Ask": cells})
    assert set(listed(loaded(write, table), "bid", "ask")) == {
        (1.2, 1.3),
        (0.45, 0.5),
        (None, 0.05),
    }


def test_quotes_that_all_lack_a_price_are_warned_of(write):
    assert (
        "None of its quotes has a price"
        in loaded(write, ONE.assign(close="")).sources[0].warnings[0]
    )
