"""A product's hours and style of exercise, which are data in `resources/products`."""

from collections.abc import Collection, Iterable
from datetime import date, time
from functools import cache
from typing import Literal

import msgspec

from resources import ROOT


class NextMorning(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Contracts that expired up to a date were settled on the following trading day."""

    until: date
    settles: time


class Product(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    names: tuple[str, ...] = ()
    exchange: str = ""
    """Every file of this exchange holds such a product."""
    zone: str = ""
    """That of its hours. The importer moves times with an offset into it."""
    exercise: Literal["", "european", "american"] = ""
    closes: time = time(16)
    after_hours_closes: time | None = None
    settles: time | None = None
    """By default, at the close."""
    monthly_settles: time | None = None
    """For the contracts of a month's third Friday."""
    next_morning: NextMorning | None = None
    has_weekend_sessions: bool = False
    is_always_open: bool = False
    settles_by_formula: bool = False
    """An untraded contract's settlement takes no account of that day's option prices."""
    is_carried: bool = True
    """False where the underlying cannot be held, so that nothing ties the forward to the spot."""


def find_product(names: Iterable[str], exchanges: Collection[str]) -> Product:
    """By the first name that is known, else by its file's exchange. An unknown one has no names."""
    by_name = (product for name in names for product in _products() if name in product.names)
    by_exchange = (p for p in _products() if p.exchange and p.exchange in exchanges)
    return next(by_name, None) or next(by_exchange, Product())


@cache
def _products() -> tuple[Product, ...]:
    text = (ROOT / "products" / "terms.toml").read_bytes()
    return msgspec.toml.decode(text, type=dict[str, tuple[Product, ...]])["product"]
