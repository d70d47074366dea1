"""What a model is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np

from engine.core.errors import NotEnoughDataError
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History
from engine.sample.transition import Transition

Values: TypeAlias = Mapping[str, float]


@dataclass(frozen=True)
class Parameter:
    name: str
    lower: float
    upper: float
    start: float


@dataclass(frozen=True, eq=False)
class Fit:
    groups: Mapping[str, Mapping[str, float]]
    """Parameter values for each group of quotes, such as an expiry. The group "" is all of them."""
    loss: float = np.nan
    """What the fit minimised."""
    converged: bool = True
    at_bound: tuple[str, ...] = ()
    note: str = ""
    """Anything else that a reader should know of this fit."""
    detail: Any = None
    """Anything else, for the model's own analyses. It crosses processes, and is not saved."""
    state: Mapping[str, Any] = field(default_factory=dict)
    """Numbers and arrays of numbers that pricing needs, and that are no parameters to report.

    A project saves them with the parameters, so that the fit can price again.
    """
    held: tuple[str, ...] = ()
    """The parameters that come from a window of days, where only the state is this day's."""
    standard_errors: Values = field(default_factory=dict)
    """Of parameters that were estimated on a window, where the window tells them."""

    @classmethod
    def of(cls, values: Mapping[str, float], **outcome: Any) -> Self:
        return cls({"": values}, **outcome)

    def __getitem__(self, parameter: str) -> float:
        return self.groups[""][parameter]

    def with_values(self, **values: float) -> Self:
        return self._with(groups={**self.groups, "": {**self.groups[""], **values}})

    def with_state(self, **state: Any) -> Self:
        return self._with(state={**self.state, **state})

    def _with(self, **changes: Any) -> Self:
        """As `replace` does, but quickly enough for a search."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **changes)
        return changed


@dataclass(frozen=True)
class Level:
    """One number that says how high volatility is today, and the range that it may take."""

    value: float
    lower: float
    upper: float
    size: float = 0.0
    """A usual size for it, which sets a search's first step where the value is near zero."""


@dataclass(frozen=True, eq=False)
class Move:
    """What has happened to the underlying since a fit. It holds no option's price."""

    before: Contracts
    """The options of the fit's last date, with the spot and the forwards of that time."""
    years: float
    """Zero for a move that takes no time, as when a hedge is worked out."""
    log_return: float


@dataclass(frozen=True, eq=False)
class Known:
    """Everything that a fit may use. Nothing in it is later than `history.today`."""

    quotes: Quotes
    """Those to fit. There may be none, since some models need only returns."""
    history: History
    earlier: Quotes | None = None
    """Those of the model's `lookback` trading days before `quotes`."""
    previous: Fit | None = None
    """The same model's latest earlier fit, where there is one at hand, as a warm start."""
    nested: Mapping[str, Fit] = field(default_factory=dict)
    """The fits of the model's `nested` models to the same quotes, by id, where they succeeded."""
    has_daily_states: bool = False
    """The quotes are a window of days, which share the parameters and each have a state."""
    transitions: Sequence[Transition] = ()
    """For a model that `learns`: each day of the window, with the day from which it is forecast."""
    members: Sequence[Fit] = ()
    """For a model that is made of others: their fits to the same quotes, if they are at hand."""

    def __post_init__(self) -> None:
        if self.quotes.strike.flags.writeable:  # a selection of rows, which is used again
            object.__setattr__(self, "quotes", replace(self.quotes))

    def at_least(self, count: int) -> Quotes:
        """The quotes, if there are so many."""
        if len(self.quotes) < count:
            raise NotEnoughDataError(f"Needs {count} or more quotes" if count > 1 else "No quotes")
        return self.quotes
