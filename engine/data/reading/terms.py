"""A time to expiry, in whichever unit a file counts it."""

from itertools import pairwise

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Array, Dates, Floats, as_days
from engine.data import fixes
from engine.data.cells.tenors import read_tenor
from engine.data.evidence import FEWEST_ROWS, NEARLY_ALL
from engine.data.reading.layouts import TERM_UNITS, TermUnit, says
from engine.data.reading.moments import DatedRows
from engine.data.reading.resolver import resolve
from engine.data.reading.samples import term_unit

_LONGEST_TERM_IN_DAYS = 36_500
_MOST_HOLIDAYS = 1 / 7  # of the days
_PART_OF_A_DAY = 0.05
_FEW_MONTHS, _MANY_MONTHS = {1, 2, 3, 4}, {6, 9, 12, 15, 18, 24, 36, 48, 60}
_ROUND_WITHIN = 0.005  # of a month
_SHORTEST_IN_MONTHS = 0.2
_SAMPLED = 50_000
_BY_CHANCE, _MOST_DECIMALS = 0.01, 6


def stated_term(rows: DatedRows) -> tuple[Floats, TermUnit]:
    """The time to expiry or the tenor, and the unit that its header or its field has."""
    field = next(filter(rows.__contains__, ("days", "years", "tenor")), "days")
    if field == "tenor":
        return rows.values(field, read_tenor, float), TERM_UNITS["tenors"]
    terms, unit = rows.numbers(field), TERM_UNITS[term_unit(rows.label(field)) or field]
    return np.where(abs(terms * unit.length) < _LONGEST_TERM_IN_DAYS, terms, np.nan), unit


def days_left(rows: DatedRows) -> Floats:
    terms, unit = stated_term(rows)
    return terms * unit.length


def note_the_unit(rows: DatedRows, unit: TermUnit) -> None:
    labels = (rows.plan.mapping.columns.get(field) for field in ("days", "years", "tenor"))
    named = next((f"'{label}'" for label in labels if label), "The header")
    rows.note(f"{named} was read as the time to expiry, in {unit.name}.")


def expiry_from_terms(rows: DatedRows, dates: Dates) -> Dates:
    (terms, unit), field = stated_term(rows), "days" if "days" in rows else "years"
    known = np.isfinite(terms) & rows.kept
    is_new = known & np.r_[True, ~known[:-1] | (np.diff(terms) != 0) | (dates[1:] != dates[:-1])]
    seen = pd.DataFrame({"day": dates[is_new], "term": terms[is_new]}).drop_duplicates()[-_SAMPLED:]
    if field in rows and len(seen):
        unit = _unit(rows, field, unit, as_days(seen["day"]), seen["term"].to_numpy())
    if unit.count == "trading":
        expiry = np.full_like(dates, None)
        expiry[known] = _ends(as_days(dates[known]), terms[known], unit)
        return expiry
    note_the_unit(rows, unit)
    days = np.round(terms := terms * unit.length)
    is_timed = field == "years" and rows.mentions("date", ":")
    if is_timed and (abs(terms - days) > _PART_OF_A_DAY).any():
        moments = rows.times("date") / DAY
        days = np.where(moments > 0, np.floor(moments + terms), days)
    return dates + days * DAY


