"""What one fit makes of the quotes that it saw, and of those ahead of it."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from engine.core.arrays import Floats
from engine.models.attempt import Attempt, checked_prices, guarded
from engine.models.base import Fit, Model
from engine.models.jumps import JumpModel
from engine.models.leverage import has_own_response, missing_response, with_leverage
from engine.models.rules import (
    Later,
    forecast_prices,
    level_prices,
    minimum_variance_delta,
)
from engine.models.states import refit_level
from engine.pricing.fourier import sharing_nodes
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History
from engine.sample.scoring import Loss

IN_SAMPLE, DELTAS, HEDGES, JUMP_HEDGES = "in-sample", "deltas", "hedges", "jump hedges"
OWN_FORECAST = "own forecast"
"""Where a forecast was given the leverage effect, the one without it."""


@dataclass(frozen=True)
class Wanted:
    deltas_ahead: bool = False
    """Set where the quotes ahead get no fit of their own."""
    level_loss: Loss | None = None
    """With one, all that follows from the level: the fair rules and the minimum-variance delta."""
    leverage: bool = False
    """A model that has no response to the return is given the estimated one."""
    folds: int = 0
    """With these, the quotes ahead are the fit's own, and each fold is held out in turn."""


@dataclass(eq=False)
class Outcome:
    seen: dict[str, Floats] = field(default_factory=dict)
    """For the quotes that the fit saw: its prices, deltas and hedges, as far as it gave them."""
    ahead: dict[str, Floats] = field(default_factory=dict)
    """For the quotes ahead: its prices under each rule, and perhaps deltas and hedges."""
    trouble: str = ""
    """Why it gave no prices for a date."""
    has_failed: bool = False
    leverage: float | None = None
    """The market's estimated response to the return, if the forecast was given that."""


@dataclass(frozen=True, eq=False)
class Pricer:
    """One step of a schedule, ready for every model."""

    date: np.datetime64
    seen: Quotes
    ahead: Quotes
    history: History
    wanted: Wanted
    leverage: float
    """The market's response to the return, as known on `date`. NaN if it is not."""

    def outcome(self, model: Model, attempt: Attempt) -> Outcome:
        """A model that cannot price a date loses that date, and the run goes on."""
        checkpoint()
        outcome = Outcome()
        if (fit := attempt.fit) is None:
            return outcome
        stages = ("seen", self.seen, self._price_seen), ("ahead", self.ahead, self._price_ahead)
        with sharing_nodes():
            for stage, quotes, price in stages:
                call = partial(price, model, fit, outcome)
                if quotes and (failure := guarded(model, (stage, self.date), call)):
                    outcome.trouble = f"No prices for {quotes.date[-1]}: {failure.reason}"
                    outcome.has_failed |= failure.status == "failed"
        return outcome

    def _price_seen(self, model: Model, fit: Fit, outcome: Outcome) -> None:
        (contracts, history), arrays = self._seen, outcome.seen
        arrays[IN_SAMPLE] = checked_prices(model.price(fit, contracts, history), contracts)
        self._hedge(model, fit, contracts, history, arrays)

    def _price_ahead(self, model: Model, fit: Fit, outcome: Outcome) -> None:
        later, arrays = self._later, outcome.ahead

        def prices(fit: Fit) -> Floats:
            return checked_prices(model.price(fit, later.contracts, later.history), later.contracts)

        arrays["as-fitted"] = prices(fit)
        if self.wanted.deltas_ahead:
            self._hedge(model, fit, later.contracts, later.history, arrays)
        if loss := self.wanted.level_loss:
            unmoved = arrays["as-fitted"]
            # Days that share a state have their mean level, and a forecast starts from the last
            # one's. A model of the returns has its own path, and is told no price.
            if 0 < len(self._last_seen) < len(self.seen) and not model.returns_needed:
                fit = refit_level(model, fit, self._last_seen, self._seen[1], loss)
                unmoved = prices(fit)
            own = arrays["forecast"] = forecast_prices(model, fit, later, unmoved)
            if self._gives_leverage_to(model, fit):
                arrays[OWN_FORECAST] = own
                missing = missing_response(model, fit, later, self.leverage)
                arrays["forecast"] = with_leverage(own, later, missing)
                outcome.leverage = self.leverage
            # Last, since it sees the later prices, and they would leave a trace in the nodes.
            arrays["level"] = level_prices(model, fit, later, own, self.ahead, loss)

    def _gives_leverage_to(self, model: Model, fit: Fit) -> bool:
        takes = self.wanted.leverage if model.takes_leverage is None else model.takes_leverage
        if not takes or np.isnan(self.leverage):
            return False
        return not has_own_response(model, fit, self._later.before)

    def _hedge(
        self,
        model: Model,
        fit: Fit,
        contracts: Contracts,
        history: History,
        arrays: dict[str, Floats],
    ) -> None:
        arrays[DELTAS] = checked_prices(model.delta(fit, contracts, history), contracts, "delta")
        if not self.wanted.level_loss:
            return
        held = arrays[DELTAS]
        arrays[HEDGES] = minimum_variance_delta(model, fit, contracts, history, held)
        if isinstance(model, JumpModel):
            with_jumps = model.delta_with_jumps(fit, contracts, held)
            arrays |= {} if with_jumps is None else {JUMP_HEDGES: with_jumps}

    @cached_property
    def _seen(self) -> tuple[Contracts, History]:
        return self.seen.without_prices(), self.history.through(self.seen.date[-1])

    @cached_property
    def _last_seen(self) -> Quotes:
        return self.seen[int(np.searchsorted(self.seen.date, self.date)) :]

    @cached_property
    def _later(self) -> Later:
        before = self._last_seen.without_prices()
        history = self.history.through(self.ahead.date[-1])
        return Later(self.date, before, self.ahead.without_prices(), history)
