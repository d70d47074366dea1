"""The small made-up market on which a model is tried."""

from dataclasses import fields
from functools import cache
from itertools import pairwise

import numpy as np

from engine.core.arrays import DAY, Dates, Floats
from engine.models.base import Known
from engine.sample.contracts import DAYS_A_YEAR, TRADING_DAYS_A_YEAR, Contracts, Quotes
from engine.sample.history import History
from engine.sample.transition import Transition

SPOT, SIGMA = 100.0, 0.2
_RATE, _YIELD = 0.04, 0.01
_STRIKES = np.linspace(80, 120, 9)
_TRADING_DAYS = np.array([42, 126, 252])
"""The years follow from these, so that a model on either clock sees the same lives."""
_TRAINING_DAYS = 12
_TODAY = np.datetime64("2021-06-16")


def _options(dates: Dates) -> Contracts:
    """A call and a put at each strike and maturity, on each date."""
    axes = np.arange(len(dates)), _TRADING_DAYS, _STRIKES, np.array([True, False])
    row, days, strike, is_call = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
    date, years, ones = dates[row], days / TRADING_DAYS_A_YEAR, np.ones(len(row))
    return Contracts(
        date=date,
        time=np.full(len(row), np.timedelta64("NaT", "s")),
        expiry=date + np.round(years * DAYS_A_YEAR).astype(np.int64) * DAY,
        strike=strike,
        is_call=is_call,
        spot=SPOT * ones,
        forward=SPOT * np.exp((_RATE - _YIELD) * years),
        rate=_RATE * ones,
        years=years,
        trading_days=days,
    )


def _history() -> History:
    """Returns of one size, so that every estimator finds the same volatility."""
    returns = np.tile([1, 1, -1, 1, -1, -1], 250) * SIGMA / np.sqrt(TRADING_DAYS_A_YEAR)
    dates = np.busday_offset(_TODAY, np.arange(-len(returns), 1))
    return History.of(dates, SPOT * np.exp(np.cumsum([0, *returns])), _RATE)


OPTIONS, HISTORY = _options(np.array([_TODAY])), _history()


def quotes(*, is_flat: bool, options: Contracts = OPTIONS) -> Quotes:
    """Black's prices, or else a skewed smile from two lognormals."""
    prices = options.black_price(SIGMA)
    if not is_flat:
        fall = 0.1 * np.sqrt(options.years)
        calm, wild = options.moved(1 + fall / 3), options.moved(1 - fall)
        prices = 0.75 * calm.black_price(0.8 * SIGMA) + 0.25 * wild.black_price(1.4 * SIGMA)
    volatility = options.volatility_of(prices)
    return Quotes(
        **{field.name: getattr(options, field.name) for field in fields(Contracts)},
        price=prices,
        bid=0.99 * prices,
        ask=1.01 * prices,
        volume=np.full(len(prices), 100.0),
        open_interest=np.full(len(prices), 1000.0),
        implied_volatility=volatility,
        vega=options.black_vega(volatility),
        delta=options.black_delta(volatility),
    )


def known(lookback: int, *, is_flat: bool) -> Known:
    before = _options(HISTORY.dates[-lookback - 1 : -1])
    earlier = quotes(is_flat=is_flat, options=before) if lookback else None
    return Known(quotes(is_flat=is_flat), HISTORY, earlier, transitions=_transitions(is_flat))


def window() -> Known:
    """Two days, for an estimate."""
    days = quotes(is_flat=False, options=_options(HISTORY.dates[-2:]))
    return Known(days, HISTORY, transitions=_transitions(is_flat=False))


@cache
def _transitions(is_flat: bool) -> list[Transition]:
    """For a learner: days on which nothing changes."""
    dates = HISTORY.dates[-_TRAINING_DAYS:, None]
    days = [quotes(is_flat=is_flat, options=_options(date)) for date in dates]
    return [Transition(*pair) for pair in pairwise(days)]


def calls(prices: Floats) -> Floats:
    """A row for each maturity, and a column for each of the evenly spaced strikes."""
    return prices[OPTIONS.is_call].reshape(len(_TRADING_DAYS), -1)
