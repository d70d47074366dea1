"""The sample market: a seeded index with stochastic volatility and jumps, and options on it.

The options are priced by Bates's (1996) model with slowly wandering skew, and then given noise,
spreads, ticks and volumes. No figure from it says anything about a real market.
"""

from functools import cache

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Dates, Floats, as_days
from engine.data.market import Market, canonical
from engine.data.source import Role, Source
from engine.pricing import fourier, heston
from engine.pricing.jumps import with_jumps
from engine.runtime.progress import checkpoint

_SEED = 20240430
_HISTORY_FROM, _QUOTES_FROM, _UNTIL = as_days(["2021-01-04", "2023-09-01", "2024-05-01"])
_FIRST_LEVEL, _RISK_PREMIUM, _DIVIDEND = 4000.0, 0.06, 22.0
_KAPPA, _THETA, _SIGMA, _RHO = 3.0, 0.036, 0.42, -0.65
_JUMPS_A_YEAR, _JUMP_MEAN, _JUMP_DEVIATION = 0.9, -0.04, 0.045
_MEAN_JUMP = np.expm1(_JUMP_MEAN + _JUMP_DEVIATION**2 / 2)
_TICK = 0.1


@cache
def sample_market() -> Market:
    """Three years of a simulated index, with options over the last eight months."""
    random = np.random.default_rng(_SEED)
    dates = np.arange(_HISTORY_FROM, _UNTIL)
    dates = dates[np.is_busday(dates)]
    months = np.arange(_HISTORY_FROM, _UNTIL + 400 * DAY, dtype="datetime64[M]")
    expiries = np.busday_offset(as_days(months), 2, "forward", "Wed")
    ex_dates = np.busday_offset(as_days(months[1::3]), 5, "forward")

    days = _simulate(random, dates, ex_dates)
    chains = _chains(days, expiries, ex_dates)
    quoted = chains[chains["date"] >= _QUOTES_FROM].groupby("date")
    quotes = pd.concat([_quote(random, day) for _, day in quoted])
    futures = chains[(chains["date"] >= _QUOTES_FROM) | ~chains["date"].duplicated()]
    tables = {
        "quotes": canonical("quotes", quotes.assign(symbol="SIM", root="SIM")),
        "history": canonical("history", days),
        "futures": canonical("futures", futures.assign(price=futures["forward"].round(1))),
        "rates": canonical("rates", days.drop_duplicates("rate")),
        "dividends": canonical("dividends", {"date": ex_dates, "cash": _DIVIDEND}),
    }
    roles: list[Role] = ["quotes", "underlying", "futures", "rates", "dividends"]
    sources = tuple(map(_source, roles, tables.values()))
    return Market(**tables, sources=sources, symbol="Sample market", simulated=True)


def _simulate(random: np.random.Generator, dates: Dates, ex_dates: Dates) -> pd.DataFrame:
    month = (dates.astype("datetime64[M]") - dates[0].astype("datetime64[M]")).astype(int)
    rate = np.round(0.015 + 0.0004 * month, 4)
    close, variance, skew = np.empty((3, len(dates)))
    level, v, wander, step = _FIRST_LEVEL, _THETA, 0.0, 1 / 252
    for i, date in enumerate(dates):
        shock, own_shock, wander_shock = random.standard_normal(3)
        jumps = random.normal(_JUMP_MEAN, _JUMP_DEVIATION, random.poisson(_JUMPS_A_YEAR * step))
        drift = rate[i] + _RISK_PREMIUM - v / 2 - _JUMPS_A_YEAR * _MEAN_JUMP
        level *= np.exp(drift * step + np.sqrt(v * step) * shock + jumps.sum())
        level -= _DIVIDEND * (date in ex_dates)
        variance_shock = _RHO * shock + np.sqrt(1 - _RHO**2) * own_shock
        v += _KAPPA * (_THETA - v) * step + _SIGMA * np.sqrt(v * step) * variance_shock
        v = max(v, 0.006)
        wander = 0.97 * wander + 0.05 * wander_shock
        close[i], variance[i], skew[i] = round(level, 2), v, np.exp(wander)
    columns = {"date": dates, "close": close, "rate": rate, "variance": variance, "skew": skew}
    return pd.DataFrame(columns)


