"""JSON and JSON Lines, as the largest table that they hold."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import pyarrow as pa

from engine.core.errors import InputError
from engine.data.files.columnar import NamedTable
from engine.data.files.documents import Document
from engine.data.files.limits import check_columns
from engine.data.options import NoDataError
from engine.runtime.progress import checkpoint

STARTS_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[{\["\]])')

Record: TypeAlias = dict[tuple[str, ...], str]
"""Each value under the path of keys that leads to it."""

Known: TypeAlias = dict[int, list[Record]]
"""The table of each object that has been searched, or a deep one would be searched 2ⁿ times."""

_MOST_EMPTY_CELLS, _LEAST_FILLED = 10_000_000, 0.05
_MOST_INHERITED = 100
_GROUP = "group"
_SAMPLED_ROWS = 5
_SPACE = re.compile(r"\s*")
_NAME_LISTS = ("columns", "fields", "column_names", "headers")
_NAMES_TIMES = re.compile("timestamps?|dates?", re.IGNORECASE)
_OF_EVERY_ROW = re.compile(
    r"date|time|expir|symbol|ticker|underlying|spot|strike|(index|current|market).?price", re.I
)
"""What a record passes down to a table inside it. Its own bid or close is not the options'."""


def read_json(document: Document, encoding: str) -> NamedTable:
    with document.open() as stream:
        text = stream.read().decode(encoding, "replace").lstrip("\ufeff")
    try:
        values = list(_values(text))
        records = _records(values[0] if len(values) == 1 else values, {})
    except json.JSONDecodeError as error:
        raise InputError(
            f"{document.name} is truncated or corrupt: its JSON breaks off on line "
            f"{error.lineno:,}. Download or save it again."
        ) from None
    except RecursionError:
        raise InputError(f"{document.name} is nested too deeply. Save it as CSV.") from None
    if not records:
        raise NoDataError(f"{document.name} holds no records. Download or save it again.")
    paths = list(dict.fromkeys(path for record in records for path in record))
    check_columns(document.name, len(paths))
    cells, filled = len(paths) * len(records), sum(map(len, records))
    if cells - filled > _MOST_EMPTY_CELLS and filled < _LEAST_FILLED * cells:
        raise NoDataError(f"{document.name} is no table: its records have few keys in common.")
    uses = Counter(path[-1] for path in paths)
    headers = _texts([_header(path, uses[path[-1]] > 1) for path in paths]).to_pylist()
    columns = (_texts([record.get(path, "") for record in records]) for path in paths)
    return NamedTable("", list(zip(headers, columns, strict=True)))


def _texts(values: list[str]) -> pa.Array:
    checkpoint()
    try:
        return pa.array(values, pa.string())
    except UnicodeEncodeError:  # JSON can hold half of a character, as where a text was cut short
        return pa.array([value.encode(errors="replace").decode() for value in values])


def _header(path: tuple[str, ...], is_shared: bool) -> str:
    """The last key alone, unless the underlying's price could then pass for the option's."""
    is_underlyings = any("underlying" in key.lower() for key in path[:-1])
    return " ".join(path) if is_shared or is_underlyings else path[-1]


