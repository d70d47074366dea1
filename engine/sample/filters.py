"""The filters in the order that they apply, each with its name and what to do if it bites."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import time
from typing import Any, get_args

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Dates, Floats, as_days
from engine.core.notices import Fix
from engine.data.adjusted import is_adjusted
from engine.data.calendar import TradingCalendar
from engine.presentation.prose import counted
from engine.pricing import black
from engine.sample import fixes
from engine.sample.classes import expiry_ranks, moneyness
from engine.sample.exclusions import DateRange, within
from engine.sample.pieces import by_piece
from engine.sample.prices import DESCRIPTIONS, relative_spreads, tick_sizes
from engine.sample.rules import Filters, Weekday
from engine.sample.valuation import EXERCISED, Valuation, as_quoted

_USUAL_DAYS = 20
_LOAD_HISTORY = "Load the underlying's daily closes"
_SOME_PAIRS = (
    "Their expiry has no strike with both a call and a put that day. To keep them, load the "
    "underlying and choose the carried forward"
)
_NO_FORWARD = {
    "futures": ("Load futures of the same expiries, or choose another forward", fixes.FUTURES),
    "carry": ("Check the dividends, which exceed the spot", None),
    "spot": (_LOAD_HISTORY, fixes.UNDERLYING),
}


@dataclass(frozen=True, eq=False)
class Test:
    name: str
    """What a quote must have or be."""
    passes: Any
    """A mask; or None, where the data lacks what the test needs and it is skipped."""
    remedy: str = "Widen or clear that filter"
    fix: Fix | None = None
    removes_bad_data: bool = False
    """The user did not ask for this test, so a warning reports what it removes."""
    unmatched: Sequence[str] = ()
    """What it names, and no quote is."""
    setting: str = ""
    """The filter's key, if it is one that `not_applicable` may name."""


def not_applicable(filters: Filters, quotes: pd.DataFrame, price: str) -> dict[str, str]:
    """By its key, why a filter that is on has nothing to judge in these quotes."""

    def lacking(columns: Sequence[str], words: str) -> str:
        is_there = all(name in quotes and quotes[name].notna().any() for name in columns)
        return "" if is_there else f"the data has no {words}"

    no_spreads, no_times = (
        lacking(["bid", "ask"], "bids and asks"),
        lacking(["time"], "trade times"),
    )
    no_trades = "" if (quotes["volume"] > 0).any() else "the data has no volumes"
    of_price = f"the price is the {DESCRIPTIONS.get(price)}"
    reasons = {
        "from_time": no_times,
        "to_time": no_times,
        "traded_only": of_price if price == "mid" else no_trades,
        "same_day_closes": (
            lacking(["last_trade"], "dates of last trades") if price == "close" else of_price
        ),
        "min_volume": lacking(["volume"], "volumes"),
        "min_open_interest": lacking(["open_interest"], "open interest"),
        "drop_crossed": no_spreads,
        "max_spread": no_spreads,
    }
    return {key: why for key, why in reasons.items() if why and getattr(filters, key)}


def tests(valuation: Valuation, filters: Filters, kept: Bools) -> Iterator[Test]:
    """The caller updates `kept` after each test, since some depend on what is left."""
    yield from exclusions(valuation.quotes, filters)
    yield from _timing(valuation, filters)
    yield from _activity(valuation, filters)
    yield from _maturity(valuation.quotes, filters, kept)
    yield from _inputs(valuation)
    yield from _moneyness(valuation, filters)
    yield from _quality(valuation, filters)
    if filters.min_quotes:
        quotes = valuation.quotes
        keys = [quotes["date"], quotes["is_call"]] if filters.count_by_type else quotes["date"]
        count = pd.Series(kept).groupby(keys).transform("sum")
        name = f"{filters.min_quotes} or more quotes a day" + (
            " for a type" if filters.count_by_type else ""
        )
        yield Test(name, count >= filters.min_quotes)
    if share := filters.min_day_share:
        name = f"At least {100 * share:g}% of a usual day's quotes"
        yield Test(name, _of_full_days(valuation.quotes["date"], kept, share))


