"""The date and the expiry of each quote, from whichever fields a file gives them in."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Array, Bools, Dates, Floats, Ints, as_days
from engine.core.errors import InputError
from engine.core.notices import Notice
from engine.data import fixes
from engine.data.cells.contracts import nominal_expiry
from engine.data.cells.dates import date_readings, find_date, is_a_month, names_a_month
from engine.data.cells.parts import translated
from engine.data.cells.symbols import Contracts
from engine.data.cells.times import without_times
from engine.data.options import Question, expiries_in
from engine.data.products import futures_of, product_named
from engine.data.reading.asking import ask_date
from engine.data.reading.columns import CALENDAR_DAYS
from engine.data.reading.contracts import nominal_expiries
from engine.data.reading.resolver import Ruling, settled
from engine.data.reading.rows import Rows, filled
from engine.data.reading.units import terms_in_days

_OF_TAIWAN = re.compile("^M?TX|TAIEX|TWII|[台臺]指|履約|買賣權", re.IGNORECASE)
_DAY_NUMBER = r"^\d{5}([.,]0*)?$"
_FIRST_LISTED = np.datetime64("1973-04-26")  # when the first exchange of options opened
_ORIGINS = {"1960": "1960 (SAS, Stata)", "1970": "1970 (R)"}
_FEWEST_WEEKDAYS = 10
_LONGEST_TERM_IN_DAYS = 100 * 365
_DAY = np.timedelta64(86_400, "s")
_NO_DATE = np.datetime64("NaT", "s")


def dates_and_expiries(rows: Rows, contracts: Contracts | None) -> dict[str, Dates]:
    """With `nominal` where contracts have a TAIFEX month."""
    has_terms = "date" in rows and ("days" in rows or "years" in rows)
    is_taifex = "contract_month" in rows and (
        contracts or "expiry" in rows or _is_taifex(rows, has_terms)
    )
    if "contract_month" in rows and not is_taifex:
        rows["expiry"] = rows["contract_month"]
    is_month = _without_bare_months(rows, may_ask=not (has_terms or contracts))
    if contracts:
        rows.learn_dates("expiry", contracts.expiry)
    dates, expiry = _from_their_origin(rows, rows.dates("date"), rows.dates("expiry"))
    nominal = nominal_expiries(rows) if is_taifex else None
    if contracts:
        if contracts.rule and "expiry" not in rows:
            rows.note(
                f"A name that gives only a month was taken to expire on its {contracts.rule}."
            )
        if nominal is None and contracts.is_nominal.any():
            nominal = np.where(contracts.is_nominal, contracts.expiry, _NO_DATE)
        expiry = filled(expiry, np.where(contracts.is_nominal, _NO_DATE, contracts.expiry))
    if "date" not in rows:
        dates = _date_from_terms(rows, expiry)
    rows.drop(np.isnat(dates), "no date", "date")
    dates = _off_the_weekend(rows, dates)
    if nominal is not None:
        rows.drop(np.isnat(expiry) & np.isnat(nominal), "no expiry", "expiry")
        return {"date": dates, "expiry": expiry, "nominal": nominal}
    if not contracts and ("expiry" not in rows or (is_month.any() and has_terms)):
        expiry = filled(expiry, _expiry_from_terms(rows, dates))
    rows.drop(np.isnat(expiry), "no expiry", "expiry")
    return {"date": dates, "expiry": expiry}


def _from_their_origin(rows: Rows, dates: Dates, expiry: Dates) -> tuple[Dates, Dates]:
    """Day numbers too early to be Excel's count from the origin that puts them on weekdays."""
    is_early = len(days := dates[rows.kept & ~np.isnat(dates)]) and days.max() < _FIRST_LISTED
    if not (is_early and rows["date"].mentions(_DAY_NUMBER)):
        return dates, expiry
    shifts = {year: np.datetime64(year, "s") - np.datetime64("1899-12-30") for year in _ORIGINS}
    fitting = [year for year, by in shifts.items() if np.is_busday(as_days(days + by)).all()]
    counts = f"'{rows.label('date')}' counts days from"
    if len(fitting) != 1:
        raise InputError(
            f"{rows.plan.name}: {counts} {' or '.join(_ORIGINS.values())}, and its weekdays do not "
            "show which. Save it again with dates such as 2024-03-04."
        )
    rows.warn(f"{counts} {_ORIGINS[fitting[0]]}, as only that puts its dates on weekdays.")
    shift, is_counted = (
        shifts[fitting[0]],
        "expiry" in rows and rows["expiry"].mentions(_DAY_NUMBER),
    )
    return dates + shift, expiry + shift if is_counted else expiry


