"""Prices in coin and strikes in cents, which the prices themselves give away."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.notices import Notice
from engine.data import fixes
from engine.data.chains import Chains, quoted_price
from engine.data.fields import PRICES
from engine.data.products import underlying_of
from engine.data.reading.resolver import Ruling, settled
from engine.data.reading.rows import Rows
from engine.data.reading.volatilities import require_a_spot

_SAMPLED_ROWS = 20_000
_LEAST_COIN_PRICE = 20  # of the underlying; below it, prices in coin and in money are too alike
_COIN_CONTRACT = r"^[A-Z]+(-USD)?-\w+-\d{3,}-[CP]$"
_DIVISORS = (10, 100, 1000)
_MOST_SYMBOLS = 20


def prices_in_money(rows: Rows, quotes: Mapping[str, Any]) -> dict[str, Floats]:
    """The prices that must be replaced. An exchange of coins quotes shares of the coin."""
    unit = rows.resolve("prices_in", lambda: _units_of_prices(rows, quotes))
    if not (in_coin := np.broadcast_to(unit == "coin", len(rows))).any():
        return {}
    if "underlying" not in quotes:
        need = "has its prices in coin, and no column for the coin's own price"
        require_a_spot(rows, quotes, need)
        raise rows.plan.needs_mapping(f"{rows.plan.name} {need}.")
    rows.drop(in_coin & np.isnan(quotes["underlying"]), "a price in coin, with no underlying")
    factor = np.where(in_coin, quotes["underlying"], 1)
    return {field: (quotes[field] * factor).round(8) for field in PRICES if field in quotes}


def _units_of_prices(rows: Rows, quotes: Mapping[str, Any]) -> Ruling:
    """By each symbol's own evidence, in medians, which stub quotes do not move."""
    sample = np.flatnonzero(rows.kept)
    sample = sample[:: len(sample) // _SAMPLED_ROWS + 1]
    some = {name: values[sample] for name, values in quotes.items()}
    price, spot = quoted_price(some), some.get("underlying", np.full(len(sample), np.nan))
    intrinsic = np.where(some["is_call"], 1, -1) * (1 - some["strike"] / spot)
    symbols, in_coin = some["symbol"], []
    for code in np.unique(symbols.codes[price > 0]):
        own = (symbols.codes == code) & (price > 0)
        paying = own & (intrinsic > 0.02) & (spot > _LEAST_COIN_PRICE)
        if paying.any():
            is_near = abs(np.log(np.median((some["strike"] / spot)[paying]))) < np.log(3)
            per_share = np.median(price[paying] / intrinsic[paying])  # the spot, if in money
            is_small = np.mean((price <= 1.1 * np.fmax(some["strike"] / spot, 1))[own]) >= 0.8
            is_coin = is_near and is_small and 0.5 < per_share < np.median(spot[paying]) ** 0.6
        else:
            is_named = "contract" in rows and rows["contract"].take(sample[own]).mentions(
                _COIN_CONTRACT
            )
            is_coin = is_named and np.quantile(price[own], 0.9) < 1.1
        if is_coin:
            in_coin.append(symbols.categories[code])
    if not in_coin:
        return Ruling("money")
    whose = f"The prices of {' and '.join(in_coin)}" if all(in_coin) else "Its prices"
    cause = f"{whose} are in coin, so they were multiplied by the underlying's price."
    evidence = Notice(cause, "If they are in money, keep them.", fixes.PRICES_AS_WRITTEN)
    return Ruling(np.where(quotes["symbol"].isin(in_coin), "coin", "money"), evidence)


def strikes_as_listed(rows: Rows) -> Floats:
    """People often divide a vendor's strikes themselves, and keep its header."""
    strikes, divisor = rows.numbers("strike"), rows.plan.layout.strikes_times
    if told := settled(rows.plan, "strike_divisor"):
        divisor = float(told)
    elif divisor != 1 and len(known := strikes[strikes > 0][:_SAMPLED_ROWS]):
        divisor = divisor if np.mean(known % 250 == 0) >= 0.6 or np.median(known) >= 30_000 else 1
    return strikes if divisor == 1 else strikes / divisor


def strikes_in_money(rows: Rows, quotes: Mapping[str, Any]) -> Floats:
    """By each symbol's own evidence. Where there are very many, one speaks for all."""
    strike, symbols = quotes["strike"], quotes["symbol"]
    if settled(rows.plan, "strike_divisor"):
        return strike
    names = symbols.categories.tolist()
    wanted = underlying_of(rows.plan.options.symbol)
    weighed = names if len(names) <= _MOST_SYMBOLS else [wanted if wanted in names else None]
    table = pd.DataFrame({**quotes, "line": rows.lines}, copy=False)
    for name in weighed:
        own = rows.kept if name is None or len(names) == 1 else rows.kept & (symbols == name)
        if own.any() and (found := _divisor_of(Chains(table, own))):
            whose = f"The strikes of {name}" if name and len(weighed) > 1 else "Its strikes"
            cause = f"{whose} were divided by {found[0]:,}: {found[1]}."
            rows.warn(cause, "If the prices are at fault, keep them.", fixes.STRIKES_AS_WRITTEN)
            strike = np.where(own | (len(weighed) == 1), strike / found[0], strike)
    return strike


def _divisor_of(chains: Chains) -> tuple[int, str] | None:
    """Call less put falls by about 1 for each unit of strike, and by 0.01 for each cent."""
    slopes, table = chains.parity_slopes[1], chains.table
    ratio = (table["strike"] / table["underlying"]).median() if "underlying" in table else np.nan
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
