"""What a fit may learn before it prices a later date, and the hedge that follows from its state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.core.arrays import DAY, Floats, runs
from engine.models.base import Fit, Model, Move
from engine.models.loss import Loss
from engine.models.states import refit_level
from engine.sample.contracts import BUMP, DAYS_A_YEAR, Contracts, Quotes
from engine.sample.history import History


@dataclass(frozen=True, eq=False)
class Later:
    """Options to be priced after a fit. What follows from them serves every model."""

    fitted_on: np.datetime64
    before: Contracts
    """The options of that date."""
    contracts: Contracts
    """In order of time."""
    history: History
    """Through the last of them."""

    @cached_property
    def moments(self) -> list[tuple[slice, Contracts, History, Move]]:
        """The options that are told the same move, with the history that they may see."""
        return [
            (rows, contracts, self.history.through(contracts.date[0]), self._move_to(contracts))
            for rows in self.contracts.moments
            for contracts in [self.contracts[rows]]
        ]

    @cached_property
    def log_returns(self) -> Floats:
        """The return that each option is told."""
        told = [np.full(len(options), move.log_return) for _, options, _, move in self.moments]
        return np.concatenate(told)

    def _move_to(self, later: Contracts) -> Move:
        """The move of the nearest forward that both dates quote.

        The spot would count a dividend as a shock, and may have closed before the options did.
        """
        before = self.before
        if len(common := np.intersect1d(before.expiry, later.expiry)):
            then = np.flatnonzero(before.expiry == common[0])[-1]
            now = np.flatnonzero(later.expiry == common[0])[0]
            years = before.years[then] - later.years[now]
            return Move(before, float(years), math.log(later.forward[now] / before.forward[then]))
        years = (later.date[0] - self.fitted_on) / DAY / DAYS_A_YEAR
        spots = before.spot if len(before) else self.history.through(self.fitted_on).closes
        log_return = math.log(later.spot[0] / spots[-1]) if len(spots) else 0.0
        return Move(before, float(years), log_return)


def forecast_prices(model: Model, fit: Fit, later: Later, as_fitted: Floats) -> Floats:
    """The model knows the new forward and the return, and of the later prices nothing else."""
    prices = as_fitted.copy()
    for rows, contracts, history, move in later.moments:
        if (carried := model.carried(fit, move)) is not fit:
            prices[rows] = model.price(carried, contracts, history)
    return prices


def level_prices(
    model: Model, fit: Fit, later: Later, forecast: Floats, quotes: Quotes, loss: Loss
) -> Floats:
    """The structure stays, and the level is refitted to each later date's `quotes`."""
    prices = forecast.copy()
    closing = {contracts.date[0]: (history, move) for _, contracts, history, move in later.moments}
    for rows in runs(quotes.date):
        history, move = closing[quotes.date[rows.start]]
        start = forecast[rows] if len(closing) == len(later.moments) else None
        carried, day = model.carried(fit, move), quotes[rows]
        if (best := refit_level(model, carried, day, history, loss, start)) is not carried:
            prices[rows] = model.price(best, day.without_prices(), history)
    return prices


def minimum_variance_delta(
    model: Model, fit: Fit, contracts: Contracts, history: History, held: Floats
) -> Floats:
    """The price's slope when the level answers the move, which allows for no jump.

    `held` is the delta with the parameters held, which it is where the level does not answer.
    """
    deltas, factors = held.copy(), (1 + BUMP, 1 - BUMP)
    for rows in contracts.moments:
        now = contracts[rows]
        carried = [model.carried(fit, Move(now, 0.0, math.log(factor))) for factor in factors]
        if carried[0] is fit:
            return held
        if levels := _levels_alone(model, fit, carried):  # one pricer then serves both
            up, down = map(model.level_pricer(fit, now, history), levels)
        else:
            pairs = zip(carried, factors, strict=True)
            up, down = (model.price(moved, now.moved(factor), history) for moved, factor in pairs)
            deltas[rows] = 0.0
        deltas[rows] += (up - down) / (2 * BUMP * now.spot)
    return deltas


def _levels_alone(model: Model, fit: Fit, carried: Sequence[Fit]) -> list[float]:
    """The levels of these fits, if that is all in which they differ from `fit`."""
    levels = [level.value for moved in carried if (level := model.level_of(moved))]
    return levels if levels and are_alike(model.at_level(fit, levels[0]), carried[0]) else []


def are_alike(one: Fit, other: Fit) -> bool:
    """Whether two fits have the same parameters and state."""
    if one.groups != other.groups or one.state.keys() != other.state.keys():
        return False
    pairs = ((value, other.state[name]) for name, value in one.state.items())
    return all(a is b or np.array_equal(a, b) for a, b in pairs)
