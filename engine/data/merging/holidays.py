"""Expiries that fall on a holiday, moved as their exchange moves them."""

import numpy as np
import pandas as pd

from engine.core.arrays import as_days
from engine.data.holidays import holidays_in, off_holidays, published_holidays
from engine.data.merging.ledger import Ledger
from engine.data.product_terms import Listing, find_product


def move_off_holidays(quotes: Ledger, futures: Ledger, history: Ledger, symbol: str) -> None:
    """A day with data was open. Any other is a holiday if the underlying's history skips it, or
    if the exchange's calendar says so."""
    if not len(quotes):
        return
    first = quotes["date"] == quotes["date"].min()
    exchanges = {part.source.exchange or "" for part in quotes.parts}
    listing = Listing.of(exchanges, quotes["strike"][first], quotes["expiry"][first])
    product = find_product([symbol], listing)
    if product.is_always_open:
        return
    closes, quoted = (as_days(pd.unique(ledger["date"])) for ledger in (history, quotes))
    for ledger in (quotes, futures):
        codes, expiries = pd.factorize(ledger["expiry"], use_na_sentinel=False)
        days = as_days(expiries)
        closed = np.union1d(holidays_in(closes), published_holidays(product.holidays, days))
        closed = np.setdiff1d(closed, np.union1d(closes, quoted))
        if not (is_closed := np.isin(days, closed) & np.is_busday(days)).any():
            continue
        moved = days.copy()
        moved[is_closed] = off_holidays(days[is_closed], closed, product.on_holiday)
        ledger["expiry"] = moved.astype(expiries.dtype)[codes]
        example = f"{days[is_closed][0]} became {moved[is_closed][0]}"
        ledger.note(
            is_closed[codes], f"An expiry on a holiday was moved to a trading day: {example}."
        )
