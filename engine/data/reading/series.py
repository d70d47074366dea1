"""Read dated series: the underlying's history, futures, rates, dividends and a volatility index."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Dates, Floats
from engine.data.cells.column import is_missing
from engine.data.cells.numbers import PERCENT_SIGN
from engine.data.evidence import SEVERAL
from engine.data.mapping import header_key
from engine.data.options import Question
from engine.data.products import product_of, underlying_of
from engine.data.reading.dating import nominal_expiries
from engine.data.reading.layouts import says
from engine.data.reading.moments import DatedRows
from engine.data.reading.part import Part
from engine.data.reading.resolver import resolve
from engine.data.reading.rows import Rows, categories
from engine.data.reading.terms import days_left
from engine.data.reading.units import as_decimals
from engine.data.source import Role
from engine.data.underlyings import TICKER, names_several
from engine.pricing.rates import continuous

_HIGHEST_DECIMAL_VOLATILITY = 2
_SESSIONS = 2


def read_series(rows: DatedRows) -> Part:
    role, dates = rows.plan.mapping.role, rows.dates("date")
    rows.drop(np.isnat(dates), "no date")
    named_by = "series" if role == "rates" else "symbol"
    names = {} if role == "futures" else _one_series(rows, named_by)
    return rows.part(role, {"date": dates, **names, **_COLUMNS[role](rows, dates)})


def _history(rows: DatedRows, dates: Dates) -> dict[str, Any]:
    rows.drop(np.isnan(closes := rows.prices("close")), "no price")
    if (clock := rows.intraday(dates)) is not None:
        return {"close": closes, "time": clock}
    tickers = {TICKER: rows["symbol"].codes} if "symbol" in rows else {}
    _refuse_many_a_day(rows, {"date": dates, **tickers}, closes, SEVERAL)
    return {"close": closes}


def _volatility_index(rows: DatedRows, dates: Dates) -> dict[str, Any]:
    history = _history(rows, dates)
    if "time" in history:
        moments = pd.Series(dates + history["time"]).where(rows.kept)
        is_earlier = moments < moments.groupby(dates).transform("max")
        rows.drop(is_earlier.to_numpy(), "not the day's last level")
    is_in_points = (history["close"][rows.kept] > _HIGHEST_DECIMAL_VOLATILITY).any()
    return {"volatility": history["close"] / (100 if is_in_points else 1)}


def _futures(rows: DatedRows, dates: Dates) -> dict[str, Any]:
    keys: dict[str, Any] = {"date": dates, "expiry": rows.dates("expiry")}
    keys |= {"nominal": nominal_expiries(rows, keys["expiry"])} if "contract_month" in rows else {}
    if is_dated := "expiry" in rows or "contract_month" in rows:
        named = keys.get("nominal", keys["expiry"])
        rows.drop(np.isnat(keys["expiry"]) & np.isnat(named), "no expiry")
    keys |= {"symbol": categories(rows["symbol"], product_of)} if "symbol" in rows else {}
    late = rows.keep_session(clock := rows.intraday(dates))
    if clock is None and rows.plan.options.session == "both":  # a day's price is its day session's
        rows.drop(late, "after-hours session", "session")
    values = {field: rows.prices(field) for field in ("close", "settlement")}
    price = futures_price(rows, {**values, "volume": rows.numbers("volume")})
    if clock is None and not rows.plan.head.layout:
        is_named = is_dated or "symbol" in rows  # and so may have a price for each session
        _refuse_many_a_day(rows, keys, price, _SESSIONS if is_named else SEVERAL)
    return {**keys, "price": price, **({} if clock is None else {"time": clock})}


def futures_price(rows: Rows, values: Mapping[str, Floats], among: Bools | bool = True) -> Floats:
    """The close, or the settlement price on a day without trades."""
    none = np.full(len(rows), np.nan)
    close, settlement, volume = (values.get(f, none) for f in ("close", "settlement", "volume"))
    price = np.where(np.isnan(close) | ((volume == 0) & (settlement > 0)), settlement, close)
    rows.drop(np.isnan(price) & among, "no price")
    return price


def _rates(rows: DatedRows, dates: Dates) -> dict[str, Any]:
    """They have a continuous form if the layout says how they are quoted."""
    rows.drop(np.isnan(rates := as_decimals(rows, "rate")), "no rate")
    columns = {"days": days_left(rows), "rate": rates}
    labels = rows.plan.mapping.tenors or [rows.label("rate")]
    for quoted in rows.plan.layout.quoted:
        if any(re.fullmatch(quoted.headers, label, re.IGNORECASE) for label in labels):
            return {**columns, "continuous": continuous(rates, quoted.basis, quoted.days)}
    return columns


def _dividends(rows: DatedRows, dates: Dates) -> dict[str, Any]:
    field = "cash" if "cash" in rows else "yield"
    is_percent = says("percent", rows.label(field)) or rows.mentions(field, PERCENT_SIGN)
    is_cash = field == "cash" and not is_percent
    values = rows.prices(field) if is_cash else as_decimals(rows, field)
    rows.drop(np.isnan(values), "no dividend")
    return {"cash" if is_cash else "yield": values}


_COLUMNS: Mapping[Role, Callable[[DatedRows, Dates], dict[str, Any]]] = {
    "underlying": _history,
    "futures": _futures,
    "rates": _rates,
    "dividends": _dividends,
    "volatility": _volatility_index,
}


def _one_series(rows: Rows, field: str) -> dict[str, pd.Categorical]:
    """Where several underlyings are wanted, every series is kept, with its name in a column."""
    plan, options = rows.plan, rows.plan.options
    if field not in rows:
        return {}
    is_of_underlyings = plan.mapping.role in ("underlying", "dividends")
    if is_of_underlyings and names_several(options.symbol) and not options.series:
        return {TICKER: categories(rows[field], underlying_of)}
    names, label = categories(rows[field], str), rows.label(field)
    if len(present := [name for name in names[rows.kept].unique() if not is_missing(name)]) > 1:
        wanted = _series_key(resolve(plan, "series", lambda: options.symbol))
        if not (chosen := [name for name in present if _series_key(name) == wanted]):
            prompt = f"{plan.name} holds several series under '{label}'. Which one do you want?"
            raise Question("series", prompt, present)
        rows.drop(~names.isin(chosen), f"{label} is not {chosen[0]}")
    return {}


def _series_key(name: str) -> str:
    return header_key(name).replace("台", "臺")


def _refuse_many_a_day(rows: Rows, keys: Mapping[str, Any], price: Floats, most: float) -> None:
    seen = pd.DataFrame({**keys, "price": price})[rows.kept].drop_duplicates()
    if len(seen) > most * len(seen.drop_duplicates(list(keys))):
        cause = "has several prices for each date, so it is not one history"
        raise rows.plan.needs_mapping(f"{rows.plan.name} {cause}.")