def _values(text: str) -> Iterator[Any]:
    """One value, or one a line. Numbers stay as they are written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=lambda _: "")
    at = 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        checkpoint()
        value, at = decoder.raw_decode(text, space.end())
        yield value


def _records(node: Any, known: Known) -> list[Record]:
    """The rows of the largest table in this node, and none if it holds no table."""
    if isinstance(node, list):
        if len(node) > 1 and all(isinstance(row, list) for row in node):
            return _named(node[0], node[1:]) if all(map(_is_word, node[0])) else []
        checkpoint()
        return [row for item in node if isinstance(item, dict) for row in _rows_of(item, known)]
    if not isinstance(node, dict):
        return []
    if id(node) not in known:
        known[id(node)] = _by_column(node, known) or _inner_table(node, known)
    return known[id(node)]


def _rows_of(record: dict[str, Any], known: Known) -> list[Record]:
    if all(isinstance(value, str) for value in record.values()):
        return [{(key,): value for key, value in record.items()}]
    by_column = _by_column(record, known) if _is_columns(record) else []
    return by_column or _inner_table(record, known) or [_flat(record)]


def _is_columns(record: dict[str, Any]) -> bool:
    return all(isinstance(value, list) for value in record.values())


def _inner_table(node: dict[str, Any], known: Known) -> list[Record]:
    """Tables that are alike, such as "calls" and "puts", are one table with their keys in it."""
    names = next((node[key] for key in _NAME_LISTS if isinstance(node.get(key), list)), None)
    if names and all(map(_is_word, names)) and isinstance(node.get("data"), list):
        rows = _named(names, node["data"])
    else:
        tables = {key: found for key, value in node.items() if (found := _records(value, known))}
        rows = max(tables.values(), key=lambda table: sum(map(len, table)), default=[])
        alike = [
            key
            for key, table in tables.items()
            if _alike(table[0], rows[0])
            if table is rows or isinstance(node[key], list) or not _is_excerpt(table, rows)
        ]
        if len(alike) > 1:
            depth = sum(path[0] == _GROUP for path in rows[0])
            group = (_GROUP, f"{_GROUP} {depth + 1}")
            rows = [{**row, group: key} for key in alike for row in tables[key]]
    if not rows:
        return []
    for key, value in node.items():
        if _NAMES_TIMES.fullmatch(key) and isinstance(value, list) and len(value) == len(rows):
            rows = [_flat({key: time}) | row for time, row in zip(value, rows, strict=True)]
    own = {path[0] for path in rows[0]}
    shared = {p: v for p, v in _flat(node).items() if _OF_EVERY_ROW.search(p[-1])}
    shared = {path: value for path, value in shared.items() if path[-1] not in own}
    return [shared | row for row in rows] if 0 < len(shared) <= _MOST_INHERITED else rows


def _by_column(node: dict[str, Any], known: Known) -> list[Record]:
    """A list for each column, or pandas' dictionary for each column or for each row."""
    values = list(node.values())
    if len(values) < 2:
        return []
    if all(isinstance(v, dict) and v.keys() == values[0].keys() for v in values):
        if all(map(_is_word, values[0])):
            if any(map(_is_word, node)) or any(_records(v, known) for v in values[0].values()):
                return []
            return [{("",): key, **_flat(row)} for key, row in node.items()]
        node = {"": list(values[0]), **{key: list(v.values()) for key, v in node.items()}}
    elif not all(isinstance(v, list) and len(v) == len(values[0]) for v in values):
        return []
    if any(isinstance(cell, list | dict) for column in node.values() for cell in column[:1]):
        return []
    return _named(list(node), [list(row) for row in zip(*node.values(), strict=True)])


def _named(names: list[Any], rows: list[Any]) -> list[Record]:
    return [_flat(dict(zip(names, row, strict=False))) for row in rows if isinstance(row, list)]


def _flat(record: Mapping[str, Any], above: tuple[str, ...] = ()) -> Record:
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, (*above, key))
        elif not isinstance(value, list):
            flat[*above, key] = "" if value is None else str(value)
    return flat


def _alike(record: Record, other: Record) -> bool:
    """A side without bids or trades may lack those keys."""
    shared = len(record.keys() & other.keys())
    return 4 * shared >= 3 * min(len(record), len(other)) and 2 * shared > max(
        len(record), len(other)
    )


def _is_excerpt(table: list[Record], rows: list[Record]) -> bool:
    """One row proves little: two expiries may both start with the same worthless option."""
    checkpoint()
    sample = table[:: len(table) // _SAMPLED_ROWS + 1]
    return all(any(own.items() <= row.items() for row in rows) for own in sample)


def _is_word(key: Any) -> bool:
    return isinstance(key, str) and not key[:1].isdigit()
