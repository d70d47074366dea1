"""What some files state beyond prices: hours, the style of exercise, and the basis of a rate."""

import re
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Dates, Floats, as_days
from engine.data.cells.contracts import read_flag
from engine.data.cells.dates import date_readings
from engine.data.cells.times import from_epoch, read_time, without_times
from engine.data.reading.rows import Rows, categories
from engine.pricing.rates import continuous

_US_OPEN, _US_CLOSE = np.timedelta64(34_200, "s"), np.timedelta64(57_600, "s")
_MIDNIGHT = np.timedelta64(0, "s")


def stated_terms(rows: Rows, has_trades: bool) -> dict[str, Any]:
    """The quotes' `snapshot`, `expiry_time` and `exercise`, where the file gives them."""
    times = {"expiry_time": _expiry_times(rows)}
    if not has_trades:
        times["snapshot"] = _snapshots(rows)
    terms: dict[str, Any] = {
        name: np.where(values == _MIDNIGHT, np.timedelta64("NaT", "s"), values)
        for name, values in times.items()
        if values is not None
    }
    if "exercise" in rows:
        terms["exercise"] = categories(rows["exercise"], _style)
    elif "type" in rows and rows["type"].mentions("^[CP]A$"):  # NSE writes CE, or CA if American
        terms["exercise"] = categories(rows["type"], lambda right: _style(right[1:]))
    return terms


def last_trades(rows: Rows, dates: Dates) -> Dates:
    """Each read as the latest day that it can mean, up to its quote's date. Else it is NaT."""
    cells = without_times(from_epoch(rows["last_trade"]))
    readings = [date_readings(text) for text in cells.texts.to_pylist()]
    latest = np.full(len(rows), None, "datetime64[s]")
    for order in {order for of_text in readings for order in of_text}:
        days = cells.spread(np.array([of_text.get(order) for of_text in readings], "datetime64[s]"))
        latest = np.where(days <= dates, np.fmax(latest, days), latest)
    return latest


def continuous_rates(rows: Rows, rates: pd.Series | Floats) -> Floats:
    """NaN unless the layout says how the file's rates are quoted."""
    plan = rows.plan
    labels = [plan.mapping.columns.get("rate", ""), *plan.mapping.tenors]
    for quoted in plan.layout.quoted:
        if any(re.fullmatch(quoted.headers, label, re.IGNORECASE) for label in labels if label):
            return continuous(np.asarray(rates), quoted.basis, quoted.days)
    return np.full(len(rates), np.nan)


def _expiry_times(rows: Rows) -> Array | None:
    if "am_settlement" in rows:
        is_morning = rows["am_settlement"].parsed(read_flag, float)
        settles = np.where(is_morning == 1, _US_OPEN, _US_CLOSE)
        return np.where(np.isnan(is_morning), np.timedelta64("NaT", "s"), settles)
    return _beside_dates(rows, "expiry")


def _snapshots(rows: Rows) -> Array | None:
    if "time" in rows:
        return rows.times("time")
    plan = rows.plan
    stamp = plan.layout.snapshots.get(plan.mapping.columns.get("bid", "").lower(), "")
    is_titled = (
        plan.layout.title.date and "date" in plan.stated and "date" not in plan.mapping.columns
    )
    # A table that was saved at a weekend holds Friday's close, whatever its hour.
    if is_titled and not plan.options.date and np.is_busday(as_days(rows.dates("date")[0])):
        dating = re.compile(plan.layout.title.date, re.IGNORECASE)
        stamp = " ".join(filter(dating.search, plan.head.title.splitlines()))
    if (seconds := read_time(stamp, digits=0)) is not None:
        return np.full(len(rows), seconds, "timedelta64[s]")
    return _beside_dates(rows, "date")


def _beside_dates(rows: Rows, field: str) -> Array | None:
    return rows.times(field) if field in rows and rows[field].mentions(":") else None


def _style(text: str) -> str:
    return {"a": "american", "e": "european"}.get(text.strip()[:1].lower(), "")
