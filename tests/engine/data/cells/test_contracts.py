import calendar
import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.data.cells.column import Cells
from engine.data.cells.contracts import nominal_expiry, read_contracts


@given(st.integers(1998, 2060), st.integers(1, 12), st.sampled_from("WF"), st.integers(1, 5))
def test_a_contract_month_names_its_weekday(year, month, letter, week):
    def weekdays(weekday):
        column = [row[weekday] for row in calendar.monthcalendar(year, month)]
        return [datetime.date(year, month, day) for day in column if day]

    named = [*weekdays(calendar.WEDNESDAY if letter == "W" else calendar.FRIDAY), None]
    assert nominal_expiry(f"{year}{month:02}{letter}{week}") == named[week - 1]
    assert nominal_expiry(f"{year}{month:02}") == weekdays(calendar.WEDNESDAY)[2]


@pytest.mark.parametrize(
    ("code", "day"),
    [
        ("200207", "2002-07-17"),
        ("200207.0", "2002-07-17"),
        ("201901w2", "2019-01-09"),
        ("202607F4", "2026-07-24"),
        ("202309/202312", "None"),
        ("202313", "None"),
    ],
)
def test_known_contract_months(code, day):
    assert str(nominal_expiry(code)) == day


def _cboe(root, day, call, strike, start):
    letter = chr(ord("A" if call else "M") + day.month - 1)
    return f"{day:{start}} {strike:.2f} ({root}{day:%y%d}{letter}{strike:g}-E)"


SPELLINGS = [
    lambda r, d, c, k: f"{r}{d:%y%m%d}{'PC'[c]}{round(k * 1000):08}",
    lambda r, d, c, k: f"{r:6}{d:%y%m%d}{'PC'[c]}{round(k * 1000):08}".lower(),
    lambda r, d, c, k: f"{r} {d:%y%m%d}{'PC'[c]}{round(k * 1000)}",
    lambda r, d, c, k: f"{r} {d.month}/{d.day}/{d:%y} {'PC'[c]}{k:g}",
    lambda r, d, c, k: f"{r} US {d:%m/%d/%y} {'PC'[c]}{k:g} Index",
    lambda r, d, c, k: _cboe(r, d, c, k, "%y %b"),
    lambda r, d, c, k: _cboe(r, d, c, k, "%Y %b %d"),
]


@given(
    st.sampled_from(["SPX", "SPXW", "C", "AAPL7"]),
    st.dates(datetime.date(1996, 1, 1), datetime.date(2060, 1, 1)),
    st.booleans(),
    st.integers(2, 19_000).map(lambda halves: halves / 2),
)
def test_option_symbols_read_back(root, expiry, is_call, strike):
    read = read_contracts(Cells.of([spell(root, expiry, is_call, strike) for spell in SPELLINGS]))
    assert set(read.root.tolist()) == {root}
    assert (read.expiry == np.datetime64(expiry)).all()
    assert (read.strike == strike).all()
    assert (read.right == is_call).all()


def test_a_symbol_from_before_2010_expires_on_the_third_friday():
    read = read_contracts(Cells.of(["09 Mar 850.00 (SXB OJ-E)"]))
    assert (str(read.expiry[0])[:10], read.strike[0], read.right[0]) == ("2009-03-20", 850, 0)


def test_an_impossible_symbol_gives_no_expiry():
    texts = ["SPX190231C00800000", "SPX191301C00800000", "ERROR(6)", ""]
    assert np.isnat(read_contracts(Cells.of(texts)).expiry).all()