def exclusions(quotes: pd.DataFrame, filters: Filters) -> Iterator[Test]:
    remedy = "Clear the exclusions"
    if windows := filters.windows:
        days = as_days(quotes["date"])
        name = f"Within {counted(len(windows), 'window')} of dates"
        yield Test(name, within(days, windows), "Widen or clear the windows")
    if ranges := filters.excluded_ranges:
        days = as_days(quotes["date"])
        absent = [str(each) for each in ranges if not each.holds(days).any()]
        name = f"Not in {counted(len(ranges), 'excluded range')} of dates"
        yield Test(name, ~within(days, ranges), remedy, unmatched=absent)
    if dates := [each for each in filters.excluded_dates if not isinstance(each, DateRange)]:
        name = f"Not on {counted(len(set(dates)), 'excluded date')}"
        days = as_days(quotes["date"])
        absent = [str(day) for day in np.setdiff1d(as_days(dates), days)]
        yield Test(name, ~np.isin(days, as_days(dates)), remedy, unmatched=absent)
    if named := filters.excluded_quotes:
        passes, absent = np.ones(len(quotes), bool), []
        for one in named:
            ends = (
                quotes["date"].searchsorted(pd.Timestamp(one.date), s) for s in ("left", "right")
            )
            day = quotes[(rows := slice(*ends))]
            is_it = (day["expiry"] == pd.Timestamp(one.expiry)) & (
                day["is_call"] == (one.type == "C")
            )
            if one.time is not None:
                is_it &= day["time"] == pd.Timedelta(str(one.time))
            is_it &= np.isclose(day["strike"], one.strike, rtol=1e-9)
            passes[rows] &= ~is_it.to_numpy()
            if not is_it.any():
                absent.append(f"the {one.expiry} {one.strike:g} {one.type} of {one.date}")
        name = f"Not among {counted(len(set(named)), 'excluded quote')}"
        yield Test(name, passes, remedy, unmatched=absent)


def _of_full_days(dates: pd.Series, kept: Bools, share: float) -> Bools:
    """A usual day is known from earlier dates alone, so that no later one changes the sample."""
    counts = dates[kept].value_counts().sort_index()
    usual = counts.rolling(_USUAL_DAYS, min_periods=1).median().shift()
    return ~dates.isin(counts.index[counts < share * usual]).to_numpy()


def weekly_dates(calendar: TradingCalendar, weekday: Weekday) -> Dates:
    return calendar.weekly(get_args(Weekday).index(weekday))


def _timing(valuation: Valuation, filters: Filters) -> Iterator[Test]:
    quotes = valuation.quotes
    if filters.weekday:
        dates = weekly_dates(valuation.market.calendar, filters.weekday)
        yield Test(f"On a {filters.weekday.capitalize()}", np.isin(as_days(quotes["date"]), dates))
    if filters.from_time is not None or filters.to_time is not None:
        first, last = filters.from_time or time.min, filters.to_time or time(23, 59, 59)
        is_inside = quotes["time"].between(pd.Timedelta(str(first)), pd.Timedelta(str(last)))
        yield Test(
            f"Traded from {first} to {last}",
            is_inside | quotes["time"].isna(),
            setting="from_time" if filters.from_time else "to_time",
        )


