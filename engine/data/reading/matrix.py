"""Guess how to read a matrix: a column for each strike, moneyness, tenor or expiry."""

import re
from collections.abc import Container, Mapping
from typing import TypeAlias

import numpy as np
from msgspec.structs import replace

from engine.data.cells.contracts import sides_named
from engine.data.cells.deltas import named_delta
from engine.data.cells.numbers import read_number
from engine.data.evidence import FEWEST_ROWS, MOST, share
from engine.data.fields import GIVE_THE_EXPIRY, QUOTED, supplied_by
from engine.data.mapping import DateOrder, FileMapping, Values
from engine.data.reading.columns import trend
from engine.data.reading.head import Head
from engine.data.reading.layouts import is_unnamed, says
from engine.data.reading.places import FEWEST_ON_AN_AXIS, longest_run, place_of, without_repeat
from engine.data.reading.samples import Sample

Places: TypeAlias = dict[str, dict[str, str]]

_LEVELS = frozenset({"strike", "moneyness", "delta"})
_WIDEST_STRIKES = 2.4  # from the lower to the upper quartile; a curve's tenors spread further
_WIDEST_SMILE = 3.0  # from the lowest volatility of a row to its highest
_LONGEST_DAILY_STEP, _FEWEST_DAYS, _STEP_OF_ROW_NUMBERS = 4, 4, 2
_MOST_WHOLE_YEARS, _EARLIEST_EXCEL_DATE = 10, 30_000
_FARTHEST_SPOT, _LOWEST_RATE, _HIGHEST_RATE = 2, -1, 20


def places_in(head: Head) -> Places:
    """Each column whose header, with the band above it, could place it in a matrix."""
    places, group = {}, dict[str, str]()
    for label, sample in head.samples.items():
        if sample.above:
            sides = sides_named(sample.above)
            group = {"type": sides[0]} if sides else dict(place_of(sample.above))
        place, text = place_of(label), without_repeat(label).lower()
        if group.keys() & GIVE_THE_EXPIRY and re.fullmatch("calls?|puts?|[cp]", text):
            place = {"type": text[0].upper()}
        if place and (sample.holds("number") or not sample.values):
            places[label] = {**group, **place}
    if any("delta" in place for place in places.values()):
        return _renamed(places, ["moneyness"], "delta")  # among deltas, "ATM" is one too
    prose = f"{head.title} {head.grid.sheet} {' '.join(head.labels[:1])}"
    is_said = places and says("delta", prose) and not says("level", prose)
    if is_said and not _are_deltas(head.samples[head.labels[0]]):
        return _renamed(places, ["moneyness", "strike", "tenor"], "delta")
    return places


def as_matrix(head: Head, mapping: FileMapping) -> FileMapping | None:
    """`mapping` has the columns that their headers name. None if the table is no matrix."""
    places = places_in(head)
    columns = {field: label for field, label in mapping.columns.items() if label not in places}
    fields = supplied_by(columns)
    if len(places) < 2 or "contract" in fields or (fields & _LEVELS and fields & set(QUOTED)):
        return None
    if close := columns.pop("close", ""):
        columns.setdefault("underlying", close)
    first = head.samples[head.labels[0]]
    if _counts_down(first) and first.label not in columns.values():
        columns["days"] = first.label
        places.pop(first.label, None)
    has_levels = share(place.keys() & _LEVELS for place in places.values()) > MOST
    if fields & _LEVELS or not has_levels or says("strikes_down", first.label):
        places = _terms_across(places, first, columns)
    else:
        places = _levels_across(places)
        _name_the_rows(head, columns, places)
    if len(places) < 2:
        return None
    holds, side = _what_it_holds(head, columns, places)
    if holds == "price" and "date" not in columns and _are_quote_dates(head, places):
        places = _renamed(places, ["expiry"], "date")
    # Where the days left fall by one a row, the dates are a day apart.
    is_daily = _counts_down(head.sample(columns, "days"))
    orders = _orders_within(head.sample(columns, "date"), _LONGEST_DAILY_STEP) if is_daily else []
    return replace(
        mapping,
        columns={f: label for f, label in columns.items() if f not in QUOTED},
        matrix=places,
        matrix_holds=holds,
        constants={"type": side} if side and "type" not in columns else {},
        date_order=orders[0] if len(orders) == 1 else "",
    )


def _renamed(places: Places, fields: list[str], name: str) -> Places:
    """With the first of these fields that each place has under another name."""
    old = {label: next((f for f in fields if f in place), "") for label, place in places.items()}
    return {c: {name if f == old[c] else f: t for f, t in p.items()} for c, p in places.items()}


def _with(places: Places, fields: Container[str]) -> Places:
    return {label: place for label, place in places.items() if any(f in fields for f in place)}


def _strikes(places: Places) -> list[float]:
    return [read_number(place["strike"]) for place in places.values() if "strike" in place]


def _are_deltas(sample: Sample) -> bool:
    return "delta" in sample.keys or any(map(named_delta, sample.values))


def _levels_across(places: Places) -> Places:
    places = _with(places, _LEVELS)
    if _with(places, ["delta", "moneyness"]):
        return _with(places, ["delta"]) or _renamed(places, ["strike"], "moneyness")
    corner, strikes = next(iter(places)), _strikes(places)
    lower, upper = np.quantile(strikes, [0.25, 0.75])
    if len(places) < FEWEST_ON_AN_AXIS or upper / lower > _WIDEST_STRIKES:
        return {}
    if len(places[corner]) == 1 and longest_run(strikes) == range(1, len(strikes)):
        del places[corner]  # which has another figure
    return places


