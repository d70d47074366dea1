"""Times with an offset from UTC, moved to the clock of the exchange, whose hours a study uses."""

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
from engine.data.products import zone_of
from engine.data.reading.plan import Plan

_DAY, _ZERO = np.timedelta64(86_400, "s"), np.timedelta64(0, "s")
_SAYS_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]|\s*[+-])", re.IGNORECASE)
_US_CONTRACT = r"^(O:|\.)?[A-Z][A-Z0-9.]* *\d{6}[CP]\d{8}$"
_NAMES_SAMPLED = 200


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
    if not (zone := _zone(plan, cells)):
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


def _zone(plan: Plan, cells: Mapping[str, Cells]) -> str:
    if told := plan.options.time_zone or plan.mapping.time_zone:
        return known_zone(told)
    names = [plan.options.symbol]
    for field in cells.keys() & {"symbol", "root"}:
        names += cells[field].texts[:_NAMES_SAMPLED].to_pylist()
    contracts = Cells.of(cells["contract"].texts[:_NAMES_SAMPLED] if "contract" in cells else [""])
    named = read_contracts(contracts)
    strikes = read_numbers(cells["strike"], "point") if "strike" in cells else named.strike
    level = pd.Series(strikes).median()
    names += named.root.texts.to_pylist()
    zones = [zone_of(name, plan.layout.exchange, level) for name in names]
    if zones[0] or len(set(filter(None, zones))) == 1:
        return next(filter(None, zones))
    return zone_of("SPX" if contracts.mentions(_US_CONTRACT) else "", plan.layout.exchange)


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
