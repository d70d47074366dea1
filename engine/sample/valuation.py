"""Give every quote its price, spot, rate, forward, implied volatility and delta."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from engine.core.arrays import as_days
from engine.core.frames import compacted
from engine.core.notices import Notice, as_warnings
from engine.data.check import doubts_about
from engine.data.market import Market
from engine.pricing.implied import REASONS, why_missing
from engine.sample import carry, fixes, parity, strays
from engine.sample.account import conventions_of, notices_of
from engine.sample.contracts import DAYS_A_YEAR, Contracts
from engine.sample.conventions import Pricing
from engine.sample.dated import Dated, in_span
from engine.sample.dates import Span
from engine.sample.history import History, skips_days
from engine.sample.pieces import pieces
from engine.sample.product import product_of
from engine.sample.terms import Terms
from engine.sample.terms import is_futures as is_futures
from engine.sample.year import counted_years

EXERCISED = "no volatility gives its American price"

_KEPT = ["date", "time", "root", "expiry", "strike", "is_call", "bid", "ask", "volume"]
_QUOTED = ("price", "bid", "ask")
_ROUNDING = 1e-9  # of the price: a premium that is only the error of an inversion


@dataclass(frozen=True, eq=False)
class Valuation:
    """All of a market's quotes, before any filter. What cannot be known is NaN."""

    market: Market
    pricing: Pricing
    """As applied, which is not always as asked: a warning then says why."""
    quotes: pd.DataFrame
    """Row for row with the market's. `price`, `bid` and `ask` are European: an American `premium`
    has been taken off. They are NaN where `set_aside` gives a reason."""
    history: History
    dated_conventions: tuple[Dated[str], ...]
    dated_notices: tuple[Dated[Notice], ...]
    expiries: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each date, expiry and root: its terms, and what parity says of them."""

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
    chains, of_quote = terms.chains, terms.chains.of_quote
    columns = {
        **{name: market.quotes[name] for name in (*_KEPT, "open_interest")},
        "price": terms.price,
        "spot": terms.spot,
        "forward": terms.forward,
        "rate": terms.rate[of_quote],
        "days": chains.days.astype(np.int32)[of_quote],
        "years": terms.clock.of_quote,
        "trading_days": terms.clock.trading_days[of_quote],
    }
    quotes = _as_european(pd.DataFrame(columns, copy=False), terms)
    history = seen_by(quotes, underlying_history(market, counts_years=pricing.year == "counted"))
    realised = history.as_quoted.realised_volatility(pricing.realised_window)
    quotes["realised_volatility"] = history.on(chains.date, realised)[of_quote]
    quotes = _with_volatilities(compacted(quotes), pricing)
    style = "american" if terms.is_american.all() and len(chains) else "european"
    applied = pricing.replace(
        price=terms.price_kind,
        forward=terms.forward_kind,
        exercise="auto" if terms.is_american.any() and style == "european" else style,
    )
    expiries, conventions = _expiries(terms), conventions_of(terms, history)
    notices = (
        partial(_doubts, market),
        *notices_of(terms, quotes),
        partial(_warn_of_sparse_dates, market),
    )
    return Valuation(market, applied, quotes, history, conventions, notices, expiries)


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


def _as_european(quotes: pd.DataFrame, terms: Terms) -> pd.DataFrame:
    stray = terms.pairing.strays
    premium = np.where(np.abs(terms.premium) < _ROUNDING * terms.price, 0, terms.premium)
    reasons = (*strays.REASONS, EXERCISED)
    aside = np.where(np.isnan(premium), reasons.index(EXERCISED), 0).astype(np.int8)
    if terms.pricing.screen:
        aside = np.where(stray > 0, stray, aside)
    if aside.any() or premium.any():
        # Bid and ask shrink with the price, so that neither can turn negative.
        share = np.where(aside > 0, np.nan, 1 - premium / np.where(premium != 0, terms.price, 1))
        quotes = quotes.assign(**{name: quotes[name] * share for name in _QUOTED})
    return quotes.assign(
        premium=np.where(aside > 0, np.nan, premium),
        set_aside=pd.Categorical.from_codes(aside, reasons),
        is_stray=stray > 0,
    )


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


def _with_volatilities(quotes: pd.DataFrame, pricing: Pricing) -> pd.DataFrame:
    implied, vega, delta = np.empty((3, len(quotes)))
    reason = np.zeros(len(quotes), np.int8)
    for rows in pieces(quotes["date"].to_numpy()):
        part = quotes.iloc[rows]
        options, price = Contracts.from_columns(part), part["price"].to_numpy()
        implied[rows] = options.volatility_of(price)
        vega[rows] = options.black_vega(implied[rows])
        uses_implied = pricing.delta_volatility == "implied"
        delta[rows] = options.black_delta(
            implied[rows] if uses_implied else part["realised_volatility"].to_numpy()
        )
        why = why_missing(
            price, options.forward, options.strike, options.years, options.discount, options.is_call
        )
        reason[rows] = why * np.isnan(implied[rows])
    added = {"implied_volatility": implied, "vega": vega, "delta": delta}
    added["why_no_volatility"] = pd.Categorical.from_codes(reason, REASONS)
    return pd.concat([quotes, pd.DataFrame(added, copy=False)], axis=1)


def _doubts(market: Market, span: Span) -> list[Notice]:
    return doubts_about(market, span.first, span.last)


def _warn_of_sparse_dates(market: Market, span: Span) -> list[Notice]:
    days, dates = market.calendar.days, as_days(market.quotes["date"].unique())
    dates = dates[span.holds(dates)]
    is_sparse = np.isin(dates, days[1:][skips_days(days)])
    warning = Notice(
        "The dates lie about a week apart, with no daily history between them. Each step then "
        "counts as one trading day, and gives no daily return.",
        "Load the underlying's daily closes.",
        fixes.UNDERLYING,
    )
    return [warning] if 2 * is_sparse.sum() > len(dates) else []
