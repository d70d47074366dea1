"""Dates in every common spelling. One that can be read in several ways keeps all its readings."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

from engine.data.mapping import DateOrder, header_key

Readings: TypeAlias = Mapping[DateOrder, date]
"""The date in each order that can read a text. The key "" stands for any order."""

ORDERS: Mapping[DateOrder, str] = {
    "dmy": "Day first",
    "mdy": "Month first",
    "ymd": "Year first",
    "roc": "Republic of China year first",
    "thai": "Day first, Buddhist year last",
}


class Origin(NamedTuple):
    """The day from which a program counts days."""

    title: str
    after_excel: int


ORIGINS: Mapping[str, Origin] = {
    "excel": Origin("1900 (Excel)", 0),
    "sas": Origin("1960 (SAS, Stata)", 21_916),
    "r": Origin("1970 (R)", 25_569),
}
DAY_NUMBER = r"^\d{5}([.,]\d*)?$"
ROC_EPOCH = 1911
YEARS_AHEAD = 30
"""The two-digit year of an expiry may lie this far from now."""
EPOCH = re.compile(r"(?P<seconds>[12][0-9]{9}|[6-9][0-9]{8})(?:[0-9]{3}){0,3}(?:[.,][0-9]*)?")
"""Seconds since 1970, or their thousandths or smaller parts, from 1989 on."""

_BUDDHIST_ERA = 543
_SHORT_BUDDHIST_YEARS = range(58, 73)  # 2015 to 2029, or else years before options were listed
_EXCEL_EPOCH = date(1899, 12, 30)
_UNIX_EPOCH = date(1970, 1, 1)
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero gen gennaio",
    "feb february februar fev fevr fevrier febrero febbraio",
    "mar march marz mrz mars marzo",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio mei",
    "jun june juni juin junio giu giugno",
    "jul july juli juil juillet julio lug luglio",
    "aug august aout ago agosto",
    "sep sept september septembre septiembre set settembre",
    "oct october okt oktober octobre octubre ott ottobre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre dic diciembre dicembre",
)
MONTHS = {name: i for i, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLERS = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|of|de"
    r"|[年月日]|民[國国]|(?:星期|週|周)?[一二三四五六日]"
)
_STARTS_WITH_A_MONTH = re.compile(
    rf"(?:\S+ )?(?:{'|'.join(MONTHS)})\W*(?:\d|$|monthly|weekly|options|expir)"
    r"|(?:\d{2,4}年)?\d\d?月",
    re.IGNORECASE,
)
_MONTH = re.compile(
    rf"(?:{'|'.join(MONTHS)})\W*(?:\d\d){{1,2}}|(?:\d\d){{1,2}}\W*(?:{'|'.join(MONTHS)})"
    r"|[a-z]{0,3}(?:(?:19|20)?\d\d[-/.年]?|\d)(?:0[1-9]|1[0-2])月?|\d\d?[-/.](?:19|20)\d\d",
    re.IGNORECASE,
)
_ISO = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_NUMERIC = re.compile(r"(\d{5,19})(?:[.,]\d*)?")
_GROUPED = re.compile(r"\d{1,3}([,. '’])\d{3}(?:\1\d{3})*")
_IN_PROSE = re.compile(
    r"(?=(?<![A-Za-z\d.])(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|"
    r"[^\W\d]{3,9}\.?[- ]?\d\d?(?:st|nd|rd|th)?(?:[-,\s]+\d{4}|,? ?['’]\d\d)"
    r"|\d\d?[A-Za-z]{3}(?:\d\d){1,2}"
    r"|\d\d?(?:\.|st|nd|rd|th)?[- ](?:de )?[^\W\d]{3,10}[.,]?[- ](?:de |['’])?\d{2,4}"
    r"|\d{2,4}年\d\d?月\d\d?日"
    r"|(?:19|20)\d{6})(?!\d))"
)


def date_readings(text: str, years_ahead: int = 0, months: bool = False) -> Readings:
    """Empty if the text is not a date.

    A two-digit year is the latest that is at most `years_ahead` from now. With `months`, a bare
    month such as 090/01 stands for its first day.
    """
    if iso := _ISO.fullmatch(text):
        return _valid({"": (int(iso[1]), int(iso[2]), int(iso[3]))})
    text = unicodedata.normalize("NFKC", text)
    if numeric := _NUMERIC.fullmatch(ungrouped(text)):
        return _from_digits(numeric[1], months)
    latest = date.today().year + years_ahead
    numbers = re.findall(r"[0-9]+", text)
    words = [header_key(word) for word in re.findall(r"[^\W\d_]+", text)]
    words = [word for word in words if not _FILLERS.fullmatch(word)]
    if any(len(number) > 4 for number in numbers):
        return {}
    if len(words) == 1 and words[0] in MONTHS:
        return _with_month_name(MONTHS[words[0]], numbers, latest, months)
    if months and len(numbers) == 2 and words in ([], ["m"]) and max(map(int, numbers)) > 31:
        numbers, words = [*sorted(numbers, key=int, reverse=True), "1"], []
    if words or len(numbers) != 3:
        return {}
    readings = _from_three_numbers(numbers, latest)
    return {"": readings["roc"]} if "年" in text and "roc" in readings else readings


def ungrouped(text: str) -> str:
    """A spreadsheet that takes 20020102 for a number may save it as 20,020,102."""
    return re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text


def _from_digits(digits: str, months: bool) -> Readings:
    number = int(digits)
    year, month, day = number // 10_000, number // 100 % 100, number % 100
    match len(digits):
        case 5 if 10_000 <= number < 80_000:
            return {"": _EXCEL_EPOCH + timedelta(number)}
        case 6 if months and year in (19, 20):
            return _valid({"": (number // 100, day, 1)})
        case 6 if year >= 60:
            return _valid({"roc": (year + ROC_EPOCH, month, day), "ymd": (year + 1900, month, day)})
        case 7 if year < 200:
            return _valid({"": (year + ROC_EPOCH, month, day)})
        case 8:
            first, second, last = int(digits[:2]), int(digits[2:4]), int(digits[4:])
            return _valid({"": (year, month, day)}) or _valid(
                {"dmy": (last, second, first), "mdy": (last, first, second)}
            )
        case _ if epoch := EPOCH.fullmatch(digits):
            return {"": _UNIX_EPOCH + timedelta(int(epoch["seconds"]) // 86_400)}
    return {}


def _with_month_name(month: int, numbers: list[str], latest: int, months: bool) -> Readings:
    if months and len(numbers) == 1 and len(numbers[0]) == 4:
        numbers = [*numbers, "1"]
    if len(numbers) != 2:
        return {}
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _valid({"": (_full_year(year, latest), month, int(day))})


def _from_three_numbers(numbers: list[str], latest: int) -> Readings:
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return _valid({"": (first, second, third)})
    if len(numbers[0]) == 3:
        return _valid({"roc": (first + ROC_EPOCH, second, third)})
    year = _full_year(numbers[2], latest)
    readings: dict[DateOrder, tuple[int, int, int]] = {
        "dmy": (year, second, first),
        "mdy": (year, first, second),
    }
    if len(numbers[0]) == 2:
        readings["ymd"] = (_full_year(numbers[0], latest), second, third)
    if first >= 60:
        readings["roc"] = (first + ROC_EPOCH, second, third)
    if third in _SHORT_BUDDHIST_YEARS:
        readings["thai"] = (2500 + third, second, first)
    return _valid(readings)


def _full_year(digits: str, latest: int) -> int:
    return latest - (latest - int(digits)) % 100 if len(digits) == 2 else int(digits)


def _valid(candidates: Mapping[DateOrder, tuple[int, int, int]]) -> Readings:
    readings = {}
    for order, (year, month, day) in candidates.items():
        year -= _BUDDHIST_ERA if 2500 < year < 2650 else 0
        try:
            if 1900 < year < 2200:
                readings[order] = date(year, month, day)
        except ValueError:
            continue
    return readings


def in_order(readings: Readings, order: DateOrder) -> date | None:
    """A three-digit year is a Republic of China year whatever the order of the other dates."""
    if len(readings) == 1 and "roc" in readings:
        return readings["roc"]
    return readings.get("") or readings.get(order)


def possible_orders(all_readings: Iterable[Readings]) -> list[DateOrder]:
    """The orders that read every date that any order can read."""
    open_to_doubt = [readings for readings in all_readings if readings and "" not in readings]
    return [order for order in ORDERS if all(order in readings for readings in open_to_doubt)]


def find_date(prose: str) -> str:
    """The first thing in a title or a file name that reads as a date."""
    found = _IN_PROSE.findall(re.sub(r"[_\xa0\u202f\u3000]", " ", prose))
    return next((" ".join(text.split()) for text in found if date_readings(text)), "")


def names_a_month(text: str) -> bool:
    """Whether it is a contract month or starts with one, as "APR24" and "2024年4月(51天)" do."""
    return bool(_STARTS_WITH_A_MONTH.match(text))


def is_a_month(text: str) -> bool:
    """Whether it is a month of some year and no more, as "Jun 2024", "202406" and "A2406" are."""
    return bool(_MONTH.fullmatch(ungrouped(text.removesuffix(".0"))))
