"""The date and the expiry of each quote, from whichever fields a file gives them in."""

import re

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Bools, Dates, as_days
from engine.data import fixes
from engine.data.cells.contracts import nominal_expiry
from engine.data.cells.dates import YEARS_AHEAD, date_readings, find_date, is_a_month, names_a_month
from engine.data.cells.parts import translated
from engine.data.cells.symbols import Contracts
from engine.data.cells.times import without_times
from engine.data.evidence import most
from engine.data.options import Question, expiries_in
from engine.data.products import futures_of, product_named
from engine.data.reading.layouts import says
from engine.data.reading.moments import DatedRows
from engine.data.reading.resolver import ask_date
from engine.data.reading.rows import filled
from engine.data.reading.terms import days_left, expiry_from_terms, note_the_unit, stated_term

_FEWEST_WEEKDAYS = 10
_DAYS_APART = 1  # as counts are that include both ends
_NO_DATE = np.datetime64("NaT", "s")


def dates_and_expiries(rows: DatedRows, contracts: Contracts | None) -> dict[str, Dates]:
    """With `nominal` where contracts have a TAIFEX month."""
    has_terms = "date" in rows and ("days" in rows or "years" in rows)
    has_months, columns = "contract_month" in rows, {}
    is_taifex = has_months and (contracts or "expiry" in rows or _is_taifex(rows, has_terms))
    if has_months and not is_taifex:
        rows["expiry"] = rows["contract_month"]
    is_month = _without_bare_months(rows, may_ask=not (has_terms or contracts))
    rows.known_expiries = contracts.expiry if contracts else None
    dates, expiry = rows.dates("date"), rows.dates("expiry")
    if is_taifex:
        columns["nominal"] = nominal_expiries(rows, expiry)
    if contracts:
        if (rule := contracts.rule) and "expiry" not in rows:
            rows.note(f"A name that gives only a month was taken to expire on its {rule}.")
        if not is_taifex and contracts.is_nominal.any():
            columns["nominal"] = np.where(contracts.is_nominal, contracts.expiry, _NO_DATE)
        expiry = filled(expiry, np.where(contracts.is_nominal, _NO_DATE, contracts.expiry))
    if "date" not in rows:
        dates = _date_from_terms(rows, expiry)
    rows.drop(np.isnat(dates), "no date", "date")
    dates = _off_the_weekend(rows, dates)
    if not (columns or contracts) and ("expiry" not in rows or (is_month.any() and has_terms)):
        expiry = filled(expiry, expiry_from_terms(rows, dates))
    rows.drop(np.isnat(expiry) & np.isnat(columns.get("nominal", expiry)), "no expiry", "expiry")
    return {"date": dates, "expiry": expiry, **columns}


def nominal_expiries(rows: DatedRows, stated: Dates) -> Dates:
    rows.drop(rows["contract_month"].matches(r"\d{6}\w* */"), "a spread, not a contract")
    if not rows.plan.head.layout and np.isnat(stated[rows.kept]).any():
        cause = "Contract months were read by TAIFEX's rule: the third Wednesday."
        rows.warn(cause, "Otherwise give the day of each.", fixes.EXPIRIES)
    return rows.values("contract_month", nominal_expiry, "datetime64[s]")


