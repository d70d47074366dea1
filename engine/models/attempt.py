"""One model on one date. Whatever goes wrong there costs that date alone."""

import math
import pickle
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import dataclass, field, replace
from numbers import Real
from time import perf_counter
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from engine.core.arrays import Dates, Floats, as_days
from engine.core.errors import CancelledError, FitError, NotEnoughDataError
from engine.models.base import Fit, Known, Model
from engine.models.composite import members_of
from engine.models.source import MODULE_PREFIX, ModelError, place_of
from engine.runtime.crashes import CrashError, may_crash
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Contracts

T = TypeVar("T")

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
    reused: bool = False
    """It comes from the store, and this run did not make it."""
    days: Dates = field(default_factory=lambda: as_days([]))
    """Of an estimate's window."""
    leverage: float | None = None
    """The market's estimated response to the return, if its forecast was given that."""


@dataclass(frozen=True, eq=False)
class Fits:
    """One model's attempts over some steps of a schedule, in order of date."""

    days: Sequence[Attempt] = ()
    """One for each step. They price."""
    estimates: Sequence[Attempt] = ()
    """One for each window, where the steps take their parameters from windows."""


@dataclass(frozen=True)
class Failure:
    status: Literal["skipped", "failed"]
    reason: str


def is_users(model: Model) -> bool:
    """Whether it comes from a user's file, whose code may hang or crash."""
    return type(model).__module__.startswith(MODULE_PREFIX) or any(map(is_users, members_of(model)))


def guarded(model: Model, name: Hashable, call: Callable[[], T]) -> T | Failure:
    """What a call into a model returns, or why it did not. Only Cancel and Ctrl+C get past.

    `name` tells this call from the model's others in the same task, as ("fit", date) does.
    """
    try:
        with may_crash((model.key, name)) if is_users(model) else nullcontext():
            return call()
    except (CancelledError, KeyboardInterrupt):
        raise
    except BaseException as error:
        if isinstance(error, MemoryError) and not place_of(error):
            raise  # the machine's shortage, and no fault of the model's
        checkpoint()  # a library may have turned a cancel into an error of its own
        lacks_data = isinstance(error, NotEnoughDataError)
        return Failure("skipped" if lacks_data else "failed", explain(error))


def attempt_fit(model: Model, known: Known) -> Attempt:
    return _attempt(model, "fit", known, lambda: model.fit(_private(known)))


def attempt_estimate(model: Model, known: Known) -> Attempt:
    made = _attempt(model, "estimate", known, lambda: model.estimate_parameters(_private(known)))
    return replace(made, days=np.unique(known.quotes.date))


def attempt_update(model: Model, estimate: Attempt, known: Known) -> Attempt:
    """A day's fit, with the parameters of an estimate and any trouble that it had."""
    if (whole := estimate.fit) is None:
        reason = f"No estimate on {estimate.date}: {estimate.reason}"
        return Attempt(known.history.today, estimate.status, None, reason, len(known.quotes), 0.0)

    def update() -> Fit:
        day = checked_fit(model, model.update_state(_copied(whole), known))
        return replace(
            day,
            converged=day.converged and whole.converged,
            at_bound=tuple(dict.fromkeys((*whole.at_bound, *day.at_bound))),
            note=day.note or whole.note,
            held=tuple(p.name for p in model.parameters if p.name not in model.state_parameters),
            standard_errors=whole.standard_errors,
        )

    return _attempt(model, "update", known, update)


def _attempt(model: Model, action: str, known: Known, make: Callable[[], Fit]) -> Attempt:
    started, today = perf_counter(), known.history.today
    found = guarded(model, (action, today), lambda: checked_fit(model, make()))
    quotes, seconds = len(known.quotes), perf_counter() - started
    if isinstance(found, Failure):
        return Attempt(today, found.status, None, found.reason, quotes, seconds)
    status: Status = "fitted" if found.converged else "not converged"
    return Attempt(today, status, found, found.note, quotes, seconds)


def checked_fit(model: Model, fit: object) -> Fit:
    """A FitError unless it is a fit that can be reported, saved and sent to another process."""
    if not isinstance(fit, Fit):
        raise FitError(f"fit gave {_described(fit)}, and must give a Fit")
    if is_users(model):
        fit = _plain(fit)
    if not all(all(map(math.isfinite, values.values())) for values in fit.groups.values()):
        raise FitError("A parameter is not a finite number")
    return fit


def checked_prices(given: object, contracts: Contracts, method: str = "price") -> Floats:
    """A copy, since a model may fill one array again and again. A FitError if it is misshapen."""
    values = np.asarray(given)
    if values.shape != (len(contracts),) or values.dtype.kind not in "fiu":
        raise FitError(
            f"{method} gave {_described(given)} for {len(contracts)} options, "
            "and must give one real number for each"
        )
    return values.astype(float)


def explain(error: BaseException) -> str:
    if isinstance(error, NotEnoughDataError | FitError | CrashError):
        return str(error)
    if isinstance(error, ModelError):
        return str(error).removesuffix(".")
    if isinstance(error, SystemExit):
        text = "It called sys.exit"
    else:
        text = f"{type(error).__name__}: {error}"
    place = place_of(error)
    return f"{text} ({place})" if place else text


def _private(known: Known) -> Known:
    """With copies of the fits in it, which belong to other models and other dates."""
    nested = {name: _copied(fit) for name, fit in known.nested.items()}
    return replace(known, previous=known.previous and _copied(known.previous), nested=nested)


def _copied(fit: Fit) -> Fit:
    groups = {group: dict(values) for group, values in fit.groups.items()}
    state = {
        name: value.copy() if isinstance(value, np.ndarray) else deepcopy(value)
        for name, value in fit.state.items()
    }
    return replace(fit, groups=groups, state=state)


def _plain(fit: Fit) -> Fit:
    """A copy in plain types, which the model cannot change afterwards."""
    if not all(isinstance(values, Mapping) for values in fit.groups.values()):
        raise FitError('A fit needs its parameters in groups, as Fit.of({"sigma": 0.2}) has them')
    try:
        pickle.dumps(fit)
    except Exception as error:
        raise FitError(f"A fit must be able to cross processes: {error}") from None
    return replace(
        fit,
        groups={
            str(group): {str(name): _number(name, value) for name, value in values.items()}
            for group, values in fit.groups.items()
        },
        loss=_number("loss", fit.loss),
        converged=bool(fit.converged),
        at_bound=tuple(map(str, fit.at_bound)),
        note=str(fit.note or ""),
        state=deepcopy(dict(fit.state)),
    )


def _number(name: str, value: object) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if not isinstance(value, Real):
        raise FitError(f"The fit's '{name}' is {_described(value)}, and must be a real number")
    return value if isinstance(value, int) else float(value)


def _described(given: object) -> str:
    if not isinstance(given, np.ndarray):
        return "None" if given is None else f"a value of type {type(given).__name__}"
    size = " by ".join(map(str, given.shape)) or "1"
    return f"{size} numbers" if given.dtype.kind in "fiu" else f"{size} of type {given.dtype}"
