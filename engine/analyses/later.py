"""What became of each quote's contract and of the underlying, for analyses that look ahead."""

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.priced import CONTRACT_DAY
from engine.core.arrays import as_days
from engine.sample.filters import exclusions
from engine.sample.history import LARGEST_MOVE_IN_A_DAY
from engine.sample.pieces import pieces
from engine.sample.sample import Sample
from engine.sample.valuation import Valuation

_VALUES = ["price", "bid", "ask", "spot", "forward"]


def later_quotes(
    inputs: AnalysisInputs, trading_days: int = 1, held: pd.DataFrame | None = None
) -> pd.DataFrame:
    """For each priced quote: date, price, bid, ask, spot and forward then, or NaN for those five.

    They come from before the filters. A position must be closed even when its option has moved
    out of the sample, and dropping those would keep only the quiet days. `held` replaces the priced
    quotes with others, in order of date.
    """
    held = inputs.priced.quotes if held is None else held
    parts = (held[rows] for rows in pieces(held["date"].to_numpy()))
    return pd.concat([later_of(inputs, part, trading_days) for part in parts], ignore_index=True)


def later_of(inputs: AnalysisInputs, held: pd.DataFrame, trading_days: int = 1) -> pd.DataFrame:
    """The same for one piece of the quotes."""
    dates = inputs.market.calendar.shift(as_days(held["date"]), trading_days).astype("M8[s]")
    last = min(dates[-1], inputs.priced.quotes["date"].iloc[-1])
    known = inputs.market.quotes["date"]
    rows = slice(known.searchsorted(dates[0]), known.searchsorted(last, "right"))
    quotes = inputs.sample.valuation.valued.prices(rows)
    usable = quotes.loc[is_tradable(inputs.sample, quotes), CONTRACT_DAY + _VALUES]
    closing = usable.drop_duplicates(CONTRACT_DAY, keep="last")
    wanted = held[CONTRACT_DAY].assign(date=dates)
    return wanted.merge(closing, on=CONTRACT_DAY, how="left")[["date", *_VALUES]]


def is_tradable(sample: Sample, quotes: pd.DataFrame) -> pd.Series:
    """Which quotes, from before the filters, have a price of that day and are not excluded."""
    is_usable = (quotes[["price", "forward", "spot", "days"]] > 0).all(axis=1)
    is_usable &= ~(quotes["bid"] > quotes["ask"])
    if sample.valuation.pricing.price == "close":
        is_usable &= quotes["volume"] != 0  # an untraded close is an earlier day's
    for test in exclusions(quotes, sample.filters):
        is_usable &= test.passes
    return is_usable


def underlying_by_date(valuation: Valuation) -> pd.DataFrame:
    """The `spot` when the nearest expiry was quoted, and the `close`. Each stands in for the other.

    A close on another scale than the latest quotes, as in a history adjusted for a later split,
    is left out.
    """
    expiries = valuation.expiries.sort_values(["date", "years"], kind="stable")
    discounted = expiries["forward"] * np.exp(-expiries["rate"] * expiries["years"])
    spot = expiries["spot"].fillna(discounted).groupby(expiries["date"]).first()
    spot, close = spot.align(valuation.market.history.set_index("date")["close"])
    close = close.mask(np.log(close / spot).abs().ffill() > LARGEST_MOVE_IN_A_DAY)
    levels = pd.DataFrame({"spot": spot.fillna(close), "close": close.fillna(spot)})
    return levels[(levels > 0).all(axis=1)]
