"""The dates and times of a table's rows: how they are spelt, and which session they lie in."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from engine.core.arrays import Array, Bools, Dates, as_days
from engine.core.errors import InputError
from engine.data.cells.column import Cells
from engine.data.cells.dates import (
    DAY_NUMBER,
    MONTHS,
    ORDERS,
    ORIGINS,
    YEARS_AHEAD,
    Readings,
    date_readings,
    in_order,
    possible_orders,
)
from engine.data.cells.times import (
    from_datenums,
    read_time,
    read_times,
    times_in_dates,
    without_times,
)
from engine.data.evidence import most
from engine.data.mapping import DateOrder
from engine.data.options import Question
from engine.data.reading.layouts import SAYS
from engine.data.reading.plan import Plan
from engine.data.reading.resolver import resolve
from engine.data.reading.rows import Rows, filled
from engine.data.reading.samples import SHORT_DAY
from engine.data.reading.zones import has_a_zone, on_the_exchanges_clock, written_clock
from engine.runtime.progress import Progress

_FIRST_LISTED = np.datetime64("1973-04-26")  # when the first exchange of options opened
_SIX_DIGITS = r"^(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3"


class DatedRows(Rows):
    def __init__(self, plan: Plan, progress: Progress) -> None:
        super().__init__(plan, progress)
        self.known_expiries: Dates | None = None
        """As contracts' names give them. They show in which order the expiries are written."""
        self._clocks: dict[str, tuple[Array, Array | None]] = {}
        self._in_utc = False

    def dates(self, field: str) -> Dates:
        """On the exchange's clock, if their times say which clock they are on."""
        if field not in self:
            return self._written_dates(field)
        if self.plan.head.grid.sheet and (swapped := _half_converted(self._readings[field][1])):
            cause = "mixes dates with text, as when Excel takes days for months"
            self.warn(f"'{self.label(field)}' {cause}.", f"Check that {swapped} is right.")
        values = self.checked(field, self._written_dates(field))
        for timed in (field, "time") if field == "date" else (field,):
            is_timed = timed in self if timed == "time" else self.mentions(timed, ":")
            if is_timed and (days := self._clock(timed)[1]) is not None:
                return values + days
        return values

    def times(self, field: str) -> Array:
        """The times of day in a column of times or dates, on the exchange's clock."""
        return self._clock(field)[0]

    def intraday(self, dates: Dates) -> Array | None:
        """The time column, or the times beside the dates if they vary within a day.

        Daily data has none, even if it is stamped with the same time on every day.
        """
        if "time" in self:
            timed = ~np.isnat(values := self.checked("time", self.times("time"))) & self.kept
            is_daily = timed.any() and not np.ptp(values[timed]) and np.ptp(dates[timed])
            return None if is_daily or np.isnat(values).all() else values
        if not self.mentions("date", r":|^7?\d{5}[.,]"):
            return None
        timed = ~np.isnat(values := self.times("date")) & self.kept
        if len(np.unique((dates + values)[timed])) == len(np.unique(dates[timed])):
            return None
        return filled(values, np.zeros_like(values))  # midnight is often left off

    def keep_session(self, clock: Array | None) -> Bools:
        """Drop the rows of the session that was not asked for, and say which are after hours."""
        hours, wanted = self.plan.mapping.day_hours, self.plan.options.session
        if "session" in self:
            late = self["session"].matches(SAYS["after_hours"])
        elif self.mentions("contract", SAYS["night_contract"]):
            late = self["contract"].matches(SAYS["night_contract"])
        elif hours and clock is not None:
            late = (clock < _clock_time(hours[0])) | (clock > _clock_time(hours[1]))
        else:
            return np.zeros(len(self), bool)
        self.drop(late & (wanted == "day"), "after-hours session", "session")
        self.drop(~late & (wanted == "after-hours"), "day session", "session")
        return late

    @cached_property
    def _readings(self) -> dict[str, tuple[Cells, dict[str, Readings]]]:
        mapping, found = self.plan.mapping, {}
        for field in filter(self.__contains__, ("date", "expiry")):
            cells = from_datenums(without_times(self[field]))
            if field in mapping.parts or most(cells.matches(SHORT_DAY)):
                cells = cells.rewritten(pc.replace_substring_regex(cells.texts, *_SIX_DIGITS))
            how = YEARS_AHEAD if field == "expiry" else 0, mapping.role in ("rates", "dividends")
            found[field] = cells, {t: date_readings(t, *how) for t in cells.texts.to_pylist()}
        return found

    @cached_property
    def _order(self) -> DateOrder:
        plan, known = self.plan, {}
        dates = {t: r for _, readings in self._readings.values() for t, r in readings.items()}
        told, possible = resolve(plan, "date_order"), possible_orders(dates.values())
        if told in possible or (told in ORDERS and told != plan.layout.date_order and not possible):
            return told
        if plan.layout.date_order in possible:
            return plan.layout.date_order
        if self.known_expiries is not None and "expiry" in self:
            cells, readings = self._readings["expiry"]
            meant = np.full(len(readings), None, "datetime64[D]")
            meant[cells.codes] = self.known_expiries
            known = {text: day for text, day in zip(readings, meant.tolist(), strict=True) if day}
        borne_out = [o for o in possible if all(in_order(dates[t], o) == known[t] for t in known)]
        rivals = borne_out or possible or [o for o in ORDERS if any(o in r for r in dates.values())]
        disputed = (text for text, r in dates.items() if len({in_order(r, o) for o in rivals}) > 1)
        if not (example := next(disputed, "")):
            return rivals[0]
        prompt = (
            f"The date {example} in {plan.name} can be read in more than one way. Which is meant?"
            if possible
            else f"{plan.name} writes its dates in more than one order, as in {example}. "
            "Which is right? Dates that do not fit it will be left out."
        )
        days = [(order, in_order(dates[example], order)) for order in rivals]
        choices = {str(o): ORDERS[o] + (f": {d.day} {d:%B %Y}" if d else "") for o, d in days}
        raise Question("date_order", prompt, choices)

    @cached_property
    def _shift(self) -> np.timedelta64:
        """Day numbers too early to be Excel's count from the origin that suits a market's days."""
        plan, days = self.plan, as_days(pd.unique(self._as_spelt("date")[self.kept]))
        days = days[~np.isnat(days)]
        shifts = {name: np.timedelta64(origin.after_excel, "D") for name, origin in ORIGINS.items()}
        if not len(days) or days.max() >= _FIRST_LISTED:
            return shifts["excel"]
        if (told := resolve(plan, "date_order")) in ORIGINS:
            return shifts[told]
        rivals = [name for name in ORIGINS if name != "excel" or plan.mapping.role != "quotes"]
        fitting = [name for name in rivals if _are_a_markets_days(days + shifts[name])]
        counts = f"'{self.label('date')}' counts days"
        if len(fitting) != 1:
            ends = {n: f"{ORIGINS[n].title}: it ends on {days.max() + shifts[n]}" for n in rivals}
            raise Question("date_order", f"In {plan.name}, {counts}. From when?", ends)
        if fitting[0] != "excel":
            self.warn(f"{counts} from {ORIGINS[fitting[0]].title}, as only that fits the calendar.")
        return shifts[fitting[0]]

    def _as_spelt(self, field: str) -> Dates:
        cells, readings = self._readings[field]
        days = [in_order(of_text, self._order) for of_text in readings.values()]
        return cells.spread(np.array(days, "datetime64[D]").astype("datetime64[s]"))

    def _written_dates(self, field: str) -> Dates:
        if field not in self:
            return np.full(len(self), None, "datetime64[s]")
        is_counted = self.mentions("date", DAY_NUMBER) and self.mentions(field, DAY_NUMBER)
        return self._as_spelt(field) + self._shift if is_counted else self._as_spelt(field)

    def _clock(self, field: str) -> tuple[Array, Array | None]:
        """The hour of an expiry shows nothing of its clock, and so follows the quotes' own."""
        if field not in self._clocks:
            times = (read_times if field == "time" else times_in_dates)(self[field])
            days = self._written_dates("date" if field == "time" else field)
            if not (is_zoned := has_a_zone(self, field)) and field != "expiry":
                clock = resolve(self.plan, "clock", lambda: written_clock(self, days, times))
                self._in_utc = clock == "utc"
            self._clocks[field] = times, None
            if is_zoned or self._in_utc:
                self._clocks[field] = on_the_exchanges_clock(self, field, days, times)
        return self._clocks[field]


def _are_a_markets_days(days: Dates) -> bool:
    """Weekdays, or the starts or the ends of months."""
    edges = (days == days.astype("M8[M]"), days + 1 == (days + 1).astype("M8[M]"))
    return any(map(np.all, (np.is_busday(days), *edges)))


def _half_converted(dates: Mapping[str, Readings]) -> date | None:
    """A date whose day and month Excel may have swapped, while leaving as text all it could not."""
    real = [readings[""] for readings in dates.values() if "" in readings]
    texts = [readings for readings in dates.values() if readings and "" not in readings]
    are_left = texts and all(("dmy" in readings) != ("mdy" in readings) for readings in texts)
    may_be_swapped = are_left and all(day.day in MONTHS.values() for day in real)
    return next((day for day in real if may_be_swapped and day.day != day.month), None)


def _clock_time(text: str) -> np.timedelta64:
    if (seconds := read_time(text)) is None:
        raise InputError(f"The mapping's day_hours has '{text}'. Write a time such as 08:45:00.")
    return np.timedelta64(seconds, "s")
