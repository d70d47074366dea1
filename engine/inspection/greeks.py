"""Any model's greeks, from its own prices, with its parameters held."""

from dataclasses import replace

import numpy as np

from engine.core.arrays import DAY, Dates, Floats, Ints
from engine.inspection.day import carry, dividends_due, with_strikes
from engine.models.base import Fit, Model
from engine.sample.contracts import DAYS_A_YEAR, Contracts
from engine.sample.history import History

_BUMP = 2e-4
_LEVEL_BUMP = 1e-3


def gamma(model: Model, fit: Fit, contracts: Contracts, history: History) -> Floats:
    up, down = (model.delta(fit, contracts.moved(1 + bump), history) for bump in (_BUMP, -_BUMP))
    return (up - down) / (2 * _BUMP * contracts.spot)


def vega(model: Model, fit: Fit, contracts: Contracts, history: History) -> Floats:
    """Per unit of the volatility at the money of the option's expiry, as the level moves it.

    A model without a level has Black's vega at its own implied volatility.
    """
    level = model.level_of(fit)
    if level is None:
        return contracts.black_vega(contracts.volatility_of(model.price(fit, contracts, history)))
    step = _LEVEL_BUMP * (max(abs(level.value), level.size) or 0.01)
    at_the_money = with_strikes(contracts, contracts.forward, contracts.is_call)
    prices, volatilities = [], []
    for value in (min(level.value + step, level.upper), max(level.value - step, level.lower)):
        moved = model.at_level(fit, value)
        prices.append(model.price(moved, contracts, history))
        volatilities.append(at_the_money.volatility_of(model.price(moved, at_the_money, history)))
    return (prices[0] - prices[1]) / (volatilities[0] - volatilities[1])


def theta(model: Model, fit: Fit, contracts: Contracts, history: History) -> Floats:
    """Per year that passes, with the spot, the rate and the rate of carry held."""
    due, growth = dividends_due(contracts, history.dividends), carry(contracts, history.dividends)

    def after(years: Floats) -> Floats:
        net, left = contracts.spot - due * np.exp(contracts.rate * years), contracts.years - years
        later = replace(contracts, years=left, forward=net * np.exp(growth * left))
        return model.price(fit, later, history)

    step = 5 * _BUMP * contracts.years
    by_calendar = (after(step) - after(-step)) / (2 * step)
    # Some models count an option's life in whole trading days.
    fewer, more = np.maximum(contracts.trading_days - 1, 1), contracts.trading_days + 1
    shorter, longer = (
        model.price(fit, replace(contracts, trading_days=days), history) for days in (fewer, more)
    )
    by_trading_days = history.days_a_year * (shorter - longer) / np.maximum(more - fewer, 1)
    return by_calendar + by_trading_days + _as_ex_dates_near(model, fit, contracts, history)


def _as_ex_dates_near(model: Model, fit: Fit, contracts: Contracts, history: History) -> Floats:
    """What an American call gains in a year. No dividend may enter or leave an option's life."""
    dates, prices, spans = history.dividends.dates, [], np.zeros(len(contracts))

    def within(dates: Dates) -> Ints:
        return np.searchsorted(dates, [contracts.date, contracts.expiry], side="right")

    if not len(dates):
        return spans
    held = model.price(fit, contracts, history)
    for moved in (dates - DAY, dates + DAY):
        other = replace(history, dividends=replace(history.dividends, dates=moved))
        is_alike = (within(moved) == within(dates)).all(axis=0)
        prices.append(np.where(is_alike, model.price(fit, contracts, other), held))
        spans += is_alike
    return DAYS_A_YEAR * (prices[0] - prices[1]) / np.maximum(spans, 1)
