"""One model on one date. Whatever goes wrong there costs that date alone."""

from dataclasses import dataclass
from time import perf_counter
from typing import Literal, TypeAlias

import numpy as np

from engine.core.errors import CancelledError, FitError, NotEnoughDataError
from engine.models.base import Fit, Known, Model
from engine.models.source import place_of

Status: TypeAlias = Literal["fitted", "not converged", "skipped", "failed"]
"""A fit that did not converge still prices. "skipped" had too little data to try."""


@dataclass(frozen=True, eq=False)
class Attempt:
    date: np.datetime64
    """The last date that the fit saw."""
    status: Status
    fit: Fit | None
    reason: str
    quotes: int
    seconds: float


def attempt_fit(model: Model, known: Known) -> Attempt:
    started = perf_counter()
    status: Status
    try:
        fit = model.fit(known)
        if not all(np.isfinite(list(values.values())).all() for values in fit.groups.values()):
            raise FitError("A parameter is not a finite number")
    except (CancelledError, MemoryError):
        raise
    except Exception as error:
        status = "skipped" if isinstance(error, NotEnoughDataError) else "failed"
        found, reason = None, explain(error)
    else:
        status = "fitted" if fit.converged else "not converged"
        found, reason = fit, fit.note
    seconds = perf_counter() - started
    return Attempt(known.history.today, status, found, reason, len(known.quotes), seconds)


def explain(error: Exception) -> str:
    expected = isinstance(error, NotEnoughDataError | FitError)
    if expected:
        return str(error)
    place = place_of(error)
    return f"{type(error).__name__}: {error}" + f" ({place})" * bool(place)
