"""What a model declares and does: it estimates its parameters, updates its state, and prices."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import msgspec

from engine.core.arrays import Floats, Numbers
from engine.core.settings import Setting, Settings, setting
from engine.models import families, level, states
from engine.models.fit import Fit, Known, Level, Move, Parameter, Values
from engine.sample.contracts import BUMP, Contracts
from engine.sample.history import History
from engine.sample.training import TRAINING_SETTINGS, Training

if TYPE_CHECKING:
    from engine.data.market import Market

__all__ = ["Fit", "Known", "Level", "Model", "Move", "Parameter"]

_PRICING_METHODS = {"price", "formula", "at_state", "at_level"}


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
    repeats_quotes: ClassVar[bool] = False
    """It starts from the quotes that it saw, as a benchmark does, and takes no rank in sample."""
    learns: ClassVar[bool] = False
    """Its estimate reads `Known.transitions`."""
    takes_leverage: ClassVar[bool | None] = None
    """Whether a forecast gives it the estimated leverage effect. None leaves it to the schedule."""
    links_groups: ClassVar[bool] = False
    """One group's parameters move the prices of others, so their errors must be found together."""
    state_parameters: ClassVar[tuple[str, ...]] = ()
    """The parameters that belong to one day, such as today's variance."""
    source_fingerprint: ClassVar[str] = ""
    """Of the user's file that it was loaded from."""

    train_days: (
        Annotated[
            int,
            setting(
                "Estimate on", "This model's own window, in place of the schedule's.", "days", ge=1
            ),
        ]
        | None
    ) = None
    train_step: (
        Annotated[
            int,
            setting("Use one day in", "This model's own step through its window.", ge=1),
        ]
        | None
    ) = None
    refit_days: (
        Annotated[
            int,
            setting("Estimate every", "How long this model keeps its parameters.", "days", ge=1),
        ]
        | None
    ) = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        level.adopt_level_parameter(cls)
        # A base's quick repricer would go round the prices of a subclass that has its own.
        for members in map(vars, cls.__mro__):
            if "repricer" in members:
                break
            if _PRICING_METHODS & members.keys():
                cls.repricer = Model.repricer  # type: ignore[method-assign]
                break

    def fit(self, known: Known) -> Fit:
        """Raise NotEnoughDataError to skip this date, or FitError if nothing usable was found."""
        raise NotImplementedError

    def estimate_parameters(self, known: Known) -> Fit:
        """One set of parameters for the days of `known.quotes`, each of which has its own state."""
        return states.estimate_by_backfitting(self, known)

    def update_state(self, fit: Fit, known: Known) -> Fit:
        """The same parameters, with the state of the one day of `known.quotes`."""
        return states.refit_state(self, fit, known.at_least(1), known.history)

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        """NaN where it has no price. `history` runs to the date of the latest contract."""
        raise NotImplementedError

    def delta(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        """The change in price per unit of the spot, with the parameters held."""
        prices, count = self.price(fit, contracts.bumped, history), len(contracts)
        return (prices[:count] - prices[count:]) / (2 * BUMP * contracts.spot)

    def state_of(self, fit: Fit) -> dict[str, Level]:
        """Override this and `at_state` where the state is not among the parameters."""
        declared = {parameter.name: parameter for parameter in self.parameters}
        return {
            p.name: Level(fit[p.name], p.lower, p.upper, abs(p.start))
            for p in (declared[name] for name in self.state_parameters)
        }

    def at_state(self, fit: Fit, state: Values) -> Fit:
        return fit.with_values(**state)

    def state_change(self, fit: Fit, years: float, log_return: float) -> Numbers:
        """How the model expects each part of its state to move, over a time and with a return."""
        return 0.0

    def carried(self, fit: Fit, move: Move) -> Fit:
        """The fit as the model's own theory expects it to stand after a move."""
        return states.carried(self, fit, move)

    def repricer(self, fit: Fit, contracts: Contracts, history: History) -> Callable[[Fit], Floats]:
        """One date's prices for fits that differ from this in their state alone, as in a search.

        A base may share work between the calls.
        """
        return lambda moved: self.price(moved, contracts, history)

    # The state as one number. Model files of release 1.1.0 may override any of these.
    level_parameter: ClassVar[str] = ""
    level_of = level.level_of
    at_level = level.at_level
    level_pricer = level.level_pricer
    level_drift = level.level_drift
    level_response = level.level_response
    _overrides = level.overrides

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

    @property
    def takes_window(self) -> bool:
        """Whether it has parameters to hold over days. If not, it is fitted anew on each."""
        has_structure = len(self.parameters) > len(self.state_parameters)
        return has_structure and not (self.returns_needed or self.lookback)

    @property
    def daily_state(self) -> str:
        """Where each day's state comes from while the parameters are held, as a sentence."""
        return "Each day has its own state, which is fitted to that day's quotes."

    def training(self, usual: Training) -> Training:
        """When it is estimated and on which days, given the schedule's choice."""
        own = {name: days for name in TRAINING_SETTINGS if (days := getattr(self, name))}
        return usual._replace(**own) if self.takes_window else Training()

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

    @classmethod
    def describe(cls) -> tuple[Setting, ...]:
        """The model's own settings, and then those of its window if it takes one."""
        settings = super().describe()
        own = [each for each in settings if each.name not in TRAINING_SETTINGS]
        window = [each for each in settings if each.name in TRAINING_SETTINGS]
        return (*own, *window) if cls().takes_window else tuple(own)

    @property
    def key(self) -> bytes:
        """Equal for two models exactly when they give the same fits to the same quotes."""
        settings = msgspec.structs.asdict(self) | dict.fromkeys(TRAINING_SETTINGS)
        identity = [self.id, settings, self.source_fingerprint]
        return msgspec.json.encode(identity, order="deterministic")
