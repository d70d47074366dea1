import numpy as np

from engine.core.arrays import as_days
from engine.data.calendar import TradingCalendar

# A Saturday session on the 5th, and a closure on Wednesday the 9th.
JUNE = as_days([f"2021-06-{day:02}" for day in (1, 2, 3, 4, 5, 7, 8, 10, 11)])


def days(dates):
    return [str(date) for date in dates]


def test_observed_days_overrule_the_working_week():
    calendar = TradingCalendar(JUNE)
    later = calendar.shift(as_days(["2021-06-04", "2021-06-08"]), 1)
    assert days(later) == ["2021-06-05", "2021-06-10"]
    assert calendar.count(JUNE[:1], JUNE[-1:]) == [8]


def test_weekdays_stand_in_beyond_the_data_and_inside_a_long_gap():
    calendar = TradingCalendar(np.append(JUNE, as_days(["2021-07-01"])))
    later = calendar.shift(as_days(["2021-06-11", "2021-07-02"]), 1)
    assert days(later) == ["2021-06-14", "2021-07-05"]


def test_a_weekly_day_that_is_a_holiday_moves_on():
    wednesdays = TradingCalendar(JUNE).weekly(2)
    assert days(np.intersect1d(wednesdays, JUNE)) == ["2021-06-02", "2021-06-10"]
