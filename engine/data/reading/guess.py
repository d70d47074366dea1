"""The first guess at how to read a grid: its layout, role and columns."""

import re
from collections.abc import Mapping

import numpy as np
from msgspec.structs import replace

from engine.data.cells.dates import date_readings, possible_orders
from engine.data.cells.numbers import read_number
from engine.data.cells.tenors import split_tenor
from engine.data.fields import (
    COUNTS,
    GIVE_THE_STRIKE,
    PRICES,
    QUOTED,
    ROLE_FIELDS,
    supplied_by,
    unsided,
)
from engine.data.mapping import FileMapping, header_key
from engine.data.reading.columns import (
    best_for,
    best_worded,
    match_columns,
    named,
    names_a_rate,
    tenor_days,
    without_unit,
    worded,
)
from engine.data.reading.head import Head
from engine.data.reading.layouts import Layout, synonyms
from engine.data.reading.matrix import as_matrix, places_in
from engine.data.reading.sections import guess_headings
from engine.data.reading.sides import columns_by_side, of_one_side
from engine.data.source import Role

_BY_WORDS = ("strike", "expiry", "date", "days", "years", "symbol", *PRICES, *COUNTS, "volatility")
_NAMED_BY = {"rates": "series", "underlying": "symbol", "dividends": "symbol"}
_IS_NO_RATE = re.compile("vol|iv|ret|ch(an)?g|fwd|forward", re.IGNORECASE)
_HIGHEST_UNNAMED_RATE = 12  # percent; volatilities by tenor lie above it


def guess_role(head: Head) -> Role | None:
    columns = _columns(head, None)
    fields = {unsided(name) for name in columns}
    has_types = "type" in columns and head.samples[columns["type"]].holds("type")
    is_one_option = fields & {"days", "years"} and "volatility" in fields
    has_strikes = fields & {"strike", "moneyness", "contract"} or worded(head.unused({}), "strike")
    if has_types or is_one_option or has_strikes or "is_call" in fields:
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
        return _with_series_named(head, mapping)
    if matrix := as_matrix(head, mapping):
        return replace(matrix, headings=guess_headings(head, matrix.columns, matrix.implied_fields))
    columns = with_date_as_expiry(head, _leanest(with_spot(head, columns)))
    if "close" in columns and (traded := worded(head.unused(columns), "last_trade")):
        columns["last_trade"] = traded[0].label
    if "expiry" in columns and not head.samples[columns["expiry"]].holds("date"):
        others = {field: label for field, label in columns.items() if field != "expiry"}
        if "expiry" in guess_headings(head, others):  # "Mar 15", under a heading with the year
            columns = others
    headings = guess_headings(head, columns)
    return replace(mapping, columns=columns, headings=headings, strike_divisor="auto")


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
    by_words = {"quotes": _BY_WORDS, "underlying": ("close",), "volatility": ("close",)}
    return match_columns(samples, wanted, given, by_words.get(role or "", ()))


def _tenors(head: Head) -> dict[str, float]:
    """Headers that are tenors; or else the first series of rates whose headers each have one."""
    if plain := {label: days for label in head.labels if (days := tenor_days(label))}:
        return plain
    series: dict[str, dict[str, float]] = {}
    for label in head.labels:
        name, days = split_tenor(without_unit(label))
        if days and (names_a_rate(name) or _is_valued_as_a_rate(head, label)):
            series.setdefault(header_key(name), {})[label] = days
    return next((tenors for tenors in series.values() if len(tenors) > 1), {})


def _is_valued_as_a_rate(head: Head, label: str) -> bool:
    sizes = abs(head.samples[label].numbers)
    is_small = np.sum(sizes < _HIGHEST_UNNAMED_RATE) > np.sum(sizes >= _HIGHEST_UNNAMED_RATE)
    return bool(is_small) and not _IS_NO_RATE.search(label)


