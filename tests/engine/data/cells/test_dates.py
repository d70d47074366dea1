import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.data.cells.column import Cells
from engine.data.cells.dates import date_readings, find_date, in_order, possible_orders
from engine.data.cells.times import read_times, times_in_dates, without_times

DAYS = st.dates(datetime.date(1972, 1, 1), datetime.date(2025, 12, 31))
CLEAR = [
    lambda d: f"{d:%Y-%m-%d}",
    lambda d: f"{d.year}/{d.month}/{d.day}",
    lambda d: f"{d:%Y%m%d}",
    lambda d: f"{d:%Y%m%d}.0",
    lambda d: f"{int(f'{d:%Y%m%d}'):,}",
    lambda d: f"{d.day}-{d:%b-%Y}",
    lambda d: f"{d:%d-%b-%y}".upper(),
    lambda d: f"{d:%d%b%Y}",
    lambda d: f"{d:%a %b %d %Y}",
    lambda d: f"{d:%A, %B} {d.day}, {d.year}",
    lambda d: f"{d.year}年{d.month}月{d.day}日",
    lambda d: f"民國{d.year - 1911}年{d.month}月{d.day}日",
    lambda d: f"{d.year - 1911:03}{d:%m%d}",
    lambda d: str((d - datetime.date(1899, 12, 30)).days),
]


@given(DAYS, st.sampled_from(CLEAR))
def test_a_clear_date_has_one_reading(day, spell):
    assert date_readings(spell(day)) == {"": day}


@given(DAYS, st.sampled_from("/.-"), st.sampled_from(["%Y", "%y"]))
def test_every_order_keeps_its_own_reading(day, mark, year):
    spelt = {
        "dmy": f"{day:%d{mark}%m{mark}{year}}",
        "mdy": f"{day:%m{mark}%d{mark}{year}}",
        "ymd": f"{day:%y{mark}%m{mark}%d}",
        "roc": f"{day.year - 1911}{day:{mark}%m{mark}%d}",
    }
    for order, text in spelt.items():
        assert in_order(date_readings(text), order) == day


@given(st.text("0123456789/-.,: TJanmr年月０²", max_size=14))
def test_any_text_gives_a_plausible_date_or_none(text):
    assert all(1900 < day.year < 2200 for day in date_readings(text, months=True).values())


@pytest.mark.parametrize("text", ["", "2002-02-30", "13/13/2002", "4900", "200201", "Total", "1.5"])
def test_what_is_not_a_date(text):
    assert not date_readings(text)


@pytest.mark.parametrize("text", ["090/03", "2001-03", "03/2001", "200103", "Mar 2001", "2001M03"])
def test_a_month_stands_for_its_first_day_only_on_request(text):
    assert not date_readings(text)
    assert in_order(date_readings(text, months=True), "dmy") == datetime.date(2001, 3, 1)


def test_one_date_settles_the_order_of_the_rest():
    def orders(*texts):
        return possible_orders(map(date_readings, texts))

    assert orders("01/02/2024") == ["dmy", "mdy"]
    assert orders("01/02/2024", "13/02/2024") == ["dmy"]
    assert orders("99/12/31") == ["ymd", "roc"]
    assert orders("99/12/31", "100/01/03") == ["roc"]
    assert orders("13/02/2024", "02/13/2024") == []


@pytest.mark.parametrize(
    "title",
    [
        "Date: January 7, 2024 at 10:52 AM EST\tBid: 4645.23",
        "Date: January 7\t2024 at 10:52 AM EST",
        "Jan 07 2024 @ 20:00 ET",
        "Date: 7. Januar 2024 um 10:52 GMT-5",
        "Date: 7 de enero de 2024, 10:52",
        "Date: 2024年1月7日 10:52",
        "chain_20240107.csv",
    ],
)
def test_a_date_is_found_in_a_title(title):
    assert date_readings(find_date(title)) == {"": datetime.date(2024, 1, 7)}


@given(st.times(), st.sampled_from(["%H:%M:%S", "%H%M%S", "%I:%M:%S %p", "%H:%M:%S.%f"]))
def test_times_of_day(time, pattern):
    seconds = 3600 * time.hour + 60 * time.minute + time.second
    assert read_times(Cells.of([f"{time:{pattern}}"]))[0] == np.timedelta64(seconds, "s")


@pytest.mark.parametrize(
    ("texts", "seconds"),
    [
        (["132500", "84500", "130"], [48_300, 31_500, 90]),
        (["1325", "845"], [48_300, 31_500]),
        (["13250099", "8450000"], [48_300, 31_500]),
        (["0.5", "下午 01:25:00"], [43_200, 48_300]),
    ],
)
def test_times_as_spreadsheets_leave_them(texts, seconds):
    assert read_times(Cells.of(texts)).astype(int).tolist() == seconds


def test_a_timestamp_splits_into_its_local_date_and_time():
    cells = Cells.of(["2024-01-05T23:30:00-05:00", "1/5/2024 1:05 PM", "2024-01-05"])
    assert without_times(cells).tolist() == ["2024-01-05", "1/5/2024", "2024-01-05"]
    assert times_in_dates(cells).astype(str).tolist() == ["84600 seconds", "47100 seconds", "NaT"]
