"""The bases of models whose parameters are fitted to option prices."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

import msgspec
import numpy as np

from engine.core.arrays import Floats, Ints, distinct, runs
from engine.core.errors import FitError, NotEnoughDataError
from engine.core.settings import setting
from engine.models.base import Fit, Known, Model, Parameter
from engine.models.bs import BlackScholes
from engine.models.calibrator import Calibrator, Evaluator, Values
from engine.models.calibrator import differences as differences
from engine.models.loss import LossSetting, calibrator_for, least_squares, least_squares_volatility
from engine.models.panel import FEWEST_DAYS, PanelCalibrator, PanelDay
from engine.models.slopes import TracingEvaluator
from engine.presentation.method import Method, literal
from engine.presentation.prose import listed
from engine.pricing import fourier
from engine.pricing.fourier import Complexes
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History
from engine.sample.scoring import SQUARED_ERRORS


class CalibratedModel(Model, frozen=True, kw_only=True):
    """Declare `parameters`, `formula` and `black_limit`; fitting and pricing follow.

    Methods receive the parameters as an array, in the order of their declaration.
    """

    loss: LossSetting = "price"
    fixed: Annotated[
        dict[str, float],
        setting("Held fixed", "Parameters to hold at these values instead of fitting them."),
    ] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        declared = {parameter.name: parameter for parameter in self.parameters}
        for name, value in self.fixed.items():
            if name not in declared:
                raise ValueError(
                    f"{self.name} has no parameter '{name}' to hold fixed, "
                    f"only {', '.join(declared)}"
                )
            lower, upper = declared[name].lower, declared[name].upper
            if not lower <= value <= upper:
                raise ValueError(
                    f"'{name}' cannot be held at {value:g}: it runs from {lower:g} to {upper:g}"
                )

    def methodology(self) -> Method:
        return Method.of(literal(self.summary), self.calibration)

    @property
    def calibration(self) -> str:
        """The paragraph with which a subclass closes its `methodology`."""
        held = listed(f"{literal(name)} at {value:g}" for name, value in self.fixed.items())
        aim = f"The parameters minimise the mean squared {SQUARED_ERRORS[self.loss]}"
        return f"{aim}, holding {held}." if held else f"{aim}."

    @property
    def fixed_parameters(self) -> tuple[str, ...]:
        return tuple(self.fixed)

    def formula(self, values: Floats, contracts: Contracts) -> Floats:
        """The prices at these parameter values."""
        raise NotImplementedError

    def black_limit(self, sigma: float) -> Values:
        """The values at which this model is Black-Scholes. Leave out those that do not matter."""
        raise NotImplementedError

    def evaluator(self, quotes: Quotes) -> Evaluator:
        """Override this to give exact derivatives in place of finite differences."""
        return lambda values: differences(
            lambda at: self.formula(at, quotes), values, self.parameters, self.fixed
        )

    def bounded_for(self, quotes: Quotes) -> Sequence[Parameter]:
        """The parameters, with any narrower bounds that depend on the quotes."""
        return self.parameters

    def nested(self) -> tuple[Model, ...]:
        return (BlackScholes(loss=self.loss),)

    def embed(self, model: str, fit: Fit) -> Values:
        """The values at which this model gives the prices of a nested model's fit."""
        return self.black_limit(fit["sigma"])

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        """Starts that owe nothing to earlier dates, given the flat volatility and nested fits.

        By default, the declared start. The Black-Scholes limit is often a local minimum, where
        some parameters have no effect.
        """
        return [{}]

    def fit(self, known: Known) -> Fit:
        quotes = known.at_least(max(len(self.parameters) - len(self.fixed), 1))
        sigma, _ = least_squares_volatility(quotes, self.loss)
        warm = [known.previous.groups[""]] if known.previous else []
        if known.previous and known.previous.held and not known.has_daily_states:
            # Only the state is free.
            return self.calibrator(quotes).fit([*warm, self._flat_state(sigma)])
        simpler = dict(self._nested_fits(known))
        guards = [self.embed(model, fit) for model, fit in simpler.items()]
        is_comparable = all(getattr(model, "loss", None) == self.loss for model in self.nested())
        least = np.min([fit.loss for fit in simpler.values()]) if guards and is_comparable else 0.0
        starts = [*warm, *self.fresh_starts(sigma, simpler)]
        if not known.has_daily_states:
            return self.calibrator(quotes).fit(starts, guards, guard_loss=least)
        shows_noise = self._check_window(quotes)
        fit = self._panel(quotes, sigma).fit(starts, guards, guard_loss=least)
        errors = fit.standard_errors if shows_noise else {}
        return replace(fit, held=self._shared, standard_errors=errors)

    def estimate_parameters(self, known: Known) -> Fit:
        """By `fit`, so that whatever a subclass adds to a day's fit holds for a window too.

        A subclass's `fit` may give all the days one state, and its result then holds nothing.
        """
        if not self._has_other_state:
            fit = self.fit(replace(known, has_daily_states=True))
            if fit.held:
                return fit
        return super().estimate_parameters(known)

    def update_state(self, fit: Fit, known: Known) -> Fit:
        """By `fit` too, with every parameter but the state fixed, if that `fit` leaves them so."""
        if not self._has_other_state:
            held = {name: fit[name] for name in self._shared}
            holding = msgspec.structs.replace(self, fixed=self.fixed | held)
            day = holding.fit(replace(known, previous=replace(fit, held=self._shared)))
            if all(day[name] == value for name, value in held.items()):
                return day
        return super().update_state(fit, known)

    def calibrator(self, quotes: Quotes) -> Calibrator:
        evaluate = self.evaluator(quotes)
        return calibrator_for(self.bounded_for(quotes), self.fixed, evaluate, quotes, self.loss)

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return self.formula(self.values(fit), contracts)

    def values(self, fit: Fit) -> Floats:
        return np.array([fit[parameter.name] for parameter in self.parameters], float)

    @property
    def _has_other_state(self) -> bool:
        """Whether its state lies outside its parameters, as a curve's shift does."""
        own = type(self)
        is_declared = own.state_of is not Model.state_of or own.level_of is not Model.level_of
        return is_declared and not self.state_parameters

    @property
    def _shared(self) -> tuple[str, ...]:
        """The names of the parameters that the days of a window share."""
        return tuple(p.name for p in self.parameters if p.name not in self.state_parameters)

    def _check_window(self, quotes: Quotes) -> bool:
        """Refuse one that cannot settle the parameters, and say if it also shows their noise.

        Each part of a day's state meets one quote exactly, so only the other quotes count.
        """
        states, shared = (
            len(set(names) - self.fixed.keys()) for names in (self.state_parameters, self._shared)
        )
        spare = np.maximum(np.unique(quotes.date, return_counts=True)[1] - states, 0)
        if spare.sum() < shared:
            raise NotEnoughDataError(
                f"Needs {shared} or more quotes beyond the {states} that each day's state takes"
            )
        return bool(spare.sum() > shared and np.count_nonzero(spare) >= FEWEST_DAYS)

    def _flat_state(self, sigma: float) -> Values:
        """The state of a day on which volatility is flat at `sigma`, as far as the model says."""
        with suppress(NotImplementedError):
            limit = self.black_limit(sigma)
            return {name: limit[name] for name in self.state_parameters if name in limit}
        return {}

    def _panel(self, quotes: Quotes, sigma: float) -> PanelCalibrator:
        def panel_day(day: Quotes) -> PanelDay:
            own, bounded = sigma, [*self.parameters]
            with suppress(NotEnoughDataError):
                own, bounded = least_squares_volatility(day, self.loss)[0], [*self.bounded_for(day)]
            problem = least_squares(self.evaluator(day), day, self.loss)
            return PanelDay(*problem, bounded, self._flat_state(own))

        days = [panel_day(quotes[rows]) for rows in runs(quotes.date)]
        return PanelCalibrator(self.parameters, self.state_parameters, self.fixed, days)

    def _nested_fits(self, known: Known) -> Iterator[tuple[str, Fit]]:
        for model in self.nested():
            with suppress(FitError, NotEnoughDataError):
                afresh = Known(known.quotes, known.history)
                fit = model.estimate_parameters if known.has_daily_states else model.fit
                yield model.id, known.nested.get(model.id) or fit(afresh)


