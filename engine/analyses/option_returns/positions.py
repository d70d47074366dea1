"""Options that are bought, hedged each day in the forward, and held whatever becomes of quotes."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.option_returns.marks import STRIKE, Source, daily_marks
from engine.core.arrays import Bools, Dates, Floats, Ints, as_days
from engine.data.calendar import TradingCalendar
from engine.stats.long_run import cosine_mean_test
from engine.stats.regression import Coefficient

FEWEST_HOLDS = 4
"""A mean is tested only if its dates span so many holds that do not overlap."""

_DAYS_APART = 1 << 20  # more than any date's number, so that a strike and a date make one key

_books: "WeakKeyDictionary[AnalysisInputs, Book]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Positions:
    """One long option for each entry. Money is in price units, at the date of closing."""

    opened: Dates
    closed: Dates
    is_open: Bools
    """The data ends before it is due. Its gain is NaN, as is that of an entry without a price."""
    gain: Floats
    """Beyond interest."""
    delta: Floats
    """The forward's, at entry."""
    last_value: Floats
    source: Ints
    """Of the last value."""
    entry_half_spread: Floats
    exit_half_spread: Floats
    """Zero at settlement."""
    hedge_traded: Floats
    """The worth of all the forwards that were bought and sold."""
    first_mark: Ints
    last_mark: Ints


@dataclass(frozen=True, eq=False)
class Book:
    """The daily marks of a sample's strikes, from which any position in them follows."""

    marks: pd.DataFrame
    calendar: TradingCalendar
    last_date: np.datetime64

    @staticmethod
    def of(inputs: AnalysisInputs) -> "Book":
        """Made once a run, however many analyses ask."""
        if inputs not in _books:
            market, marks = inputs.market, daily_marks(inputs.sample, inputs.priced.quotes)
            last = np.concatenate(
                [as_days(t["date"][-1:]) for t in (market.quotes, market.history)]
            )
            _books[inputs] = Book(marks, market.calendar, last.max())
        return _books[inputs]

    def hold(self, entries: pd.DataFrame, trading_days: int | None) -> Positions:
        """Each for so many days or to expiry, from its date, price, bid, ask and forward.

        One that is due on a day without the underlying closes on the next that has it, or else on
        the last before its expiry.
        """
        opened, is_call = as_days(entries["date"]), entries["is_call"].to_numpy()
        first, last, due = self._locate(entries, trading_days)
        start, end = (self.marks.iloc[rows] for rows in (first, last))

        def read(marks: pd.DataFrame, name: str) -> Floats:
            return np.asarray(marks[name], float)

        def value(marks: pd.DataFrame) -> Floats:
            return read(marks, "call") - ~is_call * (
                read(marks, "forward") - read(entries, "strike")
            )

        delta, last_delta = (read(marks, "delta") - ~is_call for marks in (start, end))
        # A trade has its own price and forward, which need not be those of the day's mark.
        at_entry = value(start) - read(entries, "price") / read(start, "discount")
        at_entry -= delta * (read(start, "forward") - read(entries, "forward"))
        gain = (at_entry + read(end, "hedged") - read(start, "hedged")) * read(end, "discount")
        is_open = due > self.last_date
        is_held = ~is_open & (as_days(start["date"]) == opened) & (last > first)

        entry_spread = (read(entries, "ask") - read(entries, "bid")) / 2
        calls, puts = read(end, "call_half_spread"), read(end, "put_half_spread")
        exit_spread = pd.Series(np.where(is_call, calls, puts))
        exit_spread = exit_spread.fillna(pd.Series(np.fmin(calls, puts))).fillna(
            pd.Series(entry_spread)
        )
        source = end["source"].to_numpy()
        traded = np.abs(delta) * read(start, "forward") + np.abs(last_delta) * read(end, "forward")
        return Positions(
            opened,
            as_days(end["date"]),
            is_open,
            np.where(is_held, gain, np.nan),
            delta,
            value(end) * read(end, "discount"),
            source,
            entry_spread,
            np.where(source == Source.SETTLEMENT, 0, exit_spread),
            traded + read(end, "traded") - read(start, "traded"),
            first,
            last,
        )

    def daily_gains(self, positions: Positions, sizes: Floats) -> pd.Series:
        """By date, what so many of each position gain as they are marked."""
        is_held = np.isfinite(positions.gain * sizes)
        first, last = positions.first_mark[is_held], positions.last_mark[is_held]
        hedged, count = self.marks["hedged"].to_numpy(), len(self.marks) + 1
        units = sizes[is_held] * self.marks["discount"].to_numpy()[last]
        standing = np.cumsum(
            np.bincount(first + 1, units, count) - np.bincount(last + 1, units, count)
        )
        at_entry = (sizes * positions.gain)[is_held] - units * (hedged[last] - hedged[first])
        gains = standing[:-1] * np.diff(hedged, prepend=0) + np.bincount(first, at_entry, count - 1)
        by_date = pd.Series(gains).groupby(as_days(self.marks["date"])).sum()
        return by_date[positions.opened[is_held].min() : positions.closed[is_held].max()]

    def _locate(self, entries: pd.DataFrame, trading_days: int | None) -> tuple[Ints, Ints, Dates]:
        """The rows of each entry's first and last mark, and the date on which it is due."""
        is_new = ~self.marks.duplicated(STRIKE).to_numpy()
        starts = np.flatnonzero(is_new)
        listed = pd.MultiIndex.from_frame(self.marks.loc[is_new, STRIKE])
        strike = listed.get_indexer(pd.MultiIndex.from_frame(entries[STRIKE]))
        final = np.append(starts[1:], len(self.marks))[strike] - 1
        keys = (np.cumsum(is_new) - 1) * _DAYS_APART + as_days(self.marks["date"]).astype(np.int64)

        def on_or_after(dates: Dates) -> Ints:
            rows = np.searchsorted(keys, strike * _DAYS_APART + dates.astype(np.int64))
            return np.minimum(rows, final)

        opened, due = as_days(entries["date"]), as_days(self.marks["last_day"])[final]
        if trading_days:
            due = np.minimum(due, self.calendar.shift(opened, trading_days))
        return on_or_after(opened), on_or_after(due), due


def mean_by_entry(values: Floats, opened: Dates, closed: Dates) -> Coefficient:
    """The mean of each entry date's mean, with a test that allows for the overlap of the holds."""
    is_known = np.isfinite(values)
    if not is_known.any():
        return Coefficient()
    dates, day = np.unique(opened[is_known], return_inverse=True)
    means = np.bincount(day, values[is_known]) / np.bincount(day)
    spans = np.searchsorted(dates, closed[is_known]) - day
    longest = max(int(spans.max()), 1)
    if len(means) < FEWEST_HOLDS * longest:
        return Coefficient(float(means.mean()))
    return cosine_mean_test(means, overlap=longest - 1)
