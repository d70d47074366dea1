"""The value and the delta of every strike that is held, on each day until its expiry."""

from enum import IntEnum
from typing import TypeAlias

import numpy as np
import pandas as pd

from engine.analyses.later import is_tradable, underlying_by_date
from engine.core.arrays import DAY, Array, Dates, Floats, Ints, as_days
from engine.pricing import black
from engine.runtime.progress import checkpoint
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.product import product_of
from engine.sample.sample import Sample

STRIKE = ["root", "expiry", "strike"]
"""The columns that name a call and its put, which gain alike once they are hedged."""
FARTHEST_FROM_SMILE = 1.5
"""A volatility in the money counts only within this factor of the smile's."""

_SAME_SESSION = 0.5 / DAYS_A_YEAR
_TERMS = ["forward", "rate", "years"]
_READ = ["date", *STRIKE, "is_call", *_TERMS, "trading_days", "implied_volatility", "bid", "ask"]

_Columns: TypeAlias = dict[str, Array]


class Source(IntEnum):
    """What a day's value rests on, the best first."""

    SETTLEMENT = 0
    QUOTE = 1
    SMILE = 2
    EARLIER_VOLATILITY = 3


def daily_marks(sample: Sample, held: pd.DataFrame) -> pd.DataFrame:
    """A row for each held strike and each day on which the underlying is known, in that order.

    They come from before the filters. `call` is the call's value at expiry's date and `delta` its
    forward delta. `hedged` is that value less what the hedge has gained since the first day, and
    `traded` is the worth of the forwards that rebalancing has bought and sold. `last_day` is the
    contract's last trading day, and `is_overnight` marks a close that stands in for a later
    settlement. Each type has half its spread where it is quoted.
    """
    quotes = sample.valuation.quotes
    quotes = quotes[quotes["date"].searchsorted(held["date"].min()) :]
    quotes = quotes[quotes["expiry"].isin(held["expiry"].unique())]
    is_excluded = np.isin(as_days(quotes["date"]), as_days(sample.filters.excluded_dates))
    priced = quotes[["implied_volatility", "bid", "ask"]].where(is_tradable(sample, quotes))
    quotes = quotes[_READ].assign(**priced)[~is_excluded]
    underlying = underlying_by_date(sample.valuation)
    lives = quotes.groupby(STRIKE[:2], observed=True).indices
    columns = {name: quotes[name].to_numpy() for name in _READ if name != "root"}
    columns |= {name: as_days(columns[name]) for name in ("date", "expiry")}
    parts, keys = [], []
    for key, own in held[["date", *STRIKE]].groupby(STRIKE[:2], observed=True):
        checkpoint()
        rows = lives[key][columns["date"][lives[key]] >= as_days(own["date"].iloc[0])]
        life = {name: values[rows] for name, values in columns.items()}
        parts.append(_marks(life, _days(sample, life, underlying), np.unique(own["strike"])))
        keys.append(key)
    names = pd.DataFrame(keys, columns=STRIKE[:2]).astype(held[STRIKE[:2]].dtypes.to_dict())
    names = names.iloc[np.repeat(names.index, [len(part["date"]) for part in parts])]
    marks = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return names.reset_index(drop=True).assign(**marks)


def _days(sample: Sample, life: _Columns, underlying: pd.DataFrame) -> _Columns:
    """An expiry's terms by date. Without quotes, the underlying at the last carry stands in."""
    market, first, expiry = sample.valuation.market, life["date"][0], life["expiry"][0]
    last = max(market.calendar.shift(first, life["trading_days"][0])[()], first)
    if product_of(market).is_always_open:  # that day's quotes are only hours from the settlement
        last = expiry
    has_forward = (life["forward"] > 0) & (life["date"] <= last)
    seen = underlying.loc[pd.Timestamp(first) : pd.Timestamp(last)]
    dates = np.union1d(life["date"][has_forward], as_days(seen.index))
    spot, close, quoted, rate, years = np.full((5, len(dates)), np.nan)
    for values, name in ((spot, "spot"), (close, "close")):
        values[np.searchsorted(dates, as_days(seen.index))] = seen[name]
    for values, name in ((quoted, "forward"), (rate, "rate"), (years, "years")):
        values[np.searchsorted(dates, life["date"][has_forward])] = life[name][has_forward]

    elapsed = (dates - first) / DAY / DAYS_A_YEAR
    years = _latest(years + elapsed) - elapsed
    carry = np.nan_to_num(_latest(np.log(quoted / spot) / np.where(years > 0, years, np.nan)))
    forward = np.where(np.isnan(quoted), spot * np.exp(carry * years), quoted)
    # In weekly data the last day that was seen is not the last of trading.
    is_due = years[-1] < 1 / DAYS_A_YEAR or np.busday_count(dates[-1] + DAY, expiry + DAY) <= 0
    is_settled = (dates == last) & is_due
    if sample.valuation.pricing.forward != "futures":
        forward = np.where(is_settled & (close > 0), close, forward)
    left = np.where(is_settled, 0, years.clip(min=0))
    return {
        "date": dates,
        "forward": forward,
        "years": left,
        "discount": np.exp(-_latest(rate) * left),
        "last_day": np.full(len(dates), last),
        "is_settled": is_settled,
        "is_overnight": is_settled & (years > _SAME_SESSION),
    }


