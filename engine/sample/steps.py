"""A schedule laid over a sample: which quotes each fit sees, and which later ones it prices."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.core.arrays import DAY, Dates, as_days, days_in
from engine.core.errors import InputError
from engine.data.calendar import TradingCalendar
from engine.sample.dates import Schedule
from engine.sample.filters import weekly_dates
from engine.sample.sample import Sample
from engine.sample.training import Training

_NONE = range(0)


@dataclass(frozen=True)
class Window:
    """The days on which parameters are estimated, as the rows of each."""

    date: np.datetime64
    """The last of them."""
    days: tuple[range, ...]


@dataclass(frozen=True)
class Step:
    """Ranges count rows of the sample's quotes."""

    date: np.datetime64
    """The fit knows nothing later, unless it lies inside its window, and so is in sample."""
    fitted: range
    ahead: range
    window: Window | None = None
    """With one, the parameters come from there, and `fitted` gives only the state."""
    leverage: float = np.nan
    """The market's response to the return as known on `date`, where a forecast needs it."""


def forecast_steps(sample: Sample, schedule: Schedule) -> list[Step]:
    """Those that price one date from another, also before the span. A learner trains on them."""
    if schedule.kind in ("in-sample", "held-out-strikes"):
        return []
    planner = Planner(replace(sample, earlier=0), sample.valuation.market.calendar)
    return [step for step in planner.steps(rolling(schedule)) if step.fitted and step.ahead]


def rolling(schedule: Schedule) -> Schedule:
    """One that forecasts every date that it can. For a hold-out, that is the next-day schedule."""
    schedule = schedule.replace(train_share=None)
    return schedule.replace(kind="next-day", horizon=1) if schedule.kind == "hold-out" else schedule


def schedule_on(sample: Sample, schedule: Schedule) -> Schedule:
    """As it runs on this sample."""
    is_stuck = schedule.kind != "in-sample" and len(days_in(sample.quotes["date"])) == 1
    kind = schedule.one_date if is_stuck else schedule.kind
    return schedule.on_held_out_strikes if "held-out-strikes" in (kind, schedule.kind) else schedule


class Planner:
    def __init__(self, sample: Sample, calendar: TradingCalendar) -> None:
        self._dates, self._calendar = sample.quotes["date"].to_numpy(), calendar
        self._priced = days_in(self._dates[sample.earlier :])

    def steps(self, schedule: Schedule, training: Training | None = None) -> list[Step]:
        """`training` is that of a model that can hold its parameters over days."""
        priced, is_trained = self._priced, bool(training and not training.is_daily)
        if schedule.kind == "next-day":
            steps = self._rolling(priced, self._calendar.shift(priced, -schedule.horizon))
        elif schedule.kind == "weekly":
            steps = self._weekly(schedule)
        elif schedule.kind == "held-out-strikes":
            steps = [Step(date, rows, rows) for date in priced for rows in [self._rows(date)]]
        else:
            by_day = schedule.fitted_window != "day" and (is_trained or schedule.states == "daily")
            steps = [
                step
                for whole in self._windows(schedule)
                for step in (self._each_day(whole, bool(training)) if by_day else [whole])
            ]
        if schedule.first_share and steps:
            steps = self._split(steps, schedule, schedule.first_share, bool(training))
        return [self._trained(s, training) for s in steps] if training and is_trained else steps

    def earlier(self, step: Step, lookback: int) -> range:
        """The rows of so many trading days before those that a step fits."""
        opening = as_days(self._dates[step.fitted.start]) if step.fitted else step.date
        days = self._calendar.days
        first = days[max(int(np.searchsorted(days, opening)) - lookback, 0)]
        return range(min(np.searchsorted(self._dates, first), step.fitted.start), step.fitted.start)

    def _rolling(self, priced: Dates, fitted_on: Dates) -> list[Step]:
        # Without quotes on two dates in a row, most models could price nothing ahead.
        if not np.isin(fitted_on, self._days).any():
            return [Step(date, self._rows(date), _NONE) for date in priced]
        ahead = dict(zip(fitted_on, map(self._rows, priced), strict=True))
        return [
            Step(date, self._rows(date), ahead.get(date, _NONE))
            for date in np.union1d(priced, fitted_on)
        ]

    def _weekly(self, schedule: Schedule) -> list[Step]:
        weeks = weekly_dates(self._calendar, schedule.weekday)
        if not len(priced := self._priced[np.isin(self._priced, weeks)]):
            raise InputError(
                f"The weekly schedule finds no quotes on a {schedule.weekday.capitalize()}. "
                "Choose another weekday or schedule."
            )
        return self._rolling(priced, weeks[np.searchsorted(weeks, priced) - 1])

    def _windows(self, schedule: Schedule) -> list[Step]:
        """A step for each day, month or span that is fitted as a whole."""
        held_out = schedule.held_out_days if schedule.kind == "hold-out" else 0
        priced, unit = self._priced, {"day": "D", "month": "M"}.get(schedule.fitted_window)
        starts = np.unique(priced.astype(f"M8[{unit}]"), return_index=True)[1] if unit else [0]
        steps = []
        for window in np.split(priced, starts[1:]):
            # A window too short to spare the days is fitted whole, and judged on none.
            seen = window[:-held_out] if 0 < held_out < len(window) else window
            ahead = self._rows(seen[-1] + DAY, window[-1])
            steps.append(Step(seen[-1], self._rows(seen[0], seen[-1]), ahead))
        return steps

    def _each_day(self, whole: Step, shares_parameters: bool) -> list[Step]:
        """The last day's fit prices what the whole would have."""
        days = days_in(self._dates[whole.fitted.start : whole.fitted.stop])
        window = Window(whole.date, tuple(map(self._rows, days))) if shares_parameters else None
        return [
            Step(day, self._rows(day), whole.ahead if day == whole.date else _NONE, window)
            for day in days
        ]

    def _split(
        self, steps: list[Step], schedule: Schedule, share: float, shares_parameters: bool
    ) -> list[Step]:
        """The first days give the parameters, and no step before the last of them looks ahead."""
        dates = self._priced[np.isin(self._priced, [step.date for step in steps])]
        last = max(round(share * len(dates)), 1) - 1
        days = tuple(map(self._rows, dates[last :: -schedule.train_step][::-1]))
        window = Window(dates[last], days) if shares_parameters else None
        return [
            replace(step, ahead=step.ahead if step.date >= dates[last] else _NONE, window=window)
            for step in steps
        ]

    def _trained(self, step: Step, training: Training) -> Step:
        is_judged = bool(step.fitted) and step.fitted == step.ahead  # so no window may see it
        latest = int(np.searchsorted(self._days, step.date, "left" if is_judged else "right")) - 1
        if latest < 0:
            return replace(step, window=None)
        positions = training.positions(latest)
        days = tuple(self._day_rows[position] for position in positions)
        return replace(step, window=Window(self._days[positions[-1]], days))

    @cached_property
    def _days(self) -> Dates:
        return days_in(self._dates)

    @cached_property
    def _day_rows(self) -> list[range]:
        return list(map(self._rows, self._days))

    def _rows(self, first: np.datetime64, last: np.datetime64 | None = None) -> range:
        stop = np.searchsorted(self._dates, first if last is None else last, side="right")
        return range(np.searchsorted(self._dates, first), stop)
