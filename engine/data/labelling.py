"""Mappings made from what a user types: the parts of one code or header, and lists of labels."""

import re
from collections.abc import Mapping, Sequence
from itertools import cycle, islice

from msgspec.structs import replace

from engine.data.cells.column import Cells
from engine.data.cells.numbers import read_number
from engine.data.cells.parts import examples_of, part_of
from engine.data.cells.tenors import read_tenor
from engine.data.fields import COUNTS, QUOTED
from engine.data.mapping import HOLDS, FileMapping, header_key
from engine.data.reading.layouts import synonyms


def with_parts(
    mapping: FileMapping, label: str, code: str, typed: Mapping[str, str]
) -> FileMapping:
    """With a column split as one of its codes is. `typed` has each field's part of that code."""
    examples = examples_of(code, typed)
    for field in [f for f in mapping.parts if mapping.columns[f] == label and f not in examples]:
        mapping = mapping.with_column(field, "")
    for field, example in examples.items():
        if (mapping.columns.get(field), mapping.parts.get(field)) != (label, example):
            mapping = mapping.with_column(field, label, example)
    for field in ("symbol", "contract") if examples else ():  # which the whole code was taken for
        if mapping.columns.get(field) == label and field not in examples:
            mapping = mapping.with_column(field, "")
    return mapping


def parts_in(code: str, examples: Mapping[str, str]) -> dict[str, str]:
    return {field: part_of(Cells.of([code]), example)[0] for field, example in examples.items()}


def with_split_headers(
    mapping: FileMapping, labels: Sequence[str], header: str, typed: Mapping[str, str]
) -> FileMapping:
    """With each of these headers that is built like the one shown as a column of a matrix."""
    examples = examples_of(header, typed)
    parts = {f: part_of(Cells.of(labels), example).tolist() for f, example in examples.items()}
    places = {label: {f: texts[i] for f, texts in parts.items()} for i, label in enumerate(labels)}
    return _across(mapping, {c: p for c, p in places.items() if p and all(p.values())})


def with_column_labels(
    mapping: FileMapping, labels: Sequence[str], field: str, typed: str
) -> FileMapping:
    """With a list of values of one field given to these columns in turn."""
    texts = dict(zip(labels, spelt_out(typed, len(labels)), strict=False))
    places = {label: dict(mapping.across.get(label, {})) for label in labels}
    for label, place in places.items():
        place.pop(field, None)
        place |= {field: texts[label]} if texts.get(label) else {}
    return _across(mapping, {label: place for label, place in places.items() if place})


def with_row_labels(mapping: FileMapping, rows: int, field: str, typed: str) -> FileMapping:
    labels = {**mapping.row_labels, field: tuple(spelt_out(typed, rows))}
    return replace(mapping, row_labels={f: texts for f, texts in labels.items() if any(texts)})


def spelt_out(typed: str, count: int) -> list[str]:
    """A list that ends in "..." goes on: numbers by their last step, and words over again.

    "C*3" stands for "C, C, C".
    """
    texts = [text.strip() for text in re.split(r"[;\t\n]" if ";" in typed else r"[,\t\n]", typed)]
    counted = (re.fullmatch(r"(.*?)(?: *\* *([1-9]\d{0,4}))?", text, re.DOTALL) for text in texts)
    texts = [found[1] for found in counted if found for _ in range(int(found[2] or 1))]
    if texts[-1] not in ("...", "…"):
        return texts
    texts.pop()
    numbers = [read_number(text) for text in texts[-2:]]
    if len(numbers) < 2 or not abs(step := numbers[1] - numbers[0]) > 0:
        return list(islice(cycle(texts), count))
    return texts + [f"{numbers[1] + step * i:.10g}" for i in range(1, count - len(texts) + 1)]


def _across(mapping: FileMapping, places: Mapping[str, dict[str, str]]) -> FileMapping:
    columns = {field: label for field, label in mapping.columns.items() if label not in places}
    parts = {field: example for field, example in mapping.parts.items() if field in columns}
    mapping = replace(mapping, columns=columns, parts=parts)
    if mapping.role == "rates":
        days = {label: read_tenor(place.get("tenor", "")) for label, place in places.items()}
        return replace(mapping, tenors={label: n for label, n in days.items() if n})
    matrix = {label: _with_field_named(place) for label, place in places.items()}
    return replace(mapping, matrix={label: place for label, place in matrix.items() if place})


def _with_field_named(place: dict[str, str]) -> dict[str, str]:
    """Empty for a column that holds nothing of use, such as a delta."""
    if HOLDS not in place:
        return place
    key = header_key(place[HOLDS])
    held = next((f for f in (*QUOTED, *COUNTS) if key in (header_key(f), *synonyms()[f])), "")
    return {**place, HOLDS: held} if held else {}