def _is_taifex(rows: DatedRows, has_terms: bool) -> bool:
    """Whether contract months follow TAIFEX's rule, unless the symbol or the dates say no."""
    plan, months = rows.plan, rows["contract_month"]
    if plan.options.expiries or plan.head.layout or says("taiwan", " ".join(plan.head.labels)):
        return not plan.options.expiries
    names = rows["symbol"].texts.to_pylist() if "symbol" in rows else [plan.options.symbol]
    texts = without_times(rows["date"]) if "date" in rows else months
    dates = texts.parsed(lambda text: date_readings(text).get(""), "M8[s]")
    nominal = months.parsed(nominal_expiry, "M8[s]")
    is_named, is_nameless = any(map(_is_of_taifex, names)), not all(names)
    if not has_terms and (is_named or not is_nameless or not plan.guess):
        return is_named or is_nameless
    if not has_terms:  # unless its contracts are still quoted after the rule's days
        ends = pd.Series(dates).groupby(nominal).max()
        is_late = most((ends > ends.index)[ends.index < ends.max()])
        return not is_late or months.mentions(r"[WF]\d$") or bool(says("taiwan", plan.name))
    left = (nominal - dates) / DAY
    terms = days_left(rows)
    if not (is_named or is_nameless):
        return most(np.round(terms) == left)
    # Its days may be calendar days, or the five weekdays of every seven.
    return any(most(abs(np.round(left * n - terms)) <= _DAYS_APART) for n in (1, 5 / 7))


def _is_of_taifex(name: str) -> bool:
    """Its options on shares have three letters that end in O, but so has Australia's XJO."""
    is_elsewhere = product_named(name).holidays not in ("", "XTAI")
    return bool(says("taiwan", name) or (futures_of(name) and not is_elsewhere))


def _without_bare_months(rows: DatedRows, may_ask: bool) -> Bools:
    """Blank the expiries that lack a day, and say which they were. Or else ask for their days."""
    if "expiry" not in rows:
        return np.zeros(len(rows), bool)

    def is_bare(text: str) -> bool:
        is_in_a_code = "expiry" in rows.plan.mapping.parts and re.fullmatch(r"(?!20)\d{6}", text)
        has_a_day = is_in_a_code or find_date(text) or date_readings(text, YEARS_AHEAD)
        return (is_a_month(text) or names_a_month(text)) and not has_a_day

    cells = translated(rows["expiry"], expiries_in(rows.plan.options.expiries))
    is_month = cells.parsed(is_bare, bool)
    months = list(dict.fromkeys(cells.take(rows.quotes_among(is_month & rows.kept)).tolist()))
    if months and may_ask:
        prompt = f"{rows.plan.name} gives only the month of some expiries. On which days are they?"
        if "contract_month" in rows and "symbol" not in rows:
            prompt += " For TAIFEX's, give the symbol instead."
        raise Question("expiries", prompt, items=months)
    rows["expiry"] = translated(cells, dict.fromkeys(months, ""))
    return is_month


def _date_from_terms(rows: DatedRows, expiry: Dates) -> Dates:
    """Expiries less their time left give the quote date, if something else bears it out.

    Several expiries may agree on it, or the latest trade; and many dates must all be weekdays.
    """
    terms, unit = stated_term(rows)
    dates = expiry - np.round(terms * unit.length) * DAY
    known = rows.kept & ~np.isnat(dates)
    days, which = np.unique(as_days(dates[known])), ""
    if len(days) == 1:
        if not np.ptp(expiry[known]) and ask_date(rows.plan).suggestion != str(days[0]):
            raise ask_date(rows.plan, str(days[0]))
        dates, which = np.full_like(dates, days[0]), f", {days[0]}"
    elif len(days) < _FEWEST_WEEKDAYS or not np.is_busday(days).all():
        raise ask_date(rows.plan)
    note_the_unit(rows, unit)
    label = rows.label("expiry")
    rows.note(f"'{label}' is the expiry. Less the time to expiry, it gives the quote date{which}.")
    return dates


def _off_the_weekend(rows: DatedRows, dates: Dates) -> Dates:
    """A title says when the table was saved. At a weekend, it still holds Friday's quotes."""
    if not rows.plan.dating_title or np.isnat(day := as_days(dates[0])) or np.is_busday(day):
        return dates
    friday = np.busday_offset(day, 0, roll="backward")
    rows.warn(
        f"The title dates it {day}, a weekend, so its prices were taken as those of {friday}.",
        "If the market was closed that Friday too, give the last day that it was open.",
        fixes.DATE,
    )
    return np.full_like(dates, friday)
