"""Read option quotes, and the futures, rates and yields that some files keep beside them."""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Array, Bools, Dates, Floats
from engine.data.cells.column import Cells
from engine.data.cells.contracts import read_flag, read_right
from engine.data.cells.dates import date_readings
from engine.data.cells.symbols import Contracts, read_contracts
from engine.data.cells.times import read_time, without_times
from engine.data.fields import COUNTS, PRICES
from engine.data.products import clean_symbol, underlying_of
from engine.data.reading.dating import dates_and_expiries
from engine.data.reading.layouts import SAYS
from engine.data.reading.moments import DatedRows
from engine.data.reading.part import Part
from engine.data.reading.rows import Rows, categories, filled
from engine.data.reading.series import futures_price
from engine.data.reading.units import (
    as_decimals,
    prices_in_money,
    require_a_spot,
    strikes_as_listed,
    strikes_in_money,
)
from engine.data.reading.volatilities import call_deltas, moneyness, volatility_terms
from engine.data.source import Role

_SETTLED = r"\ds$"
_US_OPEN, _US_CLOSE = np.timedelta64(34_200, "s"), np.timedelta64(57_600, "s")
_STYLES = {"a": "american", "e": "european"}


def read_quotes(rows: DatedRows) -> Iterator[Part]:
    contracts = read_contracts(rows["contract"]) if "contract" in rows else None
    columns: dict[str, Any] = dates_and_expiries(rows, contracts)
    clock = rows.intraday(columns["date"])
    columns |= _names(rows, contracts, rows.keep_session(clock) & (clock is None))
    columns |= {} if clock is None else {"time": clock}
    values = _values(rows)
    if "instrument" in rows and (is_future := rows["instrument"].matches(SAYS["future"])).any():
        price = futures_price(rows, values, among=is_future)
        yield rows.part("futures", {**columns, "price": price}, among=is_future)
        rows.set_aside(is_future)
        if not rows.kept.any():
            return
    columns |= _strikes_and_types(rows, contracts) | values
    is_constant = "underlying" in rows and "underlying" not in rows.plan.mapping.columns
    if is_constant and (days := len(np.unique(columns["date"][rows.kept]))) > 1:
        cause = f"One price of the underlying was taken for all of its {days:,} days."
        rows.warn(cause, "Leave it out, and load the underlying's closes.")
    columns |= _in_money(rows, columns) | _hours_and_styles(rows, has_trades=clock is not None)
    if "last_trade" in rows:
        columns["last_trade"] = _last_trades(rows, columns["date"])
    beside = [_beside(rows, columns, field) for field in ("rate", "yield") if field in rows]
    yield rows.part("quotes", columns)
    yield from (part for part in beside if len(part.table))


def _names(rows: Rows, contracts: Contracts | None, late: Bools) -> dict[str, pd.Categorical]:
    present = [rows["symbol"]] if "symbol" in rows else []
    present += [contracts.root] if contracts else []
    own = [rows["root"]] if "root" in rows else []
    present += [] if "root" in rows.plan.mapping.parts else own  # a part only tells series apart
    present = present or [Cells.constant("", len(rows))]
    root = categories(reduce(Cells.filled, [*own, *reversed(present)]), clean_symbol)
    if rows.plan.options.session == "both" and late.any():  # each session is its own series
        names = [*root.categories, *(f"{name} after hours" for name in root.categories)]
        root = pd.Categorical.from_codes(root.codes + late * len(root.categories), names)
    return {"symbol": categories(reduce(Cells.filled, present), underlying_of), "root": root}


def _strikes_and_types(rows: Rows, contracts: Contracts | None) -> dict[str, Array]:
    strike, right = strikes_as_listed(rows), np.full(len(rows), np.nan, np.float32)
    if "is_call" in rows:
        right = rows.values("is_call", read_flag, np.float32)
    elif "type" in rows:
        right = rows.values("type", read_right, np.float32)
    if rows.mentions("strike", r"\d[CP]$"):
        right = filled(rows["strike"].parsed(lambda text: read_right(text[-1:]), np.float32), right)
    if contracts:
        strike = filled(strike, contracts.strike)
        in_column = "type" in rows.plan.mapping.columns  # otherwise it is only a side or a constant
        right = filled(right, contracts.right) if in_column else filled(contracts.right, right)
    columns, level = {"strike": strike, "is_call": right == 1}, strike
    if "moneyness" in rows and "strike" not in rows and not contracts:
        level = columns["moneyness"] = moneyness(rows)
    elif "delta" in rows and "strike" not in rows and not contracts:
        level = columns["call_delta"] = call_deltas(rows, right)
    rows.drop(~(level > 0), "no strike", "strike")
    if "volatility" in rows and np.isnan(right).all():
        return {**columns, "either_side": np.ones(len(rows), bool)}
    rows.drop(np.isnan(right), "neither call nor put", "type")
    return columns


