"""The contract of a model, tried on a small made-up market. Built-in models are held to it too."""

import pickle
import traceback
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from engine.core.arrays import Floats
from engine.core.errors import FitError, InputError, NotEnoughDataError
from engine.models.attempt import attempt_estimate, attempt_update
from engine.models.base import Fit, Model, Move
from engine.models.calibrated import CalibratedModel, FourierModel, differences
from engine.models.curves import CurveModel
from engine.models.simulated import SimulatedModel
from engine.models.user import trial
from engine.models.user.declarations import MistakeError, check_declarations, pricing_member
from engine.pricing import black
from engine.sample.contracts import Contracts

_BUMP = 2e-5
_STANDARD_ERRORS = 4  # by which a simulated price may miss


def check_model(model: type[Model], *, tolerance: float = 1e-4) -> list[str]:
    """Raise InputError for what no model may do, and return doubts about the rest.

    Prices are held to `tolerance` of the spot. The default allows for a tree or a simulation.
    """
    if not (isinstance(model, type) and issubclass(model, Model) and hasattr(model, "id")):
        raise InputError("A model is a class that is built on one of the bases, and has an id.")
    try:
        check_declarations(model)
        with np.errstate(all="ignore"):
            return list(_checks(model(), tolerance * trial.SPOT))
    except NotImplementedError as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith("engine."):
            raise
        mistake = MistakeError("", f"The class needs a method called '{frame.f_code.co_name}'.")
    except MistakeError as error:
        mistake = error
    raise InputError(mistake.text) from mistake


def _checks(model: Model, noise: float) -> Iterator[str]:
    formula = model if isinstance(model, CalibratedModel) else None
    if isinstance(model, CurveModel):
        formula = None
    if formula:
        start = np.array([parameter.start for parameter in formula.parameters], float)
        _check_formula(formula, start, "its starting values", noise)
        _check_black_limit(formula, noise)
    try:
        fit = model.fit(trial.known(model.lookback, is_flat=False))
    except (NotEnoughDataError, FitError) as error:
        yield f"{model.name} was not checked in full, since a trial fit gave up: {error}."
        return
    if not isinstance(fit, Fit):
        raise MistakeError("fit", 'fit must return a Fit, such as Fit.of({"sigma": 0.2}).')
    try:
        pickle.dumps(fit)
    except Exception as error:
        raise MistakeError("fit", f"A fit must be able to cross processes: {error}.") from None
    if formula:
        _check_formula(formula, formula.values(fit), "the values of a trial fit", noise)
    prices = _shaped(model, model.price(fit, trial.OPTIONS, trial.HISTORY), "after a trial fit")
    _check_bounds(model, prices, "after a trial fit", noise)
    yield from _doubts_of_the_delta(model, fit, noise)
    yield from _doubts_of_the_state(model, fit, noise)
    if model.takes_window:
        yield from _doubts_of_a_window(model)
    if model.arbitrage_free and np.diff(trial.calls(prices), 2).min() < -noise:
        yield f"{model.name} has prices that are not convex in the strike, which is an arbitrage."
    if not formula:
        yield from _doubts_of_a_flat_market(model)


def _check_formula(model: CalibratedModel, values: Floats, where: str, noise: float) -> None:
    if isinstance(model, FourierModel):
        _check_transform(model, values, where)
    prices = _shaped(model, model.formula(values, trial.OPTIONS), f"at {where}")
    _check_bounds(model, prices, f"at {where}", noise)
    stack = model.evaluator(trial.quotes(is_flat=True))(values)
    if stack is None:
        return
    expected = differences(lambda at: model.formula(at, trial.OPTIONS), values, model.parameters)
    member = "transform_with_slopes" if isinstance(model, FourierModel) else "evaluator"
    if np.shape(stack) != expected.shape or abs(stack[0] - prices).max() > noise:
        raise MistakeError(
            member if member in vars(type(model)) else pricing_member(model),
            f"A fit uses {member}, whose prices differ from those of {pricing_member(model)}. "
            "It must give the same, and then a derivative for each parameter.",
        )