def _activity(valuation: Valuation, filters: Filters) -> Iterator[Test]:
    quotes = valuation.quotes
    if filters.option_type != "both":
        is_wanted = quotes["is_call"] == (filters.option_type == "calls")
        yield Test(f"{filters.option_type.capitalize()} only", is_wanted)
    if filters.standard_strikes:
        yield Test("Has a standard strike", ~by_piece(is_adjusted, valuation.market.quotes))
    is_stray = quotes["is_stray"] & valuation.pricing.screen
    if is_stray.any():
        remedy = "Check the spot, the types and the units"
        yield Test("Not a stray, such as an adjusted contract", ~is_stray, remedy)
    if (is_exercised := quotes["set_aside"] == EXERCISED).any():
        remedy = "Check the spot, or value the options as European"
        yield Test("Has an American implied volatility", ~is_exercised, remedy)
    name = f"Has a {DESCRIPTIONS[valuation.pricing.price]}"
    yield Test(name, quotes["price"] > 0, "Choose another price, or check the file's columns")
    if filters.traded_only:
        has_traded = (quotes["volume"] > 0) | (valuation.pricing.price == "mid")
        passes = has_traded | ~has_traded.groupby(quotes["date"]).transform("any")
        yield Test("Traded that day", passes, setting="traded_only")
    if filters.same_day_closes:
        last_trade, is_close = (
            valuation.market.quotes["last_trade"],
            valuation.pricing.price == "close",
        )
        is_old = (last_trade < quotes["date"]) & is_close
        passes = None if is_close and last_trade.isna().all() else ~is_old
        yield Test("Last traded on its own date", passes, setting="same_day_closes")
    if filters.min_volume:
        yield _at_least("Volume", _lots(quotes), filters.min_volume, "min_volume")
    if filters.min_open_interest:
        yield _at_least(
            "Open interest", quotes["open_interest"], filters.min_open_interest, "min_open_interest"
        )


def _at_least(name: str, counts: pd.Series, least: int, setting: str) -> Test:
    passes = counts >= least if counts.notna().any() else None
    return Test(f"{name} of {least:,} or more", passes, setting=setting)


def _lots(quotes: pd.DataFrame) -> pd.Series:
    """Half lots show a day whose trades are listed for each side, with half the volume on each."""
    volume, is_trade = quotes["volume"], quotes["time"].notna()
    if not is_trade.any():
        return volume
    two_sided = quotes["date"][is_trade & (volume % 1 == 0.5)].unique()
    return volume.mask(is_trade & quotes["date"].isin(two_sided), 2 * volume)


def _maturity(quotes: pd.DataFrame, filters: Filters, kept: Bools) -> Iterator[Test]:
    yield _between("Days to expiry", quotes["days"], filters.min_days, filters.max_days)
    if (kept & ~(quotes["years"] > 0)).any():
        remedy = "On the day of expiry, that needs the clock in minutes and a time before the close"
        yield Test("Has time left", quotes["years"] > 0, remedy, removes_bad_data=True)
    if count := filters.nearest_expiries:
        is_near = kept.copy()
        is_near[kept] = expiry_ranks(quotes.loc[kept, ["date", "expiry"]]) <= count
        yield Test("Nearest expiry" if count == 1 else f"Nearest {count} expiries", is_near)


def _inputs(valuation: Valuation) -> Iterator[Test]:
    quotes = valuation.quotes
    remedy = "Load rates that start before the quotes, or set a constant rate"
    has_rate = Test(
        "Has an interest rate", quotes["rate"].notna(), remedy, fixes.RATES, removes_bad_data=True
    )
    need, fix = _how_to_give_spots(quotes)
    remedy = f"{need.capitalize()}, or choose the parity forward"
    has_spot = Test(
        "Has an underlying price", quotes["spot"] > 0, remedy, fix, removes_bad_data=True
    )
    if valuation.pricing.forward != "parity":
        remedy, fix = _NO_FORWARD[valuation.pricing.forward]
    elif (quotes["forward"] > 0).any():
        remedy, fix = _SOME_PAIRS, None
    else:
        remedy = f"Parity needs a call and a put at one strike. Without them, {need}"
    has_forward = Test("Has a forward", quotes["forward"] > 0, remedy, fix, removes_bad_data=True)
    # Under parity a missing spot comes from the forward; otherwise it is the other way round.
    is_parity = valuation.pricing.forward == "parity"
    yield has_rate
    yield from (has_forward, has_spot) if is_parity else (has_spot, has_forward)


def _how_to_give_spots(quotes: pd.DataFrame) -> tuple[str, Fix | None]:
    """One price can be typed, but each day has its own."""
    if quotes["date"].min() == quotes["date"].max():
        return "give the underlying's price", fixes.SPOT
    return _LOAD_HISTORY.lower(), fixes.UNDERLYING


