"""Guess how to read a matrix: a column for each strike, moneyness, tenor or expiry."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from msgspec.structs import replace

from engine.core.arrays import Floats
from engine.data.cells.contracts import sides_named
from engine.data.cells.dates import date_readings, in_order, possible_orders
from engine.data.cells.deltas import named_delta
from engine.data.cells.numbers import read_number
from engine.data.fields import GIVE_THE_EXPIRY, QUOTED, supplied_by
from engine.data.mapping import DateOrder, FileMapping, Values
from engine.data.reading.columns import Sample
from engine.data.reading.head import Head
from engine.data.reading.layouts import is_unnamed
from engine.data.reading.places import longest_run, place_of, side_of
from engine.data.reading.sides import trend

Places: TypeAlias = dict[str, dict[str, str]]

_LEVELS = frozenset({"strike", "moneyness", "delta"})
_SAYS_VOLATILITY = re.compile(r"volatilit|(?<![a-z])(vols?|ivs?)(?![a-z])|波[动動]", re.IGNORECASE)
_SAYS_DELTA = re.compile(r"(?<![a-z])deltas?(?![a-z])|Δ", re.IGNORECASE)
_SAYS_LEVEL = re.compile(r"strike|moneyness|price", re.IGNORECASE)
_STRIKES_DOWN = re.compile(
    r"(k|strikes?|moneyness) ?[\\/|] ?(t|ttm|mat|exp|ten|day)\w*", re.IGNORECASE
)
_WIDEST_STRIKES = 2.4  # from the lower to the upper quartile; a curve's tenors spread further
_WIDEST_SMILE = 3.0  # from the lowest volatility of a row to its highest
_LONGEST_DAILY_STEP = 4
_FEWEST_DAYS = 4


def places_in(head: Head) -> Places:
    """Each column whose header, with the band above it, could place it in a matrix."""
    places, group = {}, dict[str, str]()
    for label, sample in head.samples.items():
        if sample.above:
            sides = sides_named(sample.above)
            group = {"type": sides[0]} if sides else dict(place_of(sample.above))
        place = place_of(label) or (side_of(label) if group.keys() & GIVE_THE_EXPIRY else {})
        if place and (sample.holds("number") or not sample.values):
            places[label] = {**group, **place}
    has_deltas = any("delta" in place for place in places.values())
    if has_deltas or (_says_delta(head) and not _are_deltas(head.samples[head.labels[0]])):
        return {label: _as_delta(place, has_deltas) for label, place in places.items()}
    return places


def _says_delta(head: Head) -> bool:
    prose = f"{head.title} {head.grid.sheet} {' '.join(head.labels[:1])}"
    return bool(head.labels and _SAYS_DELTA.search(prose)) and not _SAYS_LEVEL.search(prose)


def _are_deltas(sample: Sample) -> bool:
    return "delta" in sample.keys or any(map(named_delta, sample.values))


def _as_delta(place: Mapping[str, str], are_named: bool) -> dict[str, str]:
    """Among deltas, "ATM" is one too. Under a title that says so, "25%" and "25D" are."""
    fields = ("moneyness",) if are_named else ("moneyness", "strike", "tenor")
    field = next((field for field in fields if field in place), "")
    return {("delta" if name == field else name): text for name, text in place.items()}


def as_matrix(head: Head, mapping: FileMapping) -> FileMapping | None:
    """`mapping` has the columns that their headers name. None if the table is no matrix."""
    places = places_in(head)
    mapping = replace(
        mapping, columns={f: c for f, c in mapping.columns.items() if c not in places}
    )
    fields = supplied_by(mapping.columns)
    if len(places) < 2 or "contract" in fields or (fields & _LEVELS and fields & set(QUOTED)):
        return None
    columns = {("underlying" if f == "close" else f): c for f, c in mapping.columns.items()}
    columns |= {f: c for f, c in mapping.columns.items() if f == "underlying"}
    first = head.samples[head.labels[0]]
    if _counts_down(first) and first.label not in columns.values():
        columns["days"] = first.label
        places.pop(first.label, None)
    across = Counter(frozenset(place) for place in places.values())
    has_levels = 2 * sum(n for fields, n in across.items() if fields & _LEVELS) > len(places)
    if fields & _LEVELS or not has_levels or _STRIKES_DOWN.fullmatch(first.label):
        places = _terms_across(places, head, columns)
    else:
        places = _levels_across(places)
        columns = _with_rows_named(head, columns, places)
    if len(places) < 2:
        return None
    holds, side = _what_it_holds(head, columns, places)
    if holds == "price" and "date" not in columns and _are_quote_dates(head, places):
        places = {label: {"date": place["expiry"]} for label, place in places.items()}
    return replace(
        mapping,
        columns={f: label for f, label in columns.items() if f not in QUOTED},
        matrix=places,
        matrix_holds=holds,
        constants={"type": side} if side and "type" not in columns else {},
        date_order=_daily_order(head, columns),
    )


def _levels_across(places: Places) -> Places:
    places = {label: place for label, place in places.items() if place.keys() & _LEVELS}
    if any("delta" in place for place in places.values()):
        return {label: place for label, place in places.items() if "delta" in place}
    if any("moneyness" in place for place in places.values()):
        return {label: _as_moneyness(place) for label, place in places.items()}
    labels, strikes = list(places), [read_number(place["strike"]) for place in places.values()]
    lower, upper = np.quantile(strikes, [0.25, 0.75])
    if len(places) < 3 or upper / lower > _WIDEST_STRIKES:
        return {}
    is_bare = len(places[labels[0]]) == 1
    if is_bare and longest_run(strikes) == range(1, len(strikes)):  # the corner has another figure
        del places[labels[0]]
    return places


def _as_moneyness(place: Mapping[str, str]) -> dict[str, str]:
    return {("moneyness" if field == "strike" else field): text for field, text in place.items()}


def _terms_across(places: Places, head: Head, columns: dict[str, str]) -> Places:
    """Strikes run down the side, so bare numbers along the top are years, days or Excel dates."""
    first = head.samples[head.labels[0]]
    if not columns.keys() & _LEVELS and _are_deltas(first):
        columns["delta"] = first.label
    elif not columns.keys() & _LEVELS:
        if first.label in (*columns.values(), *places) or not first.holds("moneyness"):
            return {}
        is_relative = any("%" in value or value.isalpha() for value in first.values)
        columns["moneyness" if is_relative else "strike"] = first.label
    bare = [read_number(place["strike"]) for place in places.values() if "strike" in place]
    unit = "years" if any(term % 1 for term in bare) or max(bare, default=0) <= 10 else "days"
    unit = "expiry" if min(bare, default=0) > 30_000 else unit
    return {
        label: {(unit if field == "strike" else field): text for field, text in place.items()}
        for label, place in places.items()
        if "moneyness" not in place
    }


def _with_rows_named(head: Head, columns: dict[str, str], places: Places) -> dict[str, str]:
    """Matrices often leave their other columns without a header, so their values must tell."""
    columns = dict(columns)
    first = head.samples[head.labels[0]]
    has_terms = any(place.keys() & GIVE_THE_EXPIRY for place in places.values())
    if not has_terms and not columns.keys() & GIVE_THE_EXPIRY and first.label not in places:
        is_free = first.label not in columns.values()
        if is_free and (first.holds("tenor") or first.holds("years")):
            columns["tenor" if first.holds("tenor") else "years"] = first.label
        elif (is_free or is_unnamed(first.keys[0])) and first.holds("date"):
            columns = {field: label for field, label in columns.items() if label != first.label}
            is_daily = min(_steps(first).values(), default=0) <= _LONGEST_DAILY_STEP
            columns["date" if is_daily and "date" not in columns else "expiry"] = first.label
        elif is_free and is_unnamed(first.keys[0]) and _are_terms(first):
            columns["days"] = first.label
    elif has_terms and first.label not in (*columns.values(), *places) and first.holds("date"):
        columns.setdefault("date", first.label)
    strikes = [read_number(place["strike"]) for place in places.values() if "strike" in place]
    for sample in head.unused(columns):
        if strikes and is_unnamed(sample.keys[0]) and sample.holds("number"):
            typical = np.nanmedian(sample.numbers)
            if _counts_down(sample):
                columns.setdefault("days", sample.label)
            elif min(strikes) / 2 < typical < 2 * max(strikes) and "underlying" not in columns:
                columns["underlying"] = sample.label
            elif "underlying" in columns and -1 < typical < 20:
                columns.setdefault("rate", sample.label)
    return columns


def _counts_down(sample: Sample) -> bool:
    """Whole days that fall by one from most rows to the next."""
    if not sample.holds("count") or len(sample.cells) < 3:
        return False
    return bool(np.mean(np.diff(sample.numbers) == -1) > 0.6)


def _are_quote_dates(head: Head, places: Places) -> bool:
    """Days in a row may be daily expiries too, but then prices would rise from each to the next."""
    if len(places) < _FEWEST_DAYS or any(place.keys() != {"expiry"} for place in places.values()):
        return False
    texts = [place["expiry"] for place in places.values()]
    steps = _steps(Sample("", texts))
    if not steps or steps[order := min(steps, key=steps.__getitem__)] > 1:
        return False
    days = [str(in_order(date_readings(text, 30), order)) for text in texts]
    prices = np.array([head.samples[label].numbers for label in places])[np.argsort(days)]
    changes = np.diff(prices, axis=0)
    return bool(2 * np.sum(changes < 0) > np.sum(changes > 0))


def _are_terms(sample: Sample) -> bool:
    """Whole days that grow by more than row numbers do."""
    return sample.holds("count") and bool(np.median(np.diff([0, *sample.numbers])) > 2)


def _steps(dates: Sample) -> dict[DateOrder, float]:
    """For each order that reads the dates, the usual number of days from one to the next."""
    readings = [each for text in dict.fromkeys(dates.cells) if (each := date_readings(text, 30))]
    steps = {}
    for order in possible_orders(readings) if len(readings) > 1 else ():
        days = sorted(day.toordinal() for each in readings if (day := in_order(each, order)))
        steps[order] = float(np.median(np.diff(days)))
    return steps


def _daily_order(head: Head, columns: Mapping[str, str]) -> DateOrder:
    """Where the days left fall by one a row, the dates are a day apart."""
    if not ({"date", "days"} <= columns.keys() and _counts_down(head.samples[columns["days"]])):
        return ""
    steps = _steps(head.samples[columns["date"]])
    daily = [order for order, step in steps.items() if step <= _LONGEST_DAILY_STEP]
    return daily[0] if len(daily) == 1 else ""


def _what_it_holds(head: Head, columns: Mapping[str, str], places: Places) -> tuple[Values, str]:
    """Prices or volatilities, and calls or puts. Each is empty where the table leaves it open."""
    texts = [text for label in places for text in head.samples[label].values]
    is_relative = {"moneyness", "delta"} & set(columns).union(*places.values())
    is_named = _SAYS_VOLATILITY.search(f"{head.title} {head.grid.sheet} {head.labels[0]}")
    if is_relative or is_named or any("%" in text for text in texts):
        return "volatility", ""
    if all("type" in place for place in places.values()):
        return "price", ""
    values = np.array([head.samples[label].numbers for label in places])
    if "strike" in columns:
        strikes = head.samples[columns["strike"]].numbers
    else:
        strikes, values = np.array([read_number(p["strike"]) for p in places.values()]), values.T
    rows = [row for row in values[:200] if np.count_nonzero(row > 0) > 2]
    if not rows or np.median([_spread(row) for row in rows]) < _WIDEST_SMILE:
        return "", ""
    return "price", {-1: "C", 1: "P"}.get(round(np.mean([trend(strikes, r) for r in rows])), "")


def _spread(row: Floats) -> float:
    return float(row[row > 0].max() / row[row > 0].min())
