"""A hedged position in each quote's contract, and what it costs to open and to close."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.later import later_quotes
from engine.analyses.option_returns.marks import STRIKE, Source
from engine.analyses.option_returns.positions import Book
from engine.core.arrays import Bools, Dates, Floats, as_days


@dataclass(frozen=True, eq=False)
class Trades:
    """An entry for each of the study's quotes, in points. NaN where it has no price to trade at."""

    entries: pd.DataFrame
    """The date, price, bid, ask and forward on opening."""
    closed: Dates
    in_span: Bools
    """Whether the data lasts until it closes."""
    gain: Floats
    """Of the long position, beyond interest."""
    sold_for: Floats
    """Zero where it is settled, which costs nothing."""
    exit_half_spread: Floats
    hedge_traded: Floats

    def costs(self, side: Floats, of_premium: float, of_hedge: float, pay_spreads: bool) -> Floats:
        """`side` is 1 for a purchase and −1 for a sale."""
        price, bid, ask = (self.entries[name].to_numpy() for name in ("price", "bid", "ask"))
        opening, closing = of_premium * price, of_premium * self.sold_for
        if pay_spreads:
            opening = np.where(bid <= ask, np.where(side > 0, ask - price, price - bid), opening)
            closing = np.where(self.exit_half_spread >= 0, self.exit_half_spread, closing)
        return opening + closing + of_hedge * self.hedge_traded

    def of_forward(self, points: Floats) -> Floats:
        return np.asarray(points / self.entries["forward"].to_numpy())

    def daily(self, values: Floats) -> pd.DataFrame:
        """By date of entry, the mean `value` and the date by which all were `closed`."""
        known = np.isfinite(values)
        rows = pd.DataFrame({"value": values[known], "closed": self.closed[known]})
        by_date = rows.groupby(as_days(self.entries["date"])[known])
        return by_date.agg({"value": "mean", "closed": "max"})


def hedged_daily(inputs: AnalysisInputs, trading_days: int) -> tuple[Trades, Trades]:
    """Opened at each quote's own price, and opened on the trading day after it."""
    quotes = inputs.priced.quotes
    book = Book.of(inputs)

    def trades(entries: pd.DataFrame) -> Trades:
        held = book.hold(entries, trading_days)
        return Trades(
            entries,
            held.closed,
            in_span=~held.is_open & (held.opened <= inputs.priced.contracts.date[-1]),
            gain=held.gain,
            sold_for=np.where(held.source == Source.SETTLEMENT, 0, held.last_value),
            exit_half_spread=held.exit_half_spread,
            hedge_traded=held.hedge_traded,
        )

    return trades(quotes), trades(later_quotes(inputs).join(quotes[[*STRIKE, "is_call"]]))
