"""A schedule laid over a sample: which quotes each fit sees, and which later ones it prices."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import DAY, Dates, as_days
from engine.core.errors import InputError
from engine.data.calendar import TradingCalendar
from engine.sample.dates import Schedule
from engine.sample.filters import weekly_dates
from engine.sample.sample import Sample

_NONE = range(0)


@dataclass(frozen=True)
class Step:
    """Ranges count rows of the sample's quotes."""

    date: np.datetime64
    """The fit knows nothing later."""
    fitted: range
    ahead: range


def plan_steps(sample: Sample, schedule: Schedule, calendar: TradingCalendar) -> list[Step]:
    dates = as_days(sample.quotes["date"])
    priced = np.unique(dates[sample.earlier :])
    if schedule.kind == "next-day":
        return _rolling(dates, priced, calendar.shift(priced, -schedule.horizon))
    if schedule.kind == "weekly":
        weeks = weekly_dates(calendar, schedule.weekday)
        if not len(priced := priced[np.isin(priced, weeks)]):
            raise InputError(
                f"The weekly schedule finds no quotes on a {schedule.weekday.capitalize()}. "
                "Choose another weekday or schedule."
            )
        return _rolling(dates, priced, weeks[np.searchsorted(weeks, priced) - 1])

    held_out = schedule.held_out_days if schedule.kind == "hold-out" else 0
    unit = {"day": "D", "month": "M"}.get(schedule.fitted_window)
    starts = np.unique(priced.astype(f"M8[{unit}]"), return_index=True)[1] if unit else [0]
    steps = []
    for window in np.split(priced, starts[1:]):
        # A window too short to spare the days is fitted whole, and judged on none.
        seen = window[:-held_out] if 0 < held_out < len(window) else window
        fitted = _rows(dates, seen[0], seen[-1])
        steps.append(Step(seen[-1], fitted, _rows(dates, seen[-1] + DAY, window[-1])))
    return steps


def _rolling(dates: Dates, priced: Dates, fitted_on: Dates) -> list[Step]:
    # Without quotes on two dates in a row, most models could price nothing ahead.
    if not np.isin(fitted_on, dates).any():
        return [Step(date, _rows(dates, date, date), _NONE) for date in priced]
    ahead = {fit: _rows(dates, date, date) for fit, date in zip(fitted_on, priced, strict=True)}
    return [
        Step(date, _rows(dates, date, date), ahead.get(date, _NONE))
        for date in np.union1d(priced, fitted_on)
    ]


def _rows(dates: Dates, first: np.datetime64, last: np.datetime64) -> range:
    return range(np.searchsorted(dates, first), np.searchsorted(dates, last, side="right"))
