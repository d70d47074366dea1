"""The Market: everything known about one underlying, in canonical tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Dates, as_days, days_in
from engine.core.frames import nothing
from engine.data.calendar import TradingCalendar
from engine.data.source import Source

_DATE, _TIME, _NUMBER = "datetime64[s]", "timedelta64[s]", "float64"

SCHEMAS: Mapping[str, Mapping[str, str]] = {
    # A price that is absent is NaN, never 0. `time` is NaT except in tick data. `root` tells
    # apart series that share dates and strikes, such as SPX and SPXW.
    "quotes": {
        "date": _DATE,
        "time": _TIME,
        "symbol": "category",
        "root": "category",
        "expiry": _DATE,
        "strike": _NUMBER,
        "is_call": "bool",
        "close": _NUMBER,
        "settlement": _NUMBER,
        "bid": _NUMBER,
        "ask": _NUMBER,
        "volume": _NUMBER,
        "open_interest": _NUMBER,
        "underlying": _NUMBER,
        # What a file may state: when a daily table was taken, the time of day at which a
        # contract settles, and "american" or "european". Else the product's own terms apply.
        "snapshot": _TIME,
        "expiry_time": _TIME,
        "exercise": "category",
        # Where a file gives no price. `close` is then made from it.
        "quoted_volatility": _NUMBER,
        # The day of the trade that `close` is, where a file states it.
        "last_trade": _DATE,
    },
    # One row a trading day.
    "history": {"date": _DATE, "close": _NUMBER},
    # One row a contract and day, or one a trade where there is a time.
    "futures": {"date": _DATE, "time": _TIME, "expiry": _DATE, "price": _NUMBER},
    # Decimals a year. `days` is the tenor, and NaN for a rate that serves every maturity.
    # `rate` is as published, and `continuous` the same rate converted, where its basis is known.
    "rates": {"date": _DATE, "days": _NUMBER, "rate": _NUMBER, "continuous": _NUMBER},
    # A row has either a cash amount on its ex-date, or a decimal yield from its date on.
    "dividends": {"date": _DATE, "cash": _NUMBER, "yield": _NUMBER},
    # A published index such as the VIX, one row a day, in decimals a year.
    "volatility_index": {"date": _DATE, "volatility": _NUMBER},
}

ALWAYS = np.datetime64("1900-01-01", "s")
"""The date of a constant rate or yield, so that it is in force on every quote date."""


def canonical(table: str, columns: Mapping[str, Any] | pd.DataFrame | None = None) -> pd.DataFrame:
    """The given columns in the order and types of a schema, with the others missing."""
    if columns is None or not len(columns.keys()):
        return _empty(table).copy(deep=False)
    return _in_schema(table, pd.DataFrame(columns, copy=False).reset_index(drop=True))


@cache
def _empty(table: str) -> pd.DataFrame:
    return _in_schema(table, pd.DataFrame())


def _in_schema(table: str, given: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: given[name].astype(dtype) if name in given else _missing(table, dtype, len(given))
            for name, dtype in SCHEMAS[table].items()
        },
        copy=False,
    )


def _missing(table: str, dtype: str, rows: int) -> Any:
    if dtype == "category":
        return pd.Categorical.from_codes(np.zeros(rows, np.int8), [""])
    if table == "quotes" and rows > 1:
        return nothing(dtype, rows)
    return np.full(rows, np.nan if dtype == _NUMBER else None, dtype)


def constant_rate(rate: float) -> pd.DataFrame:
    return canonical("rates", {"date": [ALWAYS], "rate": [rate]})


def constant_yield(dividend_yield: float) -> pd.DataFrame:
    return canonical("dividends", {"date": [ALWAYS], "yield": [dividend_yield]})


@dataclass(frozen=True, eq=False)
class Predictions:
    """One file of prices from models that ran elsewhere."""

    source: Source
    keys: pd.DataFrame
    """date, expiry, strike, and type, which is true for a call. Perhaps also symbol and root."""
    prices: pd.DataFrame
    """Row for row with `keys`, a column for each model."""


@dataclass(frozen=True, eq=False)
class Market:
    """Tables follow `SCHEMAS`, are sorted by date and then time, and are never changed in place."""

    quotes: pd.DataFrame = field(default_factory=partial(canonical, "quotes"))
    history: pd.DataFrame = field(default_factory=partial(canonical, "history"))
    futures: pd.DataFrame = field(default_factory=partial(canonical, "futures"))
    rates: pd.DataFrame = field(default_factory=partial(canonical, "rates"))
    dividends: pd.DataFrame = field(default_factory=partial(canonical, "dividends"))
    sources: tuple[Source, ...] = ()
    symbol: str = ""
    simulated: bool = False
    volatility_index: pd.DataFrame = field(default_factory=partial(canonical, "volatility_index"))
    predictions: tuple[Predictions, ...] = ()
    """Their sources are among `sources`."""

    @property
    def name(self) -> str:
        name = self.symbol or "Unnamed market"
        return f"{name} (simulated)" if self.simulated else name

    @cached_property
    def dates(self) -> Dates:
        """The days that have quotes."""
        return days_in(self.quotes["date"])

    @cached_property
    def calendar(self) -> TradingCalendar:
        return TradingCalendar.observed(as_days(self.history["date"]), self.dates)

    @cached_property
    def closes(self) -> pd.Series:
        """The underlying by day: its history, and the quotes' own spot on days that it lacks."""
        from_history = self.history.set_index("date")["close"]
        from_quotes = self.quotes.groupby("date")["underlying"].last().dropna()
        return from_history.combine_first(from_quotes).sort_index()
