"""The weekdays on which an exchange is closed, and where an expiry that falls on one goes."""

from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from engine.core.arrays import DAY, Dates, as_days
from engine.data.calendar import LONGEST_CLOSURE

HolidayRule: TypeAlias = Literal["earlier", "later", "within the week"]
"""Within the week, a Monday's expiry moves later and any other earlier."""

_LEAST_SHARE = 0.88  # of its weekdays, for a history's gaps to count as holidays


def published_holidays(exchange: str, around: Dates) -> Dates:
    """The holidays of these dates' years and the years beside them. An empty code has none."""
    if not exchange:
        return as_days([])
    years = np.unique(around[~np.isnat(around)].astype("M8[Y]")).astype(int) + 1970
    years = np.unique([years - 1, years, years + 1])
    return as_days([day for year in years.tolist() for day in _published(exchange, year)])


@cache
def _published(exchange: str, year: int) -> list[np.datetime64]:
    from holidays import financial_holidays

    return [np.datetime64(day) for day in financial_holidays(exchange, years=year)]


def holidays_in(history: Dates) -> Dates:
    """The weekdays that a daily history skips. None if it skips too many to be complete."""
    history = np.unique(history)
    steps = np.diff(history)
    gaps = np.flatnonzero((steps > DAY) & (steps <= LONGEST_CLOSURE))
    days = np.concatenate([history[:0], *(np.arange(history[i], history[i + 1])[1:] for i in gaps)])
    skipped = days[np.is_busday(days)]
    is_complete = len(history) >= _LEAST_SHARE * (len(history) + len(skipped))
    return skipped if is_complete else skipped[:0]


def off_holidays(expiries: Dates, holidays: Dates, rule: HolidayRule) -> Dates:
    """A date at a weekend is a convention of its file, and stays."""
    earlier, later = (
        np.busday_offset(expiries, 0, roll, holidays=holidays) for roll in ("backward", "forward")
    )
    is_monday = np.is_busday(expiries, weekmask="Mon")
    goes_later = is_monday if rule == "within the week" else rule == "later"
    return np.where(np.is_busday(expiries), np.where(goes_later, later, earlier), expiries)