def _is_taifex(rows: Rows, has_terms: bool) -> bool:
    """Whether contract months follow TAIFEX's rule: unless the days left or the symbol say no."""
    if rows.plan.options.expiries:
        return False
    if rows.plan.head.layout or _OF_TAIWAN.search(" ".join(rows.plan.head.labels)):
        return True
    names = rows["symbol"].texts.to_pylist() if "symbol" in rows else [rows.plan.options.symbol]
    is_its_own = any(map(_may_be_of_taifex, names))
    if not has_terms:
        return is_its_own
    dates = without_times(rows["date"]).parsed(lambda text: date_readings(text).get(""), "M8[s]")
    left = (rows["contract_month"].parsed(nominal_expiry, "M8[s]") - dates) / _DAY
    terms = terms_in_days(rows)[0]
    if not is_its_own:
        return bool(np.mean(abs(left - terms) < 0.5) > 0.5)
    # Its days may be trading days, and may count both ends.
    return any(np.mean(abs(left * n - terms) < 1.5) > 0.5 for n in (1, 5 / 7))


def _may_be_of_taifex(name: str) -> bool:
    """Its options on shares have three letters that end in O, but so has Australia's XJO."""
    is_elsewhere = product_named(name).holidays not in ("", "XTAI")
    return bool(not name or _OF_TAIWAN.search(name) or (futures_of(name) and not is_elsewhere))


def _without_bare_months(rows: Rows, may_ask: bool) -> Bools:
    """Blank the expiries that lack a day, and say which they were. Or else ask for their days."""
    if "expiry" not in rows:
        return np.zeros(len(rows), bool)
    cells = translated(rows["expiry"], expiries_in(rows.plan.options.expiries))
    texts = dict.fromkeys(cells.texts.to_pylist())
    bare = {t for t in texts if (is_a_month(t) or names_a_month(t)) and not _has_a_day(rows, t)}
    is_month = cells.parsed(bare.__contains__, bool)
    months = list(dict.fromkeys(cells.take(rows.quotes_among(is_month & rows.kept)).tolist()))
    if months and may_ask:
        prompt = f"{rows.plan.name} gives only the month of some expiries. On which days are they?"
        raise Question("expiries", prompt, items=months)
    rows["expiry"] = translated(cells, dict.fromkeys(months, ""))
    return is_month


def _has_a_day(rows: Rows, text: str) -> bool:
    is_in_a_code = "expiry" in rows.plan.mapping.parts and len(text) == 6 and text[:2] != "20"
    return bool((is_in_a_code and text.isdigit()) or find_date(text) or date_readings(text, 30))


def _terms(rows: Rows) -> tuple[Floats, Notice]:
    """In days, with a note on how they were read."""
    terms, unit = terms_in_days(rows)
    if "days" in rows and settled(rows.plan, "day_count") == "calendar":
        terms, unit = rows.numbers("days"), CALENDAR_DAYS
    terms = np.where(np.abs(terms) < _LONGEST_TERM_IN_DAYS, terms, np.nan)
    columns = rows.plan.mapping.columns
    label = columns.get("days") or columns.get("years") or columns.get("tenor")
    named = f"'{label}'" if label else "The header"
    return terms, Notice(
        f"{named} was read as the time to expiry, in {unit.name}.", severity="note"
    )