def _latest(values: Floats) -> Floats:
    """With each gap filled by the value before it."""
    return values[np.maximum.accumulate(np.arange(len(values)) * np.isfinite(values))]


def _marks(life: _Columns, days: _Columns, strikes: Floats) -> _Columns:
    volatility, source, half_spreads = _volatilities(life, days["date"], strikes)
    source[days["is_settled"]] = Source.SETTLEMENT
    forward = days["forward"][:, None]
    terms = forward, strikes, days["years"][:, None], 1.0, volatility, True
    call, delta = black.price(*terms), black.delta(*terms)
    hedge, traded = np.zeros((2, *call.shape))
    hedge[1:] = np.cumsum(delta[:-1] * np.diff(forward, axis=0), axis=0)
    traded[1:] = np.cumsum(np.abs(np.diff(delta, axis=0)) * forward[1:], axis=0)
    by_strike = {
        "call": call,
        "delta": delta,
        "hedged": call - hedge,
        "traded": traded,
        "source": source,
        "put_half_spread": half_spreads[0],
        "call_half_spread": half_spreads[1],
    }
    return {
        "strike": strikes.repeat(len(forward)),
        **{name: np.tile(values, len(strikes)) for name, values in days.items()},
        **{name: values.T.ravel() for name, values in by_strike.items()},
    }


def _volatilities(life: _Columns, dates: Dates, strikes: Floats) -> tuple[Floats, Ints, Floats]:
    """By day and strike: the volatility, its source, and half of the put's and the call's spread.

    It is that of the strike's option out of the money, else of the other, else of the day's smile,
    and else the strike's latest. Of a day's trades in one contract, the last is written last.
    """
    is_used = np.isin(life["date"], dates) & (life["implied_volatility"] > 0)
    life = {name: values[is_used] for name, values in life.items()}
    listed = np.union1d(life["strike"], strikes)
    cell = np.searchsorted(dates, life["date"]), np.searchsorted(listed, life["strike"])
    is_out = life["is_call"] == (life["strike"] >= life["forward"])
    quoted, half_spreads = np.full((2, 2, len(dates), len(listed)), np.nan)
    quoted[is_out.astype(int), *cell] = life["implied_volatility"]
    half_spreads[life["is_call"].astype(int), *cell] = (life["ask"] - life["bid"]) / 2

    held = np.searchsorted(listed, strikes)
    inside, outside = quoted[..., held]
    smile, source = np.zeros(outside.shape), np.full(outside.shape, Source.SMILE)
    for day, (of_inside, of_outside) in enumerate(zip(*quoted, strict=True)):
        known = of_outside if np.isfinite(of_outside).any() else of_inside
        if (is_known := np.isfinite(known)).any():
            smile[day] = np.interp(strikes, listed[is_known], known[is_known])
        else:
            source[day] = Source.EARLIER_VOLATILITY
    # Deep in the money, a stale or a wide price has a wild volatility.
    is_inside = np.isnan(outside) & (np.abs(np.log(inside / smile)) < np.log(FARTHEST_FROM_SMILE))
    source[is_inside | np.isfinite(outside)] = Source.QUOTE
    is_fresh = source[:, 0] != Source.EARLIER_VOLATILITY
    latest = np.maximum.accumulate(np.arange(len(dates)) * is_fresh)
    volatility = np.where(is_inside, inside, smile)[latest]
    return volatility, source, half_spreads[..., held]
