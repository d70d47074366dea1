"""The first guess at how to read a grid: its layout, role and columns."""

import re
from collections.abc import Mapping

import numpy as np
from msgspec.structs import replace

from engine.data.cells.column import Cells
from engine.data.cells.dates import date_readings, possible_orders
from engine.data.cells.numbers import read_number
from engine.data.cells.tenors import split_tenor
from engine.data.cells.times import without_times
from engine.data.fields import PRICES, QUOTED, ROLE_FIELDS, supplied_by, unsided
from engine.data.mapping import FileMapping, header_key
from engine.data.reading.columns import match_columns, tenor_days, without_unit
from engine.data.reading.groups import with_series_named, with_underlyings_named
from engine.data.reading.head import Head
from engine.data.reading.layouts import Layout, synonyms
from engine.data.reading.matrix import as_matrix, places_in
from engine.data.reading.sections import guess_headings
from engine.data.reading.sides import columns_by_side, of_one_side
from engine.data.reading.unused import hinted
from engine.data.source import Role

_NAMES_A_RATE = re.compile("rate|yield|ibor|sofr|利率|收益率|定价")


def guess_role(head: Head) -> Role | None:
    columns = _columns(head, None)
    fields = {unsided(name) for name in columns}
    has_types = "type" in columns and head.samples[columns["type"]].holds("type")
    is_one_option = fields & {"days", "years"} and "volatility" in fields
    if has_types or is_one_option or fields & {"strike", "moneyness", "contract", "is_call"}:
        return "quotes"
    if head.layout:
        return head.layout.role
    if is_matrix(head):
        return "quotes"
    if fields & {"close", "settlement"}:
        return "futures" if fields & {"expiry", "contract_month", "settlement"} else "underlying"
    if "rate" in fields or _tenors(head):
        return "rates"
    if fields & {"cash", "yield"}:
        return "dividends"
    return "underlying" if "close" in _columns(head, "underlying") else None


def is_matrix(head: Head) -> bool:
    return len(places_in(head)) > 1 and bool(guess_mapping(head, "quotes").matrix)


def guess_mapping(head: Head, role: Role) -> FileMapping:
    layout = layout_for(head, role)
    columns = _columns(head, role)
    tenors = _tenors(head) if role == "rates" and "rate" not in columns else {}
    mapping = FileMapping(
        role=role,
        header=head.labels,
        sheet=head.grid.sheet,
        header_row=head.row,
        unit=layout.unit,
        volume_divisor=layout.volume_divisor,
        day_hours=layout.day_hours,
        columns=columns,
        tenors=tenors if len(tenors) > 1 else {},
    )
    if role != "quotes":
        return with_series_named(head, mapping)
    if matrix := as_matrix(head, mapping):
        return replace(matrix, headings=guess_headings(head, matrix.columns, matrix.implied_fields))
    for mend in (_with_hinted_dates, _with_date_as_expiry, _with_close_as_underlying, _leanest):
        columns = mend(head, columns)
    columns = _with_last_trade(head, with_underlyings_named(head, columns))
    if "expiry" in columns and not head.samples[columns["expiry"]].holds("date"):
        others = {field: label for field, label in columns.items() if field != "expiry"}
        if "expiry" in guess_headings(head, others):  # "Mar 15", under a heading with the year
            columns = others
    multiplied = layout.strike_divisor != 1 and _strikes_look_multiplied(head, columns)
    return replace(
        mapping,
        columns=columns,
        headings=guess_headings(head, columns),
        strike_divisor=layout.strike_divisor if multiplied else "auto",
    )


def layout_for(head: Head, role: Role) -> Layout:
    if head.layout and head.layout.role == role:
        return head.layout
    return Layout(id="", name="Recognised headers", role=role)


def _columns(head: Head, role: Role | None) -> dict[str, str]:
    wanted = {f: keys for f, keys in synonyms(role).items() if not role or f in ROLE_FIELDS[role]}
    listed = head.layout.columns if head.layout else {}
    given = {f: label for f in listed if f in wanted and (label := head.label_of(listed[f]))}
    barred = {head.label_of(head.layout.date_hint)} if head.layout else set()
    if "strike" in wanted and (sided := columns_by_side(head)):
        given |= sided
        barred |= of_one_side(head)
    samples = [sample for label, sample in head.samples.items() if label not in barred]
    return match_columns(samples, wanted, given)


