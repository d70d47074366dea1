"""Give every quote its price, spot, rate, forward, implied volatility and delta."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, as_days
from engine.core.frames import rows_of
from engine.core.notices import Notice, as_warnings
from engine.data.check import doubts_about
from engine.data.market import Market
from engine.sample import carry, fixes, parity
from engine.sample.account import conventions_of, notices_of
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.conventions import Pricing
from engine.sample.dated import Dated, in_span
from engine.sample.dates import Span
from engine.sample.history import History, skips_days
from engine.sample.pieces import is_long
from engine.sample.product import product_of
from engine.sample.terms import Terms
from engine.sample.terms import is_futures as is_futures
from engine.sample.valued import EXERCISED as EXERCISED
from engine.sample.valued import ValuedQuotes
from engine.sample.year import counted_years


@dataclass(frozen=True, eq=False)
class Valuation:
    """All of a market's quotes, before any filter. What cannot be known is NaN."""

    market: Market
    pricing: Pricing
    """As applied, which is not always as asked: a warning then says why."""
    valued: ValuedQuotes
    history: History
    dated_conventions: tuple[Dated[str], ...]
    dated_notices: tuple[Dated[Notice], ...]
    expiries: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each date, expiry and root: its terms, and what parity says of them."""

    @cached_property
    def quotes(self) -> pd.DataFrame:
        """Row for row with the market's. `price`, `bid` and `ask` are European: an American
        `premium` has been taken off. They are NaN where `set_aside` gives a reason."""
        return self.valued.whole()

    def take(self, kept: Bools) -> pd.DataFrame:
        """These rows of `quotes`. A long table makes way for them, and is made again if needed."""
        columns = dict(self.quotes.items())
        if is_long(self.quotes):
            del vars(self)["quotes"]
        return rows_of(((name, columns.pop(name)) for name in [*columns]), kept)

    @property
    def conventions(self) -> tuple[str, ...]:
        return in_span(self.dated_conventions, Span())

    @property
    def notices(self) -> tuple[Notice, ...]:
        return in_span(self.dated_notices, Span())

    @property
    def warnings(self) -> tuple[str, ...]:
        return as_warnings(self.notices)


def value_quotes(market: Market, pricing: Pricing) -> Valuation:
    terms = Terms(market, pricing)
    chains = terms.chains
    spots = market.quotes[["date"]].assign(spot=terms.spot)
    history = seen_by(spots, underlying_history(market, counts_years=pricing.year == "counted"))
    realised = history.as_quoted.realised_volatility(pricing.realised_window)
    valued = ValuedQuotes(terms, history.on(chains.date, realised))
    style = "american" if terms.is_american.all() and len(chains) else "european"
    applied = pricing.replace(
        price=terms.price_kind,
        forward=terms.forward_kind,
        exercise="auto" if terms.is_american.any() and style == "european" else style,
    )
    expiries, conventions = _expiries(terms), conventions_of(terms, history)
    notices = (
        partial(_doubts, market),
        *notices_of(terms, valued),
        partial(_warn_of_sparse_dates, market),
    )
    return Valuation(market, applied, valued, history, conventions, notices, expiries)


def underlying_history(market: Market, *, counts_years: bool = False) -> History:
    dates = as_days(market.closes.index)
    rates = pd.Series(carry.rates_on(market.rates, dates, np.zeros(len(dates), np.int64)))
    history = History.of(dates, market.closes.to_numpy(float), rates.bfill().fillna(0).to_numpy())
    if counts_years and not market.simulated:  # which is made in steps of 1/252
        history = replace(history, year_lengths=counted_years(dates, np.isfinite(history.returns)))
    if product_of(market).is_always_open:  # which its first six days cannot show
        lengths = np.where(np.arange(len(dates)) < 6, DAYS_A_YEAR, history.days_a_year_on(dates))
        history = replace(history, year_lengths=lengths)
    return replace(history, dividends=carry.cash_dividends(market.dividends))


def seen_by(quotes: pd.DataFrame, history: History) -> History:
    """With the spot of each day's first quote, so that no model gets a close that came after."""
    spots = quotes["spot"].groupby(quotes["date"]).first()
    return history.quoted_at(as_days(spots.index), spots.to_numpy())


def as_quoted(quotes: pd.DataFrame, column: str) -> pd.Series:
    """A price, bid or ask with the early-exercise premium put back."""
    return quotes[column] * (1 + quotes["premium"] / quotes["price"]).fillna(1)


def _expiries(terms: Terms) -> pd.DataFrame:
    chains, rate = terms.chains, terms.rate
    of_parity = terms.forward_kind == "parity"
    return pd.DataFrame(
        {
            "date": chains.date,
            "expiry": chains.expiry,
            "root": terms.quotes["root"].array[chains.member],
            "days": chains.days,
            "years": terms.years,
            "is_american": terms.is_american,
            "spot": terms.observed_spot[chains.member],
            "spot_is_futures": terms.spot_is_futures[chains.member],
            "forward": terms.forward[chains.member],
            "carried_forward": terms.carried(rate)[chains.member],
            "parity_forward": (
                terms.parity_forward
                if of_parity
                else parity.parity_forwards(terms.pairs, terms.years, rate)
            ),
            "parity_slope": terms.pairing.slopes.reindex(chains.date).to_numpy(float),
            "rate": rate,
            "parity_rate": terms.curve.own,
            "parity_error": terms.curve.error,
            "smooth_rate": terms.curve.smooth,
        }
    )


def _doubts(market: Market, span: Span) -> list[Notice]:
    return doubts_about(market, span.first, span.last)


def _warn_of_sparse_dates(market: Market, span: Span) -> list[Notice]:
    days, dates = market.calendar.days, market.dates
    dates = dates[span.holds(dates)]
    is_sparse = np.isin(dates, days[1:][skips_days(days)])
    warning = Notice(
        "The dates lie about a week apart, with no daily history between them. Each step then "
        "counts as one trading day, and gives no daily return.",
        "Load the underlying's daily closes.",
        fixes.UNDERLYING,
    )
    return [warning] if 2 * is_sparse.sum() > len(dates) else []
