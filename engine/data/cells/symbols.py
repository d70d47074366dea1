"""The terms that an option's symbol or name spells out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Array, Bools, Dates, Floats
from engine.data.cells.column import Cells, to_numpy
from engine.data.cells.dates import MONTHS


class _Spelling(NamedTuple):
    pattern: str
    week: int = 3
    """With `weekday`, the expiry of a name that gives only a month."""
    weekday: str = "Friday"
    is_taifex: bool = False


_ROOT = r"(?:O:)?[.^$-]?(?P<root>[A-Z][A-Z0-9./]*?)"
_YEAR, _MONTH, _DAY = r"(?P<year>\d\d)", r"(?P<month>\d\d)", r"(?P<day>\d\d)"
_NAME, _SHORT_DAY = r"(?P<name>[A-Z]{3})", r"(?P<day>\d\d?)"
_RIGHT, _STRIKE = r"(?P<right>[CP])", r"(?P<strike>(?:\d[\d,]*)?[.D]?\d+)"
_SLASHED = rf"(?P<month>\d\d?)/{_SHORT_DAY}/(?:20)?{_YEAR}"
_CBOE = rf"(?:\d\d)?{_YEAR} {_NAME} (?:\d\d? )?{_STRIKE} ?\({_ROOT}"
_COIN = r"(?P<root>[A-Z]+(?:_USD[CT])?)(?:-USD[CT]?)?"
_KRX = rf" +{_RIGHT} +(?:20)?{_YEAR}{_MONTH}(?:W(?P<week>[1-5]))? +{_STRIKE} *(?:\(.*)?"
_EXCHANGE = r"(?:\.[A-Z]{2,5})?"  # as vendors add it
_OCC = rf"{_ROOT} *{_YEAR}{_MONTH}{_DAY}{_RIGHT}"

_SPELLINGS = (
    # OCC: SPXW190426C00800000
    _Spelling(rf"{_OCC}(?P<mills>\d{{6,9}})"),
    # TEJ: TXO202403C15000, or TXO202403W2C15000 and then its name in Chinese
    _Spelling(
        rf"(?P<root>T[A-Z]O)20{_YEAR}{_MONTH}(?:W(?P<week>[1-5]))?{_RIGHT}"
        r"(?P<strike>\d{2,5}(?:\.\d+)?)(?: .*)?",
        weekday="Wednesday",
        is_taifex=True,
    ),
    # thinkorswim and Fidelity: .SPXW240315C5100
    _Spelling(rf"[.-]{_ROOT}{_YEAR}{_MONTH}{_DAY}{_RIGHT}(?P<strike>[1-9]\d{{0,4}}(?:\.\d+)?)"),
    # OptionMetrics, which drops the zeros: F 190426C9500
    _Spelling(rf"{_OCC}(?P<mills>\d{{4,5}})"),
    # Cboe from 2010 to 2018: 11 Jan 1075.00 (SPXW1128A1075-E)
    _Spelling(rf"{_CBOE}\d\d{_DAY}(?P<letter>[A-X])[\d.]+(?:-\w+)?\)"),
    # Cboe before 2010: 09 Mar 850.00 (SXB CJ-E)
    _Spelling(rf"{_CBOE} (?P<letter>[A-X])[A-Z](?:-\w+)?\)"),
    # Bloomberg: SPXW 3/21/25 C5510, or SPX US 03/21/25 C5510 Index
    _Spelling(rf"{_ROOT}(?: [A-Z]{{2}})? {_SLASHED} {_RIGHT}{_STRIKE}(?: [A-Z]+)?"),
    # Schwab: AAPL 03/15/2024 170.00 C
    _Spelling(rf"{_ROOT} {_SLASHED} {_STRIKE} {_RIGHT}(?:ALL|UT)?"),
    # Barchart: AAPL|20240315|170.00C
    _Spelling(rf"{_ROOT}\|20{_YEAR}{_MONTH}{_DAY}\|{_STRIKE}W?{_RIGHT}"),
    # Deribit and Bybit: BTC-26APR24-42000-C, or XRP_USDC-5APR24-0d625-P
    _Spelling(rf"{_COIN}-{_SHORT_DAY}{_NAME}{_YEAR}-{_STRIKE}-{_RIGHT}(?:-USD[CT])?"),
    # OKX and Binance: BTC-USD-240426-42000-C
    _Spelling(rf"{_COIN}-{_YEAR}{_MONTH}{_DAY}-{_STRIKE}-{_RIGHT}"),
    # KRX: 코스피위클리M C 2404W1 295.0, and 코스피200 C 202404 295.0
    _Spelling(rf"(?P<root>\S+위클리(?:M|\(월\))){_KRX}", weekday="Monday"),
    _Spelling(rf"(?P<root>\S.*?){_KRX}", 2, "Thursday"),
    # NSE, as brokers write it: NIFTY28MAR2422000CE, or NIFTY28MAR24C22000
    _Spelling(rf"(?P<root>[A-Z][A-Z&-]*){_DAY}{_NAME}{_YEAR}{_STRIKE}{_RIGHT}E"),
    _Spelling(rf"(?P<root>[A-Z][A-Z&-]*){_DAY}{_NAME}{_YEAR}{_RIGHT}{_STRIKE}"),
    # Shanghai and Shenzhen: 510050C2403M02300. With an A for the M, its strike was adjusted since.
    _Spelling(rf"(?P<root>\d{{6}}){_RIGHT}{_YEAR}{_MONTH}M(?P<mills>\d{{5,6}})", 4, "Wednesday"),
    # The same, as Wind names them: 50ETF购2024年3月2.30
    _Spelling(
        rf"(?P<root>\S*ETF)(?P<right>购|沽)20{_YEAR}年(?P<month>\d\d?)月(?P<strike>\d+\.\d+)A?",
        4,
        "Wednesday",
    ),
    # CFFEX: IO2403-C-3500
    _Spelling(rf"(?P<root>[IMH]O){_YEAR}{_MONTH}-{_RIGHT}-{_STRIKE}"),
)
_ORDINALS = {2: "second", 3: "third", 4: "fourth"}


@dataclass(frozen=True)
class Contracts:
    """What each option symbol says. One that cannot be read has no root and NaN or NaT."""

    root: Cells
    expiry: Dates
    strike: Floats
    right: Floats
    is_nominal: Bools
    """The expiry is that of a TAIFEX contract month, which a holiday may yet move."""
    rule: str
    """The day of the month that was taken for names that give none, such as "third Friday"."""


def read_contracts(cells: Cells) -> Contracts:
    cells = cells.rewritten(pc.ascii_upper(pc.replace_substring(cells.texts, "\xa0", " ")))
    count = len(cells.texts)
    roots = np.full(count, "", object)
    expiry = np.full(count, None, "datetime64[s]")
    strike, right = np.full(count, np.nan), np.full(count, np.nan)
    is_nominal, rule = np.zeros(count, bool), ""
    unread = np.flatnonzero(to_numpy(pc.not_equal(cells.texts, "")))
    for spelling in _SPELLINGS:
        if not len(unread):
            break
        found = pc.extract_regex(cells.texts.take(unread), f"^{spelling.pattern}{_EXCHANGE}$")
        matched = to_numpy(found.is_valid())
        if not matched.any():
            continue
        at, unread, found = unread[matched], unread[~matched], found.drop_null()
        parts = {field.name: found.field(field.name) for field in found.type}
        roots[at], is_nominal[at] = to_numpy(parts["root"]), spelling.is_taifex
        expiry[at], strike[at], right[at] = _expiry(parts, spelling), _strike(parts), _right(parts)
        if "day" not in parts and not spelling.is_taifex:
            rule = f"{_ORDINALS[spelling.week]} {spelling.weekday}"
    root = cells.rewritten(pa.array(roots, pa.string()))
    expiry, strike, right, is_nominal = map(cells.spread, (expiry, strike, right, is_nominal))
    return Contracts(root, expiry, strike, right, is_nominal, rule)


def _expiry(parts: dict[str, pa.Array], spelling: _Spelling) -> Dates:
    if "month" in parts:
        month = _integers(parts["month"])
    else:
        month = Cells.of(parts["name"]).parsed(lambda name: MONTHS.get(name.lower(), 0), int)
    years_since_1970 = (_integers(parts["year"]) + 30) % 100
    months = (years_since_1970 * 12 + month - 1).astype("datetime64[M]")
    firsts = months.astype("datetime64[D]")
    if "day" in parts:
        days = firsts + (_integers(parts["day"]) - 1).astype("timedelta64[D]")
    else:
        weeks = np.full(len(firsts), spelling.week)
        if "week" in parts:
            weeks = Cells.of(parts["week"]).parsed(lambda week: int(week or spelling.week), int)
        days = np.busday_offset(firsts, weeks - 1, roll="forward", weekmask=spelling.weekday[:3])
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days, np.datetime64("NaT", "D"))


def _strike(parts: dict[str, pa.Array]) -> Floats:
    if "mills" in parts:
        return _integers(parts["mills"]) / 1000
    plain = pc.replace_substring(pc.replace_substring(parts["strike"], ",", ""), "D", ".")
    return to_numpy(plain.cast(pa.float64()))


def _right(parts: dict[str, pa.Array]) -> Array:
    if "right" in parts:
        return to_numpy(pc.is_in(parts["right"], pa.array(["C", "购"])))
    return to_numpy(pc.less_equal(parts["letter"], "L"))  # A to L are calls, M to X puts


def _integers(digits: pa.Array) -> Array:
    return to_numpy(digits.cast(pa.int64()))
