"""The fits of a project of format 1 or 2, which kept them as tables."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from engine.analyses.priced import Priced
from engine.core.arrays import as_days
from engine.models.attempt import Attempt, Fits
from engine.models.base import Fit

_ByFit: TypeAlias = dict[tuple[str, np.datetime64], dict[str, Any]]


def fits_from_tables(
    priced: Priced, entries: pd.DataFrame | None = None, numbers: pd.DataFrame | None = None
) -> dict[str, Fits]:
    """Format 2 has `entries`, a row for each part of a `Fit.state`, and their `numbers`."""
    groups: _ByFit = {}
    parameters = priced.parameters
    for date, row in zip(as_days(parameters["date"]), parameters.itertuples(), strict=True):
        own = groups.setdefault((row.model, date), {})
        own.setdefault(row.group, {})[row.parameter] = row.value
    states = {} if entries is None or numbers is None else _states(entries, numbers)
    days: dict[str, list[Attempt]] = {}
    for date, row in zip(as_days(priced.fits["date"]), priced.fits.itertuples(), strict=True):
        fit, name = None, (row.model, date)
        if name in groups or row.status in ("fitted", "not converged"):
            fit = Fit(
                groups.get(name, {"": {}}),
                row.loss,
                row.status != "not converged",
                tuple(filter(None, row.at_bound.split(", "))),
                row.reason,
                state=states.get(name, {}),
            )
        attempt = Attempt(date, row.status, fit, row.reason, row.quotes, row.seconds)
        days.setdefault(row.model, []).append(attempt)
    return {model: Fits(attempts) for model, attempts in days.items()}


def _states(entries: pd.DataFrame, numbers: pd.DataFrame) -> _ByFit:
    states: _ByFit = {}
    start, every = 0, numbers["value"].to_numpy()
    for date, entry in zip(as_days(entries["date"]), entries.itertuples(), strict=True):
        shape, kind = tuple(map(int, entry.shape.split())), np.dtype(entry.type)
        own = every[start : (start := start + int(np.prod(shape)))].reshape(shape)
        values = (own.astype(np.int64) if kind.kind == "M" else own).astype(kind)
        states.setdefault((entry.model, date), {})[entry.name] = values if shape else values[()]
    return states
