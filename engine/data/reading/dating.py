"""The date and the expiry of each quote, from whichever fields a file gives them in."""

import numpy as np

from engine.core.arrays import Array, Dates, Floats, as_days
from engine.data import fixes
from engine.data.cells.symbols import Contracts
from engine.data.reading.asking import ask_date
from engine.data.reading.contracts import nominal_expiries
from engine.data.reading.rows import Rows, filled
from engine.data.reading.units import terms_in_days

_LONGEST_TERM_IN_DAYS = 100 * 365
_DAY = np.timedelta64(86_400, "s")
_NO_DATE = np.datetime64("NaT", "s")


def dates_and_expiries(rows: Rows, contracts: Contracts | None) -> dict[str, Dates]:
    """With `nominal` where contracts have a TAIFEX month."""
    if contracts:
        rows.learn_dates("expiry", contracts.expiry)
    dates, expiry = rows.dates("date"), rows.dates("expiry")
    nominal = nominal_expiries(rows) if "contract_month" in rows else None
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
    rows.drop(np.isnat(dates), "no date")
    dates = _off_the_weekend(rows, dates)
    if nominal is not None:
        rows.drop(np.isnat(expiry) & np.isnat(nominal), "no expiry")
        return {"date": dates, "expiry": expiry, "nominal": nominal}
    if "expiry" not in rows and not contracts:
        expiry = _expiry_from_terms(rows, dates)
    rows.drop(np.isnat(expiry), "no expiry")
    return {"date": dates, "expiry": expiry}


def _terms(rows: Rows) -> tuple[Floats, str]:
    """In days, with a sentence on how they were read."""
    terms, unit = terms_in_days(rows)
    terms = np.where(np.abs(terms) < _LONGEST_TERM_IN_DAYS, terms, np.nan)
    columns = rows.plan.mapping.columns
    label = columns.get("days") or columns.get("years") or columns.get("tenor")
    named = f"'{label}'" if label else "The header"
    return terms, f"{named} was read as the time to expiry, in {unit}."


def _expiry_from_terms(rows: Rows, dates: Dates) -> Dates:
    if rows.plan.mapping.matrix and "days" in rows.plan.mapping.columns:
        expiry = _counted_down_to(rows, dates)
        if expiry is not None:
            return np.full_like(dates, expiry)
    terms, reading = _terms(rows)
    rows.note(reading)
    days = np.round(terms)
    if "years" in rows and rows["date"].mentions(":") and (abs(terms - days) > 0.05).any():
        moments = rows.times("date") / _DAY
        days = np.where(moments > 0, np.floor(moments + terms), days)
    return dates + days * _DAY


def _counted_down_to(rows: Rows, dates: Dates) -> np.datetime64 | None:
    """The one expiry of a table whose days left are trading days, and None for any other table."""
    left = rows.numbers("days")
    known = rows.kept & (left >= 0) & (left < _LONGEST_TERM_IN_DAYS)
    days, first = np.unique(as_days(dates[known]), return_index=True)
    left = left[known][first].astype(int)
    if len(days) < 2 or np.mean(np.diff(left) == -1) < 0.6:
        return None
    by_calendar = np.unique(days + left.astype("timedelta64[D]"))
    # Within one week the two counts look alike, but no option expires on a Sunday.
    if len(by_calendar) == 1 and not np.is_busday(by_calendar[0], weekmask="Sun"):
        return None
    expiry = np.busday_offset(days[-1], left[-1], roll="backward")
    rows.warn(
        f"'{rows.plan.mapping.columns['days']}' was read as the trading days left, which end on "
        f"{expiry} if no holiday follows {days[-1]}.",
        "Otherwise give the expiry." if rows.plan.is_alone else "Name each sheet by its expiry.",
        fixes.EXPIRY if rows.plan.is_alone else None,
    )
    return expiry


def _date_from_terms(rows: Rows, expiry: Dates) -> Dates:
    """The quote date is known if several expiries, less their time left, all point to it."""
    terms, reading = _terms(rows)
    dates: Array = expiry - np.round(terms) * _DAY
    known = rows.kept & ~np.isnat(dates)
    if len(np.unique(dates[known])) != 1 or len(np.unique(expiry[known])) < 2:
        raise ask_date(rows.plan)
    rows.note(reading)
    rows.note(
        f"'{rows.plan.mapping.columns.get('expiry')}' is the expiry. Less the time to expiry, it "
        f"gives the quote date, {dates[known][0].astype('datetime64[D]')}."
    )
    return np.full(len(rows), dates[known][0])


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