def _unit(rows: DatedRows, field: str, stated: TermUnit, days: Dates, terms: Floats) -> TermUnit:
    """The one in which expiries recur from day to day, or else in which terms are whole days."""
    told, label = resolve(rows.plan, "day_count"), rows.label(field)
    is_bare = says("bare_term", label)
    units = [unit for unit in TERM_UNITS.values() if field in unit.fields]
    if told:
        units = [unit for unit in units if unit.count == told] or [stated]
    else:
        own = (unit for unit in units if unit.count in ("calendar", "trading"))
        units = [stated, *own, *(units if is_bare and field == "years" else ())]
    # Terms that stay the same are a surface's. Among many units, a few expiries recur by chance.
    by_chance = NEARLY_ALL * np.sum(days < days.max()) if field == "years" else 0
    least = max(_recurring(days, terms), by_chance)
    recur = {unit: max(_recurring(days, _ends(days, terms, unit)) - least, 0) for unit in units}
    # Within one week, trading and calendar days fall alike, but no option expires on a Sunday.
    on_sundays = {unit: np.is_busday(_ends(days, terms, unit), "Sun").all() for unit in units}
    whole = {unit: _are_whole(terms, unit) for unit in units}
    unit = max(units, key=lambda u: (recur[u], recur[u] and not on_sundays[u], whole[u]))
    if is_bare and not (told or recur[unit]) and _may_be_months(field, days, terms, whole):
        cause = f"'{label}' was read as {unit.name}, though it may count months or weeks."
        rows.warn(cause, "If it does, say so.", fixes.MONTHS)
    elif not told and unit.count != "calendar" and unit is not stated:
        cause = f"'{label}' was read as {unit.name}."
        if unit.count == "trading":
            cause += f" An expiry is a day early for each holiday between {days.max()} and it."
        if rows.plan.mapping.matrix and rows.plan.is_alone:  # whose options all expire together
            rows.warn(cause, "If there is one, give the expiry.", fixes.EXPIRY)
        else:
            rows.warn(cause, "Or count calendar days.", fixes.CALENDAR_DAYS)
    return unit


def _ends(days: Dates, terms: Floats, unit: TermUnit) -> Dates:
    left = np.round(terms * unit.length).astype(int)
    if unit.count != "trading":
        return days + left * DAY
    span = np.arange(days.min(), days.max())  # whose absent weekdays are holidays, if they are few
    absent = np.setdiff1d(span[np.is_busday(span)], pd.unique(days.view(np.int64)).view(days.dtype))
    holidays = absent if len(absent) <= _MOST_HOLIDAYS * len(span) else absent[:0]
    return np.busday_offset(days, left, "backward", holidays=holidays)


def _recurring(days: Dates, values: Array) -> int:
    """How often a value of one day comes again on the next."""
    by_day: dict[int, set[object]] = {}
    for day, value in zip(days.view(np.int64).tolist(), values.tolist(), strict=True):
        by_day.setdefault(day, set()).add(value)
    return sum(len(by_day[day] & by_day[later]) for day, later in pairwise(sorted(by_day)))


def _may_be_months(field: str, days: Dates, terms: Floats, whole: dict[TermUnit, bool]) -> bool:
    """Round terms that are odd as days, and fractions that are long for years."""
    if field == "days":
        is_odd = not np.is_busday(_ends(days, terms, TERM_UNITS["days"])).all()
        is_odd |= bool(_FEW_MONTHS & set(terms) and _MANY_MONTHS & set(terms))
        return bool(is_odd) and set(terms) <= _FEW_MONTHS | _MANY_MONTHS
    is_long = len(_unround(terms)) > 0 and min(terms) > _SHORTEST_IN_MONTHS and np.median(terms) > 1
    if any(is_whole and unit.count in ("months", "weeks") for unit, is_whole in whole.items()):
        return bool(is_long) or len(set(terms)) >= FEWEST_ROWS
    return bool(is_long) and not any(whole.values())


def _unround(terms: Floats) -> Floats:
    """Round terms, such as 0.25, are whole days in many units and show nothing."""
    return np.unique(terms[abs(terms * 12 - np.round(terms * 12)) > _ROUND_WITHIN])


def _are_whole(terms: Floats, unit: TermUnit) -> bool:
    """Whether they are whole days, to as many decimals as they have, and hardly by chance."""
    terms = _unround(terms)
    decimals = sum((terms.round(n) != terms).any() for n in range(_MOST_DECIMALS))
    days, slack = terms * unit.length, min(unit.length * 10.0**-decimals, 1)
    return slack ** len(terms) < _BY_CHANCE and bool((abs(days - days.round()) <= slack / 2).all())
