"""How a setting's value is typed, and how it is shown again."""

import math
import re
from datetime import date, time
from typing import Any

from msgspec import inspect

from engine.sample.exclusions import DateRange

_LISTS = (inspect.VarTupleType, inspect.ListType)
_LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def bare(kind: inspect.Type) -> inspect.Type:
    return kind.type if isinstance(kind, inspect.Metadata) else kind


def written(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(written, value))
    if isinstance(value, DateRange):
        return f"{value.first}:{value.last}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, time):
        return value.isoformat("seconds" if value.second else "minutes")
    return "" if value is None else str(value)


def parsed(kind: inspect.Type, text: str) -> Any:
    """Raise ValueError if the text is not a value of this kind, within its limits."""
    kind, text = bare(kind), text.strip()
    if isinstance(kind, _LISTS):
        parts = [part for part in re.split(r"[,;\s]+", text) if part]
        if len(parts) < (kind.min_length or 0):
            raise ValueError(text)
        return tuple(parsed(kind.item_type, part) for part in parts)
    if isinstance(kind, inspect.IntType | inspect.FloatType):
        return _number(kind, text)
    if isinstance(kind, inspect.DateType):
        return _date(text)
    if _is_date_or_range(kind):
        first, colon, last = text.partition(":")
        return DateRange(first=_date(first), last=_date(last)) if colon else _date(text)
    if isinstance(kind, inspect.TimeType):
        if not re.fullmatch(r"\d\d?(:\d\d){1,2}", text):
            raise ValueError(text)
        return time.fromisoformat(text if text[2] == ":" else f"0{text}")
    if isinstance(kind, inspect.StrType) and len(text) < (kind.min_length or 0):
        raise ValueError(text)
    return text


def expected(kind: inspect.Type) -> str:
    """What `parsed` accepts, to follow "must be"."""
    kind = bare(kind)
    if isinstance(kind, _LISTS):
        return f"a list with commas between its items, each {expected(kind.item_type)}"
    if isinstance(kind, inspect.IntType | inspect.FloatType):
        limits = [
            f"{words} {written(limit)}"
            for name, words in _LIMITS.items()
            if (limit := getattr(kind, name)) is not None
        ]
        noun = "a whole number" if isinstance(kind, inspect.IntType) else "a number"
        return f"{noun}, {' and '.join(limits)}" if limits else f"{noun}, such as 2"
    if isinstance(kind, inspect.DateType):
        return "a date with the year first, such as 2004-03-19"
    if _is_date_or_range(kind):
        return "a date with the year first, such as 2004-03-19, or two with a colon between them"
    return "a time such as 13:25" if isinstance(kind, inspect.TimeType) else "some text"


def _is_date_or_range(kind: inspect.Type) -> bool:
    return kind == inspect.type_info(date | DateRange)


def _number(kind: inspect.IntType | inspect.FloatType, text: str) -> float:
    number = int(text) if isinstance(kind, inspect.IntType) else float(text)
    if not (
        abs(number) < (2**63 if isinstance(number, int) else math.inf)
        and (kind.ge is None or number >= kind.ge)
        and (kind.gt is None or number > kind.gt)
        and (kind.le is None or number <= kind.le)
        and (kind.lt is None or number < kind.lt)
    ):
        raise ValueError(text)
    return number


def _date(text: str) -> date:
    found = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", text)
    if not found:
        raise ValueError(text)
    return date(*(int(part) for part in found.groups() if part))
