"""Find the column that tells several underlyings or series apart, whatever its header."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd
from msgspec.structs import replace

from engine.core.arrays import Floats
from engine.data.mapping import FileMapping
from engine.data.reading.columns import Sample
from engine.data.reading.head import Head
from engine.data.reading.unused import hinted

_FARTHEST_SPOTS = 1.1
_FARTHEST_STRIKES = 1.25
_SAYS_SYMBOL = re.compile("symbol|ticker", re.IGNORECASE)
_NAMED_BY = {"rates": "series", "underlying": "symbol", "dividends": "symbol"}


def with_underlyings_named(head: Head, columns: dict[str, str]) -> dict[str, str]:
    """Its header says so; or its names each have their own spot; or own strikes, and a hint."""
    if "strike" not in columns or columns.keys() & {"symbol", "root", "contract", "call_contract"}:
        return columns
    for sample in hinted(head, columns, "symbol"):
        if _SAYS_SYMBOL.search(sample.label) and len(set(sample.cells)) <= len(sample.cells) / 4:
            return {**columns, "symbol": sample.label}
    if "underlying" in columns:
        field, farthest, candidates = "underlying", _FARTHEST_SPOTS, head.unused(columns)
    else:
        field, farthest, candidates = "strike", _FARTHEST_STRIKES, hinted(head, columns, "symbol")
    if not candidates or not _spread(head.samples[columns[field]].numbers) > farthest:
        return columns
    for sample in _grouping(candidates):
        rows = pd.DataFrame(
            {
                "name": sample.cells,
                "date": head.samples[columns["date"]].cells if "date" in columns else "",
                "strike": head.samples[columns["strike"]].numbers,
                "level": head.samples[columns[field]].numbers,
            }
        ).query("level > 0 and name != ''")
        levels = rows.groupby(["date", "name"])["level"].median().groupby("date")
        are_apart = (levels.max() / levels.min()).max() > farthest
        if are_apart and rows.groupby("name")["strike"].nunique().median() > 1:
            return {**columns, "symbol": sample.label}
    return columns


def with_series_named(head: Head, mapping: FileMapping) -> FileMapping:
    """Without it, the dates would come several times."""
    columns, field = mapping.columns, _NAMED_BY.get(mapping.role)
    if not field or field in columns or "date" not in columns:
        return mapping
    keys = _keys(head, columns)
    if len(keys) < 1.5 * len(set(keys)):
        return mapping
    for sample in _grouping(head.unused(columns)):
        is_word = not any(map(str.isdigit, sample.values))
        if is_word and len(set(zip(keys, sample.cells, strict=True))) == len(keys):
            return replace(mapping, columns={**columns, field: sample.label})
    return mapping


def _spread(levels: Floats) -> float:
    known = levels[levels > 0]
    return float(known.max() / known.min()) if len(known) else 1.0


def _keys(head: Head, columns: Mapping[str, str]) -> list[tuple[str, ...]]:
    fields = columns.keys() & {"date", "time", "days", "years", "tenor"}
    return list(zip(*(head.samples[columns[field]].cells for field in fields), strict=True))


def _grouping(samples: list[Sample]) -> Iterator[Sample]:
    """Those with a few names that each stand in several rows."""
    for sample in samples:
        if 1 < len(set(sample.cells)) <= len(sample.cells) / 2 and sample.holds("name"):
            yield sample
