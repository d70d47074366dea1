"""What option quotes and futures prices have in common: a moment, a session and an expiry."""

import numpy as np

from engine.core.arrays import Array, Bools, Dates
from engine.core.errors import InputError
from engine.data import fixes
from engine.data.cells.contracts import nominal_expiry
from engine.data.cells.times import read_time
from engine.data.reading.rows import Rows

_KRX_NIGHT = "야간"
_AFTER_HOURS = f"盤後|盘后|夜盤|{_KRX_NIGHT}|after|night"


def times(rows: Rows, dates: Dates) -> Array | None:
    """The time column, or the times beside the dates if they vary within a day.

    Daily data has none, even if it is stamped with the same time on every day.
    """
    if "time" in rows:
        values = rows.times("time")
        rows.drop_unreadable("time", np.isnat(values))
        timed = rows.kept & ~np.isnat(values)
        is_daily = timed.any() and not np.ptp(values[timed]) and np.ptp(dates[timed])
        return None if is_daily or np.isnat(values).all() else values
    if "date" not in rows or not rows["date"].mentions(r":|^\d{5}[.,]"):
        return None
    values = rows.times("date")
    timed = rows.kept & ~np.isnat(values)
    if len(np.unique((dates + values)[timed])) == len(np.unique(dates[timed])):
        return None
    return np.where(np.isnat(values), np.timedelta64(0, "s"), values)  # midnight is often left off


def keep_session(rows: Rows, clock: Array | None) -> Bools:
    """Drop the rows of the session that was not asked for, and say which are after hours."""
    hours = rows.plan.mapping.day_hours
    if "session" in rows:
        late = rows["session"].matches(_AFTER_HOURS)
    elif "contract" in rows and rows["contract"].mentions(_KRX_NIGHT):
        late = rows["contract"].matches(_KRX_NIGHT)
    elif hours and clock is not None:
        opens, closes = map(_clock_time, hours)
        late = (clock < opens) | (clock > closes)
    else:
        return np.zeros(len(rows), bool)
    if rows.plan.options.session == "day":
        rows.drop(late, "after-hours session")
    elif rows.plan.options.session == "after-hours":
        rows.drop(~late, "day session")
    return late


def _clock_time(text: str) -> np.timedelta64:
    seconds = read_time(text)
    if seconds is None:
        raise InputError(f"The mapping's day_hours has '{text}'. Write a time such as 08:45:00.")
    return np.timedelta64(seconds, "s")


def nominal_expiries(rows: Rows) -> Dates:
    rows.drop(rows["contract_month"].matches(r"\d{6}\w* */"), "a spread, not a contract")
    if not rows.plan.head.layout:
        rows.warn(
            "Contract months were read by TAIFEX's rule: the third Wednesday.",
            "Otherwise give the day of each.",
            fixes.EXPIRIES,
        )
    return rows.values("contract_month", nominal_expiry, "datetime64[s]")