class FourierModel(CalibratedModel, frozen=True, kw_only=True):
    """Declare `transform` in place of `formula`."""

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        """E[(S_T / F)^(½ + iu)], with a row for each horizon and a column for each u. Both rise."""
        raise NotImplementedError

    def transform_with_slopes(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        """The transform, stacked before its derivative by each parameter."""
        return differences(lambda at: self.transform(at, u, horizons), values, self.parameters)

    def horizon(self, contracts: Contracts) -> Floats:
        """Each option's life, on the model's clock."""
        return contracts.years

    def formula(self, values: Floats, contracts: Contracts) -> Floats:
        horizons, terms = self._terms(contracts)
        return fourier.price(lambda u: self.transform(values, u, horizons), *terms)

    def delta(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        own = type(self)
        if own.price is not FourierModel.price or own.formula is not FourierModel.formula:
            return super().delta(fit, contracts, history)
        values, (horizons, terms) = self.values(fit), self._terms(contracts)
        per_forward = fourier.delta(lambda u: self.transform(values, u, horizons), *terms)
        return per_forward * contracts.forward / contracts.spot

    def evaluator(self, quotes: Quotes) -> Evaluator:
        horizons, terms = self._terms(quotes)
        reprice = fourier.Repricer(*terms)
        if type(self).transform_with_slopes is not FourierModel.transform_with_slopes:
            return lambda values: reprice(lambda u: self.transform_with_slopes(values, u, horizons))
        return TracingEvaluator(
            lambda values, u: self.transform(values, u, horizons),
            self.parameters,
            self.fixed,
            reprice,
            type(self),
        )

    def repricer(self, fit: Fit, contracts: Contracts, history: History) -> Callable[[Fit], Floats]:
        horizons, terms = self._terms(contracts)
        repricer = fourier.Repricer(*terms)

        def prices(moved: Fit) -> Floats:
            values = self.values(moved)
            return repricer.prices(lambda u: self.transform(values, u, horizons))

        return prices

    def _terms(self, options: Contracts) -> tuple[Floats, tuple[Ints, Floats, Floats, Floats, Any]]:
        horizons, rows = distinct(self.horizon(options))
        return horizons, (rows, options.forward, options.strike, options.discount, options.is_call)
