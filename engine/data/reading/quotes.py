"""Read option quotes, and the futures, rates and yields that some files keep beside them."""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Bools, Dates, Floats
from engine.data.cells.column import Cells
from engine.data.cells.contracts import read_flag, read_right
from engine.data.cells.symbols import Contracts, read_contracts
from engine.data.fields import COUNTS, PRICES
from engine.data.products import clean_symbol, underlying_of
from engine.data.reading.asking import constants_of_quotes
from engine.data.reading.contracts import keep_session, times
from engine.data.reading.dating import dates_and_expiries
from engine.data.reading.part import Part
from engine.data.reading.plan import Plan
from engine.data.reading.rows import Rows, categories, filled
from engine.data.reading.scales import prices_in_money, strikes_as_listed, strikes_in_money
from engine.data.reading.series import beside_quotes, futures_price
from engine.data.reading.terms import last_trades, stated_terms
from engine.data.reading.volatilities import (
    call_deltas,
    moneyness,
    require_a_spot,
    volatility_terms,
)
from engine.runtime.progress import Progress

_SETTLED = r"\ds$"
_FUTURES = r"^(FUT|IDF$|STF$)"


def read_quotes(plan: Plan, progress: Progress) -> Iterator[Part]:
    rows = Rows(plan, constants_of_quotes(plan), progress)
    contracts = read_contracts(rows["contract"]) if "contract" in rows else None
    columns: dict[str, Any] = dates_and_expiries(rows, contracts)
    clock = times(rows, columns["date"])
    late = keep_session(rows, clock)
    columns |= _names(rows, contracts, late & (clock is None))
    if clock is not None:
        columns["time"] = clock
    is_future = rows["instrument"].matches(_FUTURES) if "instrument" in rows else None
    values = _values(rows)
    if is_future is not None and is_future.any():
        price = futures_price(rows, values, among=is_future)
        yield rows.part("futures", {**columns, "price": price}, among=is_future)
        rows.set_aside(is_future)
        if not rows.kept.any():
            return
    columns |= _strikes_and_types(rows, contracts) | values
    _doubt_one_spot(rows, columns["date"])
    columns |= _in_money(rows, columns)
    columns |= stated_terms(rows, has_trades=clock is not None)
    if "last_trade" in rows:
        columns["last_trade"] = last_trades(rows, columns["date"])
    beside = list(beside_quotes(rows, columns))
    yield rows.part("quotes", columns)
    yield from beside


def _names(rows: Rows, contracts: Contracts | None, late: Bools) -> dict[str, pd.Categorical]:
    present = [rows["symbol"]] if "symbol" in rows else []
    present += [contracts.root] if contracts else []
    own = [rows["root"]] if "root" in rows else []
    present += [] if "root" in rows.plan.mapping.parts else own  # a part only tells series apart
    present = present or [Cells.constant("", len(rows))]
    root = categories(reduce(Cells.filled, [*own, *reversed(present)]), clean_symbol)
    if rows.plan.options.session == "both" and late.any():  # each session is its own series
        names = [*root.categories, *(f"{name} after hours" for name in root.categories)]
        root = pd.Categorical.from_codes(
            root.codes.astype(int) + late * len(root.categories), names
        )
    return {"symbol": categories(reduce(Cells.filled, present), underlying_of), "root": root}


def _strikes_and_types(rows: Rows, contracts: Contracts | None) -> dict[str, Array]:
    strike = strikes_as_listed(rows)
    right = np.full(len(rows), np.nan, np.float32)
    if "is_call" in rows:
        right = rows.values("is_call", read_flag, np.float32)
    elif "type" in rows:
        right = rows.values("type", read_right, np.float32)
    if "strike" in rows and rows["strike"].mentions(r"\d[CP]$"):
        right = filled(rows["strike"].parsed(lambda text: read_right(text[-1:]), np.float32), right)
    if contracts:
        strike = filled(strike, contracts.strike)
        in_column = "type" in rows.plan.mapping.columns  # otherwise it is only a side or a constant
        right = filled(right, contracts.right) if in_column else filled(contracts.right, right)
    columns = {"strike": strike, "is_call": right == 1}
    if "moneyness" in rows and "strike" not in rows and not contracts:
        columns["moneyness"] = moneyness(rows)
    elif "delta" in rows and "strike" not in rows and not contracts:
        columns["call_delta"] = call_deltas(rows, right)
    level = columns.get("moneyness", columns.get("call_delta", strike))
    rows.drop(~(level > 0), "no strike", "strike")
    if "volatility" in rows and np.isnan(right).all():
        return {**columns, "either_side": np.ones(len(rows), bool)}
    rows.drop(np.isnan(right), "neither call nor put", "type")
    return columns


def _doubt_one_spot(rows: Rows, dates: Dates) -> None:
    is_constant = "underlying" in rows and "underlying" not in rows.plan.mapping.columns
    if is_constant and (days := len(np.unique(dates[rows.kept]))) > 1:
        cause = f"One price of the underlying was taken for all of its {days:,} days."
        rows.warn(cause, "Leave it out, and load the underlying's closes.")


def _in_money(rows: Rows, quotes: Mapping[str, Any]) -> dict[str, Any]:
    """The prices and strikes that a file gives in some other way, or what it takes to find them."""
    if "moneyness" in quotes:
        require_a_spot(rows, quotes, "gives moneyness, and no strikes")
    if quotes.keys().isdisjoint(PRICES):
        require_a_spot(rows, quotes, "gives implied volatilities, which need a spot to be priced")
        return volatility_terms(rows, quotes)
    if "call_delta" in quotes:
        raise rows.plan.needs_mapping(f"{rows.plan.name} gives prices by delta, and no strikes.")
    return prices_in_money(rows, quotes) or {"strike": strikes_in_money(rows, quotes)}


def _values(rows: Rows) -> dict[str, Floats]:
    values = {field: rows.prices(field) for field in (*PRICES, "underlying") if field in rows}
    values |= {field: rows.numbers(field) for field in COUNTS if field in rows}
    if "close" in rows and rows["close"].mentions(_SETTLED):
        settled = np.where(rows["close"].matches(_SETTLED), values["close"], np.nan)
        values["settlement"] = filled(values.get("settlement", settled), settled)
    mapping = rows.plan.mapping
    divisors = {**dict.fromkeys(PRICES, mapping.price_divisor), "volume": mapping.volume_divisor}
    values |= {f: values[f] / by for f, by in divisors.items() if f in values and by != 1}
    if "underlying_bid" in rows and "underlying_ask" in rows:
        middle = (rows.prices("underlying_bid") + rows.prices("underlying_ask")) / 2
        values["underlying"] = filled(values.get("underlying", middle), middle)
    return values
