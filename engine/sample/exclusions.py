"""Dates and quotes that the user has chosen or set aside by name."""

import datetime as dt
from collections.abc import Iterable
from typing import Annotated

import numpy as np

from engine.core.arrays import Bools, Dates, as_days
from engine.core.settings import Settings, setting


class DateRange(Settings, frozen=True, kw_only=True):
    first: Annotated[dt.date, setting("From", "The range's first day.")]
    last: Annotated[dt.date, setting("To", "The range's last day.")]

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise ValueError(f"The first date, {self.first}, is after the last, {self.last}")

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"

    def holds(self, dates: Dates) -> Bools:
        return (dates >= as_days(self.first)) & (dates <= as_days(self.last))


def within(dates: Dates, ranges: Iterable[DateRange]) -> Bools:
    return np.logical_or.reduce([np.zeros(len(dates), bool), *(r.holds(dates) for r in ranges)])


class ExcludedQuote(Settings, frozen=True, kw_only=True):
    date: Annotated[dt.date, setting("Date", "The date of the quote.")]
    expiry: Annotated[dt.date, setting("Expiry", "Its contract's expiry.")]
    strike: Annotated[float, setting("Strike", "Its contract's strike.", gt=0)]
    type: Annotated[str, setting("Type", "C for a call, or P for a put.", pattern="^[CP]$")]
    time: Annotated[
        dt.time | None, setting("Time", "One trade's time. With none, all of that date.")
    ] = None
