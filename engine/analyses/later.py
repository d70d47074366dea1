"""What became of each quote's contract some trading days later, for analyses that hold it."""

import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.priced import CONTRACT_DAY
from engine.core.arrays import as_days
from engine.sample.filters import exclusions
from engine.sample.pieces import pieces

_VALUES = ["price", "bid", "ask", "spot", "forward"]


def later_quotes(inputs: AnalysisInputs, trading_days: int = 1) -> pd.DataFrame:
    """For each priced quote: date, price, bid, ask, spot and forward then, or NaN for those five.

    They come from before the filters. A position must be closed even when its option has moved
    out of the sample, and dropping those would keep only the quiet days.
    """
    held = inputs.priced.quotes
    return pd.concat(
        [_later(inputs, held[rows], trading_days) for rows in pieces(held["date"].to_numpy())],
        ignore_index=True,
    )


def _later(inputs: AnalysisInputs, held: pd.DataFrame, trading_days: int) -> pd.DataFrame:
    valuation = inputs.sample.valuation
    dates = inputs.market.calendar.shift(as_days(held["date"]), trading_days).astype("M8[s]")
    last = min(dates[-1], inputs.priced.quotes["date"].iloc[-1])
    known = valuation.quotes["date"]
    quotes = valuation.quotes[known.searchsorted(dates[0]) : known.searchsorted(last, "right")]
    is_usable = (quotes[["price", "forward", "spot", "days"]] > 0).all(axis=1)
    is_usable &= ~(quotes["bid"] > quotes["ask"])
    if valuation.pricing.price == "close":
        is_usable &= quotes["volume"] != 0  # an untraded close is an earlier day's
    for test in exclusions(quotes, inputs.sample.filters):
        is_usable &= test.passes
    usable = quotes.loc[is_usable, CONTRACT_DAY + _VALUES]
    closing = usable.drop_duplicates(CONTRACT_DAY, keep="last")
    wanted = held[CONTRACT_DAY].assign(date=dates)
    return wanted.merge(closing, on=CONTRACT_DAY, how="left")[["date", *_VALUES]]
