"""How to read one kind of file, as a value that can be edited, saved and used again."""

import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, TypeAlias

import msgspec
import tomli_w

from engine.core.errors import InputError
from engine.data.fields import ROLE_FIELDS, supplied_by
from engine.data.source import Role, exchange_named_in
from engine.runtime.inputs import protect

FORMAT_VERSION = 3
HOLDS = "holds"
"""In the place of a matrix's column, the key that names its field, such as the bid."""

DateOrder: TypeAlias = Literal["", "dmy", "mdy", "ymd", "roc", "thai", "excel", "sas", "r"]
DecimalMark: TypeAlias = Literal["", "point", "comma"]
Unit: TypeAlias = Literal["", "percent", "decimal"]
Values: TypeAlias = Literal["", "price", "volatility"]
PricesIn: TypeAlias = Literal["", "money", "coin"]
DayCount: TypeAlias = Literal["", "calendar", "trading", "months", "weeks"]
Clock: TypeAlias = Literal["", "exchange", "utc"]
Heading: TypeAlias = Literal["date", "expiry", "days", "type"]


class FileMapping(
    msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True
):
    """An empty setting is worked out from the file, or asked."""

    name: str = ""
    role: Role
    header: tuple[str, ...] = ()
    """The header that this mapping serves. If empty, it serves any that has its columns."""
    sheet: str = ""
    encoding: str = ""
    header_row: int | None = None
    """Counted from 1. A file without a header has 0, and its columns are "Column 1" and so on."""
    date_order: DateOrder = ""
    decimal: DecimalMark = ""
    unit: Unit = ""
    strike_divisor: float | Literal["auto"] = 1.0
    volume_divisor: float = 1.0
    day_hours: tuple[str, str] | None = None
    """Trades outside these times belong to the after-hours session."""
    series: str = ""
    """The bank or symbol to take from a file that holds several."""
    columns: dict[str, str] = {}
    """For each field, the label of its column."""
    tenors: dict[str, float] = {}
    """For a curve with a column for each tenor: the column's label, and its days."""
    constants: dict[str, str] = {}
    """For each field that has no column, its value in every row."""
    prices_in: PricesIn = ""
    """A price in coin is a share of the underlying's price."""
    headings: tuple[Heading, ...] = ()
    """The fields that a section's heading row gives to the rows below it."""
    matrix: dict[str, dict[str, str]] = {}
    """For each column of a matrix, the fields that its header gives, such as the strike."""
    matrix_holds: Values = ""
    time_zone: str = ""
    """The exchange's. Times with an offset from UTC are moved into it."""
    exchange: str = ""
    """It gives the terms of a product that is not listed. By default, the layout's."""
    parts: dict[str, str] = {}
    """For a field that is part of a code, one code with that part in braces: "IO2404-C-{3600}"."""
    meanings: dict[str, dict[str, str]] = {}
    """For a field, what some of its texts stand for, as "CAL" does for "call"."""
    only: dict[str, tuple[str, ...]] = {}
    """For a column's label, the values of the rows to read."""
    row_labels: dict[str, tuple[str, ...]] = {}
    """For a field that has no column, its value in each row in turn."""
    day_count: DayCount = ""
    clock: Clock = ""
    """The one on which times without an offset are written."""
    price_divisor: float = 1.0

    def __post_init__(self) -> None:
        for name in (*self.columns, *self.implied_fields, *self.meanings):
            if name not in ROLE_FIELDS[self.role]:
                known = ", ".join(ROLE_FIELDS[self.role])
                raise ValueError(f"'{name}' is not a field of {self.role}; the fields are {known}")
        for name, example in self.parts.items():
            if name not in self.columns or not re.fullmatch(r"[^{]*\{.+\}[^}]*", example):
                raise ValueError(f"the part '{name}' needs a column, and a code such as 'A-{{9}}'")
        divisors = (self.strike_divisor, self.volume_divisor, self.price_divisor)
        if not all(d == "auto" or d > 0 for d in divisors):
            raise ValueError("a divisor must be above zero")
        if self.header_row is not None and self.header_row < 0:
            raise ValueError("header_row cannot be negative")

    @property
    def across(self) -> dict[str, dict[str, str]]:
        """The columns that each give a row of their own. A curve is a matrix of rates."""
        return self.matrix or {label: {"tenor": f"{days}D"} for label, days in self.tenors.items()}

    @property
    def across_field(self) -> str:
        if self.role == "rates":
            return "rate"
        return "volatility" if self.matrix_holds == "volatility" else "close"

    @property
    def implied_fields(self) -> set[str]:
        """The fields that every row has without a column of their own."""
        places = self.across.values()
        placed = {field for place in places for field in (*place, self.field_in(place))} - {HOLDS}
        return {*self.constants, *self.headings, *self.row_labels, *placed}

    @property
    def supplied(self) -> set[str]:
        """Every field that it gives in any way, without its side."""
        return supplied_by([*self.columns, *self.implied_fields])

    def field_in(self, place: Mapping[str, str]) -> str:
        """What the cells of one column of a matrix hold."""
        return place.get(HOLDS, self.across_field)

    def with_column(self, field: str, label: str, part: str = "") -> "FileMapping":
        """With another column for one field, or with none if `label` is empty."""
        columns = {**self.columns, field: label}
        parts = {**self.parts, field: part if label else ""}
        meanings = {**self.meanings, field: {}}
        kept: list[Any] = [{f: v for f, v in d.items() if v} for d in (columns, parts, meanings)]
        return msgspec.structs.replace(self, columns=kept[0], parts=kept[1], meanings=kept[2])

    def serves(self, labels: Sequence[str]) -> bool:
        found = [header_key(label) for label in labels]
        wanted = map(header_key, (*self.columns.values(), *self.across, *self.only))
        same_header = not self.header or found == [header_key(label) for label in self.header]
        return same_header and set(wanted) <= set(found)

    def to_toml(self) -> str:
        return tomli_w.dumps({"version": FORMAT_VERSION, **msgspec.to_builtins(self)})


def load_mapping(path: Path) -> FileMapping:
    remedy = "Correct it, or save it again from the import dialog."
    try:
        mapping = parse_mapping(path.read_text(encoding="utf-8-sig"), path.name, path.stem)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, msgspec.ValidationError) as error:
        raise InputError(f"{path.name} is not a usable mapping: {error}. {remedy}") from None
    protect(path, "mapping")
    return mapping


def parse_mapping(toml: str, name: str = "The mapping", default_name: str = "") -> FileMapping:
    stored = tomllib.loads(toml)
    version = stored.pop("version", None)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{name} was saved by a newer Smilebench. Update to use it.")
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(f"it lacks the line 'version = {FORMAT_VERSION}'")
    mapping = msgspec.convert(stored, FileMapping)
    mapping = msgspec.structs.replace(mapping, name=mapping.name or default_name)
    if version < 3 and not mapping.exchange:
        return msgspec.structs.replace(mapping, exchange=exchange_named_in(mapping.name))
    return mapping


@lru_cache(maxsize=8192)
def header_key(label: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", label).casefold())


def column_labels(header: Sequence[str]) -> tuple[str, ...]:
    """A distinct name for each column: "Column 3" for a blank header, "Bid (2)" for a repeat."""
    seen: Counter[str] = Counter()
    labels = []
    for position, text in enumerate(header, 1):
        label = " ".join(text.split()) if header_key(text) else f"Column {position}"
        seen[header_key(label)] += 1
        repeat = seen[header_key(label)]
        labels.append(label if repeat == 1 else f"{label} ({repeat})")
    return tuple(labels)
