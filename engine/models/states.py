"""Carry any model's state forward, fit it to a day, and estimate the parameters around it.

These need only the model's `fit` and `price`. A calibrated model has a better way, in `panel.py`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from engine.core.arrays import Floats, runs
from engine.models.calibrator import differences
from engine.models.fit import Fit, Known, Level, Move, Parameter
from engine.models.loss import Loss, calibrator_for, loss_errors
from engine.sample.contracts import Quotes
from engine.sample.history import History

if TYPE_CHECKING:
    from engine.models.base import Model

_FIRST_STEP = 0.01  # of the level's size
_SETTLED = 1e-4  # of the loss: a step that promises less is not taken
_MOST_STEPS = 30
_MOST_PASSES, _LEAST_GAIN = 8, 0.01  # of the loss: what a pass of backfitting must save


def loss_of(model: "Model") -> Loss:
    return getattr(model, "loss", "price")


def carried(model: "Model", fit: Fit, move: Move) -> Fit:
    """The same object where the model expects no change."""
    if len(state := model.state_of(fit)) > 1:
        changes = np.broadcast_to(model.state_change(fit, move.years, move.log_return), len(state))
        moved = map(_moved, state.values(), changes.tolist())
        return model.at_state(fit, dict(zip(state, moved, strict=True))) if changes.any() else fit
    change = model.level_drift(fit, move.years) + model.level_response(fit) * move.log_return
    if (level := model.level_of(fit)) is None or not change:
        return fit
    return model.at_level(fit, _moved(level, change))


def refit_level(
    model: "Model",
    fit: Fit,
    quotes: Quotes,
    history: History,
    loss: Loss,
    prices: Floats | None = None,
) -> Fit:
    """At the level that best fits one date's quotes. `prices` are the fit's own, if known."""
    if (level := model.level_of(fit)) is None:
        return fit
    price_at = model.level_pricer(fit, quotes.without_prices(), history)
    return model.at_level(fit, _best_level(price_at, level, quotes, loss, prices))


def refit_state(
    model: "Model", fit: Fit, quotes: Quotes, history: History, loss: Loss | None = None
) -> Fit:
    """At the state that best fits one date's quotes, and with its loss on them."""
    loss, contracts = loss or loss_of(model), quotes.without_prices()
    if len(state := model.state_of(fit)) > 1:
        reprice = model.repricer(fit, contracts, history)
        parts = [Parameter(n, p.lower, p.upper, p.size or p.value) for n, p in state.items()]

        def prices(values: Floats) -> Floats:
            return reprice(model.at_state(fit, dict(zip(state, values.tolist(), strict=True))))

        search = calibrator_for(parts, {}, lambda at: differences(prices, at, parts), quotes, loss)
        best = search.fit([{name: part.value for name, part in state.items()}])
        fit = model.at_state(fit, best.groups[""])
    else:
        fit = refit_level(model, fit, quotes, history, loss)
    errors = loss_errors(quotes, model.price(fit, contracts, history), loss)
    return replace(fit, loss=_mean_square(errors))


def estimate_by_backfitting(model: "Model", known: Known) -> Fit:
    """In turn: fit all days at once, find each day's state, and take its effect off the quotes."""
    quotes, history, fit = known.quotes, known.history, model.fit(known)
    if not model.takes_window or model.level_of(fit) is None:
        return fit
    contracts, best = quotes.without_prices(), None
    days = [(quotes[rows], history.through(quotes.date[rows.start])) for rows in runs(quotes.date)]
    for _ in range(_MOST_PASSES):
        own = np.concatenate(
            [
                model.price(refit_state(model, fit, day, past), day.without_prices(), past)
                for day, past in days
            ]
        )
        loss = _mean_square(loss_errors(quotes, own, loss_of(model)))
        if best and not loss < (1 - _LEAST_GAIN) * best.loss:
            break
        best, shared = replace(fit, loss=loss), model.price(fit, contracts, history)
        shift = contracts.volatility_of(own) - contracts.volatility_of(shared)
        fit = model.fit(replace(known, quotes=_less(quotes, shift), previous=fit, nested={}))
    return best or fit


def _less(quotes: Quotes, volatility: Floats) -> Quotes:
    """The quotes at lower implied volatilities. One that would have none stays as it is."""
    lower = quotes.implied_volatility - volatility
    return replace(
        quotes,
        price=np.where(lower > 0, quotes.black_price(lower), quotes.price),
        implied_volatility=np.where(lower > 0, lower, quotes.implied_volatility),
    )


def _moved(level: Level, change: float) -> float:
    return min(max(level.value + change, level.lower), level.upper)


def _mean_square(errors: Floats) -> float:
    known = errors[np.isfinite(errors)]
    return float(known @ known) / len(known) if len(known) else np.nan


def _best_level(
    price_at: Callable[[float], Floats],
    level: Level,
    quotes: Quotes,
    loss: Loss,
    prices: Floats | None,
) -> float:
    """Gauss-Newton steps with secant slopes. `prices` are those at the start, if they are known."""
    at = level.value
    prices = price_at(at) if prices is None else prices
    usable = np.isfinite(prices)
    errors = loss_errors(quotes, prices, loss)[usable]
    size = max(abs(at), level.size) or 1.0
    step = _FIRST_STEP * size * (1 if at < level.upper else -1)
    for _ in range(_MOST_STEPS):
        step = min(max(at + step, level.lower), level.upper) - at
        if abs(step) < 1e-10 * size:
            break
        missed = loss_errors(quotes, price_at(at + step), loss)[usable]
        slopes, reach = (missed - errors) / step, np.inf
        if missed @ missed < errors @ errors:
            at, errors = at + step, missed
        elif abs(step) > 1.001 * _FIRST_STEP * size or not np.isfinite(missed).all():
            reach = abs(step) / 2
        if not np.isfinite(slopes).all():
            step /= 2
            continue
        gradient, curvature = float(slopes @ errors), float(slopes @ slopes)
        if gradient**2 <= _SETTLED * curvature * (errors @ errors):
            break
        step = min(max(-gradient / curvature, -reach), reach)
    return at
