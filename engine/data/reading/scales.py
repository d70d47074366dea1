"""Prices in coin and strikes in cents, which the prices themselves give away."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.data import fixes
from engine.data.fields import PRICES
from engine.data.products import underlying_of
from engine.data.reading.asking import ask_spot
from engine.data.reading.rows import Rows

_SAMPLED_ROWS = 20_000
_LEAST_COIN_PRICE = 20  # of the underlying; below it, prices in coin and in money are too alike
_COIN_CONTRACT = r"^[A-Z]+(-USD)?-\w+-\d{3,}-[CP]$"
_DIVISORS = (10, 100, 1000)
_MOST_SYMBOLS = 20


def prices_in_money(rows: Rows, quotes: Mapping[str, Any]) -> dict[str, Floats]:
    """The prices that must be replaced. An exchange of coins quotes shares of the coin."""
    told = rows.plan.options.prices_in or rows.plan.mapping.prices_in
    in_coin = np.full(len(rows), told == "coin") if told else _seem_in_coin(rows, quotes)
    if not in_coin.any():
        return {}
    if "underlying" not in quotes:
        need = "has its prices in coin, and no column for the coin's own price"
        if len(np.unique(quotes["date"][rows.kept])) > 1:
            raise rows.plan.needs_mapping(f"{rows.plan.name} {need}.")
        raise ask_spot(rows.plan, need)
    rows.drop(in_coin & np.isnan(quotes["underlying"]), "a price in coin, with no underlying")
    if not told:
        cause = "Its prices are in coin, so they were multiplied by the underlying's price."
        rows.warn(cause, "If they are in money, keep them.", fixes.PRICES_AS_WRITTEN)
    factor = np.where(in_coin, quotes["underlying"], 1)
    return {field: (quotes[field] * factor).round(8) for field in PRICES if field in quotes}


def _seem_in_coin(rows: Rows, quotes: Mapping[str, Any]) -> Bools:
    """By each symbol's own evidence, since one file may hold both kinds."""
    sample = np.flatnonzero(rows.kept)
    sample = sample[:: len(sample) // _SAMPLED_ROWS + 1]
    price, strike = _price(quotes, sample), quotes["strike"][sample]
    spot = quotes["underlying"][sample] if "underlying" in quotes else np.full(len(sample), np.nan)
    intrinsic = np.where(quotes["is_call"][sample], 1, -1) * (spot - strike) / spot
    symbols = quotes["symbol"].codes[sample]
    in_coin = []
    for symbol in np.unique(symbols[price > 0]):
        own = (symbols == symbol) & (price > 0)
        most = np.where(spot[own] > 0, np.maximum(strike[own] / spot[own], 1), 10)
        if np.mean(price[own] <= 1.1 * most) < 0.98 or not np.median(most) <= 10:
            continue
        paying = own & (intrinsic > 0.02) & (spot > _LEAST_COIN_PRICE)
        if paying.any():
            is_near = abs(np.log(np.median(strike[paying] / spot[paying]))) < np.log(3)
            is_share = abs(np.log(price[paying] / intrinsic[paying])) < np.log(spot[paying]) / 1.5
            is_short = price[paying] < intrinsic[paying] * spot[paying] / 2
            in_coin += [symbol] * bool(is_near and np.mean(is_share & is_short) > 0.8)
        elif "contract" in rows and rows["contract"].take(sample[own]).mentions(_COIN_CONTRACT):
            in_coin.append(symbol)
    return np.isin(quotes["symbol"].codes, in_coin) if in_coin else np.zeros(len(rows), bool)


def strike_divisor(rows: Rows) -> float | None:
    """None if it is to be worked out."""
    divisor = rows.plan.options.strike_divisor or rows.plan.mapping.strike_divisor
    return None if divisor == "auto" else float(divisor)


def strikes_in_money(rows: Rows, quotes: Mapping[str, Any]) -> Floats:
    """By each symbol's own evidence. Where there are very many, one speaks for all."""
    strike, symbols = quotes["strike"], quotes["symbol"]
    names = symbols.categories.tolist()
    wanted = underlying_of(rows.plan.options.symbol)
    weighed = names if len(names) <= _MOST_SYMBOLS else [wanted if wanted in names else None]
    for name in weighed:
        own = rows.kept if name is None or len(names) == 1 else rows.kept & (symbols == name)
        if own.any() and (found := _divisor_of(quotes, own)):
            whose = f"The strikes of {name}" if name and len(weighed) > 1 else "Its strikes"
            cause = f"{whose} were divided by {found[0]:,}: {found[1]}."
            rows.warn(cause, "If the prices are at fault, keep them.", fixes.STRIKES_AS_WRITTEN)
            strike = np.where(own | (len(weighed) == 1), strike / found[0], strike)
    return strike


def _divisor_of(quotes: Mapping[str, Any], own: Bools) -> tuple[int, str] | None:
    """Call less put falls by about 1 for each unit of strike, and by 0.01 for each cent."""
    strike, kept = quotes["strike"], np.flatnonzero(own)
    middle = kept[len(kept) // 2]
    day = np.flatnonzero(own & (quotes["date"] == quotes["date"][middle]))
    day = day[quotes["root"].codes[day] == quotes["root"].codes[middle]]
    day = day[max(len(day) // 2 - _SAMPLED_ROWS, 0) :][: 2 * _SAMPLED_ROWS]
    day = day[np.isfinite(_price(quotes, day))]
    expiries = quotes.get("nominal", quotes["expiry"])[day]
    by_expiry = [_parity_slopes(quotes, day[expiries == expiry]) for expiry in np.unique(expiries)]
    slopes = np.concatenate([[], *by_expiry])
    spot = quotes["underlying"][middle] if "underlying" in quotes else np.nan
    ratio = np.median(strike[day]) / spot if len(day) else np.nan
    for divisor in _DIVISORS:
        if len(slopes) > 1:
            agree = np.mean(abs(slopes * divisor - 0.9) < 0.3) > 0.6 and not ratio < divisor / 3
            evidence = f"call less put falls by {1 / divisor:g} for each unit of strike, not by 1"
        else:
            agree = divisor >= 100 and 1 / 1.5 < ratio / divisor < 1.5
            evidence = f"they are about {divisor:,} times the underlying's price"
        if agree:
            return divisor, evidence
    return None


def _parity_slopes(quotes: Mapping[str, Any], chain: Ints) -> Floats:
    calls, puts = (chain[quotes["is_call"][chain] == side] for side in (True, False))
    strikes, of_calls, of_puts = np.intersect1d(
        quotes["strike"][calls], quotes["strike"][puts], return_indices=True
    )
    gaps = _price(quotes, calls[of_calls]) - _price(quotes, puts[of_puts])
    return -np.diff(gaps) / np.diff(strikes)


def _price(quotes: Mapping[str, Any], rows: Ints) -> Floats:
    bid, ask, settlement, close = (
        quotes[field][rows] if field in quotes else np.full(len(rows), np.nan)
        for field in ("bid", "ask", "settlement", "close")
    )
    price = (bid + ask) / 2
    for other in (settlement, close, ask, bid):
        price = np.where(np.isnan(price), other, price)
    return price
