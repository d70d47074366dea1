"""Chains: the quotes that share a date, an expiry and a root, and so a rate and a forward."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Dates, Ints, as_days

MOMENT = np.timedelta64(5, "m")
"""Trades with a time of day share a chain only within such an interval."""


@dataclass(frozen=True, eq=False)
class Chains:
    of_quote: Ints
    """The number of each quote's chain. The other arrays have an entry for each chain."""
    member: Ints
    """The row of one of its quotes."""
    date: Dates
    expiry: Dates
    moment: Dates
    """The date, and for trades the start of their interval."""

    @classmethod
    def of(cls, quotes: pd.DataFrame) -> Self:
        moment = quotes["time"].dt.floor(pd.Timedelta(MOMENT))
        keys = [quotes["date"], moment, quotes["expiry"], quotes["root"].cat.codes]
        keys += [quotes["expiry_time"]] if quotes["expiry_time"].notna().any() else []
        numbers = quotes.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
        member = np.zeros(numbers.max(initial=-1) + 1, np.int64)
        member[numbers] = np.arange(len(numbers))
        date, expiry = (as_days(quotes[name].to_numpy()[member]) for name in ("date", "expiry"))
        start = date + moment.iloc[member].fillna(pd.Timedelta(0)).to_numpy()
        return cls(numbers, member, date, expiry, start)

    def __len__(self) -> int:
        return len(self.date)

    def count(self, quotes: Bools) -> Ints:
        """How many of these quotes each chain has."""
        return np.bincount(self.of_quote[quotes], minlength=len(self))

    @property
    def days(self) -> Ints:
        return (self.expiry - self.date).astype(np.int64)
