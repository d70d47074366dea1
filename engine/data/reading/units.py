"""Rates in percent, prices in coin and strikes in cents, which headers and values give away."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Floats
from engine.data import fixes
from engine.data.cells.numbers import PERCENT_SIGN
from engine.data.chains import Chains, quoted_price
from engine.data.evidence import is_near, most, nearly_all
from engine.data.facts import is_too_flat
from engine.data.fields import PRICES
from engine.data.mapping import Unit
from engine.data.options import Question
from engine.data.products import underlying_of
from engine.data.reading.layouts import SAYS, says
from engine.data.reading.resolver import resolve
from engine.data.reading.rows import Rows

_LARGEST_DECIMAL = 0.25
_NO_RATE_IS_ABOVE = 100_000  # even in basis points
_SAMPLED_ROWS = 20_000
_CHEAPEST_COIN = 20  # below it, prices in coin and in money are too alike
_IN_THE_MONEY = 0.02  # of the spot
_DEAREST_IN_COIN = 1.1  # of what the option can pay
_LEAST_OF_INTRINSIC, _MOST_OF_THE_SPOT = 0.5, 0.6  # the second is a power
_FARTHEST_STRIKES = 3  # times the spot
_VENDORS_STEP, _HIGHEST_PLAIN_STRIKE = 250, 30_000
_DIVISORS = (10, 100, 1000)
_FLATTEST_PARITY, _STEEPEST_PARITY = 0.6, 1.2
_MOST_SYMBOLS = 20


def as_decimals(rows: Rows, field: str, strict: bool = True) -> Floats:
    """Of rates or yields. A cell with a percent sign needs no other evidence."""
    values, signed = rows.numbers(field, strict), rows[field].matches(PERCENT_SIGN)
    rows.drop(strict & (values > _NO_RATE_IS_ABOVE), f"no possible {field}")
    largest = np.nanmax(abs(values), initial=0, where=~signed & rows.kept)
    labels = " ".join(rows.plan.mapping.tenors) or rows.label(field)
    if says("basis_points", labels):
        return (values / np.where(signed, 100, 10_000)).round(14)
    said = rows.plan.mapping.unit or (says("percent", labels) and "percent")
    proven = "percent" if said == "percent" and largest > 1 else None
    unit = largest and resolve(rows.plan, "unit", lambda: _unit(rows, labels, largest), proven)
    return np.where(signed | (unit == "percent"), (values / 100).round(14), values)


def _unit(rows: Rows, labels: str, largest: float) -> Unit:
    plan, beside_quotes = rows.plan, rows.plan.mapping.role == "quotes"
    # A workbook stores the 5% that it shows as 0.05, whatever the header says.
    if says("percent", labels) and (largest > _LARGEST_DECIMAL or not plan.head.grid.sheet):
        return "percent"
    if says("decimal", labels):
        return "decimal"
    if largest > (_LARGEST_DECIMAL if beside_quotes else plan.layout.percent_above):
        rows.note(f"Values such as {largest:g} were read as percent a year.")
        return "percent"
    as_decimal = f"{100 * largest:g}% a year"
    if beside_quotes:  # there they are a formula's inputs, and doubt must not stop the quotes
        cause = f"'{labels}' was read as a decimal: {largest:g} is {as_decimal}."
        rows.warn(cause, "If it is in percent, say so.", fixes.PERCENT)
        return "decimal"
    choices = {"percent": f"Percent: {largest:g}% a year", "decimal": f"Decimal: {as_decimal}"}
    raise Question("unit", f"Is {largest:g} in {plan.name} in percent, or a decimal?", choices)


def require_a_spot(rows: Rows, quotes: Mapping[str, Any], need: str) -> None:
    """For several days, one answer would be wrong: their spots must come from a history."""
    if "underlying" not in quotes and len(np.unique(quotes["date"][rows.kept])) == 1:
        raise Question("spot", f"{rows.plan.name} {need}. What was the underlying's price?")


def prices_in_money(rows: Rows, quotes: Mapping[str, Any]) -> dict[str, Floats]:
    """The prices that must be replaced. An exchange of coins quotes shares of the coin."""
    unit = resolve(rows.plan, "prices_in")
    in_coin = np.full(len(rows), unit == "coin") if unit else _in_coin(rows, quotes)
    if not in_coin.any():
        return {}
    if "underlying" not in quotes:
        need = "has its prices in coin, and no column for the coin's own price"
        require_a_spot(rows, quotes, need)
        raise rows.plan.needs_mapping(f"{rows.plan.name} {need}.")
    rows.drop(in_coin & np.isnan(quotes["underlying"]), "a price in coin, with no underlying")
    factor = np.where(in_coin, quotes["underlying"], 1)
    return {field: (quotes[field] * factor).round(8) for field in PRICES if field in quotes}


def _in_coin(rows: Rows, quotes: Mapping[str, Any]) -> Bools:
    """By each symbol's own evidence, in medians, which stub quotes do not move."""
    sample = np.flatnonzero(rows.kept)[:: rows.kept.sum() // _SAMPLED_ROWS + 1]
    some = {name: values[sample] for name, values in quotes.items()}
    price, spot = quoted_price(some), some.get("underlying", np.full(len(sample), np.nan))
    level, symbols, coins = some["strike"] / spot, some["symbol"], []
    intrinsic = np.where(some["is_call"], 1, -1) * (1 - level)
    for code in np.unique(symbols.codes[price > 0]):
        own = (symbols.codes == code) & (price > 0)
        if not nearly_all((price <= _DEAREST_IN_COIN * np.fmax(level, 1))[own]):
            continue
        if (paying := own & (intrinsic > _IN_THE_MONEY) & (spot > _CHEAPEST_COIN)).any():
            per_share = np.median(price[paying] / intrinsic[paying])  # the spot, if in money
            is_coin = _LEAST_OF_INTRINSIC < per_share < np.median(spot[paying]) ** _MOST_OF_THE_SPOT
            is_coin &= 1 / _FARTHEST_STRIKES < np.median(level[paying]) < _FARTHEST_STRIKES
        else:
            names = rows["contract"].take(sample[own]) if "contract" in rows else None
            is_coin = names and names.mentions(SAYS["coin_contract"])
        coins += [symbols.categories[code]] if is_coin else []
    if not coins:
        return np.zeros(len(rows), bool)
    whose = f"The prices of {' and '.join(coins)}" if all(coins) else "Its prices"
    cause = f"{whose} are in coin, so they were multiplied by the underlying's price."
    rows.warn(cause, "If they are in money, keep them.", fixes.PRICES_AS_WRITTEN)
    return quotes["symbol"].isin(coins)


def strikes_as_listed(rows: Rows) -> Floats:
    strikes = rows.numbers("strike")

    def the_vendors() -> float:
        """People often divide its strikes themselves, and keep its header."""
        known = strikes[:_SAMPLED_ROWS][strikes[:_SAMPLED_ROWS] > 0]
        is_undivided = most(known % _VENDORS_STEP == 0) or most(known >= _HIGHEST_PLAIN_STRIKE)
        return rows.plan.layout.strikes_times if is_undivided else 1

    divisor = float(resolve(rows.plan, "strike_divisor", the_vendors))
    return strikes if divisor == 1 else strikes / divisor


def strikes_in_money(rows: Rows, quotes: Mapping[str, Any]) -> Floats:
    """By each symbol's own evidence. Where there are very many, one speaks for all."""
    strike, symbols = quotes["strike"], quotes["symbol"]
    names, wanted = symbols.categories.tolist(), underlying_of(rows.plan.options.symbol)
    weighed = names if len(names) <= _MOST_SYMBOLS else [wanted if wanted in names else None]
    table = pd.DataFrame({**quotes, "line": rows.lines}, copy=False)
    for name in () if resolve(rows.plan, "strike_divisor") else weighed:
        own = rows.kept if name is None or len(names) == 1 else rows.kept & (symbols == name)
        if own.any() and (found := _divisor_of(chains := Chains(table, own))):
            whose = f"The strikes of {name}" if name and len(weighed) > 1 else "Its strikes"
            cause = f"{whose} were divided by {found[0]:,}: {found[1]}."
            rows.warn(cause, "If the prices are at fault, keep them.", fixes.STRIKES_AS_WRITTEN)
            strike = np.where(own | (len(weighed) == 1), strike / found[0], strike)
        elif own.any() and (len(weighed) == 1 or name == wanted) and is_too_flat(chains):
            cause = (
                "Its strikes seem too large for its prices, unless all are far out of the money."
            )
            rows.warn(cause, "If they are in cents or tenths, divide them.", fixes.STRIKES_IN_CENTS)
    return strike


def _divisor_of(chains: Chains) -> tuple[int, str] | None:
    """Call less put falls by about 1 for each unit of strike, and by 0.01 for each cent."""
    slopes, table = chains.parity_slopes[1], chains.table
    ratio = (table["strike"] / table["underlying"]).median() if "underlying" in table else np.nan
    for by in _DIVISORS:
        agree = most((slopes * by > _FLATTEST_PARITY) & (slopes * by < _STEEPEST_PARITY))
        if len(slopes) > 1 and agree and not ratio < by / _FARTHEST_STRIKES:
            return by, f"call less put falls by {1 / by:g} for each unit of strike, not by 1"
        if len(slopes) <= 1 and by > min(_DIVISORS) and is_near(ratio, by):
            return by, f"they are about {by:,} times the underlying's price"
    return None
