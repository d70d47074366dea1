"""TAIFEX contract months to expiry dates, by the trading days of everything loaded."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Dates, as_days
from engine.data.calendar import LONGEST_CLOSURE, TradingCalendar
from engine.data.cells.contracts import third_weekday
from engine.data.reading.part import Part

_WEEKEND = np.timedelta64(3, "D")


class Expiries:
    """A contract expires on the day that its month names, or the next trading day."""

    def __init__(self, parts: Sequence[Part]) -> None:
        days = {role: _days(parts, role) for role in ("quotes", "underlying", "futures")}
        self._calendar = TradingCalendar(np.concatenate(list(days.values())))
        self._history = days["underlying"]
        self._evidence = _last_days([part.table for part in parts if "nominal" in part.table])

    def of_months(self, nominal: Dates) -> Dates:
        codes, named = pd.factorize(nominal, use_na_sentinel=False)
        by_rule = self._calendar.on_or_after(named).astype(named.dtype)
        # One day's file cannot show the holiday before it, but a contract still quoted shows it.
        last_seen = self._evidence.reindex(named).to_numpy(named.dtype)
        resolved = np.where(last_seen > by_rule, last_seen, by_rule)
        return np.where(np.isnat(named), named, resolved)[codes]

    def doubtful(self, nominal: Dates) -> Bools:
        """Moved for a day without data, which may be a missing file rather than a holiday."""
        codes, named = pd.factorize(nominal, use_na_sentinel=False)
        resolved = self.of_months(named)
        was_quoted = self._evidence.reindex(named).to_numpy(named.dtype) == resolved
        return ((resolved > named) & ~was_quoted & ~np.isin(as_days(resolved), self._history))[
            codes
        ]

    def nearest_monthly(self, dates: Dates) -> Dates:
        """The expiry of the nearest monthly contract, through its last day."""
        month = dates.astype("datetime64[M]")
        last, this, following = (
            self.of_months(third_weekday(month + ahead, "Wed").astype(dates.dtype))
            for ahead in np.array([-1, 0, 1], "timedelta64[M]")
        )
        return np.where(dates <= last, last, np.where(dates <= this, this, following))


def _days(parts: Sequence[Part], role: str) -> Dates:
    """A role's days, if they are daily: a weekly sample says nothing of the days between."""
    tables = [part.table for part in parts if part.source.role == role and len(part.table)]
    days = np.unique(np.concatenate([as_days([]), *(as_days(t["date"].unique()) for t in tables)]))
    is_daily = len(days) > 1 and np.mean(np.diff(days) <= _WEEKEND) >= 0.5
    return days if is_daily else days[:0]


def _last_days(tables: Sequence[pd.DataFrame]) -> pd.Series:
    """For each contract month, the last day that it is known to have lived, near its own date."""
    if not tables:
        return pd.Series(index=pd.DatetimeIndex([]), dtype="datetime64[s]")
    rows = pd.concat([table[["nominal", "date", "expiry"]] for table in tables])
    days = rows.groupby("nominal").max().max(axis=1)
    return days[days - days.index <= LONGEST_CLOSURE]
