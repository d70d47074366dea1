"""What each quote's contract, and the underlying that hedges it, earn over one trading day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.later import later_quotes
from engine.analyses.mispricing.trades import Trades
from engine.core.arrays import Bools, Floats, as_days
from engine.data.matching import futures_prices
from engine.sample import carry
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.valuation import is_futures


@dataclass(frozen=True, eq=False)
class Overnight:
    """An entry for each of the study's quotes, in points. NaN where a price is missing."""

    entries: pd.DataFrame
    exits: pd.DataFrame
    in_span: Bools
    """Whether it closes by the study's last date."""
    option: Floats
    """The return beyond interest."""
    underlying: Floats
    """The return beyond interest, with dividends."""

    def hedged(self, deltas: Floats) -> Trades:
        entries, exits = self.entries, self.exits
        return Trades(
            entries,
            closed=as_days(exits["date"]),
            in_span=self.in_span,
            gain=self.option - deltas * self.underlying,
            sold_for=exits["price"].to_numpy(),
            exit_half_spread=(exits["ask"] - exits["bid"]).to_numpy() / 2,
            hedge_traded=np.abs(deltas) * (entries["spot"].to_numpy() + exits["spot"].to_numpy()),
        )


def overnights(inputs: AnalysisInputs) -> tuple[Overnight, Overnight]:
    """Opened at each quote's own price, and opened on the trading day after it."""
    second, third = later_quotes(inputs, 1), later_quotes(inputs, 2)
    return _between(inputs, inputs.priced.quotes, second), _between(inputs, second, third)


def _between(inputs: AnalysisInputs, opened: pd.DataFrame, closed: pd.DataFrame) -> Overnight:
    market, contracts = inputs.market, inputs.priced.contracts
    start, end = as_days(opened["date"]), as_days(closed["date"])
    price, spot = opened["price"].to_numpy(), opened["spot"].to_numpy()
    last_price, last_spot = closed["price"].to_numpy(), closed["spot"].to_numpy()

    years = (end - start).astype(float) / DAYS_A_YEAR
    growth = np.exp(contracts.rate * years)
    cash = carry.present_value(inputs.sample.history.dividends, start, end, contracts.rate)
    carried = (spot - cash) * growth * np.exp(-carry.yields_on(market.dividends, start) * years)
    quotes = inputs.priced.quotes
    is_free = is_futures(contracts.spot, futures_prices(quotes, market.futures), quotes, market)
    return Overnight(
        opened,
        closed,
        in_span=end <= contracts.date[-1],
        option=last_price - price * growth,
        underlying=last_spot - np.where(is_free, spot, carried),  # futures cost nothing to hold
    )
