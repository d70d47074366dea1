"""Times in UTC or with an offset, moved to the clock of the exchange, whose hours a study uses."""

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
from engine.data.evidence import nearly_all, share
from engine.data.mapping import Clock
from engine.data.options import known_zone
from engine.data.product_terms import Product
from engine.data.products import product_named
from engine.data.reading.layouts import SAYS, says
from engine.data.reading.resolver import resolve
from engine.data.reading.rows import Rows, filled

_DAY, _ZERO = np.timedelta64(1, "D"), np.timedelta64(0, "s")
_NAMES_SAMPLED, _TIMES_SAMPLED = 200, 2_000
_HOURS_BEFORE_THE_CLOSE, _HOURS_AFTER_THE_CLOSE = 9, 0.5
_FEWEST_IN_UTC_HOURS = 0.95
_LONGEST_DOWNLOAD = 1  # hours


def has_a_zone(rows: Rows, field: str) -> bool:
    return bool(first_offset(rows[field]) or says("utc", rows.label(field)))


def on_the_exchanges_clock(
    rows: Rows, field: str, days: Dates, times: Array
) -> tuple[Array, Array | None]:
    """A field's times of day, and the days that moving them adds to its dates, if any moved."""
    if not (times > _ZERO).any():  # midnight throughout is how programs write a bare date
        return times, None
    offsets, stamped = utc_offsets(rows[field]), days
    if not (zone := resolve(rows.plan, "time_zone", lambda: _product(rows).zone)):
        rows.notices.append(_doubt(offsets))
        return times, None
    if field == "time":
        own = without_times(rows[field]).parsed(lambda text: date_readings(text).get(""), "M8[D]")
        stamped = filled(own, days)
    utc = pd.DatetimeIndex(stamped + times - offsets, tz="UTC")
    moved = utc.tz_convert(known_zone(zone)).tz_localize(None).to_numpy("M8[s]") - stamped
    if not (is_moved := ~np.isnat(moved) & (moved != times)).any():
        return times, None
    rows.note(f"Its times were moved to the exchange's time zone, {zone}.")
    # A date column that differs from the stamp's own date is already the exchange's.
    added = np.where(is_moved & (stamped == days), moved - moved % _DAY, _ZERO)
    return np.where(is_moved, moved % _DAY, times), added


def written_clock(rows: Rows, days: Dates, times: Array) -> Clock:
    """Times without an offset are in UTC if only that puts them in their exchange's hours."""
    step = len(times) // _TIMES_SAMPLED + 1
    stamps = pd.DatetimeIndex((days[::step] + times[::step])[times[::step] > _ZERO]).dropna()
    product = None if rows.plan.head.layout or stamps.empty else _product(rows)
    if not (product and product.zone) or product.is_always_open:
        return "exchange"
    hours, moved = (
        np.asarray(each.hour + each.minute / 60) - product.closes.hour - product.closes.minute / 60
        for each in (stamps, stamps.tz_localize("UTC").tz_convert(product.zone))
    )
    as_written, as_utc = (
        (h > -_HOURS_BEFORE_THE_CLOSE) & (h < _HOURS_AFTER_THE_CLOSE) for h in (hours, moved)
    )
    if nearly_all(as_written) or share(as_utc) < _FEWEST_IN_UTC_HOURS:
        return "exchange"
    cause = "Its times have no offset, and lie in the exchange's hours only if they are in UTC"
    if np.ptp(hours) < _LONGEST_DOWNLOAD or product.after_hours_closes:  # or it is night there
        rows.warn(f"{cause}.", "If they are, say so.", fixes.UTC)
        return "exchange"
    rows.warn(f"{cause}, so they were read so.", "Or keep them.", fixes.LOCAL_TIMES)
    return "utc"


def _product(rows: Rows) -> Product:
    symbols, roots, contracts = (
        Cells.of(rows[field].texts[:_NAMES_SAMPLED] if field in rows else [""])
        for field in ("symbol", "root", "contract")
    )
    named, exchange = read_contracts(contracts), rows.plan.layout.exchange
    strikes = read_numbers(rows["strike"], "point") if "strike" in rows else named.strike
    names = [rows.plan.options.symbol, *symbols.tolist(), *roots.tolist(), *named.root.tolist()]
    level = pd.Series(strikes).median()
    products = [product_named(name, exchange, level) for name in dict.fromkeys(names)]
    zoned = [product for product in products if product.zone]
    if products[0].zone or len({product.zone for product in zoned}) == 1:
        return zoned[0]
    return product_named("SPX" if contracts.mentions(SAYS["us_contract"]) else "", exchange)


def _doubt(offsets: Array) -> Notice:
    if (offsets[~np.isnat(offsets)] == _ZERO).all():
        cause = (
            "Its times are in UTC, and its exchange's time zone is not known, so they were taken "
            "as written. Times to expiry may be out by hours, and dates by a day."
        )
        return Notice(cause, "Give the zone, such as America/New_York.", fixes.TIME_ZONE)
    cause = "Its times have an offset from UTC, which was taken to be the exchange's own."
    return Notice(cause, "Otherwise give the exchange's time zone.", fixes.TIME_ZONE, "note")
