"""Set the same table, note, notice or file of many runs together."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import structs

from engine.core.notices import Notice, gravest_first
from engine.core.values import Column, Table
from engine.data.merging.ledger import ANOTHER_SYMBOL, runs_of
from engine.data.source import Dropped, Source
from engine.presentation.prose import abridged, counted

MOST_NAMED = 4
MOST_ROWS_PRINTED = 60
_OF_ONE_RUN = ("ranking", "sample-funnel")
"""A report gives the tables with these ids a place that would not suit a stack of them."""
_MOST_ROWS_OF_A_RUN = 200
_MOST_OWN_NOTES = 12
_NO_RUNS = "a symbol that was not chosen, or that gave no results"
_MISSING = {"text": "", "date": None, "time": None}
_BESIDE = {"best": False, "standard_errors": np.nan, "p_values": np.nan}


class TableStack:
    """Each table of the runs, with columns in front that say whose each row is."""

    def __init__(self, headings: Sequence[str]) -> None:
        self._headings = headings
        self._found: dict[str, dict[tuple[str, ...], Table]] = {}

    def add(self, labels: Sequence[str], tables: Iterable[Table]) -> None:
        """A run's long records stay with that run."""
        for table in tables:
            if not table.listing and table.rows <= _MOST_ROWS_OF_A_RUN:
                self._found.setdefault(table.id, {})[tuple(labels)] = table

    def tables(self, noun: str) -> list[Table]:
        """Each is titled as in "Ranking, by underlying"."""
        return [self._stacked(tables, noun) for tables in self._found.values()]

    def _stacked(self, tables: Mapping[tuple[str, ...], Table], noun: str) -> Table:
        first = next(iter(tables.values()))
        title, id = f"{first.title}, by {noun}", first.id
        if noun == "variant" or id in _OF_ONE_RUN:
            id += f"-by-{noun}"
        present = {labels: table for labels, table in tables.items() if table.columns}
        if not present:
            return Table(title, unavailable=first.unavailable, id=id)
        counts = [table.rows for table in present.values()]
        columns = [
            Column.of(heading, np.repeat([labels[place] for labels in present], counts), "text")
            for place, heading in enumerate(self._headings)
        ]
        # A heading may name a run's own leader, so a title alone does not make columns alike.
        by_name = [{(c.title, c.kind, c.group): c for c in t.columns} for t in present.values()]
        for name in dict.fromkeys(name for own in by_name for name in own):
            column = _joined([own.get(name) for own in by_name], counts)
            if any(other.title == column.title for other in columns):
                column = replace(column, title=f"{column.title} ({column.group or len(columns)})")
            columns.append(column)
        notes = merged({", ".join(labels): table.notes for labels, table in present.items()})
        if lacking := [", ".join(labels) for labels in tables if labels not in present]:
            notes.append(f"The data could not support it for {abridged(lacking, MOST_NAMED)}.")
        is_long = len(present) > MOST_NAMED and sum(counts) > MOST_ROWS_PRINTED
        intro = f"This table sets the rows of {counted(len(present), 'run')} together."
        return Table(
            title,
            columns,
            notes,
            listing=is_long,
            id=id,
            section=first.section,
            appendix=True,
            intro=intro,
        )


def _joined(parts: Sequence[Column | None], counts: Sequence[int]) -> Column:
    present = [part for part in parts if part]
    like = present[0]

    def joined(name: str, missing: Any, dtype: Any) -> Any:
        arrays = (getattr(part, name, None) for part in parts)
        pairs = zip(arrays, counts, strict=True)
        return np.concatenate([np.full(n, missing, dtype) if a is None else a for a, n in pairs])

    beside = {
        name: joined(name, missing, None)
        for name, missing in _BESIDE.items()
        if any(getattr(part, name) is not None for part in present)
    }
    dtype = like.values.dtype if like.kind in ("date", "time") else None
    values = joined(
        "values", _MISSING.get(like.kind, np.nan), object if like.kind == "text" else dtype
    )
    decimals = max(part.decimals for part in present)
    return replace(like, values=values, decimals=decimals, where={}, **beside)


def merged(
    sentences: Mapping[str, Sequence[str]], *, in_full: bool = False, every: str = ""
) -> list[str]:
    """The sentences true of all runs, after `every`, and then any few others by name."""
    holders: dict[str, list[str]] = {}
    for name, own in sentences.items():
        for sentence in dict.fromkeys(own):
            holders.setdefault(sentence, []).append(name)
    common = [sentence for sentence, names in holders.items() if len(names) == len(sentences)]
    rest = [f"{abridged(n, MOST_NAMED)}: {s}" for s, n in holders.items() if s not in common]
    if len(rest) > _MOST_OWN_NOTES and not in_full:
        rest = [] if every else ["Each run's own results add what holds for that run alone."]
    return [every + sentence for sentence in common] + rest


def merged_notices(notices: Mapping[str, Sequence[Notice]]) -> tuple[Notice, ...]:
    """Notices that differ only in their figures are given once, in the first run's words."""
    alike: dict[tuple[str, str], dict[str, Notice]] = {}
    for name, own in notices.items():
        for notice in own:
            form = re.sub(r"\d[\d,.-]*|s\b", "", notice.cause.replace(name, ""))
            alike.setdefault((form, notice.severity), {}).setdefault(name, notice)
    found = []
    for holders in alike.values():
        (name, notice), names = next(iter(holders.items())), list(holders)
        if any(other.cause != notice.cause for other in holders.values()):
            cause = f"{name}: {notice.cause} Similarly for {abridged(names[1:], MOST_NAMED)}."
        elif len(names) < len(notices):
            cause = f"{abridged(names, MOST_NAMED)}: {notice.cause}"
        else:
            cause = notice.cause
        found.append(structs.replace(notice, cause=cause))
    return gravest_first(found)


class FileAccount:
    """Each file once, with the rows that the underlyings took from it between them."""

    def __init__(self) -> None:
        self._files: dict[tuple[str, str, str], Source] = {}

    @property
    def sources(self) -> tuple[Source, ...]:
        def worded(rows: Dropped) -> Dropped:
            return structs.replace(rows, reason=_NO_RUNS) if rows.reason == ANOTHER_SYMBOL else rows

        files = self._files.values()
        return tuple(structs.replace(s, dropped=tuple(map(worded, s.dropped))) for s in files)

    def add(self, sources: Iterable[Source]) -> None:
        for source in sources:
            key = source.name, source.sha256, source.role
            earlier = self._files.setdefault(key, source)
            if earlier is not source and not (source.role == "rates" and source == earlier):
                self._files[key] = _both(earlier, source)


def _both(one: Source, other: Source) -> Source:
    """A row is of another symbol only if it is so for both."""
    dropped = []
    for reason, id in dict.fromkeys((d.reason, d.id) for d in (*one.dropped, *other.dropped)):
        combine = np.intersect1d if reason == ANOTHER_SYMBOL else np.union1d
        if len(lines := combine(_lines(one, reason), _lines(other, reason))):
            dropped.append(Dropped(reason, runs_of(lines), id))
    dates = [date for each in (one, other) for date in (each.first, each.last) if date]
    span = {"first": min(dates, default=None), "last": max(dates, default=None)}
    both = structs.replace(one, rows=one.rows + other.rows, dropped=tuple(dropped), **span)
    return both.with_notices(*one.notices, *other.notices)


def _lines(source: Source, reason: str) -> Any:
    runs = (run for dropped in source.dropped if dropped.reason == reason for run in dropped.lines)
    return np.concatenate([np.empty(0, int), *(np.arange(a, b + 1) for a, b in runs)])