def _with_series_named(head: Head, mapping: FileMapping) -> FileMapping:
    """By a column of names, without which the dates would come several times."""
    columns, field = mapping.columns, _NAMED_BY.get(mapping.role)
    if not field or field in columns or "date" not in columns:
        return mapping
    moment = columns.keys() & {"date", "time", "days", "years", "tenor"}
    keys = list(zip(*(head.samples[columns[each]].cells for each in moment), strict=True))
    for sample in head.unused(columns) if len(keys) >= 1.5 * len(set(keys)) else ():
        is_word = sample.holds("name") and not any(map(str.isdigit, sample.values))
        is_key = len(set(zip(keys, sample.cells, strict=True))) == len(keys)
        if is_word and is_key and len(set(sample.cells)) <= len(keys) / 2:
            return mapping.with_column(field, sample.label)
    return mapping


def with_spot(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """A "Close" or a "Price" that is the same at every strike of a day is the underlying's."""
    others = {field: label for field, label in columns.items() if field != "close"}
    free, closes = head.unused(others), synonyms()["close"]
    likely = (*worded(free, "underlying"), *named(free, closes))
    spots = list(dict.fromkeys(s.label for s in likely if head.is_like_a_spot(s, others)))
    prices = [head.samples[label] for field, label in others.items() if field in PRICES]
    has_rival = any(sample.values for sample in prices) or len(named(free, closes)) > 1
    own = head.samples.get(columns.get("close", ""))
    if own and has_rival and head.is_daily(own, others):
        spots.insert(0, own.label)  # whatever the unit of the strikes
    if columns.get("close") in spots:
        prices = [sample for sample in free if sample.label not in spots]
        label = best_for("close", named(prices, closes)) or best_worded(prices, "close")
        columns = {**others, "close": label} if label else others
    has_one = columns.keys() & {"underlying", "underlying_bid"}
    return columns if has_one or not spots else {**columns, "underlying": spots[0]}


def _leanest(columns: dict[str, str]) -> dict[str, str]:
    """Without what a file derives from its other columns."""
    has = supplied_by(columns)
    derived = {"volatility"} if has & set(PRICES) else set()
    derived |= {"moneyness"} if has & {"strike", "contract"} else set()
    derived |= {"delta"} if has & {*PRICES, *GIVE_THE_STRIKE - {"delta"}} else set()
    return {field: label for field, label in columns.items() if unsided(field) not in derived}


def with_date_as_expiry(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """A "Date" that grows in step with the time to expiry is the expiry, not the quote date."""
    term = columns.get("years") or columns.get("days")
    if "date" not in columns or not term or {"expiry", "contract_month"} & columns.keys():
        return columns
    texts = head.samples[columns["date"]].days
    pairs = [
        (readings, length)
        for text, cell in set(zip(texts, head.samples[term].cells, strict=True))
        if (readings := date_readings(text, 30)) and (length := read_number(cell)) >= 0
    ]
    terms = [length for _, length in pairs]
    for order in possible_orders(readings for readings, _ in pairs):
        days = [(readings.get("") or readings[order]).toordinal() for readings, _ in pairs]
        is_paired = len(set(days)) == len(set(terms)) == len(set(zip(days, terms, strict=True)))
        if len(set(days)) > 1 and is_paired and np.corrcoef(days, terms)[0, 1] > 0.999:
            return {("expiry" if f == "date" else f): label for f, label in columns.items()}
    return columns


def missing_fields(mapping: FileMapping) -> list[str]:
    """In words, what a mapping needs and no question could supply."""
    has = supplied_by([*mapping.columns, *mapping.implied_fields])
    needs: Mapping[Role, Mapping[str, set[str]]] = {
        "quotes": {"strike": set(GIVE_THE_STRIKE), "price": set(QUOTED)},
        "underlying": {"date": {"date", "time"}, "closing price": {"close"}},
        "futures": {"date": {"date"}, "price": {"close", "settlement"}},
        "rates": {"date": {"date"}, "rate": {"rate"}},
        "dividends": {"date": {"date"}, "dividend": {"cash", "yield"}},
        "volatility": {"date": {"date"}, "level": {"close"}},
    }
    return [need for need, fields in needs[mapping.role].items() if not fields & has]
