"""The value and the delta of every strike that is held, on each day until its expiry."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np
import pandas as pd

from engine.analyses.later import is_tradable, underlying_by_date
from engine.core.arrays import DAY, Dates, Floats, Ints, as_days
from engine.pricing import black
from engine.runtime.progress import checkpoint
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.product import product_of
from engine.sample.sample import Sample

STRIKE = ["root", "expiry", "strike"]
"""The columns that name a call and its put, which gain alike once they are hedged."""

_SAME_SESSION = 0.5 / DAYS_A_YEAR
_TERMS = ["forward", "rate", "years"]
_READ = ["date", *STRIKE, "is_call", *_TERMS, "trading_days", "implied_volatility", "bid", "ask"]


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

    def each_expiry() -> Iterator[pd.DataFrame]:
        for (root, expiry), own in held.groupby(STRIKE[:2], observed=True):
            checkpoint()
            life = quotes.iloc[lives[root, expiry]]
            life = life[life["date"] >= own["date"].min()]
            days = _days(sample, life, underlying)
            yield _marks(life, days, np.unique(own["strike"])).assign(root=root, expiry=expiry)

    return pd.concat(each_expiry(), ignore_index=True).astype(held[STRIKE].dtypes.to_dict())


def _days(sample: Sample, life: pd.DataFrame, underlying: pd.DataFrame) -> pd.DataFrame:
    """An expiry's forward, rate and years by date. Without quotes, the last carry stands in."""
    market, first = sample.valuation.market, life.iloc[0]
    expiry = as_days(first["expiry"])[()]
    last = market.calendar.shift(as_days(first["date"]), int(first["trading_days"]))
    if product_of(market).is_always_open:  # its day's quotes are hours from the settlement
        last = expiry
    last = max(last, as_days(first["date"]))
    quoted = life[life["forward"] > 0].groupby("date")[_TERMS].last()
    days = quoted.join(underlying, how="outer").loc[first["date"] : pd.Timestamp(last)]
    elapsed = (days.index - days.index[0]).days.to_numpy() / DAYS_A_YEAR
    years = (days["years"] + elapsed).ffill() - elapsed
    carry = (np.log(days["forward"] / days["spot"]) / years.where(years > 0)).ffill().fillna(0)
    forward = days["forward"].fillna(days["spot"] * np.exp(carry * years))
    # In weekly data the last day that was seen is not the last of trading.
    final = as_days(days.index)[-1]
    is_due = years.iloc[-1] < 1 / DAYS_A_YEAR or np.busday_count(final + DAY, expiry + DAY) <= 0
    is_settled = (as_days(days.index) == last) & is_due
    if sample.valuation.pricing.forward != "futures":
        forward = forward.mask(is_settled, days["close"].fillna(forward))
    is_overnight = is_settled & (years > _SAME_SESSION)
    years = years.clip(lower=0).mask(is_settled, 0)
    terms = {"forward": forward, "years": years, "discount": np.exp(-days["rate"].ffill() * years)}
    return pd.DataFrame(terms).assign(
        is_settled=is_settled, is_overnight=is_overnight, last_day=last
    )


def _marks(life: pd.DataFrame, days: pd.DataFrame, strikes: Floats) -> pd.DataFrame:
    dates = as_days(days.index)
    volatility, source, half_spreads = _volatilities(life, dates, strikes)
    source[days["is_settled"].to_numpy()] = Source.SETTLEMENT
    forward, years = (days[name].to_numpy()[:, None] for name in ("forward", "years"))
    terms = forward, strikes, years, 1.0, volatility, True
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
    by_day = days[["forward", "discount", "last_day", "is_overnight"]].assign(date=days.index)
    return pd.DataFrame(
        {
            "strike": strikes.repeat(len(dates)),
            **{name: np.tile(values.to_numpy(), len(strikes)) for name, values in by_day.items()},
            **{name: values.T.ravel() for name, values in by_strike.items()},
        }
    )


def _volatilities(life: pd.DataFrame, dates: Dates, strikes: Floats) -> tuple[Floats, Ints, Floats]:
    """By day and strike: the volatility, its source, and half of the put's and the call's spread.

    It is that of the strike's option out of the money, else of the other, else of the day's smile,
    and else the strike's latest.
    """
    life = life[np.isin(as_days(life["date"]), dates) & (life["implied_volatility"] > 0)]
    life = life.drop_duplicates(["date", "strike", "is_call"], keep="last")
    listed = np.union1d(life["strike"], strikes)
    cell = np.searchsorted(dates, as_days(life["date"])), np.searchsorted(listed, life["strike"])
    is_out = (life["is_call"] == (life["strike"] >= life["forward"])).to_numpy(int)
    quoted, half_spreads = np.full((2, 2, len(dates), len(listed)), np.nan)
    quoted[is_out, *cell] = life["implied_volatility"]
    half_spreads[life["is_call"].to_numpy(int), *cell] = (life["ask"] - life["bid"]) / 2

    held = np.searchsorted(listed, strikes)
    volatility = np.where(np.isnan(quoted[1]), quoted[0], quoted[1])[:, held]
    source = np.where(np.isnan(volatility), Source.SMILE, Source.QUOTE)
    for day, is_missing in enumerate(np.isnan(volatility)):
        # A stale price deep in the money has a wild volatility, which must not spread.
        smile = quoted[1, day] if np.isfinite(quoted[1, day]).any() else quoted[0, day]
        if (is_known := np.isfinite(smile)).any():
            filled = np.interp(strikes[is_missing], listed[is_known], smile[is_known])
            volatility[day, is_missing] = filled
        else:
            source[day] = Source.EARLIER_VOLATILITY
            volatility[day] = volatility[day - 1] if day else 0
    return volatility, source, half_spreads[..., held]