def _terms_across(places: Places, first: Sample, columns: dict[str, str]) -> Places:
    """Strikes run down the side, so bare numbers along the top are years, days or Excel dates."""
    if not columns.keys() & _LEVELS and _are_deltas(first):
        columns["delta"] = first.label
    elif not columns.keys() & _LEVELS:
        if first.label in (*columns.values(), *places) or not first.holds("moneyness"):
            return {}
        is_relative = any("%" in value or value.isalpha() for value in first.values)
        columns["moneyness" if is_relative else "strike"] = first.label
    bare = _strikes(places) or [0]
    unit = "years" if any(term % 1 for term in bare) or max(bare) <= _MOST_WHOLE_YEARS else "days"
    places = {label: place for label, place in places.items() if "moneyness" not in place}
    return _renamed(places, ["strike"], "expiry" if min(bare) > _EARLIEST_EXCEL_DATE else unit)


def _name_the_rows(head: Head, columns: dict[str, str], places: Places) -> None:
    """Matrices often leave their other columns without a header, so their values must tell."""
    first = head.samples[head.labels[0]]
    is_free, is_bare = first.label not in (*columns.values(), *places), is_unnamed(first.keys[0])
    if _with(places, GIVE_THE_EXPIRY):
        if is_free and first.holds("date"):
            columns.setdefault("date", first.label)
    elif not columns.keys() & GIVE_THE_EXPIRY:
        if is_free and (first.holds("tenor") or first.holds("years")):
            columns["tenor" if first.holds("tenor") else "years"] = first.label
        elif (is_free or is_bare) and first.holds("date"):
            is_dated = columns.get("date", first.label) != first.label
            if is_dated or not _orders_within(first, _LONGEST_DAILY_STEP):
                columns["expiry"] = first.label if is_dated else columns.pop("date", first.label)
            else:
                columns["date"] = first.label
        elif is_free and is_bare and first.holds("count"):
            steps = np.diff([0, *first.numbers])
            columns |= {"days": first.label} if np.median(steps) > _STEP_OF_ROW_NUMBERS else {}
    for sample in head.unused(columns) if (strikes := _strikes(places)) else ():
        if is_unnamed(sample.keys[0]) and sample.holds("number"):
            typical = np.nanmedian(sample.numbers)
            is_amid = min(strikes) / _FARTHEST_SPOT < typical < _FARTHEST_SPOT * max(strikes)
            if _counts_down(sample):
                columns.setdefault("days", sample.label)
            elif is_amid and "underlying" not in columns:
                columns["underlying"] = sample.label
            elif "underlying" in columns and _LOWEST_RATE < typical < _HIGHEST_RATE:
                columns.setdefault("rate", sample.label)


def _counts_down(sample: Sample) -> bool:
    """Whole days that fall by one from most rows to the next."""
    is_long = sample.holds("count") and len(sample.cells) >= FEWEST_ROWS
    return is_long and share(np.diff(sample.numbers) == -1) > MOST


def _orders_within(dates: Sample, step: int) -> list[DateOrder]:
    """The orders in which one date usually follows another within so many days."""
    steps = {o: np.diff(np.unique(d[~np.isnat(d)])).astype(int) for o, d in dates.dates.items()}
    return [order for order, days in steps.items() if not len(days) or np.median(days) <= step]


def _are_quote_dates(head: Head, places: Places) -> bool:
    """Days in a row may be daily expiries too, but then prices would rise from each to the next."""
    if len(places) < _FEWEST_DAYS or any(place.keys() != {"expiry"} for place in places.values()):
        return False
    top = Sample("", [place["expiry"] for place in places.values()])
    prices = np.array([head.samples[label].numbers for label in places])
    changes = (np.diff(prices[np.argsort(top.dates[o])], axis=0) for o in _orders_within(top, 1))
    return any(np.sum(change < 0) > MOST * np.sum(change > 0) for change in changes)


def _what_it_holds(head: Head, columns: Mapping[str, str], places: Places) -> tuple[Values, str]:
    """Prices or volatilities, and calls or puts. Each is empty where the table leaves it open."""
    is_relative = {"moneyness", "delta"} & set(columns).union(*places.values())
    is_named = says("volatility", f"{head.title} {head.grid.sheet} {head.labels[0]}")
    if is_relative or is_named or any("%" in t for c in places for t in head.samples[c].values):
        return "volatility", ""
    if all("type" in place for place in places.values()):
        return "price", ""
    values = np.array([head.samples[label].numbers for label in places])
    strikes = head.sample(columns, "strike").numbers
    if "strike" not in columns:
        strikes, values = np.array(_strikes(places)), values.T
    rows = [row for row in values if np.count_nonzero(row > 0) >= FEWEST_ON_AN_AXIS]
    if not rows or np.median([r[r > 0].max() / r[r > 0].min() for r in rows]) < _WIDEST_SMILE:
        return "", ""
    return "price", {-1: "C", 1: "P"}.get(round(np.mean([trend(strikes, r) for r in rows])), "")
