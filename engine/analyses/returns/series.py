"""The daily returns that an analysis estimates on: which series, and over which span."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.core.arrays import Bools, Dates, Floats, as_days
from engine.core.errors import NotEnoughDataError
from engine.core.sections import Section
from engine.core.settings import setting
from engine.sample.history import History

LEAST_RETURNS = 60


@dataclass(frozen=True, eq=False)
class Returns:
    dates: Dates
    returns: Floats
    excess: Floats
    days_a_year: Floats
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: Bools) -> Self:
        return type(self)(
            self.dates[days],
            self.returns[days],
            self.excess[days],
            self.days_a_year[days],
            self.notes,
        )


class ReturnsAnalysis(Analysis, frozen=True, kw_only=True):
    section: ClassVar[Section] = "estimates"

    series: Annotated[
        Literal["index", "futures"],
        setting("Series", "The underlying's closes, or the prices of the nearest futures."),
    ] = "index"

    @property
    def subject(self) -> str:
        return "underlying" if self.series == "index" else self.series

    def returns(self, inputs: AnalysisInputs) -> Returns:
        history = inputs.sample.history
        if self.series == "futures":
            history = _near_month(inputs.market.futures, history)
        first, last, source = _estimation_span(inputs)
        in_span = (first <= history.dates) & (history.dates <= last)
        used = in_span & np.isfinite(history.returns)
        if used.sum() < LEAST_RETURNS:
            raise NotEnoughDataError(
                f"Needs {LEAST_RETURNS} or more returns of the {self.subject} from {first} to "
                f"{last}, and the data has {used.sum()}"
            )
        dates = history.dates[used]
        notes = [
            f"{len(dates):,} daily log returns of the {self.subject}, {dates[0]} to {dates[-1]}. "
            f"The estimation span is {source}."
        ]
        if self.series == "futures":
            notes.append("Each day's price is the nearest expiry's, with no adjustment at a roll.")
        if gaps := np.count_nonzero((in_span & ~used)[1:]):
            notes.append(f"Returns across missing data are left out: {gaps:,}.")
        returns, excess = history.returns[used], history.excess_returns[used]
        return Returns(dates, returns, excess, history.days_a_year_on(dates), tuple(notes))


def _estimation_span(inputs: AnalysisInputs) -> tuple[np.datetime64, np.datetime64, str]:
    """The estimation span's first and last dates, and where they come from."""
    if period := inputs.sample.span.estimation:
        return np.datetime64(period.first), np.datetime64(period.last), "the paper's"
    dates = as_days(inputs.priced.quotes["date"].iloc[[0, -1]])
    year = int(inputs.sample.history.days_a_year_on(dates)[0])
    first = inputs.market.calendar.shift(dates, 1 - year)[0]
    return first, dates[-1], "the study's dates and the year before them"


def _near_month(futures: pd.DataFrame, underlying: History) -> History:
    """Each day's last price of its nearest expiry, with the rate of the underlying's history."""
    live = futures[futures["price"].gt(0) & ~futures["expiry"].lt(futures["date"])]
    if live.empty:
        raise NotEnoughDataError("No futures prices are loaded. Open a file of them")
    nearest = live[~live["expiry"].gt(live.groupby("date")["expiry"].transform("min"))]
    prices = nearest.groupby("date")["price"].last()
    dates = as_days(prices.index)
    days = np.searchsorted(underlying.dates, dates, side="right") - 1
    rates = underlying.rates[days.clip(min=0)] if len(underlying) else 0.0
    history = History.of(dates, prices.to_numpy(), rates)
    if not len(underlying):
        return history
    return replace(history, year_lengths=underlying.days_a_year_on(dates))
