"""A product's hours, holidays and style of exercise, which are data in `resources/products`."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, time
from functools import cache
from typing import Literal, Self

import msgspec
import numpy as np

from engine.core.arrays import Dates, Floats, as_days
from engine.data.holidays import HolidayRule
from resources import ROOT


class NextMorning(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Contracts that expired up to a date were settled on the following trading day."""

    until: date
    settles: time


class Product(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    names: tuple[str, ...] = ()
    """Regular expressions for the codes that mean this product and nothing else."""
    tickers: dict[str, tuple[float, float]] = {}
    """Codes that a stock may bear too, each with the range of this product's strikes."""
    exchange: str = ""
    """Every file of this exchange holds such a product."""
    zone: str = ""
    """That of its hours. The importer moves times with an offset into it."""
    unit: str = "points"
    """That of its prices, unless it is on futures or always open."""
    exercise: Literal["", "european", "american"] = ""
    closes: time = time(16)
    after_hours_closes: time | None = None
    settles: time | None = None
    """By default, at the close."""
    monthly_settles: time | None = None
    """For the contracts of the third Friday of these `months`."""
    months: tuple[int, ...] = tuple(range(1, 13))
    next_morning: NextMorning | None = None
    holidays: str = ""
    """The code of its exchange's calendar in the `holidays` package."""
    on_holiday: HolidayRule = "earlier"
    has_weekend_sessions: bool = False
    is_always_open: bool = False
    settles_by_formula: bool = False
    """An untraded contract's settlement takes no account of that day's option prices."""
    is_carried: bool = True
    """False where the underlying cannot be held, so that nothing ties the forward to the spot."""
    is_on_futures: bool = False
    """Exercise delivers a futures contract, which may be another for each expiry."""

    def is_called(self, name: str) -> bool:
        return name in self.tickers or any(re.fullmatch(each, name) for each in self.names)


@dataclass(frozen=True)
class Listing:
    """What tells a product from a stock of the same ticker."""

    exchanges: Collection[str] = ()
    level: float = np.nan
    """The median strike."""
    avoids_fridays: bool = False

    @classmethod
    def of(cls, exchanges: Collection[str], strikes: Floats, expiries: Dates) -> Self:
        """From the first date's quotes, so that later ones cannot change the product."""
        if not len(strikes):
            return cls(exchanges)
        is_midweek = np.is_busday(np.unique(as_days(expiries)), weekmask="Mon Tue Wed Thu")
        return cls(exchanges, float(np.median(strikes)), bool(is_midweek.mean() > 0.5))

    def bears_out(self, product: Product, name: str) -> bool:
        if name not in product.tickers:
            return product.is_called(name)
        low, high = product.tickers[name]
        is_out_of_range = self.level < low or self.level > high
        return not is_out_of_range or (product.is_on_futures and self.avoids_fridays)


def find_product(names: Iterable[str], listing: Listing) -> Product:
    """The product of the file's exchange, or else that of the first name which the listing bears
    out. Anything else has the terms of a US stock, but no known style or holidays."""
    own = [each for each in _products() if each.exchange and each.exchange in listing.exchanges]
    named = (p for name in names for p in own or _products() if listing.bears_out(p, name))
    return next(named, own[0] if own else Product())


@cache
def _products() -> tuple[Product, ...]:
    text = (ROOT / "products" / "terms.toml").read_bytes()
    return msgspec.toml.decode(text, type=dict[str, tuple[Product, ...]])["product"]