def _tenors(head: Head) -> dict[str, float]:
    """Headers that are tenors; or else the first series of rates whose headers each have one."""
    if plain := {label: days for label in head.labels if (days := tenor_days(label))}:
        return plain
    series: dict[str, dict[str, float]] = {}
    for label in head.labels:
        name, days = split_tenor(without_unit(label))
        if days and _NAMES_A_RATE.search(name):
            series.setdefault(header_key(name), {})[label] = days
    return next((tenors for tenors in series.values() if len(tenors) > 1), {})


def _with_hinted_dates(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """One answer for every row would merge the dates of a column such as "opt_expiry_utc"."""
    for field, givers in (("expiry", {"expiry", "contract_month"}), ("date", {"date"})):
        if not columns.keys() & givers and len(found := hinted(head, columns, field)) == 1:
            columns = {**columns, field: found[0].label}
    return columns


def _with_last_trade(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """Beside a quote date and no expiry, a "last trade date" is more likely the expiry."""
    may_be_the_expiry = "date" in columns and "expiry" not in columns
    found = hinted(head, columns, "last_trade") if "close" in columns else []
    return {**columns, "last_trade": found[0].label} if found and not may_be_the_expiry else columns


def _leanest(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """Without what a file derives from its other columns."""
    has = supplied_by(columns)
    derived = {"volatility"} if has & set(PRICES) else set()
    derived |= {"moneyness"} if has & {"strike", "contract"} else set()
    return {field: label for field, label in columns.items() if unsided(field) not in derived}


def _with_date_as_expiry(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """A "Date" that grows in step with the time to expiry is the expiry, not the quote date."""
    term = columns.get("years") or columns.get("days")
    if "date" not in columns or not term or {"expiry", "contract_month"} & columns.keys():
        return columns
    texts = without_times(Cells.of(head.samples[columns["date"]].cells)).tolist()
    pairs = [
        (readings, length)
        for text, cell in set(zip(texts, head.samples[term].cells, strict=True))
        if (readings := date_readings(text, 30)) and (length := read_number(cell)) >= 0
    ]
    for order in possible_orders(readings for readings, _ in pairs):
        days = [(readings.get("") or readings[order]).toordinal() for readings, _ in pairs]
        terms = [length for _, length in pairs]
        one_term_a_date = (
            len(set(days)) == len(set(terms)) == len(set(zip(days, terms, strict=True)))
        )
        if len(set(days)) > 1 and one_term_a_date and np.corrcoef(days, terms)[0, 1] > 0.999:
            return {("expiry" if f == "date" else f): label for f, label in columns.items()}
    return columns


def _with_close_as_underlying(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """A "Close" or "Price" that is the same at every strike of a day is the underlying's."""
    if "underlying" in columns or not {"close", "strike"} <= columns.keys():
        return columns
    prices, strikes = (head.samples[columns[field]].cells for field in ("close", "strike"))
    dates = head.samples[columns["date"]].cells if "date" in columns else [""] * len(prices)
    by_day = set(zip(dates, prices, strict=True))
    varied = len(set(zip(dates, strikes, strict=True))) >= 2 * len(set(dates))
    if not (prices and varied) or len(by_day) > len(set(dates)) or not read_number(prices[0]) > 0:
        return columns
    others = {field: label for field, label in columns.items() if field != "close"}
    given = {**others, "underlying": columns["close"]}
    mended = match_columns(list(head.samples.values()), {"close": synonyms()["close"]}, given)
    return mended if mended.keys() & set(QUOTED) else columns


def _strikes_look_multiplied(head: Head, columns: Mapping[str, str]) -> bool:
    """People often divide the strikes themselves and keep the header."""
    if "strike" not in columns:
        return True
    strikes = np.array([read_number(value) for value in head.samples[columns["strike"]].values])
    return not len(strikes) or np.mean(strikes % 250 == 0) >= 0.6 or np.median(strikes) >= 30_000


def missing_fields(mapping: FileMapping) -> list[str]:
    """In words, what a mapping needs and no question could supply."""
    has = supplied_by([*mapping.columns, *mapping.implied_fields])
    needs: Mapping[Role, Mapping[str, set[str]]] = {
        "quotes": {"strike": {"strike", "moneyness", "contract"}, "price": set(QUOTED)},
        "underlying": {"date": {"date", "time"}, "closing price": {"close"}},
        "futures": {"date": {"date"}, "price": {"close", "settlement"}},
        "rates": {"date": {"date"}, "rate": {"rate"}},
        "dividends": {"date": {"date"}, "dividend": {"cash", "yield"}},
        "volatility": {"date": {"date"}, "level": {"close"}},
    }
    return [need for need, fields in needs[mapping.role].items() if not fields & has]
