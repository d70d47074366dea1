"""A time to expiry, in whichever unit a file counts it."""

from itertools import pairwise

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Dates, Floats, Ints, as_days
from engine.data import fixes
from engine.data.cells.tenors import read_tenor
from engine.data.evidence import FEWEST_ROWS
from engine.data.mapping import DayCount
from engine.data.options import Question
from engine.data.reading.layouts import TERM_UNITS, says
from engine.data.reading.moments import DatedRows
from engine.data.reading.resolver import resolve
from engine.data.reading.samples import term_unit

_LONGEST_TERM_IN_DAYS = 36_500
_MOST_HOLIDAYS = 1 / 7  # of the days
_PART_OF_A_DAY = 0.05
_TRADING_DAYS = TERM_UNITS["trading"].per
_USUAL_MONTHS = (1, 2, 3, 4, 6, 9, 12, 15, 18, 24, 36, 48, 60)
_HALF_A_YEAR = 6
_BY_CHANCE, _SAMPLED, _MOST_DECIMALS = 0.05, 2_000, 6


def stated_term(rows: DatedRows, count: DayCount = "") -> tuple[Floats, str]:
    """The time to expiry or the tenor in days, with a note on how it was read."""
    field = next(filter(rows.__contains__, ("days", "years", "tenor")), "days")
    label, count = (
        rows.plan.mapping.columns.get(field, ""),
        count or resolve(rows.plan, "day_count"),
    )
    if field == "tenor":
        terms, name = rows.values("tenor", read_tenor, float), "tenors, with 365 days a year"
    else:
        told = {"calendar": "days" if field == "days" else "", "months": "months"}.get(count)
        key, numbers = told or term_unit(label) or field, rows.numbers(field)
        units = [TERM_UNITS[each] for each in (key, f"{key}_of_360") if each in TERM_UNITS]
        unit = next((u for u in units if _are_whole(numbers, u.days / u.per)), units[0])
        terms, name = numbers * unit.days / unit.per, unit.name
    named = f"'{label}'" if label else "The header"
    terms = np.where(np.abs(terms) < _LONGEST_TERM_IN_DAYS, terms, np.nan)
    return terms, f"{named} was read as the time to expiry, in {name}."


def expiry_from_terms(rows: DatedRows, dates: Dates) -> Dates:
    field = "days" if "days" in rows else "years"
    known = np.isfinite(stated_term(rows)[0]) & rows.kept
    count: DayCount = ""
    if field in rows and known.any():
        quoted, numbers = as_days(dates[known]), rows.numbers(field)[known]
        left = np.round(numbers if field == "days" else numbers * _TRADING_DAYS).astype(int)
        count = resolve(rows.plan, "day_count", lambda: _day_count(rows, field, quoted, numbers))
        if count == "trading":
            expiry = np.full_like(dates, None)
            expiry[known] = np.busday_offset(quoted, left, "backward", holidays=_holidays(quoted))
            return expiry
    terms, note = stated_term(rows, count)
    rows.note(note)
    days = np.round(terms)
    if (
        "years" in rows
        and rows.mentions("date", ":")
        and (abs(terms - days) > _PART_OF_A_DAY).any()
    ):
        moments = rows.times("date") / DAY
        days = np.where(moments > 0, np.floor(moments + terms), days)
    return dates + days * DAY


def _day_count(rows: DatedRows, field: str, days: Dates, terms: Floats) -> DayCount:
    """Empty unless the values show another count than the header's."""
    label, is_in_days = rows.label(field), field == "days"
    if says("bare_term", label) and _may_be_months(days, terms, is_in_days):
        prompt = f"Is '{label}' in {rows.plan.name} the time to expiry in {field}, or in months?"
        raise Question("day_count", prompt, {"calendar": field.title(), "months": "Months"})
    if is_in_days and not _fall_by_trading_days(days, terms.round().astype(int)):
        return ""
    if not is_in_days and (_are_whole(terms, 365) or not _are_whole(terms, _TRADING_DAYS)):
        return ""
    cause = (
        f"'{label}' was read as the trading days left{'' if is_in_days else ', over 252'}. "
        f"An expiry is a day early for each holiday between {days.max()} and it."
    )
    if rows.plan.mapping.matrix and rows.plan.is_alone:  # whose options all expire together
        rows.warn(cause, "If there is one, give the expiry.", fixes.EXPIRY)
    else:
        rows.warn(cause, "Or count calendar days.", fixes.CALENDAR_DAYS)
    return "trading"


def _may_be_months(days: Dates, terms: Floats, is_in_days: bool) -> bool:
    """Whole days over a month's length, or round terms that as days would end at a weekend."""
    if not is_in_days:
        is_unlikely = terms.max() > 1 or len(np.unique(terms)) >= FEWEST_ROWS
        return is_unlikely and (_are_whole(terms, 365 / 12) or _are_whole(terms, 30))
    if not np.isin(terms, _USUAL_MONTHS).all():
        return False
    return bool(
        terms.min() < _HALF_A_YEAR <= terms.max()
        or not np.is_busday(days + terms.astype(int) * DAY).all()
    )


def _are_whole(terms: Floats, days_in_one: float) -> bool:
    """Whether they are whole days, to as many decimals as they have, and hardly by chance.

    Round terms, such as 0.25, are whole in many units and show nothing.
    """
    terms = pd.unique(terms[:: len(terms) // _SAMPLED + 1])
    terms = terms[np.isfinite(terms) & ((terms * 12).round(2) % 1 > 0)]
    decimals = next(
        (n for n in range(_MOST_DECIMALS) if (terms.round(n) == terms).all()), _MOST_DECIMALS
    )
    days, slack = terms * days_in_one, days_in_one * 10.0**-decimals
    return min(slack, 1) ** len(terms) < _BY_CHANCE and bool(
        (abs(days - days.round()) <= slack / 2).all()
    )


def _holidays(days: Dates) -> Dates:
    """The weekdays that a daily table lacks."""
    span = np.arange(days.min(), days.max())
    absent = np.setdiff1d(span[np.is_busday(span)], pd.unique(days.view(np.int64)).view(days.dtype))
    return absent if len(absent) <= _MOST_HOLIDAYS * len(span) else absent[:0]


def _fall_by_trading_days(days: Dates, left: Ints) -> bool:
    """From one day to the next, a contract's days fall by the days that are counted."""
    seen = pd.DataFrame({"day": days.view(np.int64), "left": left}).drop_duplicates()
    by_day = {day: set(of_day) for day, of_day in seen.groupby("day")["left"]}
    matches, closed = np.zeros(3, int), _holidays(days)
    for (day, before), (next_day, after) in pairwise(by_day.items()):
        start, end = np.array([day, next_day], "datetime64[D]")
        falls = (0, next_day - day, np.busday_count(start, end, holidays=closed))
        matches += [len({n - fall for n in before} & after) for fall in falls]
    unchanged, calendar, trading = matches
    # Within one week the two counts fall alike, but no option expires on a Sunday.
    ends_on_sunday = np.is_busday(days + left * DAY, weekmask="Sun").all()
    return bool(trading > unchanged and trading + ends_on_sunday > calendar)