def _expiry_from_terms(rows: Rows, dates: Dates) -> Dates:
    terms, note = _terms(rows)
    if "days" in rows and (known := rows.kept & np.isfinite(terms)).any():
        quoted, left = as_days(dates[known]), rows.numbers("days")[known].round().astype(int)
        closed = _holidays(quoted)
        if rows.resolve("day_count", lambda: _day_count(rows, quoted, left, closed)) == "trading":
            expiry = np.full_like(dates, _NO_DATE)
            expiry[known] = np.busday_offset(quoted, left, roll="backward", holidays=closed)
            return expiry
    rows.notices.append(note)
    days = np.round(terms)
    if "years" in rows and rows["date"].mentions(":") and (abs(terms - days) > 0.05).any():
        moments = rows.times("date") / _DAY
        days = np.where(moments > 0, np.floor(moments + terms), days)
    return dates + days * _DAY


def _holidays(days: Dates) -> Dates:
    """The weekdays that a daily table lacks."""
    span = np.arange(days.min(), days.max())
    absent = np.setdiff1d(span[np.is_busday(span)], pd.unique(days.view(np.int64)).view(days.dtype))
    return absent if len(absent) <= len(span) / 7 else absent[:0]


def _day_count(rows: Rows, days: Dates, left: Ints, closed: Dates) -> Ruling:
    """From one day to the next, a contract's days fall by the days that are counted."""
    seen = pd.DataFrame({"day": days.view(np.int64), "left": left}).drop_duplicates()
    by_day = {day: set(of_day) for day, of_day in seen.groupby("day")["left"]}
    matches = np.zeros(3, int)
    for (day, before), (next_day, after) in pairwise(by_day.items()):
        start, end = np.array([day, next_day], "datetime64[D]")
        falls = (0, next_day - day, np.busday_count(start, end, holidays=closed))
        matches += [len({n - fall for n in before} & after) for fall in falls]
    unchanged, calendar, trading = matches
    # Within one week the two counts fall alike, but no option expires on a Sunday.
    ends_on_sunday = np.is_busday(days + left * DAY, weekmask="Sun").all()
    if trading <= unchanged or trading < calendar or (trading == calendar and not ends_on_sunday):
        return Ruling("calendar")
    cause = (
        f"'{rows.label('days')}' was read as the trading days left. An expiry is a day early "
        f"for each holiday between {days.max()} and it."
    )
    if rows.plan.mapping.matrix and rows.plan.is_alone:  # whose options all expire together
        return Ruling("trading", Notice(cause, "If there is one, give the expiry.", fixes.EXPIRY))
    return Ruling("trading", Notice(cause, "Or count calendar days.", fixes.CALENDAR_DAYS))


def _date_from_terms(rows: Rows, expiry: Dates) -> Dates:
    """Expiries less their time left give the quote date, if something else bears it out.

    Several expiries may agree on it, or the latest trade; and many dates must all be weekdays.
    """
    terms, note = _terms(rows)
    dates: Array = expiry - np.round(terms) * _DAY
    known = rows.kept & ~np.isnat(dates)
    days = np.unique(as_days(dates[known]))
    if len(days) == 1:
        if len(np.unique(expiry[known])) < 2 and ask_date(rows.plan).suggestion != str(days[0]):
            raise ask_date(rows.plan, str(days[0]))
        dates = np.full_like(dates, days[0])
    elif len(days) < _FEWEST_WEEKDAYS or not np.is_busday(days).all():
        raise ask_date(rows.plan)
    rows.notices.append(note)
    rows.note(
        f"'{rows.label('expiry')}' is the expiry. Less the time to expiry, it gives the quote "
        f"date{f', {days[0]}' if len(days) == 1 else ''}."
    )
    return dates


def _off_the_weekend(rows: Rows, dates: Dates) -> Dates:
    """A title says when the table was saved. At a weekend, it still holds Friday's quotes."""
    plan = rows.plan
    told = plan.options.date or "date" in (*plan.mapping.columns, *plan.mapping.implied_fields)
    from_title = plan.layout.title.date and "date" in plan.stated and not told
    day = dates[0].astype("datetime64[D]")
    if not from_title or np.isnat(day) or np.is_busday(day):
        return dates
    friday = np.busday_offset(day, 0, roll="backward")
    rows.warn(
        f"The title dates it {day}, a weekend, so its prices were taken as those of {friday}.",
        "If the market was closed that Friday too, give the last day that it was open.",
        fixes.DATE,
    )
    return np.full_like(dates, friday)
