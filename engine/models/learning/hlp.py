"""Hutchinson, Lo and Poggio's network, which learns the price itself."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine.core.arrays import Array, Floats
from engine.models.base import Fit
from engine.models.learning import predictors
from engine.models.learning.features import AT_THE_MONEY, FEATURES, Feature, Rows
from engine.models.learning.learner import (
    Examples,
    SeedSetting,
    SeedsSetting,
    TrainedModel,
    rows_of,
)
from engine.models.learning.rivals import SCIKIT_LEARN, UnitsSetting
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.sample.contracts import Contracts
from engine.sample.history import History
from engine.sample.transition import Transition

_HUTCHINSON_LO_POGGIO = Reference(
    "Hutchinson, J. M.; Lo, A. W.; Poggio, T.",
    1994,
    "A nonparametric approach to pricing and hedging derivative securities via learning networks",
    "Journal of Finance",
    "49(3), 851–889",
)
_STEPS = 500


class HutchinsonLoPoggio(TrainedModel, frozen=True, kw_only=True):
    id = "hlp"
    name = "Hutchinson-Lo-Poggio"
    summary = "The textbook network: it learns a call's price from moneyness, life and volatility."
    colour = palette.BROWN
    features = (Feature("forward_over_strike", "F/K"), Feature("years", "T"), AT_THE_MONEY)

    units: UnitsSetting = 4
    seed: SeedSetting = 0
    seeds: SeedsSetting = 1

    def methodology(self) -> Method:
        estimator = (
            f"As in Hutchinson, Lo and Poggio (1994), a network of {self.units} logistic units "
            "learns the pricing formula. Volatility is added to their two features. The code of "
            f"Pedregosa et al. (2011) trains it by up to {_STEPS} steps of L-BFGS, from seed "
            f"{self.seed}."
        )
        target = (
            "The target is a call's price over its strike, unweighted, and puts follow by parity. "
            "Nothing keeps a price above zero."
        )
        return Method.of(self._described(estimator, target), _HUTCHINSON_LO_POGGIO, SCIKIT_LEARN)

    @property
    def all_seeds(self) -> Sequence[int]:
        return range(self.seed, self.seed + self.seeds)

    def estimator(self, seed: int) -> Any:
        from sklearn.neural_network import MLPRegressor  # slow to import

        return MLPRegressor(
            hidden_layer_sizes=(self.units,),
            activation="logistic",
            solver="lbfgs",
            max_iter=_STEPS,
            tol=0.0,  # the usual one stops it while prices are still far off
            random_state=seed,
        )

    def to_arrays(self, estimator: Any) -> Mapping[str, Array]:
        return predictors.layer_arrays(estimator.coefs_, estimator.intercepts_)

    def from_arrays(self, arrays: Mapping[str, Array], features: Floats) -> Floats:
        return predictors.through_layers(arrays, features, "logistic")

    def examples(self, transition: Transition) -> Examples:
        after = transition.after
        volatility = rows_of(transition).features[:, FEATURES.index(AT_THE_MONEY)]
        calls = (after.price + _call_less_option(after)) / after.strike
        return Examples(_rows(after, volatility).features, calls, np.ones(len(after)))

    def rows(self, fit: Fit, contracts: Contracts, history: History) -> Rows:
        volatility = fit.state["at_the_money"] + fit.state.get("shift", 0.0)
        return _rows(contracts, np.full(len(contracts), volatility))

    def prices_from(self, contracts: Contracts, rows: Rows, predicted: Floats) -> Floats:
        return predicted * contracts.strike - _call_less_option(contracts)


def _rows(contracts: Contracts, volatility: Floats) -> Rows:
    ratio = contracts.forward / contracts.strike
    return Rows(np.column_stack([ratio, contracts.years, volatility]), volatility)


def _call_less_option(contracts: Contracts) -> Floats:
    """By parity, and zero for a call."""
    return ~contracts.is_call * contracts.discount * (contracts.forward - contracts.strike)
