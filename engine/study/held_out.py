"""Judge a model on strikes that its fit did not see, a fold at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from engine.core.arrays import Floats
from engine.models.attempt import Attempt, Failure, checked_prices, guarded
from engine.models.base import Fit, Model
from engine.sample.contracts import Contracts, Quotes
from engine.sample.folds import strike_folds
from engine.sample.history import History
from engine.study.outcomes import Outcome


def price_held_out(
    model: Model,
    quotes: Quotes,
    history: History,
    folds: int,
    fit_to: Callable[[Quotes], Attempt],
    outcome: Outcome,
) -> None:
    """Fill in the outcome's prices ahead. A fold that fails costs its own quotes."""
    fold = strike_folds(quotes, folds)
    prices = outcome.ahead["as-fitted"] = np.full(len(quotes), np.nan)
    for number in np.unique(fold).tolist():
        attempt, held = fit_to(quotes[fold != number]), quotes[fold == number].without_prices()
        found: Floats | Failure
        if attempt.fit:
            price = partial(_prices, model, attempt.fit, held, history)
            found = guarded(model, ("fold", number, history.today), price)
        else:
            found = Failure("failed" if attempt.status == "failed" else "skipped", attempt.reason)
        if isinstance(found, Failure):
            outcome.trouble = f"No prices for fold {number}: {found.reason}"
            outcome.has_failed |= found.status == "failed"
        else:
            prices[fold == number] = found


def _prices(model: Model, fit: Fit, contracts: Contracts, history: History) -> Floats:
    return checked_prices(model.price(fit, contracts, history), contracts)
