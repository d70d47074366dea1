"""What became of each quote's contract some trading days later, for analyses that hold it."""

import numpy as np
import pandas as pd

from engine.analyses.base import Evidence
from engine.arrays import as_days

_KEY = ["date", "root", "expiry", "strike", "is_call"]
_VALUES = ["price", "bid", "ask", "spot", "forward"]


def later_quotes(evidence: Evidence, trading_days: int = 1) -> pd.DataFrame:
    """For each priced quote: date, price, bid, ask, spot and forward then, or NaN for those five.

    They come from before the filters. A position must be closed even when its option has moved
    out of the sample, and dropping those would keep only the quiet days.
    """
    held, everything = evidence.priced.quotes, evidence.sample.valuation.quotes
    is_usable = (everything["price"] > 0) & (everything["forward"] > 0) & (everything["spot"] > 0)
    is_usable &= ~(everything["bid"] > everything["ask"]) & (everything["days"] > 0)
    is_usable &= everything["date"].between(held["date"].iloc[0], held["date"].iloc[-1])
    if evidence.sample.valuation.pricing.price == "close":
        is_usable &= everything["volume"] != 0  # an untraded close is an earlier day's
    closing = everything.loc[is_usable, _KEY + _VALUES].drop_duplicates(_KEY, keep="last")
    dates = evidence.market.calendar.shift(as_days(held["date"]), trading_days)
    wanted = held[_KEY].assign(date=dates.astype(np.dtype("datetime64[s]")))
    return wanted.merge(closing, on=_KEY, how="left")[["date", *_VALUES]]
