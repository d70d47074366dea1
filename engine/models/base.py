"""What a model declares, what it is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import msgspec
import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import Settings
from engine.models import families
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History

if TYPE_CHECKING:
    from engine.data.market import Market

_BUMP = 1e-4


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

    @classmethod
    def of(cls, values: Mapping[str, float], **outcome: Any) -> Self:
        return cls({"": values}, **outcome)

    def __getitem__(self, parameter: str) -> float:
        return self.groups[""][parameter]

    def with_values(self, **values: float) -> Self:
        return replace(self, groups={**self.groups, "": {**self.groups[""], **values}})

    def with_state(self, **state: Any) -> Self:
        return replace(self, state={**self.state, **state})


@dataclass(frozen=True)
class Level:
    """The one number that says how high volatility is today, and the range that it may take."""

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

    def at_least(self, count: int) -> Quotes:
        """The quotes, if there are so many."""
        if len(self.quotes) < count:
            raise NotEnoughDataError(f"Needs {count} or more quotes" if count > 1 else "No quotes")
        return self.quotes


class Model(Settings, frozen=True, kw_only=True):
    """A model's fields are its settings. Its forms, columns and plots follow from this class."""

    id: ClassVar[str]
    name: ClassVar[str]
    summary: ClassVar[str]
    """One line for the list of models."""
    family: ClassVar[str] = families.OTHER
    """The heading under which that list has it."""
    colour: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    arbitrage_free: ClassVar[bool] = True
    """Whether its prices stay within the no-arbitrage bounds and are convex in the strike."""
    is_benchmark: ClassVar[bool] = False
    """It repeats the quotes that it saw, so it takes no rank in sample. Models must beat it."""
    links_groups: ClassVar[bool] = False
    """One group's parameters move the prices of others, so their errors must be found together."""
    level_parameter: ClassVar[str] = ""
    """The parameter that is its `Level`. The forecast, the level rule and the hedge follow."""

    def fit(self, known: Known) -> Fit:
        """Raise NotEnoughDataError to skip this date, or FitError if nothing usable was found."""
        raise NotImplementedError

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        """NaN where it has no price. `history` runs to the date of the latest contract."""
        raise NotImplementedError

    def delta(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        """The change in price per unit of the spot, with the parameters held."""
        count = len(contracts)
        twice = contracts[np.tile(np.arange(count), 2)]
        prices = self.price(fit, twice.moved(np.repeat([1 + _BUMP, 1 - _BUMP], count)), history)
        return (prices[:count] - prices[count:]) / (2 * _BUMP * contracts.spot)

    def level_of(self, fit: Fit) -> Level | None:
        """Override this and `at_level` where the level is not simply a parameter."""
        declared = next((p for p in self.parameters if p.name == self.level_parameter), None)
        if declared is None:
            return None
        return Level(fit[declared.name], declared.lower, declared.upper, abs(declared.start))

    def at_level(self, fit: Fit, level: float) -> Fit:
        return fit.with_values(**{self.level_parameter: level})

    def level_pricer(
        self, fit: Fit, contracts: Contracts, history: History
    ) -> Callable[[float], Floats]:
        """From a level to one date's prices, for a search. A base may share work between calls."""
        return lambda level: self.price(self.at_level(fit, level), contracts, history)

    def level_drift(self, fit: Fit, years: float) -> float:
        """The change in the level that the model expects over this time."""
        return 0.0

    def level_response(self, fit: Fit) -> float:
        """The further change that it expects for each unit of the underlying's log return."""
        return 0.0

    def carried(self, fit: Fit, move: Move) -> Fit:
        """The fit as the model's own theory expects it to stand after a move."""
        level = self.level_of(fit)
        change = self.level_drift(fit, move.years) + self.level_response(fit) * move.log_return
        if level is None or not change:
            return fit
        return self.at_level(fit, min(max(level.value + change, level.lower), level.upper))

    def shocks(self, fit: Fit, history: History) -> tuple[Floats, Floats] | None:
        """For a model fitted to returns: each less its mean, and its variance, at the fit's
        parameters. The standard errors follow."""
        return None

    @property
    def fixed_parameters(self) -> tuple[str, ...]:
        """The parameters that its settings keep from being fitted."""
        return ()

    @property
    def returns_needed(self) -> int:
        return 0

    @property
    def lookback(self) -> int:
        """How many trading days of earlier quotes a fit reads."""
        return 0

    def nested(self) -> tuple["Model", ...]:
        """Simpler models whose fits this one starts from, so that it never does worse."""
        return ()

    def missing_input(self, market: "Market") -> str:
        """What the market lacks for this model, as a sentence; empty if nothing."""
        if not self.returns_needed:
            return ""
        if len(market.closes) <= self.returns_needed:
            return f"Needs the underlying's history, with {self.returns_needed} returns or more."
        last = market.closes.index[-1]
        if (market.quotes["date"].head(1) > last).any():
            return f"Needs the underlying's history up to the quotes; it ends on {last:%Y-%m-%d}."
        return ""

    def _overrides(self, base: type, *methods: str) -> bool:
        """If so, the base must take no shortcut around these methods."""
        return any(getattr(type(self), name) is not getattr(base, name) for name in methods)

    @property
    def key(self) -> bytes:
        """Equal for two models exactly when they give the same fits."""
        return msgspec.json.encode([self.id, self], order="deterministic")