def _in_money(rows: Rows, quotes: Mapping[str, Any]) -> dict[str, Any]:
    """The prices and strikes that a file gives in some other way, or what it takes to find them."""
    if "moneyness" in quotes:
        require_a_spot(rows, quotes, "gives moneyness, and no strikes")
    if quotes.keys().isdisjoint(PRICES):
        return volatility_terms(rows, quotes)
    if "call_delta" in quotes:
        raise rows.plan.needs_mapping(f"{rows.plan.name} gives prices by delta, and no strikes.")
    return prices_in_money(rows, quotes) or {"strike": strikes_in_money(rows, quotes)}


def _values(rows: Rows) -> dict[str, Floats]:
    values = {field: rows.prices(field) for field in (*PRICES, "underlying") if field in rows}
    values |= {field: rows.numbers(field) for field in COUNTS if field in rows}
    if rows.mentions("close", _SETTLED):
        settled = np.where(rows["close"].matches(_SETTLED), values["close"], np.nan)
        values["settlement"] = filled(values.get("settlement", settled), settled)
    mapping = rows.plan.mapping
    divisors = {**dict.fromkeys(PRICES, mapping.price_divisor), "volume": mapping.volume_divisor}
    values |= {f: values[f] / by for f, by in divisors.items() if f in values and by != 1}
    if "underlying_bid" in rows and "underlying_ask" in rows:
        middle = (rows.prices("underlying_bid") + rows.prices("underlying_ask")) / 2
        values["underlying"] = filled(values.get("underlying", middle), middle)
    return values


def _hours_and_styles(rows: DatedRows, has_trades: bool) -> dict[str, Any]:
    """The quotes' `snapshot`, `expiry_time` and `exercise`, where the file gives them."""
    terms = {} if has_trades else _snapshots(rows)
    if "am_settlement" in rows:
        is_morning = rows["am_settlement"].parsed(read_flag, float)
        terms["expiry_time"] = _US_OPEN * (is_morning == 1) + _US_CLOSE * (is_morning == 0)
    elif rows.mentions("expiry", ":"):
        terms["expiry_time"] = rows.times("expiry")
    for name, times in terms.items():  # midnight is how programs write a bare date
        terms[name] = np.where(times == np.timedelta64(0), np.timedelta64("NaT"), times)
    if "exercise" in rows or rows.mentions("type", "^[CP]A$"):  # NSE writes CE, or CA if American
        field, at = ("exercise", 0) if "exercise" in rows else ("type", 1)
        terms["exercise"] = categories(rows[field], lambda t: _STYLES.get(t[at:][:1].lower(), ""))
    return terms


def _snapshots(rows: DatedRows) -> dict[str, Any]:
    if "time" in rows:
        return {"snapshot": rows.times("time")}
    stamp = rows.plan.layout.snapshots.get(rows.label("bid").lower(), "")
    # A table that was saved at a weekend holds Friday's close, whatever its hour.
    if rows.plan.dating_title and np.is_busday(rows.dates("date")[0].astype("M8[D]")):
        stamp = rows.plan.dating_title
    if (seconds := read_time(stamp, digits=0)) is not None:
        return {"snapshot": np.full(len(rows), seconds, "timedelta64[s]")}
    return {"snapshot": rows.times("date")} if rows.mentions("date", ":") else {}


def _last_trades(rows: Rows, dates: Dates) -> Dates:
    """Each read as the latest day that it can mean, up to its quote's date. Else it is NaT."""
    cells = without_times(rows["last_trade"])
    readings = [date_readings(text) for text in cells.texts.to_pylist()]
    latest = np.full(len(rows), None, "datetime64[s]")
    for order in {order for of_text in readings for order in of_text}:
        days = cells.spread(np.array([of_text.get(order) for of_text in readings], "datetime64[s]"))
        latest = np.where(days <= dates, np.fmax(latest, days), latest)
    return latest


def _beside(rows: Rows, quotes: Mapping[str, Any], field: str) -> Part:
    """The rates or the yields in a file of quotes."""
    values = as_decimals(rows, field, strict=False)
    keys = {"date": quotes["date"], "symbol": quotes["symbol"]}
    keys |= {"days": (quotes["expiry"] - quotes["date"]) / DAY} if field == "rate" else {}
    role: Role = "rates" if field == "rate" else "dividends"
    part = rows.part(role, {**keys, field: values}, ~np.isnan(values))
    return Part(part.source.with_notices(), part.table.drop_duplicates(list(keys)), fallback=True)
