"""What a run's fits need to price again, in a folder of the archive. Format 1 has none of it."""

from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

import msgspec
import numpy as np
import pandas as pd

from engine.core.arrays import Array, as_days
from engine.inspection.store import FitName, FitStore
from engine.sample.history import Dividends, History
from engine.study.project.archive import read_frame, read_json, write_frame, write_json

_HISTORY = ("dates", "closes", "returns", "rates")
_ENTRIES = {"model": "str", "date": "datetime64[s]", "name": "str", "type": "str", "shape": "str"}
"""A row for each entry of each `Fit.state`. Their numbers follow one another in a second file."""


class _About(msgspec.Struct):
    today: str
    keys: dict[str, str]
    """Of the models whose fits are saved whole, and so can serve a later run."""


def write_fits(archive: ZipFile, folder: str, store: FitStore) -> None:
    history, entries = store.history, list(_entries(store))
    rows = [(*fit, name, a.dtype.str, " ".join(map(str, a.shape))) for fit, name, a in entries]
    numbers = np.concatenate([[], *(values.astype(float).ravel() for *_, values in entries)])
    frames = {
        "history": pd.DataFrame({name: getattr(history, name) for name in _HISTORY}).assign(
            year_lengths=history.days_a_year_on(history.dates)
        ),
        "dividends": pd.DataFrame(
            {"dates": history.dividends.dates, "cash": history.dividends.cash}
        ),
        "states": pd.DataFrame(rows, columns=list(_ENTRIES)).astype(_ENTRIES),
        "numbers": pd.DataFrame({"value": numbers}),
        **({} if store.earlier is None else {"earlier": store.earlier}),
    }
    for name, frame in frames.items():
        write_frame(archive, f"{folder}/{name}.parquet", frame)
    partly_saved = {model for model, _ in store.details}
    keys = {model: key for model, key in store.keys.items() if model not in partly_saved}
    write_json(archive, f"{folder}/fits.json", _About(str(history.today), keys))


def read_fits(archive: ZipFile, folder: str) -> FitStore:
    members = archive.namelist()
    if f"{folder}/fits.json" not in members:
        return FitStore()

    def frame(name: str) -> pd.DataFrame:
        return read_frame(archive, f"{folder}/{name}.parquet")

    about = read_json(archive, f"{folder}/fits.json", _About)
    days, dividends = frame("history"), frame("dividends")
    history = History(
        as_days(days["dates"]),
        **{name: days[name].to_numpy(copy=True) for name in _HISTORY[1:]},
        today=np.datetime64(about.today, "D"),
        dividends=Dividends(as_days(dividends["dates"]), dividends["cash"].to_numpy(copy=True)),
        year_lengths=days["year_lengths"].to_numpy(copy=True) if "year_lengths" in days else None,
    )
    return FitStore(
        history,
        frame("earlier") if f"{folder}/earlier.parquet" in members else None,
        _states(frame("states"), frame("numbers")["value"].to_numpy()),
        keys=about.keys,
    )


def _entries(store: FitStore) -> Iterator[tuple[FitName, str, Array]]:
    """What is not numbers is left out, and its model then asks for a new run."""
    for fit, state in store.states.items():
        for name, value in state.items():
            try:
                values = np.asarray(value)
            except ValueError:
                continue
            if values.dtype.kind in "biufM":
                yield fit, name, values


def _states(entries: pd.DataFrame, numbers: Array) -> dict[FitName, dict[str, Any]]:
    states: dict[FitName, dict[str, Any]] = {}
    start = 0
    for date, entry in zip(as_days(entries["date"]), entries.itertuples(), strict=True):
        shape, kind = tuple(map(int, entry.shape.split())), np.dtype(entry.type)
        own = numbers[start : (start := start + int(np.prod(shape)))].reshape(shape)
        values = (own.astype(np.int64) if kind.kind == "M" else own).astype(kind)
        states.setdefault((entry.model, date), {})[entry.name] = values if shape else values[()]
    return states
