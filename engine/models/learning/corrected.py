"""A model of the study, with its errors learnt from earlier dates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from engine.core.arrays import Array, Floats, Numbers
from engine.core.settings import setting
from engine.models.base import Fit, Known, Move
from engine.models.composite import CompositeModel, packed
from engine.models.learning import predictors
from engine.models.learning.features import (
    FEATURES,
    Feature,
    Rows,
    Surface,
    as_told,
    coordinates,
    surface_of,
    usual_rows,
)
from engine.models.learning.learner import (
    Examples,
    VolatilityLearner,
    later_of,
    remembered,
    volatility_examples,
)
from engine.models.loss import LossSetting
from engine.models.rules import forecast_prices
from engine.presentation import palette
from engine.presentation.method import Method, literal
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History
from engine.sample.transition import Transition

_WIDTHS, _KERNEL_PENALTY = np.array([0.2, 0.7]), 2.0
_MOST_CENTRES = 500  # the kernel's cost grows with their cube


class Corrected(VolatilityLearner, CompositeModel, frozen=True, kw_only=True):
    id = "corrected"
    name = "Corrected model"
    summary = "Another model, Heston by default, with its errors learnt from earlier dates."
    colour = palette.ORANGE
    features = (
        *FEATURES,
        Feature("walk_less_model", "the walk less the model"),
        Feature("smoothed_residual", "the model's smoothed error on the earlier date"),
    )

    model: Annotated[
        str, setting("Model", "The id of the model to correct, as in heston.", min_length=1)
    ] = "heston"
    loss: LossSetting = "price"
    penalty: Annotated[float, setting("Penalty", "Of the ridge regression.", gt=0)] = 1.0

    def methodology(self) -> Method:
        base = literal(self.members[0].name)
        estimator = (
            f"A ridge regression with a penalty of {self.penalty:g} learns the errors that {base} "
            "made out of sample, without any estimated leverage effect."
        )
        return Method.of(
            self._described(estimator, self._aim("that model's")),
            "The errors in implied volatility of the fit's date are smoothed by Gaussian kernel "
            f"ridge regression, with widths of {_WIDTHS[0]:g} and {_WIDTHS[1]:g} in the first two "
            f"features and a penalty of {_KERNEL_PENALTY:g}, on up to {_MOST_CENTRES} quotes. "
            "Where the model's price has no implied volatility, the random walk's stands in.",
        )

    @property
    def full_name(self) -> str:
        return f"Corrected {self.members[0].name}"

    @property
    def member_ids(self) -> tuple[str, ...]:
        return (self.model,)

    def estimator(self, seed: int) -> Any:
        from sklearn.linear_model import Ridge  # slow to import

        return Ridge(alpha=self.penalty)

    def to_arrays(self, estimator: Any) -> Mapping[str, Array]:
        return predictors.layer_arrays([estimator.coef_[:, None]], [estimator.intercept_])

    def from_arrays(self, arrays: Mapping[str, Array], features: Floats) -> Floats:
        return predictors.through_layers(arrays, features, "")

    def estimate_parameters(self, known: Known) -> Fit:
        priced = [self._priced(each, known.history) for each in known.transitions]
        return super().estimate_parameters(replace(known, transitions=priced))

    def update_state(self, fit: Fit, known: Known) -> Fit:
        (base,), (own,), quotes = self.members, self.member_fits(known), known.at_least(1)
        fitted = base.price(own, quotes.without_prices(), known.history)
        return packed(fit.with_state(**_surface(quotes, fitted)), [own])

    def carried(self, fit: Fit, move: Move) -> Fit:
        if not move.years:
            return fit
        ((base, own),) = self.unpacked(fit)
        return packed(super().carried(fit, move), [base.carried(own, move)])

    def examples(self, transition: Transition) -> Examples:
        return volatility_examples(transition, _rows_of(transition), self.loss)

    def rows(self, fit: Fit, contracts: Contracts, history: History) -> Rows:
        ((base, own),) = self.unpacked(fit)
        volatility = _volatility(contracts, base.price(own, contracts, history))
        rows = _rows(fit.state, *as_told(fit, contracts), volatility)
        return rows._replace(baseline=rows.baseline + fit.state.get("shift", 0.0))

    def _priced(self, transition: Transition, history: History) -> Transition:
        """With the model's prices, which a study has already filled in."""
        if transition.forecast is not None:
            return transition
        (base,), before = self.members, transition.before
        later = replace(later_of(transition), history=history.through(transition.after.date[-1]))
        fit = base.fit(Known(before, past := history.through(before.date[-1])))
        unmoved = base.price(fit, later.contracts, later.history)
        forecast = forecast_prices(base, fit, later, unmoved)
        return replace(transition, fitted=base.price(fit, later.before, past), forecast=forecast)


@remembered
def _rows_of(transition: Transition) -> Rows:
    assert transition.fitted is not None
    assert transition.forecast is not None
    later, surface = later_of(transition), _surface(transition.before, transition.fitted)
    volatility = _volatility(later.contracts, transition.forecast)
    return _rows(surface, later.contracts, later.log_returns, volatility)


def _volatility(contracts: Contracts, prices: Floats) -> Floats:
    """Zero for a price that has none, and NaN where there is no price."""
    return np.where(np.isfinite(prices), np.nan_to_num(contracts.volatility_of(prices)), np.nan)


def _surface(quotes: Quotes, fitted: Floats) -> dict[str, Any]:
    residuals = quotes.implied_volatility - quotes.volatility_of(fitted)
    usable = np.flatnonzero(np.isfinite(residuals))
    usable = usable[:: len(usable) // (_MOST_CENTRES + 1) + 1]
    centres = coordinates(quotes[usable])
    penalised = _kernel(centres, centres) + _KERNEL_PENALTY * np.eye(len(usable))
    loadings = np.linalg.solve(penalised, residuals[usable])
    return surface_of(quotes) | {"centres": centres, "loadings": loadings}


def _rows(surface: Surface, contracts: Contracts, log_return: Numbers, volatility: Floats) -> Rows:
    features, walk = usual_rows(surface, contracts, log_return)
    baseline = np.where(volatility == 0, walk, volatility)
    residual = _kernel(coordinates(contracts), surface["centres"]) @ surface["loadings"]
    return Rows(np.column_stack([features, walk - baseline, residual]), baseline)


def _kernel(points: Floats, centres: Floats) -> Floats:
    gaps = (points[:, None] - centres) / _WIDTHS
    weights: Floats = np.exp(-0.5 * (gaps**2).sum(axis=2))
    return weights
