"""Periods that are states of the market, each known before the date that it labels."""

import numpy as np
import pandas as pd

from engine.core.arrays import Dates, as_days
from engine.data.calendar import LONGEST_CLOSURE
from engine.sample.classes import OUTSIDE_PERIODS
from engine.sample.dates import LEAST_HISTORY, MarketState
from engine.sample.valuation import Valuation

_NAMES: dict[MarketState, tuple[str, str]] = {
    "volatility": ("High volatility", "Low volatility"),
    "return": ("Days after a fall", "Days after a rise"),
}
_NEAR_THE_MONEY = 0.5  # standard deviations to expiry
_LEAST_DAYS = 7  # to expiry
_REALISED_DAYS = 21


def state_labels(valuation: Valuation, state: MarketState, dates: Dates) -> pd.Categorical:
    """Each date by the state on the latest earlier one, unless data is missing between them."""
    if state == "volatility":
        level = _volatility(valuation).dropna()
        excess = level - level.expanding(LEAST_HISTORY).median()
    else:
        excess = -_level(valuation).dropna().diff()
    known_on = np.append(np.datetime64("NaT", "D"), as_days(excess.index))
    latest = np.searchsorted(known_on[1:], dates)
    is_fresh = dates - known_on[latest] <= LONGEST_CLOSURE
    before = np.where(is_fresh, np.append(np.nan, excess)[latest], np.nan)
    codes = np.select([before > 0, before <= 0], [0, 1], 2)
    return pd.Categorical.from_codes(codes, [*_NAMES[state], OUTSIDE_PERIODS], ordered=True)


def _volatility(valuation: Valuation) -> pd.Series:
    """Each date's median implied volatility near the money, or without quotes the realised one."""
    quotes, history = valuation.quotes, valuation.history
    if quotes.empty:
        return pd.Series(history.realised_volatility(_REALISED_DAYS), history.dates)
    volatility = quotes["implied_volatility"]
    reach = _NEAR_THE_MONEY * volatility * np.sqrt(quotes["years"].clip(lower=0))
    is_near = np.log(quotes["strike"] / quotes["forward"]).abs() <= reach
    return volatility[is_near & (quotes["days"] >= _LEAST_DAYS)].groupby(quotes["date"]).median()


def _level(valuation: Valuation) -> pd.Series:
    """The underlying's closes, or without them each date's last spot."""
    quotes, history = valuation.quotes, valuation.history
    if len(history):
        return pd.Series(history.closes, history.dates)
    return quotes["spot"].groupby(quotes["date"]).last()
