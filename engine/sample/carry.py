"""Rates and dividends, looked up for a date and a maturity."""

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Dates, Floats, Ints, as_days
from engine.data.market import canonical
from engine.presentation.prose import counted, listed
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.history import Dividends

_LONGEST_LOAN = 31 * DAY


def rates_on(rates: pd.DataFrame, dates: Dates, days: Ints) -> Floats:
    """The latest continuous rate on or before each date, and NaN before the first.

    A curve is interpolated linearly to the maturity, and is flat beyond its ends.
    """
    rates = rates.dropna(subset="rate").fillna({"days": 0.0}).sort_values(["date", "days"])
    tenors, values = rates["days"].to_numpy(), rates["continuous"].fillna(rates["rate"]).to_numpy()
    published, starts = np.unique(as_days(rates["date"]), return_index=True)
    ends = np.append(starts[1:], len(rates))
    latest = pd.Series(np.searchsorted(published, dates, side="right") - 1)
    found = np.full(len(dates), np.nan)
    for curve, rows in latest.groupby(latest).indices.items():
        if curve >= 0:
            points = slice(starts[curve], ends[curve])
            found[rows] = np.interp(days[rows], tenors[points], values[points])
    return found


def with_earlier_rates(rates: Floats, dates: Dates, days: Ints) -> Floats:
    """Each missing rate from the latest earlier date that has one, and never from a later date.

    That must be within a month, unless half of the dates so far have a rate.
    """
    is_known = np.isfinite(rates)
    if is_known.all() or not is_known.any():
        return rates
    every, known = np.unique(dates), np.unique(dates[is_known])
    count = np.searchsorted(known, dates, side="right")
    is_recent = dates - known[count - 1] <= _LONGEST_LOAN
    is_usual = 2 * count >= np.searchsorted(every, dates)
    curves = canonical("rates", {"date": dates, "days": days, "rate": rates})
    return np.where(~is_known & (is_recent | is_usual), rates_on(curves, dates, days), rates)


def sources_in_words(choices: dict[str, Floats], dates: Dates) -> str:
    """Where the rates came from, if each date takes the first of these choices that it has."""
    left, counts = np.unique(dates), {}
    for source, rates in choices.items():
        if (has := np.isin(left, dates[np.isfinite(rates)])).any():
            left, counts[source] = left[~has], int(has.sum())
    if len(counts) == 1:
        return next(iter(counts))
    return listed(f"{source} on {counted(count, 'date')}" for source, count in counts.items())


def yields_on(dividends: pd.DataFrame, dates: Dates) -> Floats:
    """The dividend yield in force on each date, and 0 before the first."""
    given = dividends.dropna(subset="yield")
    latest = np.searchsorted(as_days(given["date"]), dates, side="right")
    return np.append(0.0, given["yield"])[latest]


def cash_dividends(dividends: pd.DataFrame) -> Dividends:
    given = dividends.dropna(subset="cash")
    return Dividends(as_days(given["date"]), given["cash"].to_numpy())


def present_value(dividends: Dividends, dates: Dates, expiries: Dates, rates: Floats) -> Floats:
    """The value of the dividends that go ex after each date, up to and including its expiry."""
    upcoming = np.searchsorted(dividends.dates, dates, side="right")
    beyond = np.searchsorted(dividends.dates, expiries, side="right")
    value = np.zeros(len(dates))
    while len(rows := np.flatnonzero(upcoming < beyond)):
        years = (dividends.dates[upcoming[rows]] - dates[rows]).astype(float) / DAYS_A_YEAR
        value[rows] += dividends.cash[upcoming[rows]] * np.exp(-rates[rows] * years)
        upcoming = upcoming + 1
    return value


def schedules(
    dividends: Dividends, dates: Dates, expiries: Dates, years: Floats
) -> tuple[Floats, Floats]:
    """For each life, a row of the years to those dividends and one of their cash, then zeros."""
    upcoming = np.searchsorted(dividends.dates, dates, side="right")
    count = np.searchsorted(dividends.dates, expiries, side="right") - upcoming
    turn = np.arange(count.max(initial=0))
    is_paid = turn < count[:, None]
    which = np.where(is_paid, upcoming[:, None] + turn, 0)
    ex_years = (dividends.dates[which] - dates[:, None]).astype(float) / DAYS_A_YEAR
    return is_paid * np.minimum(ex_years, years[:, None]), is_paid * dividends.cash[which]
