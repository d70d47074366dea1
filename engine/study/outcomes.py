"""What one fit makes of the quotes that it saw, and of those ahead of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import CancelledError, NotEnoughDataError
from engine.models.attempt import Attempt, explain
from engine.models.base import Fit, Model
from engine.models.rules import (
    Later,
    as_of_last_date,
    forecast_prices,
    level_prices,
    minimum_variance_delta,
)
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History
from engine.sample.scoring import Loss

IN_SAMPLE, DELTAS, HEDGES = "in-sample", "deltas", "hedges"


@dataclass(frozen=True)
class Wanted:
    deltas_ahead: bool = False
    """Set where the quotes ahead get no fit of their own."""
    level_loss: Loss | None = None
    """With one, all that follows from the level: the fair rules and the minimum-variance delta."""


@dataclass(eq=False)
class Outcome:
    seen: dict[str, Floats] = field(default_factory=dict)
    """For the quotes that the fit saw: its prices, deltas and hedges, as far as it gave them."""
    ahead: dict[str, Floats] = field(default_factory=dict)
    """For the quotes ahead: its prices under each rule, and perhaps deltas and hedges."""
    trouble: str = ""
    """Why it gave no prices for a date."""
    has_failed: bool = False


@dataclass(frozen=True, eq=False)
class Pricer:
    """One step of a schedule, ready for every model."""

    date: np.datetime64
    seen: Quotes
    ahead: Quotes
    history: History
    wanted: Wanted

    def outcome(self, model: Model, attempt: Attempt) -> Outcome:
        checkpoint()
        outcome, fit = Outcome(), attempt.fit
        if fit and self.seen:
            contracts, history = self._seen
            with _noting_trouble(outcome, history):
                outcome.seen[IN_SAMPLE] = model.price(fit, contracts, history)
                self._hedge(model, fit, contracts, history, outcome.seen)
        if fit and self.ahead:
            with _noting_trouble(outcome, self._later.history):
                self._price_ahead(model, fit, outcome.ahead)
        return outcome

    def _price_ahead(self, model: Model, fit: Fit, arrays: dict[str, Floats]) -> None:
        later = self._later
        arrays["as-fitted"] = model.price(fit, later.contracts, later.history)
        if self.wanted.deltas_ahead:
            self._hedge(model, fit, later.contracts, later.history, arrays)
        if loss := self.wanted.level_loss:
            unmoved = arrays["as-fitted"]
            if 0 < len(self._last_seen) < len(self.seen):
                fit = as_of_last_date(model, fit, self._last_seen, self._seen[1], loss)
                unmoved = model.price(fit, later.contracts, later.history)
            arrays["forecast"] = forecast_prices(model, fit, later, unmoved)
            arrays["level"] = level_prices(model, fit, later, arrays["forecast"], self.ahead, loss)

    def _hedge(
        self,
        model: Model,
        fit: Fit,
        contracts: Contracts,
        history: History,
        arrays: dict[str, Floats],
    ) -> None:
        arrays[DELTAS] = model.delta(fit, contracts, history)
        if self.wanted.level_loss:
            arrays[HEDGES] = minimum_variance_delta(model, fit, contracts, history, arrays[DELTAS])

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


@contextmanager
def _noting_trouble(outcome: Outcome, history: History) -> Iterator[None]:
    """A model that cannot price a date loses that date, and the run goes on."""
    try:
        yield
    except (CancelledError, MemoryError):
        raise
    except Exception as error:
        outcome.trouble = f"No prices for {history.today}: {explain(error)}"
        outcome.has_failed |= not isinstance(error, NotEnoughDataError)
