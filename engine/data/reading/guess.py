"""The first guess at what a table's columns mean, from its layout and its headers."""

from collections.abc import Mapping

import numpy as np
from msgspec.structs import replace

from engine.data.cells.tenors import split_tenor
from engine.data.evidence import MOST, SEVERAL, share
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
from engine.data.reading.columns import best_for, best_worded, match_columns, named, worded
from engine.data.reading.head import Head
from engine.data.reading.layouts import Layout, says, synonyms
from engine.data.reading.matrix import as_matrix
from engine.data.reading.samples import distinct, tenor_days, without_unit
from engine.data.reading.sections import guess_headings
from engine.data.source import Role

_BY_WORDS = ("strike", "expiry", "date", "days", "years", "symbol", *PRICES, *COUNTS, "volatility")
_NAMED_BY = {"rates": "series", "underlying": "symbol", "dividends": "symbol"}
_HIGHEST_UNNAMED_RATE = 12  # percent; volatilities by tenor lie above it
_IN_STEP = 0.999  # a correlation
_NEEDS: Mapping[Role, Mapping[str, set[str]]] = {
    "quotes": {"strike": set(GIVE_THE_STRIKE), "price": set(QUOTED)},
    "underlying": {"date": {"date", "time"}, "closing price": {"close"}},
    "futures": {"date": {"date"}, "price": {"close", "settlement"}},
    "rates": {"date": {"date"}, "rate": {"rate"}},
    "dividends": {"date": {"date"}, "dividend": {"cash", "yield"}},
    "volatility": {"date": {"date"}, "level": {"close"}},
}


def guess_mapping(head: Head, role: Role) -> FileMapping:
    layout, columns = layout_for(head, role), guess_columns(head, role)
    tenors = guess_tenors(head) if role == "rates" and "rate" not in columns else {}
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
    parts: dict[str, str] = {}
    for bid, ask in ((f"{side}bid", f"{side}ask") for side in ("", "call_", "put_")):
        if both := head.sample(columns, bid).bid_and_ask:
            columns[ask] = columns[bid]
            parts |= {bid: both.expand(r"{\1}\2\3"), ask: both.expand(r"\1\2{\3}")}
    if "close" in columns and (traded := worded(head.unused(columns), "last_trade")):
        columns["last_trade"] = traded[0].label
    if "expiry" in columns and not head.samples[columns["expiry"]].holds("date"):
        others = {field: label for field, label in columns.items() if field != "expiry"}
        if "expiry" in guess_headings(head, others):  # "Mar 15", under a heading with the year
            columns = others
    headings = guess_headings(head, columns)
    return replace(mapping, columns=columns, parts=parts, headings=headings, strike_divisor="auto")


def layout_for(head: Head, role: Role) -> Layout:
    if head.layout and head.layout.role == role:
        return head.layout
    return Layout(id="", name="Recognised headers", role=role)


def missing_fields(mapping: FileMapping) -> list[str]:
    """What a mapping needs and no question could supply."""
    return [need for need, fields in _NEEDS[mapping.role].items() if not fields & mapping.supplied]


def guess_columns(head: Head, role: Role | None) -> dict[str, str]:
    wanted = {f: keys for f, keys in synonyms(role).items() if not role or f in ROLE_FIELDS[role]}
    listed = head.layout.columns if head.layout else {}
    given = {f: label for f in listed if f in wanted and (label := head.label_of(listed[f]))}
    barred = {head.date_hint}
    if "strike" in wanted:
        given, barred = given | head.sides.columns, barred | head.sides.unshared
    samples = [sample for label, sample in head.samples.items() if label not in barred]
    by_words = {"quotes": _BY_WORDS, "underlying": ("close",), "volatility": ("close",)}
    return match_columns(samples, wanted, given, by_words.get(role or "", ()))


def guess_tenors(head: Head) -> dict[str, float]:
    """Headers that are tenors; or else the first series of rates whose headers each have one."""
    if plain := {label: days for label in head.labels if (days := tenor_days(label))}:
        return plain
    series: dict[str, dict[str, float]] = {}
    for label, sample in head.samples.items():
        name, days = split_tenor(without_unit(label))
        sizes = abs(sample.numbers[np.isfinite(sample.numbers)]) if days else np.empty(0)
        is_small = share(sizes < _HIGHEST_UNNAMED_RATE) > MOST and not says("no_rate", label)
        if days and (is_small or says("rate", name) or tenor_days(name)):
            series.setdefault(header_key(name), {})[label] = days
    return next((tenors for tenors in series.values() if len(tenors) > 1), {})


def _with_series_named(head: Head, mapping: FileMapping) -> FileMapping:
    """By a column of names, without which the dates would come several times."""
    columns, field = mapping.columns, _NAMED_BY.get(mapping.role)
    if not field or field in columns or "date" not in columns:
        return mapping
    key = [head.sample(columns, each) for each in ("date", "time", "days", "years", "tenor")]
    rows = len(head.lines)
    for sample in head.unused(columns) if rows >= SEVERAL * distinct(*key) else ():
        is_word = sample.holds("name") and not any(map(str.isdigit, sample.values))
        if is_word and distinct(*key, sample) == rows and distinct(sample) <= MOST * rows:
            return mapping.with_column(field, sample.label)
    return mapping


def with_spot(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """A "Close" or a "Price" that is the same at every strike of a day is the underlying's."""
    others = {field: label for field, label in columns.items() if field != "close"}
    free, own = head.unused(others), head.sample(columns, "close")
    closes = named(free, synonyms()["close"])
    spots = [s for s in (*worded(free, "underlying"), *closes) if head.is_like_a_spot(s, others)]
    has_rival = len(closes) > 1 or any(head.sample(others, field).values for field in PRICES)
    if has_rival and head.is_daily(own, others):
        spots.insert(0, own)  # whatever the unit of the strikes
    if own in spots:
        label = best_for("close", [sample for sample in closes if sample not in spots])
        label = label or best_worded([sample for sample in free if sample not in spots], "close")
        columns = {**others, "close": label} if label else others
    has_one = columns.keys() & {"underlying", "underlying_bid"}
    return columns if has_one or not spots else {**columns, "underlying": spots[0].label}


def _leanest(columns: dict[str, str]) -> dict[str, str]:
    """Without what a file derives from its other columns."""
    derived_from = {"volatility": PRICES, "moneyness": ("strike", "contract")}
    derived_from["delta"] = (*PRICES, "strike", "contract", "moneyness")
    given = supplied_by(columns)
    return {f: c for f, c in columns.items() if given.isdisjoint(derived_from.get(unsided(f), ()))}


def with_date_as_expiry(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """A "Date" that grows in step with the time to expiry is the expiry, not the quote date."""
    if not columns.keys() & {"years", "days"} or columns.keys() & {"expiry", "contract_month"}:
        return columns
    terms = head.sample(columns, "years" if "years" in columns else "days").numbers
    for dates in head.sample(columns, "date").dates.values():
        known = ~np.isnat(dates) & (terms >= 0)
        pairs = np.unique([dates[known].view(np.int64), terms[known]], axis=1)
        is_paired = len(set(pairs[0])) == len(set(pairs[1])) == len(pairs[0]) > 1
        if is_paired and np.corrcoef(pairs)[0, 1] > _IN_STEP:
            return {("expiry" if f == "date" else f): label for f, label in columns.items()}
    return columns