def _moneyness(valuation: Valuation, filters: Filters) -> Iterator[Test]:
    quotes, pricing = valuation.quotes, valuation.pricing
    if filters.min_moneyness is not None or filters.max_moneyness is not None:
        ratio = moneyness(quotes, filters.moneyness)
        yield _between(filters.moneyness, ratio, filters.min_moneyness, filters.max_moneyness)
    if filters.min_delta is not None or filters.max_delta is not None:
        if pricing.delta_volatility == "realised":
            yield Test(
                "Has a realised volatility for its delta",
                quotes["realised_volatility"].notna(),
                f"{_LOAD_HISTORY} from {pricing.realised_window} trading days before the quotes, "
                "or let delta use implied volatility",
                fixes.UNDERLYING,
                removes_bad_data=True,
            )
        low = 0.0 if filters.min_delta is None else filters.min_delta
        high = 1.0 if filters.max_delta is None else filters.max_delta
        size = quotes["delta"].abs()
        yield Test(f"{low:g} < |Δ| ≤ {high:g}", (size > low) & (size <= high))
    if filters.out_of_the_money:
        is_out = quotes["is_call"] == (quotes["strike"] >= quotes["forward"])
        yield Test("Out of the money", is_out)


def _quality(valuation: Valuation, filters: Filters) -> Iterator[Test]:
    quotes = valuation.quotes
    if filters.min_price:
        yield _between("Price", quotes["price"], filters.min_price, None)
    if filters.min_ticks and len(quotes):
        columns = ("bid", "ask") if valuation.pricing.price == "mid" else ("price",)
        is_enough = _prices_reach(quotes, filters.min_ticks, columns)
        yield Test(f"Price of {filters.min_ticks} or more ticks", is_enough)
    if filters.drop_crossed:
        yield Test("Bid not above ask", ~(quotes["bid"] > quotes["ask"]), setting="drop_crossed")
    if filters.max_spread:
        name = f"Spread up to {100 * filters.max_spread:g}% of the mid"
        is_wide = by_piece(lambda part: relative_spreads(part) > filters.max_spread, quotes)
        if filters.spared_ticks and is_wide.any():
            name += f", or {counted(filters.spared_ticks, 'tick')}"
            is_wide = is_wide & _spreads_exceed(quotes, filters.spared_ticks)
        yield Test(name, ~is_wide, setting="max_spread")
    if filters.within_bounds:
        yield Test("Inside the no-arbitrage bounds", by_piece(_is_within_bounds, quotes))
    if filters.with_volatility:
        yield Test("Has an implied volatility", quotes["implied_volatility"].notna())


def _is_within_bounds(quotes: pd.DataFrame) -> pd.Series:
    discount = np.exp(-quotes["rate"] * quotes["years"])
    least, most = black.bounds(quotes["forward"], quotes["strike"], discount, quotes["is_call"])
    return quotes["price"].between(least, most)


def _prices_reach(quotes: pd.DataFrame, ticks: int, columns: Sequence[str]) -> Bools:
    least = _ticks(quotes, *columns) * ticks * (1 - 1e-9)
    return by_piece(lambda part: as_quoted(part, "price"), quotes) >= least


def _spreads_exceed(quotes: pd.DataFrame, ticks: int) -> Bools:
    most = _ticks(quotes, "bid", "ask") * ticks * (1 + 1e-6)
    return (quotes["ask"].to_numpy() - quotes["bid"].to_numpy()) > most


def _ticks(quotes: pd.DataFrame, *columns: str) -> Floats:
    return tick_sizes(quotes, lambda part: [as_quoted(part, name).to_numpy() for name in columns])


def _between(name: str, values: Any, low: float | None, high: float | None) -> Test:
    if high is None:
        return Test(f"{name} ≥ {low:g}", values >= low)
    if low is None:
        return Test(f"{name} ≤ {high:g}", values <= high)
    return Test(f"{name} from {low:g} to {high:g}", (values >= low) & (values <= high))
