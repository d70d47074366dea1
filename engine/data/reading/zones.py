"""Times in UTC or with an offset, moved to the clock of the exchange, whose hours a study uses."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Dates
from engine.core.notices import Notice
from engine.data import fixes
from engine.data.cells.column import Cells
from engine.data.cells.dates import date_readings
from engine.data.cells.numbers import read_numbers
from engine.data.cells.symbols import read_contracts
from engine.data.cells.times import first_offset, utc_offsets, without_times
from engine.data.options import known_zone
from engine.data.product_terms import Product
from engine.data.products import product_named
from engine.data.reading.plan import Plan
from engine.data.reading.resolver import Ruling, settled

_DAY, _ZERO = np.timedelta64(86_400, "s"), np.timedelta64(0, "s")
_SAYS_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]|\s*[+-])", re.IGNORECASE)
_US_CONTRACT = r"^(O:|\.)?[A-Z][A-Z0-9.]* *\d{6}[CP]\d{8}$"
_NAMES_SAMPLED, _TIMES_SAMPLED = 200, 2_000
_SESSION_HOURS = 9


class Clock(NamedTuple):
    """One field's times of day, and the days that moving them adds to their dates."""

    times: Array
    days: Array | None = None
    notices: tuple[Notice, ...] = ()


def may_have_a_zone(column: Cells, label: str) -> bool:
    return bool(first_offset(column) or _SAYS_UTC.search(label))


def exchange_clock(
    plan: Plan, cells: Mapping[str, Cells], field: str, days: Dates, times: Array
) -> Clock:
    """For a field that may have a zone, from its `days` and `times` as they are written."""
    if not (times > _ZERO).any():  # midnight throughout is how programs write a bare date
        return Clock(times)
    offsets = utc_offsets(cells[field])
    told = settled(plan, "time_zone")
    if not (zone := known_zone(told) if told else _product(plan, cells).zone):
        return Clock(times, None, (_doubt(offsets),))
    stamped = _own_days(cells[field], days) if field == "time" else days
    utc = pd.DatetimeIndex(stamped + times - offsets, tz="UTC")
    local = utc.tz_convert(zone).tz_localize(None).to_numpy("datetime64[s]")
    is_moved = ~np.isnat(local) & (local != stamped + times)
    if not is_moved.any():
        return Clock(times)
    moved = local - stamped
    # A date column that differs from the stamp's own date is already the exchange's.
    added = np.where(is_moved & (stamped == days), moved - moved % _DAY, _ZERO)
    note = Notice(f"Its times were moved to the exchange's time zone, {zone}.", severity="note")
    return Clock(np.where(is_moved, moved % _DAY, times), added, (note,))


def written_clock(plan: Plan, cells: Mapping[str, Cells], days: Dates, times: Array) -> Ruling:
    """Times without an offset are in UTC if only that puts them in their exchange's hours."""
    step = len(times) // _TIMES_SAMPLED + 1
    stamps = pd.DatetimeIndex((days + times)[::step][times[::step] > _ZERO]).dropna()
    if plan.head.layout or stamps.empty:
        return Ruling("exchange")
    product = _product(plan, cells)
    if not product.zone or product.is_always_open:
        return Ruling("exchange")
    hours, moved = (
        np.asarray(each.hour + each.minute / 60) - product.closes.hour - product.closes.minute / 60
        for each in (stamps, stamps.tz_localize("UTC").tz_convert(product.zone))
    )
    as_written, as_utc = (np.mean((h > -_SESSION_HOURS) & (h < 0.5)) for h in (hours, moved))
    if as_written > 0.8 or as_utc < 0.95:
        return Ruling("exchange")
    cause = "Its times have no offset, and lie in the exchange's hours only if they are in UTC"
    if np.ptp(hours) < 1 or product.after_hours_closes:  # a download at night looks the same
        return Ruling("exchange", Notice(f"{cause}.", "If they are, say so.", fixes.UTC))
    return Ruling(
        "utc", Notice(f"{cause}, so they were read so.", "Or keep them.", fixes.LOCAL_TIMES)
    )


def _product(plan: Plan, cells: Mapping[str, Cells]) -> Product:
    names = [plan.options.symbol]
    for field in cells.keys() & {"symbol", "root"}:
        names += cells[field].texts[:_NAMES_SAMPLED].to_pylist()
    contracts = Cells.of(cells["contract"].texts[:_NAMES_SAMPLED] if "contract" in cells else [""])
    named = read_contracts(contracts)
    strikes = read_numbers(cells["strike"], "point") if "strike" in cells else named.strike
    level = pd.Series(strikes).median()
    names += named.root.texts.to_pylist()
    products = [product_named(name, plan.layout.exchange, level) for name in names]
    zoned = [product for product in products if product.zone]
    if products[0].zone or len({product.zone for product in zoned}) == 1:
        return zoned[0]
    return product_named("SPX" if contracts.mentions(_US_CONTRACT) else "", plan.layout.exchange)


def _own_days(stamps: Cells, others: Dates) -> Dates:
    days = without_times(stamps).parsed(lambda text: date_readings(text).get(""), "datetime64[D]")
    return np.where(np.isnat(days), others, days)


def _doubt(offsets: Array) -> Notice:
    if (offsets[~np.isnat(offsets)] == _ZERO).all():
        cause = (
            "Its times are in UTC, and its exchange's time zone is not known, so they were taken "
            "as written. Times to expiry may be out by hours, and dates by a day."
        )
        return Notice(cause, "Give the zone, such as America/New_York.", fixes.TIME_ZONE)
    cause = "Its times have an offset from UTC, which was taken to be the exchange's own."
    return Notice(cause, "Otherwise give the exchange's time zone.", fixes.TIME_ZONE, "note")