def _check_transform(model: FourierModel, values: Floats, where: str) -> None:
    """The transform is analytic, so its values on the real line tell those at u = ∓i/2."""
    horizons, member = np.unique(model.horizon(trial.OPTIONS)), pricing_member(model)
    ends = []
    for count in (12, 16):
        u = chebyshev.chebpts1(count)
        half = np.asarray(model.transform(values, u[count // 2 :].copy(), horizons))
        if half.shape != (len(horizons), count // 2):
            raise MistakeError(
                member,
                f"The transform has the shape {half.shape}. It needs a row for each of "
                f"{len(horizons)} horizons and a column for each of {count // 2} values of u.",
            )
        if not np.isfinite(half).all():
            raise MistakeError(member, f"The transform is not a finite number at {where}.")
        series = chebyshev.chebfit(u, np.hstack([half[:, ::-1].conj(), half]).T, count - 1)
        ends.append(chebyshev.chebval(np.array([-0.5j, 0.5j]), series).real)
    wrong = abs(ends[1] - 1) > 1e-5 + 3 * abs(ends[1] - ends[0])
    if wrong[:, 1].any():
        total = ends[1][wrong[:, 1], 1][-1]
        raise MistakeError(
            member,
            f"The probabilities add up to {total:.5g} at {where}. The transform must be "
            "E[(S_T / F)^(½ + iu)], which is the characteristic function at u − i/2.",
        )
    if wrong[:, 0].any():
        mean = ends[1][wrong[:, 0], 0][-1]
        raise MistakeError(
            member,
            f"The forward is not a martingale: E[S_T / F] is {mean:.5g} at {where}, and must be "
            "1, so the drift is wrong.",
        )


def _shaped(model: Model, prices: Floats, when: str) -> Floats:
    member = pricing_member(model)
    if not isinstance(prices, np.ndarray) or prices.shape != (len(trial.OPTIONS),):
        raise MistakeError(member, "The prices must be a numpy array, with one for each contract.")
    if prices.dtype.kind != "f" or not np.isfinite(prices).any():
        raise MistakeError(member, f"No price is a finite real number {when}.")
    return prices


def _check_bounds(model: Model, prices: Floats, when: str, noise: float) -> None:
    if not model.arbitrage_free:
        return
    options, member = trial.OPTIONS, pricing_member(model)
    excuse = "If the model is meant to allow that, declare arbitrage_free = False."
    least, greatest = black.bounds(
        options.forward, options.strike, options.discount, options.is_call
    )
    excess = np.nan_to_num(np.maximum(least - prices, prices - greatest))
    if excess[worst := int(excess.argmax())] > noise:
        raise MistakeError(
            member,
            f"{_option(options, worst)} is priced at {prices[worst]:.4g} {when}, outside its "
            f"bounds of {least[worst]:.4g} and {greatest[worst]:.4g}. {excuse}",
        )
    calls = options[options.is_call]
    gap = prices[options.is_call] - prices[~options.is_call]
    due = calls.discount * (calls.forward - calls.strike)
    if abs(gap - due)[worst := int(np.nan_to_num(abs(gap - due)).argmax())] > noise:
        raise MistakeError(
            member,
            f"The forward is not a martingale {when}. {_option(calls, worst)} costs "
            f"{gap[worst]:.4g} more than its put, where parity asks for {due[worst]:.4g}. {excuse}",
        )


def _check_black_limit(model: CalibratedModel, noise: float) -> None:
    if type(model).black_limit is CalibratedModel.black_limit:
        return  # a fit says so if it needs one
    for sigma in (0.15, 0.5):
        limit = dict(model.black_limit(sigma))
        if unknown := limit.keys() - {parameter.name for parameter in model.parameters}:
            raise MistakeError("black_limit", f"There is no parameter called '{min(unknown)}'.")
        values = [min(max(limit.get(p.name, p.start), p.lower), p.upper) for p in model.parameters]
        prices, due = model.formula(np.array(values, float), trial.OPTIONS), trial.OPTIONS
        errors = np.nan_to_num(abs(prices - due.black_price(sigma)), nan=np.inf)
        if isinstance(model, SimulatedModel) and errors.max() > noise:
            fit = Fit.of({p.name: v for p, v in zip(model.parameters, values, strict=True)})
            (chance,) = model.simulation_errors([(fit, due)], trial.HISTORY)
            errors -= _STANDARD_ERRORS * np.nan_to_num(chance).max()
        if errors[worst := int(errors.argmax())] > noise:
            raise MistakeError(
                "black_limit",
                f"These values, kept within their bounds, are not Black-Scholes at {sigma:.0%}. "
                f"{_option(due, worst)} is priced at {prices[worst]:.4g}, and should be "
                f"{due.black_price(sigma)[worst]:.4g}.",
            )


def _doubts_of_the_delta(model: Model, fit: Fit, noise: float) -> Iterator[str]:
    options, history = trial.OPTIONS, trial.HISTORY
    up, down = (model.price(fit, options.moved(1 + bump), history) for bump in (_BUMP, -_BUMP))
    slopes = (up - down) / (2 * _BUMP * options.spot)
    is_own = type(model).delta is not Model.delta
    if (abs(model.delta(fit, options, history) - slopes) > noise).any() and is_own:
        yield f"{model.name} has a delta that is not the slope of its price."


def _doubts_of_the_state(model: Model, fit: Fit, noise: float) -> Iterator[str]:
    options, history = trial.OPTIONS, trial.HISTORY
    fit = model.carried(fit, Move(options, 1 / 365, -0.01))
    if (level := model.level_of(fit)) is None:
        yield (
            f"{model.name} declares no state, so the rule 'level' leaves it as it is while it "
            "refits its rivals. Name the parameter that is today's volatility: state_parameters."
        )
        return
    quickly = model.level_pricer(fit, options, history)
    for value in level.value + max(abs(level.value), level.size) * np.array([0, 0.3, -0.1]):
        value = min(max(value, level.lower), level.upper)
        prices = model.price(model.at_level(fit, value), options, history)
        if (abs(quickly(value) - prices) > noise).any():
            yield f"{model.name} has a repricer whose prices at another state are not its own."
            return


def _doubts_of_a_window(model: Model) -> Iterator[str]:
    estimate = attempt_estimate(model, trial.window())
    day = attempt_update(model, estimate, trial.known(0, is_flat=False))
    if not (estimate.fit and day.fit):
        yield f"{model.name} could not be estimated on a window of days: {day.reason}."
        return
    for group, values in estimate.fit.groups.items():
        found = day.fit.groups.get(group, {})
        for name in filter(values.__contains__, day.fit.held):
            if found.get(name) != values[name]:
                yield (
                    f"{model.name} moves '{name}' when only its state is fitted, so it cannot hold "
                    "its parameters over days. Its update_state must leave them as they are."
                )
                return


def _doubts_of_a_flat_market(model: Model) -> Iterator[str]:
    """Only a doubt, since a model that estimates its volatility may mean to differ."""
    options = trial.OPTIONS[trial.OPTIONS.strike == trial.SPOT]
    try:
        fit = model.fit(trial.known(model.lookback, is_flat=True))
    except (NotEnoughDataError, FitError):
        return
    found = options.volatility_of(model.price(fit, options, trial.HISTORY))
    if not np.allclose(found, trial.SIGMA, rtol=0.05):
        furthest = found[np.nan_to_num(abs(found - trial.SIGMA), nan=np.inf).argmax()]
        yield (
            f"In a Black-Scholes market with a volatility of {trial.SIGMA:.0%}, {model.name} "
            f"prices at the money at {np.nan_to_num(furthest):.1%}."
        )


def _option(options: Contracts, row: int) -> str:
    kind, days = "call" if options.is_call[row] else "put", round(options.years[row] * 365)
    return f"The {days}-day {kind} struck at {options.strike[row]:g}, on a spot of {trial.SPOT:g},"