def _chains(days: pd.DataFrame, expiries: Dates, ex_dates: Dates) -> pd.DataFrame:
    """For each day, the next three monthly expiries and the two quarterly ones after them."""
    nearest = np.searchsorted(expiries, as_days(days["date"]))
    quarterly = (nearest + 3) // 3 * 3 + 2
    listed = np.column_stack([nearest, nearest + 1, nearest + 2, quarterly, quarterly + 3])
    chains = days.loc[days.index.repeat(5)].assign(expiry=expiries[listed.ravel()])
    date, rate = as_days(chains["date"])[:, None], chains["rate"].to_numpy()[:, None]
    is_paid = (ex_dates > date) & (ex_dates <= as_days(chains["expiry"])[:, None])
    paid = _DIVIDEND * is_paid * np.exp(-rate * (ex_dates - date).astype(float) / 365)
    years = (chains["expiry"] - chains["date"]).dt.days / 365
    forward = (chains["close"] - paid.sum(axis=1)) * np.exp(chains["rate"] * years)
    return chains.assign(years=years, forward=forward).reset_index(drop=True)


def _quote(random: np.random.Generator, chains: pd.DataFrame) -> pd.DataFrame:
    """One day's quotes."""
    checkpoint()
    chains = chains[chains["years"] > 0]
    day, years = chains.iloc[0], np.array(chains["years"])
    ladders = [_strikes(day["close"], maturity) for maturity in years]
    chain = np.repeat(np.arange(len(years)), [2 * len(ladder) for ladder in ladders])
    strike = np.concatenate(ladders).repeat(2)
    is_call = np.arange(len(strike)) % 2 == 0
    forward, discount = chains["forward"].to_numpy()[chain], np.exp(-day["rate"] * years[chain])

    def transform(u: Floats) -> fourier.Complexes:
        return _transform(u, years, day["variance"], day["skew"])

    fair = fourier.price(transform, chain, forward, strike, discount, is_call)
    distance = np.abs(np.log(strike / forward)) / np.sqrt(years[chain] + 0.05)
    half_spread = 0.15 + 0.03 * np.sqrt(fair) + 0.001 * fair
    mid, trade = fair + half_spread * random.normal(0, [[0.4], [1.0]], (2, len(fair)))
    interest = 900 * np.exp(-7 * distance - 4 * years[chain]) * random.lognormal(0, 0.7, len(fair))
    volume = random.poisson(interest)
    return pd.DataFrame(
        {
            "date": day["date"],
            "expiry": chains["expiry"].to_numpy()[chain],
            "strike": strike,
            "is_call": is_call,
            "close": np.where(volume > 0, _on_tick(np.maximum(trade, _TICK)), np.nan),
            "settlement": _on_tick(np.maximum(mid, _TICK)),
            "bid": _on_tick(mid - half_spread),
            "ask": _on_tick(np.maximum(mid + half_spread, 2 * _TICK)),
            "volume": volume,
            "open_interest": volume + random.poisson(6 * interest + 5),
        }
    )


def _strikes(level: float, years: float) -> Floats:
    step = 100.0 if years < 0.3 else 200.0
    low, high = level * (0.86 - 0.2 * years), level * (1.12 + 0.12 * years)
    return np.arange(np.ceil(low / step), high / step) * step


def _transform(u: Floats, years: Floats, variance: float, skew: float) -> fourier.Complexes:
    diffusion = np.array([variance, _KAPPA, _THETA, _SIGMA * np.sqrt(skew), _RHO])
    jumps = np.array([_JUMPS_A_YEAR * skew, _MEAN_JUMP, _JUMP_DEVIATION])
    return with_jumps(heston.transform(diffusion, u, years), jumps, u, years)[0]


def _on_tick(prices: Floats) -> Floats:
    rounded = np.round(prices, 1)
    return np.where(rounded > 0, rounded, np.nan)


def _source(role: Role, table: pd.DataFrame) -> Source:
    first, last = (moment.date() for moment in table["date"].iloc[[0, -1]])
    name = f"Sample {role} (simulated)"
    return Source(name=name, role=role, layout="simulated", rows=len(table), first=first, last=last)
