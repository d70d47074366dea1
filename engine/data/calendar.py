"""Trading days, taken from the data because published calendars miss Saturdays and typhoons."""

import numpy as np

from engine.core.arrays import DAY, Bools, Dates, Ints, Numbers, as_days

LONGEST_CLOSURE = np.timedelta64(14, "D")
"""A longer gap between observed days is missing data, not a holiday."""

_FIRST, _LAST = np.datetime64("1900-01-01"), np.datetime64("2200-01-01")


def includes_weekends(saturdays: Numbers, sundays: Numbers, days: Numbers) -> Bools:
    """Whether these counts of days are of a seven-day week. Some exchanges open on one of the
    two, and a few tables saved at a weekend prove nothing."""
    is_usual = np.minimum(saturdays, sundays) >= np.divide(days, 13)
    return np.asarray(is_usual & np.greater_equal(days, 7))


class TradingCalendar:
    """The observed days, and a usual week's before them, after them and inside their long gaps."""

    def __init__(self, observed: Dates, is_always_open: bool = False) -> None:
        observed = np.unique(as_days(observed))
        saturdays, sundays = (np.is_busday(observed, weekmask=day).sum() for day in ("Sat", "Sun"))
        # Closes of weekdays alone give five returns a week, even if the market never shuts.
        every_day = includes_weekends(saturdays, sundays, len(observed))
        every_day |= is_always_open and len(observed) < 7
        fences = np.concatenate([[_FIRST], observed, [_LAST]])
        gaps = np.flatnonzero(np.diff(fences) > LONGEST_CLOSURE)
        unobserved = np.concatenate([np.arange(fences[i] + DAY, fences[i + 1]) for i in gaps])
        days = np.concatenate([observed, unobserved[np.is_busday(unobserved) | every_day]])
        self.days: Dates = np.sort(days, kind="stable")

    @classmethod
    def observed(
        cls, history: Dates, quotes: Dates, is_always_open: bool = False
    ) -> "TradingCalendar":
        """The underlying's days, with the quotes' days too: options trade only on open days."""
        return cls(np.concatenate([history, quotes]), is_always_open)

    def on_or_after(self, dates: Dates) -> Dates:
        return self.days.take(np.searchsorted(self.days, as_days(dates)), mode="clip")

    def shift(self, dates: Dates, trading_days: int) -> Dates:
        """So many trading days later, or earlier if negative, than dates that are trading days."""
        positions = np.searchsorted(self.days, as_days(dates))
        return self.days.take(positions + trading_days, mode="clip")

    def count(self, after: Dates, through: Dates) -> Ints:
        """How many trading days follow `after`, up to and including `through`."""
        ends = np.searchsorted(self.days, as_days(through), side="right")
        return ends - np.searchsorted(self.days, as_days(after), side="right")

    def weekly(self, weekday: int) -> Dates:
        """Every such weekday (Monday is 0), or the next trading day where it is a holiday."""
        mask = [int(day == weekday) for day in range(7)]
        first = np.busday_offset(_FIRST, 0, roll="forward", weekmask=mask)
        return np.unique(self.on_or_after(np.arange(first, self.days[-1], 7 * DAY)))
