"""TAIFEX contract months to expiry dates, by the trading days of everything loaded."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.arrays import Dates, as_days
from engine.data.calendar import LONGEST_CLOSURE, TradingCalendar
from engine.data.cells.contracts import third_weekday
from engine.data.reading.part import Part


class Expiries:
    """A contract expires on the day that its month names, or the next trading day."""

    def __init__(self, parts: Sequence[Part]) -> None:
        markets = ("quotes", "underlying", "futures")
        tables = [part.table for part in parts if part.source.role in markets and len(part.table)]
        self._calendar = TradingCalendar(np.concatenate([_no_dates(), *map(_open_days, tables)]))
        coded = [table[["nominal", "date", "expiry"]] for table in tables if "nominal" in table]
        self._evidence = _last_days(coded)

    def of_months(self, nominal: Dates) -> Dates:
        codes, named = pd.factorize(nominal, use_na_sentinel=False)
        by_rule = self._calendar.on_or_after(named).astype(named.dtype)
        # One day's file cannot show the holiday before it, but a contract still quoted shows it.
        last_seen = self._evidence.reindex(named).to_numpy(named.dtype)
        resolved = np.where(last_seen > by_rule, last_seen, by_rule)
        return np.where(np.isnat(named), named, resolved)[codes]

    def nearest_monthly(self, dates: Dates) -> Dates:
        """The expiry of the nearest monthly contract, through its last day."""
        month = dates.astype("datetime64[M]")
        last, this, following = (
            self.of_months(third_weekday(month + ahead, "Wed").astype(dates.dtype))
            for ahead in (-1, 0, 1)
        )
        return np.where(dates <= last, last, np.where(dates <= this, this, following))


def _no_dates() -> Dates:
    return np.empty(0, "datetime64[D]")


def _open_days(table: pd.DataFrame) -> Dates:
    """A list of settlement days is no calendar: the days between them were not closed."""
    if "nominal" in table and table["date"].equals(table["expiry"]):
        return _no_dates()
    return as_days(table["date"].unique())


def _last_days(tables: Sequence[pd.DataFrame]) -> pd.Series:
    """For each contract month, the last day that it is known to have lived, near its own date."""
    latest = [table.groupby("nominal").max().max(axis=1) for table in tables]
    if not latest:
        return pd.Series(index=pd.DatetimeIndex([]), dtype="datetime64[s]")
    days = pd.concat(latest).groupby(level=0).max()
    return days[days - days.index <= LONGEST_CLOSURE]
