"""The rows of every file in one role, with the account of what each file loses."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from msgspec.structs import replace
from pandas.api.types import union_categoricals

from engine.core.arrays import Array, Bools, Ints
from engine.core.notices import Fix, Notice
from engine.data.market import SCHEMAS, canonical
from engine.data.reading.part import Part
from engine.data.source import Dropped, Source
from engine.runtime.progress import checkpoint

ANOTHER_SYMBOL = "another symbol"

_BOOKKEEPING = {"line": "int64", "nominal": "datetime64[s]", "either_side": "bool"}
_BOOKKEEPING |= dict.fromkeys(("moneyness", "call_delta", "rate", "yield"), "float64")


class Ledger:
    """Columns that no file has are absent, and read as missing."""

    def __init__(self, schema: str, parts: Sequence[Part]) -> None:
        self.schema = schema
        self.parts = parts
        self._sources = [part.source for part in parts]
        self._lost = [{why: rows["line"].to_numpy() for why, rows in p.lost.items()} for p in parts]
        self._reason_ids: dict[str, str] = {}
        self._used_up = np.zeros(len(parts), int)
        tables = [part.table for part in parts if len(part.table)]
        self._types = {**SCHEMAS["quotes"], **_BOOKKEEPING, **SCHEMAS[schema]}
        names = dict.fromkeys(name for table in tables for name in table)
        self._columns = {name: self._joined(tables, name) for name in names}
        self.file = np.repeat(np.arange(len(parts), dtype=np.int32), [len(p.table) for p in parts])
        """For each row, the position of its part."""

    def __len__(self) -> int:
        return len(self.file)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> Any:
        checkpoint()
        return self._columns[name] if name in self else self._missing(name, len(self))

    def __setitem__(self, name: str, values: Any) -> None:
        self._columns[name] = values

    def drop(self, rows: Bools, reason: str, warning: str = "", *, id: str = "") -> None:
        if not rows.any():
            return
        self._reason_ids[reason] = id
        for i, lines in self._by_file(rows, self["line"]):
            self._lose(i, reason, lines)
        if warning:
            self.warn(rows, warning)
        self.keep(~rows)

    def use_up(self, rows: Bools, note: str) -> None:
        """These rows have served. They leave the table, and still count as read."""
        for i, lines in self._by_file(rows, self["line"]):
            self._used_up[i] += len(lines)
        self.note(rows, note)
        self.keep(~rows)

    def note(self, rows: Bools, note: str) -> None:
        for i, _ in self._by_file(rows, self["line"]):
            self._tell(i, Notice(note, severity="note"))

    def keep_symbols(self, symbols: Sequence[str], warning: str = "") -> None:
        """Whatever else was wrong with the rows of other symbols is of no interest."""
        others = present(self["symbol"]) - {"", *symbols}
        if not others:
            return
        for i, part in enumerate(self.parts):
            for reason, rows in part.lost.items():
                if "symbol" in rows:
                    lines, other = rows["line"].to_numpy(), rows["symbol"].isin(others).to_numpy()
                    self._lost[i][reason] = lines[~other]
                    self._lose(i, ANOTHER_SYMBOL, lines[other])
        self.drop(self["symbol"].isin(others), ANOTHER_SYMBOL, warning)

    def warn(self, rows: Bools, warning: str, remedy: str = "", fix: Fix | None = None) -> None:
        """`warning` may mention the {count} of a file's rows and the first one's {line}."""
        for i, lines in self._by_file(rows, self["line"]):
            text = warning.replace("{count}", f"{len(lines):,}").replace("{line}", f"{lines[0]:,}")
            self._tell(i, Notice(text, remedy, fix))

    def keep(self, rows: Array) -> None:
        for name in self._columns:
            self._columns[name] = self[name][rows]
        self.file = self.file[rows]

    def sources(self) -> list[Source]:
        sources = [
            replace(s, rows=used, dropped=self._dropped(lost))
            for s, lost, used in zip(self._sources, self._lost, self._used_up.tolist(), strict=True)
        ]
        for i, dates in self._by_file(slice(None), self["date"]):
            first, last = dates.min().item().date(), dates.max().item().date()
            rows = sources[i].rows + len(dates)
            sources[i] = replace(sources[i], rows=rows, first=first, last=last)
        return sources

    def table(self) -> pd.DataFrame:
        """The canonical table, in order of date and time. The ledger is spent afterwards."""
        moments = self["date"].view(np.int64)
        if "time" in self:
            moments = moments + np.where(
                np.isnat(self["time"]), 86_399, self["time"].view(np.int64)
            )
        if "days" in self:
            self.keep(np.lexsort([self["days"], moments]))
        elif (moments[1:] < moments[:-1]).any():
            self.keep(np.argsort(moments, kind="stable"))
        return canonical(self.schema, {n: self[n] for n in SCHEMAS[self.schema] if n in self})

    def _dropped(self, lost: dict[str, Ints]) -> tuple[Dropped, ...]:
        return tuple(
            Dropped(reason, runs_of(lines), self._reason_ids.get(reason, ""))
            for reason, lines in lost.items()
            if len(lines)
        )

    def _tell(self, file: int, notice: Notice) -> None:
        source = self._sources[file]
        self._sources[file] = source.with_notices(*source.notices, notice)

    def _lose(self, file: int, reason: str, lines: Ints) -> None:
        self._lost[file][reason] = np.concatenate([self._lost[file].get(reason, lines[:0]), lines])

    def _by_file(self, rows: Bools | slice, values: Array) -> Iterator[tuple[int, Array]]:
        files, values = self.file[rows], values[rows]
        edges = np.searchsorted(files, np.arange(len(self.parts) + 1, dtype=np.int32))
        for i in np.flatnonzero(np.diff(edges)).tolist():
            yield i, values[edges[i] : edges[i + 1]]

    def _joined(self, tables: Sequence[pd.DataFrame], name: str) -> Any:
        checkpoint()
        pieces = [t[name].array if name in t else self._missing(name, len(t)) for t in tables]
        if self._types[name] == "category":
            pieces = [_with_text_categories(piece) for piece in pieces]
            return pieces[0] if len(pieces) == 1 else union_categoricals(pieces)
        arrays = [np.asarray(piece, self._types[name]) for piece in pieces]
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)

    def _missing(self, name: str, rows: int) -> Any:
        dtype = self._types[name]
        if dtype == "category":
            return pd.Categorical.from_codes(np.zeros(rows, np.int8), [""])
        return np.zeros(rows, dtype) if dtype in ("int64", "bool") else np.full(rows, None, dtype)


def present(names: pd.Categorical) -> set[str]:
    """The categories that some row has."""
    if len(names.categories) == 1:
        return set(names[:1])
    return set(names.unique())


def runs_of(lines: Ints) -> tuple[tuple[int, int], ...]:
    lines = np.sort(lines)
    breaks = np.flatnonzero(np.diff(lines) > 1)
    firsts, lasts = lines[np.r_[0, breaks + 1]], lines[np.r_[breaks, len(lines) - 1]]
    return tuple(zip(firsts.tolist(), lasts.tolist(), strict=True))


def _with_text_categories(values: pd.Categorical) -> pd.Categorical:
    return values.rename_categories(values.categories.astype("str"))
