"""The underlying's past, cut off at a date so that no model can see beyond it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.core.arrays import Bools, Dates, Floats, ReadOnlyArrays, as_days
from engine.core.errors import NotEnoughDataError
from engine.data.calendar import LONGEST_CLOSURE
from engine.sample.contracts import TRADING_DAYS_A_YEAR
from engine.sample.year import conventional_years

_LONG_WEEKEND = np.timedelta64(5, "D")
LARGEST_MOVE_IN_A_DAY = 0.3  # a spot further from the close is on another scale


@dataclass(frozen=True, eq=False)
class Dividends(ReadOnlyArrays):
    """Cash amounts by ex-date. Those still to come count as announced."""

    dates: Dates = field(default_factory=lambda: as_days([]))
    cash: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class History(ReadOnlyArrays):
    dates: Dates
    closes: Floats
    returns: Floats
    """Log returns, each dated by its later close. NaN on the first day and across missing data."""
    rates: Floats
    """The shortest rate in force on each date, a year."""
    today: np.datetime64
    """The date at which this history is known. `dates` may stop short of it."""
    dividends: Dividends = field(default_factory=Dividends)
    quoted: Floats | None = None
    """The closes, but on a day with quotes the spot at the first of them. See `through`."""
    year_lengths: Floats | None = None
    """The trading days in a year, as known on each date. Read it through `days_a_year`."""

    @classmethod
    def of(cls, dates: Dates, closes: Floats, rates: Floats | float = 0.0) -> Self:
        dates = as_days(dates)
        returns = np.diff(np.log(closes), prepend=np.nan)
        returns[1:][(np.diff(dates) > LONGEST_CLOSURE) | skips_days(dates)] = np.nan
        today = dates[-1] if len(dates) else np.datetime64("NaT", "D")
        rates = np.zeros(len(dates)) + rates
        return cls(dates, closes, returns, rates, today, year_lengths=conventional_years(dates))

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: slice) -> Self:
        return replace(
            self,
            dates=self.dates[days],
            closes=self.closes[days],
            returns=self.returns[days],
            rates=self.rates[days],
            quoted=None if self.quoted is None else self.quoted[days],
            year_lengths=None if self.year_lengths is None else self.year_lengths[days],
        )

    @property
    def days_a_year(self) -> float:
        """The trading days in this market's year, which turn a daily variance into a year's."""
        return float(self.days_a_year_on(self.dates[-1:])[0]) if len(self) else TRADING_DAYS_A_YEAR

    def days_a_year_on(self, dates: Dates) -> Floats:
        """The same, as it was known on each of these dates."""
        if self.year_lengths is None or not len(self):
            return np.full(len(dates), float(TRADING_DAYS_A_YEAR))
        latest = np.searchsorted(self.dates, as_days(dates), side="right") - 1
        return self.year_lengths[latest.clip(min=0)]

    @property
    def excess_returns(self) -> Floats:
        """Each return less one trading day's interest."""
        lengths = TRADING_DAYS_A_YEAR if self.year_lengths is None else self.year_lengths
        return self.returns - self.rates / lengths

    def quoted_at(self, dates: Dates, spots: Floats) -> Self:
        """With the spot at which the quotes of each of these dates were made."""
        closes = self.on(dates, self.closes)
        differs = (spots != closes) & (np.abs(np.log(spots / closes)) < LARGEST_MOVE_IN_A_DAY)
        if not differs.any():
            return replace(self, quoted=None)
        quoted = self.closes.copy()
        quoted[np.searchsorted(self.dates, dates[differs])] = spots[differs]
        return replace(self, quoted=quoted)

    @cached_property
    def as_quoted(self) -> Self:
        """A close may be later than its day's quotes, so each return here ends at their spot."""
        if self.quoted is None:
            return self
        shift = np.diff(np.log(self.quoted / self.closes), prepend=0)
        return replace(self, closes=self.quoted, returns=self.returns + shift, quoted=None)

    def through(self, today: np.datetime64) -> Self:
        """What was known when today's quotes were made."""
        stop = np.searchsorted(self.dates, today, side="right")
        return replace(self.as_quoted[:stop], today=today)

    def last(self, count: int) -> Self:
        """The last `count` days up to today, every one with a return."""
        if not len(self) or self.dates[-1] != self.today:
            raise NotEnoughDataError("The underlying's history has no close on this date")
        window = self[-count:]
        if len(window) < count or np.isnan(window.returns).any():
            raise NotEnoughDataError(f"Needs an unbroken history of {count} returns")
        return window

    def realised_volatility(self, window: int) -> Floats:
        """On each date, from the last `window` returns with the day's own. NaN before that."""
        volatility = np.full(len(self), np.nan)
        if len(self) >= window:
            volatility[window - 1 :] = sliding_window_view(self.returns, window).std(axis=1, ddof=1)
        return volatility * np.sqrt(self.days_a_year_on(self.dates))

    def on(self, dates: Dates, values: Floats) -> Floats:
        """Look up a daily series of this history, with NaN on the dates that it lacks."""
        if not len(self):
            return np.full(len(dates), np.nan)
        dates = as_days(dates)
        days = np.searchsorted(self.dates, dates).clip(max=len(self) - 1)
        return np.where(self.dates[days] == dates, values[days], np.nan)


def skips_days(dates: Dates) -> Bools:
    """For each step between dates. One long step is a closure, but two in a row are weekly data."""
    is_long = np.diff(dates) > _LONG_WEEKEND
    return is_long & np.append(False, is_long)[:-1]
