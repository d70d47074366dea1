"""Small made-up inputs that several test modules share."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from engine.core.arrays import DAY
from engine.data.market import Market, canonical
from engine.models.base import Known
from engine.models.registry import MODELS
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History
from engine.sample.transition import Transition
from engine.study.spec import Study

TODAY = np.datetime64("2021-06-16")


def chain(strikes, days, *, spot=100.0, rate=0.02, dividend=0.0, is_call=None, date=TODAY):
    """Every strike at every maturity. Out of the money, unless `is_call` is given."""
    days, strike = (grid.ravel() for grid in np.meshgrid(days, strikes, indexing="ij"))
    ones = np.ones(len(strike))
    forward = spot * np.exp((rate - dividend) * days / 365)
    expiry = date + days.astype("timedelta64[D]")
    return Contracts(
        date=np.full(len(strike), date),
        time=np.full(len(strike), np.timedelta64("NaT", "s")),
        expiry=expiry,
        strike=strike * ones,
        is_call=strike >= forward if is_call is None else np.full(len(strike), is_call),
        spot=spot * ones,
        forward=forward,
        rate=rate * ones,
        years=days / 365,
        trading_days=np.busday_count(date + DAY, expiry + DAY),
    )


def calls(strikes, years, spot=100.0, rate=0.0, dividend=0.0):
    contracts = chain(strikes, [1], spot=spot, rate=rate, is_call=True)
    ones = np.ones(len(contracts))
    return replace(
        contracts, years=years * ones, forward=spot * np.exp((rate - dividend) * years) * ones
    )


def quoted(contracts, prices, **columns):
    """The contracts with these market prices."""
    volatility = contracts.volatility_of(prices)
    nothing = np.full(len(contracts), np.nan)
    terms = {name: getattr(contracts, name) for name in Contracts.__dataclass_fields__}
    market = {
        "price": prices,
        "bid": nothing,
        "ask": nothing,
        "volume": np.ones(len(contracts)),
        "open_interest": nothing,
        "implied_volatility": volatility,
        "vega": contracts.black_vega(volatility),
        "delta": contracts.black_delta(volatility),
    }
    return Quotes(**terms, **market | columns)


def history_of(returns=None, *, spot=100.0, rate=0.02, date=TODAY):
    """A history that ends on `date` at `spot`; by default, 600 days of 20% volatility."""
    if returns is None:
        returns = np.random.default_rng(0).normal(0, 0.2 / np.sqrt(252), 600)
    levels = np.concatenate([[0], np.cumsum(returns)])
    dates = np.busday_offset(date, np.arange(-len(returns), 1))
    return History.of(dates, spot * np.exp(levels - levels[-1]), rate)


def known(quotes, history=None, **more):
    return Known(quotes, history_of() if history is None else history, **more)


def market_of(quotes, **tables):
    """A market from columns. What the quotes leave out is that of one call at the money."""
    rows = pd.DataFrame(quotes)
    usual = {"date": "2021-06-16", "expiry": "2021-07-16", "strike": 100.0, "is_call": True}
    rows = rows.assign(**{name: value for name, value in usual.items() if name not in rows})
    made = {name: canonical(name, columns) for name, columns in tables.items()}
    return Market(quotes=canonical("quotes", rows), **made)


def quick_choices(train_days=11):
    """Every registered model. The learners are small, and train up to each fit's own date."""
    window = {"train_days": train_days, "train_step": 1, "refit_days": 1}
    small = {"boosting": {"trees": 5}, "network": {"epochs": 2}, "hlp": {"units": 2}}
    return [
        {"id": name, "settings": window | small.get(name, {}) if model.learns else {}}
        for name, model in MODELS.classes.items()
    ]


def transitions_to(quotes):
    """For a learner: earlier days that had the same quotes."""
    days = [replace(quotes, date=quotes.date - n) for n in range(11, -1, -1)]
    return [Transition(*pair) for pair in pairwise(days)]


def study_of(models=("bs",), analyses=(), **parts):
    def choices(given):
        return [{"id": one} if isinstance(one, str) else one for one in given]

    return Study.from_mapping({"models": choices(models), "analyses": choices(analyses), **parts})
