"""Each contract's last price of each day, and what a hedged position in it earns overnight."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints, as_days
from engine.data.matching import futures_prices
from engine.sample import carry
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.sample import Sample

CONTRACT = ["root", "expiry", "strike", "is_call"]


@dataclass(frozen=True, eq=False)
class Book:
    """It is unfiltered: to close only the trades that still pass a filter would be hindsight."""

    sample: Sample
    quotes: pd.DataFrame
    index: pd.MultiIndex

    @classmethod
    def of(cls, sample: Sample, first: np.datetime64, last: np.datetime64) -> Self:
        quotes = sample.valuation.quotes
        usable = quotes["date"].between(first, last) & (quotes["price"] > 0) & (quotes["spot"] > 0)
        if sample.valuation.pricing.price == "close":
            usable &= quotes["volume"] != 0  # without a trade, the close is an earlier day's
        elif sample.valuation.pricing.price == "mid":
            usable &= quotes["bid"] <= quotes["ask"]
        columns = ["date", "time", *CONTRACT, "price", "spot", "rate"]
        quotes = quotes.loc[usable, columns].drop_duplicates(["date", *CONTRACT], keep="last")
        return cls(sample, quotes, pd.MultiIndex.from_frame(quotes[["date", *CONTRACT]]))

    def later(self, quotes: pd.DataFrame, trading_days: int) -> Ints:
        """Where the same contracts stand so many trading days on, and −1 where they do not."""
        dates = self.sample.valuation.market.calendar.shift(as_days(quotes["date"]), trading_days)
        keys = quotes[["date", *CONTRACT]].assign(date=dates.astype("datetime64[s]"))
        return self.index.get_indexer(pd.MultiIndex.from_frame(keys))

    def excess_returns(self, opened: pd.DataFrame, closed: pd.DataFrame) -> tuple[Floats, Floats]:
        """In points, of one option and of one unit of the underlying, beyond interest on each."""
        market = self.sample.valuation.market
        start, end = as_days(opened["date"]), as_days(closed["date"])
        years, rates = (end - start).astype(float) / DAYS_A_YEAR, opened["rate"].to_numpy()
        growth, spot = np.exp(rates * years), opened["spot"].to_numpy()
        option = closed["price"].to_numpy() - opened["price"].to_numpy() * growth

        cash = carry.present_value(self.sample.history.dividends, start, end, rates)
        carried = (spot - cash) * growth * np.exp(-carry.yields_on(market.dividends, start) * years)
        is_futures = spot == futures_prices(opened, market.futures)  # which cost nothing to hold
        return option, closed["spot"].to_numpy() - np.where(is_futures, spot, carried)
