"""Which rows of a table to show, and in what order."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from engine.core.arrays import Array, Bools, Ints
from engine.core.errors import InputError
from engine.core.values import Column, Table
from engine.runtime.progress import checkpoint

_BLOCK = 20_000
"""Text is walked in blocks, between which the window's thread can have the interpreter."""
_COMPARISON = re.compile(r"(<=|>=|<>|!=|<|>|=|)\s*(.*)", re.DOTALL)
_EXAMPLES = {
    "date": "2004, 2004-03-19, >=2004-03 or 2004-01..2004-06",
    "time": "13:25, >13:00 or 09:00..09:30",
    "text": "P (contains), =P (equals) or <>P (differs)",
}


@dataclass(frozen=True, eq=False)
class Query:
    within: Ints | None = None
    """The rows to start from. None is all of them."""
    filters: Mapping[int, str] = field(default_factory=dict)
    sort_by: int | None = None
    descending: bool = False

    def rows(self, table: Table) -> Ints:
        rows = np.arange(table.rows) if self.within is None else self.within
        for index, condition in self.filters.items():
            rows = rows[matches(table.columns[index], rows, condition)]
            checkpoint()
        if self.sort_by is None:
            return rows
        key = _sort_key(table.columns[self.sort_by].values[rows])
        return rows[np.argsort(-key if self.descending else key, kind="stable")]


def examples(column: Column) -> str:
    return _EXAMPLES.get(column.kind, "20, >20, <=0.5 or 10..30")


def matches(column: Column, rows: Ints, condition: str) -> Bools:
    """A number matches what is shown as that number, and a year or month all its days."""
    parts = _COMPARISON.fullmatch(condition.strip())
    assert parts
    operator, operand = parts.groups()
    values = column.values[rows]
    if column.kind == "text":
        return _text_matches(values, condition.strip())
    try:
        first, dots, last = operand.partition("..")
        low, high = _interval(column, first)[0], _interval(column, last if dots else first)[1]
    except (ValueError, OverflowError):
        raise InputError(
            f"{column.title} cannot be filtered by '{condition}'. Try {examples(column)}."
        ) from None
    below, above = values < low, values >= high
    inside = (values >= low) & (values < high)
    outside = below | above
    chosen = {"<": below, "<=": below | inside, ">": above, ">=": above | inside}
    return (chosen | {"<>": outside, "!=": outside}).get(operator, inside)


def _interval(column: Column, text: str) -> Array:
    text = text.strip()
    if column.kind == "date":
        if not re.fullmatch(r"\d{4}([-/]\d\d){0,2}", text):
            raise ValueError(text)
        return (np.datetime64(text.replace("/", "-")) + np.arange(2)).astype("datetime64[D]")
    if column.kind == "time":
        fields = [int(part) for part in text.split(":")]
        units = (3600, 60, 1)[: len(fields)]
        start = sum(count * unit for count, unit in zip(fields, units, strict=True))
        return np.array([start, start + units[-1]], "timedelta64[s]")
    number = float(text.removesuffix("%").replace(",", ""))
    half_a_digit = 0.5 * 10.0 ** -(0 if column.kind == "integer" else column.decimals)
    if column.kind == "significant":
        half_a_digit *= 10 ** (np.floor(np.log10(abs(number))) + 1) if number else 1e-300
    scale = 100 if column.kind == "percent" else 1
    return np.array([number - half_a_digit, number + half_a_digit]) / scale


def _text_matches(values: Array, condition: str) -> Bools:
    labels, codes = _distinct(values)
    wanted = condition.casefold()

    def match(label: str) -> bool:
        if wanted.startswith(("<>", "!=")):
            return label != wanted[2:].strip()
        return label == wanted[1:].strip() if wanted.startswith("=") else wanted in label

    return np.array([match(label.casefold()) for label in labels], bool)[codes]


def _sort_key(values: Array) -> Array:
    """Numbers in the order of the values, with NaN, which sorts last, for those missing."""
    if values.dtype.kind in "mM":
        return np.where(np.isnat(values), np.nan, values.view(np.int64))
    if values.dtype.kind != "O":
        return values.astype(float, copy=False)
    labels, codes = _distinct(values)
    order = sorted((label for label in labels if label), key=_naturally)
    ranks = {label: rank for rank, label in enumerate(order)}
    return np.array([ranks.get(label, np.nan) for label in labels], float)[codes]


def _naturally(label: str) -> list[str | float]:
    """So that "8 days" comes before "30 days"."""
    pieces = re.split(r"(\d+(?:\.\d+)?)", label.casefold())
    return [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)]


def _distinct(values: Array) -> tuple[list[str], Ints]:
    numbers: dict[object, int] = {}
    codes = np.empty(len(values), np.int64)
    for start in range(0, len(values), _BLOCK):
        checkpoint()
        block = values[start : start + _BLOCK].tolist()
        for value in dict.fromkeys(block):
            numbers.setdefault(value, len(numbers))
        codes[start : start + _BLOCK] = list(map(numbers.__getitem__, block))
    return [value if isinstance(value, str) else "" for value in numbers], codes
