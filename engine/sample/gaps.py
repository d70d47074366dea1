"""The trading days that the quotes lack, in words and as breaks in a figure's lines."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Array, Bools, Dates, as_days
from engine.core.notices import Notice
from engine.core.values import Figure, Series
from engine.presentation.prose import counted, joined, listed

_MOST_NAMED = 6
_MANY_MISSING = 0.05
_LONGEST_HOLIDAY = 10  # weekdays


class Gap(NamedTuple):
    first: np.datetime64
    last: np.datetime64
    days: int


@dataclass(frozen=True, eq=False)
class Coverage:
    days: Dates
    """The study's trading days, from the first with quotes to the last."""
    is_quoted: Bools

    @property
    def missing(self) -> int:
        return int(np.count_nonzero(~self.is_quoted))

    @cached_property
    def gaps(self) -> list[Gap]:
        places = np.flatnonzero(self.is_quoted)
        steps = np.diff(places)
        return [
            Gap(self.days[places[i] + 1], self.days[places[i + 1] - 1], int(steps[i]) - 1)
            for i in np.flatnonzero(_is_gap(steps))
        ]

    @property
    def in_words(self) -> str:
        if not self.missing:
            return ""
        longest = sorted(sorted(self.gaps, key=lambda gap: -gap.days)[:_MOST_NAMED])
        spans = listed(f"{gap.first} to {gap.last} ({counted(gap.days, 'day')})" for gap in longest)
        which = "longest gaps are" if longest[1:] else "longest gap is"
        return joined(
            f"The data has no quotes on {self.missing:,} of the {len(self.days):,} trading days "
            f"from {self.days[0]} to {self.days[-1]}.",
            f"The {which} {spans}." if longest else "",
        )

    @property
    def notices(self) -> list[Notice]:
        """A day here and there, or a weekly sample, is no cause for one."""
        if not (lost := sum(gap.days for gap in self.gaps)):
            return []
        remedy = "Load those days, or read the results as being of the others alone."
        is_many = lost > _MANY_MISSING * len(self.days)
        return [Notice(self.in_words, remedy, severity="warning" if is_many else "note")]


def broken_at_gaps(figure: Figure, trading_days: Dates | None = None) -> Figure:
    """With an empty point in each gap of a line through time, so that none is drawn across it."""
    return replace(figure, series=[_broken(series, trading_days) for series in figure.series])


def _broken(series: Series, trading_days: Dates | None) -> Series:
    if series.style != "line" or series.x.dtype.kind != "M":
        return series
    dates = as_days(series.x)
    if trading_days is None:
        steps = np.busday_count(dates[:-1], dates[1:])
        is_gap = _is_gap(steps) & (steps > _LONGEST_HOLIDAY)
    else:
        is_gap = _is_gap(np.diff(np.searchsorted(trading_days, dates)))
    if not len(places := np.flatnonzero(is_gap) + 1):
        return series
    arrays = {name: getattr(series, name) for name in ("y", "low", "high")}
    emptied = {
        name: np.insert(values.astype(float), places, np.nan)
        for name, values in arrays.items()
        if values is not None
    }
    middles = series.x[places - 1] + (series.x[places] - series.x[places - 1]) // 2
    quotes = None if series.quotes is None else np.insert(series.quotes, places, 0)
    return replace(series, x=np.insert(series.x, places, middles), quotes=quotes, **emptied)  # type: ignore[arg-type]


def _is_gap(steps: Array) -> Bools:
    """Steps in trading days. Three missing days make a gap in a daily series."""
    return np.asarray(steps > 2 * np.median(steps) + 1) if len(steps) else np.zeros(0, bool)
