"""Read dated series: the underlying's history, futures, rates, dividends and a volatility index."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Bools, Dates, Floats
from engine.data.cells.column import is_missing
from engine.data.mapping import header_key
from engine.data.options import Question
from engine.data.products import product_of, underlying_of
from engine.data.reading.asking import constants_of_series
from engine.data.reading.contracts import keep_session, nominal_expiries, times
from engine.data.reading.part import Part
from engine.data.reading.plan import Plan
from engine.data.reading.resolver import settled
from engine.data.reading.rows import Rows, categories
from engine.data.reading.terms import continuous_rates
from engine.data.reading.units import as_decimals, is_in_percent, terms_in_days
from engine.data.underlyings import TICKER, names_several
from engine.runtime.progress import Progress

_HIGHEST_DECIMAL_VOLATILITY = 2


def read_history(plan: Plan, progress: Progress) -> Iterator[Part]:
    rows, dates = _dated_rows(plan, progress)
    columns: dict[str, Any] = {"date": dates, **_tickers(rows), "close": rows.prices("close")}
    rows.drop(np.isnan(columns["close"]), "no price")
    if (clock := times(rows, dates)) is not None:
        columns["time"] = clock
    else:
        _refuse_many_a_day(rows, columns)
    yield rows.part("underlying", columns)


def read_futures(plan: Plan, progress: Progress) -> Iterator[Part]:
    rows, dates = _dated_rows(plan, progress)
    columns: dict[str, Any] = {"date": dates, "expiry": rows.dates("expiry")}
    if "contract_month" in rows:
        columns["nominal"] = nominal_expiries(rows)
    if "expiry" in rows or "contract_month" in rows:
        named = columns.get("nominal", columns["expiry"])
        rows.drop(np.isnat(columns["expiry"]) & np.isnat(named), "no expiry")
    if "symbol" in rows:
        columns["symbol"] = categories(rows["symbol"], product_of)
    clock = times(rows, dates)
    late = keep_session(rows, clock)
    if clock is not None:
        columns["time"] = clock
    elif plan.options.session == "both":  # a contract has one price a day: its day session's
        rows.drop(late, "after-hours session")
    values = {field: rows.prices(field) for field in ("close", "settlement")}
    columns["price"] = futures_price(rows, {**values, "volume": rows.numbers("volume")})
    if clock is None and not plan.head.layout:
        _refuse_many_a_day(rows, columns)
    yield rows.part("futures", columns)


def futures_price(rows: Rows, values: Mapping[str, Floats], among: Bools | None = None) -> Floats:
    """The close, or the settlement price on a day without trades."""
    none = np.full(len(rows), np.nan)
    close, settlement, volume = (values.get(f, none) for f in ("close", "settlement", "volume"))
    price = np.where(np.isnan(close) | ((volume == 0) & (settlement > 0)), settlement, close)
    rows.drop(np.isnan(price) if among is None else np.isnan(price) & among, "no price")
    return price


def read_rates(plan: Plan, progress: Progress) -> Iterator[Part]:
    rows, dates = _dated_rows(plan, progress)
    _keep_one_series(rows, "series")
    rates = as_decimals(rows, "rate")
    rows.drop(np.isnan(rates), "no rate")
    days, _ = terms_in_days(rows)
    columns = {"date": dates, "days": days, "rate": rates}
    yield rows.part("rates", {**columns, "continuous": continuous_rates(rows, rates)})


def read_dividends(plan: Plan, progress: Progress) -> Iterator[Part]:
    rows, dates = _dated_rows(plan, progress)
    columns = {"date": dates, **_tickers(rows)}
    field = "cash" if "cash" in rows else "yield"
    is_cash = field == "cash" and not is_in_percent(rows, field)
    values = rows.prices(field) if is_cash else as_decimals(rows, field)
    rows.drop(np.isnan(values), "no dividend")
    yield rows.part("dividends", {**columns, "cash" if is_cash else "yield": values})


def read_volatility_index(plan: Plan, progress: Progress) -> Iterator[Part]:
    rows, dates = _dated_rows(plan, progress)
    _keep_one_series(rows, "symbol")
    levels = rows.prices("close")
    rows.drop(np.isnan(levels), "no level")
    if (clock := times(rows, dates)) is not None:
        moments = pd.Series(dates + clock).where(rows.kept)
        is_earlier = moments < moments.groupby(dates).transform("max")
        rows.drop(is_earlier.to_numpy(), "not the day's last level")
    else:
        _refuse_many_a_day(rows, {"date": dates, "level": levels})
    is_in_points = (levels[rows.kept] > _HIGHEST_DECIMAL_VOLATILITY).any()
    yield rows.part("volatility", {"date": dates, "volatility": levels / 100**is_in_points})


def beside_quotes(rows: Rows, quotes: Mapping[str, Any]) -> Iterator[Part]:
    """The rates and yields in a file of quotes."""
    for field in ("rate", "yield"):
        if field not in rows:
            continue
        values = as_decimals(rows, field, strict=False)
        columns = {"date": quotes["date"], "symbol": quotes["symbol"], field: values}
        if field == "rate":
            columns["days"] = (quotes["expiry"] - quotes["date"]) / DAY
        part = rows.part("rates" if field == "rate" else "dividends", columns, ~np.isnan(values))
        table = part.table.drop_duplicates([name for name in columns if name != field])
        if len(table):
            yield Part(part.source.with_notices(), table, fallback=True)


def _dated_rows(plan: Plan, progress: Progress) -> tuple[Rows, Dates]:
    rows = Rows(plan, constants_of_series(plan), progress)
    dates = rows.dates("date")
    rows.drop(np.isnat(dates), "no date")
    return rows, dates


def _tickers(rows: Rows) -> dict[str, pd.Categorical]:
    """Where several underlyings are wanted, every series is kept, with its name in a column."""
    options = rows.plan.options
    if "symbol" in rows and names_several(options.symbol) and not options.series:
        return {TICKER: categories(rows["symbol"], underlying_of)}
    _keep_one_series(rows, "symbol")
    return {}


def _keep_one_series(rows: Rows, field: str) -> None:
    if field not in rows:
        return
    plan = rows.plan
    names = categories(rows[field], str)
    present = [name for name in names[rows.kept].unique() if not is_missing(name)]
    if len(present) < 2:
        return
    wanted = settled(plan, "series") or plan.options.symbol
    chosen = [name for name in present if _series_key(name) == _series_key(wanted)]
    label = plan.mapping.columns[field]
    if not chosen:
        prompt = f"{plan.name} holds several series under '{label}'. Which one do you want?"
        raise Question("series", prompt, present)
    rows.drop(~names.isin(chosen), f"{label} is not {chosen[0]}")


def _series_key(name: str) -> str:
    return header_key(name).replace("台", "臺")


def _refuse_many_a_day(rows: Rows, columns: Mapping[str, Any]) -> None:
    """The last of the columns is the price. A named contract may have one for each session."""
    seen = pd.DataFrame(columns)[rows.kept].drop_duplicates()
    most = 2 if "expiry" in rows or columns.keys() & {"symbol", "nominal"} else 1.5
    if len(seen) > most * len(seen.iloc[:, :-1].drop_duplicates()):
        raise rows.plan.needs_mapping(
            f"{rows.plan.name} has several prices for each date, so it is not one history."
        )
