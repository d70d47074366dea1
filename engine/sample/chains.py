"""Chains: the quotes that share a date, an expiry and a root, and so a rate and a forward."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from engine.arrays import Dates, Floats, Ints, as_days
from engine.sample.contracts import DAYS_A_YEAR

MOMENT = np.timedelta64(5, "m")
"""Trades with a time of day share a chain only within such an interval."""


@dataclass(frozen=True, eq=False)
class Chains:
    of_quote: Ints
    """The number of each quote's chain. The other arrays have an entry for each chain."""
    date: Dates
    expiry: Dates

    @classmethod
    def of(cls, quotes: pd.DataFrame) -> Self:
        moment = quotes["time"].dt.floor(pd.Timedelta(MOMENT))
        keys = [quotes["date"], moment, quotes["expiry"], quotes["root"].cat.codes]
        numbers = quotes.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
        member = np.zeros(numbers.max(initial=-1) + 1, np.int64)
        member[numbers] = np.arange(len(numbers))
        date, expiry = (as_days(quotes[name].to_numpy()[member]) for name in ("date", "expiry"))
        return cls(numbers, date, expiry)

    def __len__(self) -> int:
        return len(self.date)

    @property
    def days(self) -> Ints:
        return (self.expiry - self.date).astype(np.int64)

    @property
    def years(self) -> Floats:
        return self.days / DAYS_A_YEAR
