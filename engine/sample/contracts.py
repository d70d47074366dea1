"""Options as parallel arrays, which is how models see them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from engine.core.arrays import (
    Array,
    Bools,
    Dates,
    Floats,
    Ints,
    Numbers,
    ReadOnlyArrays,
    as_days,
    read_only,
    runs,
)
from engine.pricing import black
from engine.pricing.implied import implied_volatility

DAYS_A_YEAR = 365
TRADING_DAYS_A_YEAR = 252
BUMP = 1e-4
"""The relative move of the underlying by which a delta is measured."""
_MOMENT_SECONDS = 300


@dataclass(frozen=True, eq=False)
class Contracts(ReadOnlyArrays):
    """All that a model may know of the options that it prices, so none of their prices."""

    date: Dates
    time: Array
    expiry: Dates
    strike: Floats
    is_call: Bools
    spot: Floats
    forward: Floats
    rate: Floats
    years: Floats
    trading_days: Ints

    @classmethod
    def from_columns(cls, columns: Any) -> Self:
        """From a sample's data frame, or anything else that gives a column by its name."""
        arrays: dict[str, Array] = {
            field.name: np.asarray(columns[field.name]) for field in fields(cls)
        }
        arrays |= {name: as_days(arrays[name]) for name in ("date", "expiry")}
        return cls(**arrays)

    def __len__(self) -> int:
        return len(self.strike)

    def __getitem__(self, rows: slice | Bools | Ints) -> Self:
        """A slice stays read-only. A mask or positions make a copy, which is its maker's own."""
        is_whole = isinstance(rows, slice) and rows.indices(len(self)) == (0, len(self), 1)
        if is_whole and not self.may_change:
            return self  # with all that it has worked out
        part, own = object.__new__(type(self)), vars(self)
        vars(part).update({name: own[name][rows] for name in self.__match_args__})
        return part

    def by_date(self) -> list[tuple[slice | Bools, Self]]:
        """Each date's rows and its options, in order of date."""
        if len(self) and (self.date == self.date[0]).all():  # the usual case, and far quicker
            return [(slice(None), self)]
        return [(rows, self[rows]) for date in np.unique(self.date) for rows in [self.date == date]]

    @cached_property
    def discount(self) -> Floats:
        return read_only(np.exp(-self.rate * self.years))

    @cached_property
    def moments(self) -> list[slice]:
        """The runs of options that trade so close in time that they share one return."""
        seconds = self.time.astype("m8[s]").astype(np.int64)
        return list(runs(self.date, seconds // _MOMENT_SECONDS))

    @property
    def bumped(self) -> Self:
        """The options after a rise of `BUMP`, and then again after as large a fall."""
        return self[:]._bumped

    @cached_property
    def _bumped(self) -> Self:
        count = len(self)
        return self[np.tile(np.arange(count), 2)].moved(np.repeat([1 + BUMP, 1 - BUMP], count))

    @property
    def net_spot(self) -> Floats:
        """The spot net of dividends, which is the discounted forward."""
        return self.forward * self.discount

    def moved(self, factor: float | Floats) -> Self:
        """The same options after the spot and the forward have changed by a factor."""
        return replace(self, spot=self.spot * factor, forward=self.forward * factor)

    def black_price(self, volatility: Numbers) -> Floats:
        return black.price(*self._terms, volatility, self.is_call)

    def black_delta(self, volatility: Numbers) -> Floats:
        """Per unit of the spot."""
        return black.delta(*self._terms, volatility, self.is_call) * self.forward / self.spot

    def black_vega(self, volatility: Numbers) -> Floats:
        return black.vega(*self._terms, volatility)

    def volatility_of(self, prices: Floats) -> Floats:
        return implied_volatility(prices, *self._terms, self.is_call)

    @property
    def may_change(self) -> bool:
        """Whether this is its maker's own copy, for which nothing worked out earlier need hold."""
        return self.strike.flags.writeable

    @property
    def _terms(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.forward, self.strike, self.years, self.discount


@dataclass(frozen=True, eq=False)
class Quotes(Contracts):
    """Options with their market prices, in order of date. What the data lacks is NaN."""

    price: Floats
    bid: Floats
    ask: Floats
    volume: Floats
    open_interest: Floats
    implied_volatility: Floats
    vega: Floats
    """At the implied volatility."""
    delta: Floats
    """At the volatility that the study chose for deltas."""

    def without_prices(self) -> Contracts:
        return self[:]._contracts

    @cached_property
    def _contracts(self) -> Contracts:
        return Contracts(*[getattr(self, name) for name in Contracts.__match_args__])


def is_at_the_money(delta: Floats) -> Bools:
    return (np.abs(delta) > 0.375) & (np.abs(delta) <= 0.625)
