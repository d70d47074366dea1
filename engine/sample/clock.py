"""Time to expiry: in whole days, or in minutes from a quote to its contract's settlement."""

from dataclasses import dataclass
from datetime import time
from functools import partial

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Array, Bools, Dates, Floats, Ints, as_days
from engine.core.notices import Notice
from engine.data.calendar import TradingCalendar
from engine.data.cells.contracts import third_weekday
from engine.data.holidays import off_holidays, published_holidays
from engine.data.market import Market
from engine.data.product_terms import Product
from engine.sample.chains import Chains
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.conventions import Pricing
from engine.sample.dated import Dated
from engine.sample.dates import Span
from engine.sample.product import product_of

_YEAR = DAYS_A_YEAR * DAY
_LAST_SATURDAY_EXPIRY = np.datetime64("2015-12-19")
_US_STOCKS = "XNYS"
_NOON = np.timedelta64(12, "h")


@dataclass(frozen=True, eq=False)
class Clock:
    """Arrays have an entry for each chain, except `of_quote`."""

    years: Floats
    trading_days: Ints
    of_quote: Floats
    """Years again. A trade has those of its own minute."""
    is_intraday: Bools
    """Quoted before the close, as far as is known."""
    notices: tuple[Dated[Notice], ...] = ()


def time_to_expiry(market: Market, chains: Chains, pricing: Pricing) -> Clock:
    stated = market.quotes.iloc[chains.member]
    quoted, settled = np.empty((2, len(chains)), "M8[m]")
    is_intraday = np.zeros(len(chains), bool)
    for root, rows in stated.groupby("root", observed=True).indices.items():
        product, own = product_of(market, root), stated.iloc[rows]
        close = _after_midnight(product.closes)
        if root.endswith("after hours") and product.after_hours_closes:
            usual = product.after_hours_closes
        else:
            usual = pricing.quote_time or product.closes
        quoted[rows] = _quoted(own, product, _after_midnight(usual), market)
        settled[rows] = _settled(own, product, market)
        is_intraday[rows] = own["time"].notna() | (quoted[rows] < as_days(quoted[rows]) + close)
    calendar = market.calendar
    if product_of(market).is_always_open:
        observed = as_days(market.history["date"]), chains.date
        calendar = TradingCalendar.observed(*observed, is_always_open=True)
    if pricing.clock == "days":
        years = chains.days / DAYS_A_YEAR
        steps = calendar.count(chains.date, chains.expiry)
        return Clock(years, steps, years[chains.of_quote], is_intraday)

    years = (settled - quoted) / _YEAR
    # A morning settlement sees nothing of its own day's return.
    steps = calendar.count(chains.date, as_days(settled - _NOON)).clip(min=0)
    of_quote = years[chains.of_quote]
    if (is_trade := market.quotes["time"].notna().to_numpy()).any():
        traded = (market.quotes["date"] + market.quotes["time"]).to_numpy().astype("M8[m]")
        of_quote = np.where(is_trade, (settled[chains.of_quote] - traded) / _YEAR, of_quote)
    moved = np.unique(chains.date[chains.date != as_days(quoted)])
    return Clock(years, steps, of_quote, is_intraday, (partial(_of_weekends, moved),))


def _quoted(quotes: pd.DataFrame, product: Product, usual: np.timedelta64, market: Market) -> Array:
    """A table taken after the close, or at a weekend, holds the quotes of that close."""
    date, trade = as_days(quotes["date"]), quotes["time"].to_numpy()
    snapshot, close = quotes["snapshot"].to_numpy(), _after_midnight(product.closes)
    has_own_clock = (quotes["expiry_time"].notna().to_numpy() & ~np.isnat(snapshot)) | (
        product.is_always_open
    )
    # Midnight is no time, but how many files write a date.
    is_open = has_own_clock | ((snapshot > np.timedelta64(0, "m")) & (snapshot < close))
    moment = np.where(np.isnat(snapshot), usual, np.where(is_open, snapshot, close))
    is_weekend = ~np.is_busday(date) & ~np.isin(date, as_days(market.history["date"]))
    is_weekend &= ~has_own_clock & (not product.has_weekend_sessions)
    friday = np.busday_offset(date, 0, roll="backward")
    daily = np.where(is_weekend, friday + close, date + moment)
    return np.where(np.isnat(trade), daily, date + trade)


def _settled(quotes: pd.DataFrame, product: Product, market: Market) -> Array:
    day = as_days(quotes["expiry"])
    month = day.astype("M8[M]")
    friday = third_weekday(month, "Fri")
    monthly = off_holidays(
        friday, published_holidays(product.holidays or _US_STOCKS, day), "earlier"
    )
    # US monthly options bore the date of the Saturday after their last day.
    is_saturday = (day == friday + DAY) & (day <= _LAST_SATURDAY_EXPIRY)
    day = np.where(is_saturday & (not product.has_weekend_sessions), monthly, day)
    moment = np.full(len(day), _after_midnight(product.settles or product.closes))
    if product.monthly_settles:
        is_monthly = (day == friday) | (day == monthly)
        # Where weeklies have a root of their own, a Thursday can only be a holiday's stand-in.
        if market.quotes["root"].nunique() > 1:
            is_monthly |= day == friday - DAY
        is_monthly &= np.isin(month.astype(int) % 12 + 1, product.months)
        moment[is_monthly] = _after_midnight(product.monthly_settles)
    if rule := product.next_morning:
        is_late = day <= np.datetime64(rule.until)
        day = np.where(is_late, market.calendar.on_or_after(day + DAY), day)
        moment[is_late] = _after_midnight(rule.settles)
    stated = quotes["expiry_time"].to_numpy()
    return day + np.where(np.isnat(stated), moment, stated)


def _after_midnight(moment: time) -> np.timedelta64:
    return np.timedelta64(60 * moment.hour + moment.minute, "m")


def _of_weekends(dates: Dates, span: Span) -> tuple[Notice, ...]:
    if not len(moved := dates[span.holds(dates)]):
        return ()
    cause = (
        f"Quotes dated at a weekend, first on {moved[0]}, are taken to be those of Friday's "
        "close, and their time to expiry runs from then."
    )
    return (Notice(cause, severity="note"),)
