"""Gradient boosting and a small neural network, for the change in implied volatility."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

import numpy as np

from engine.core.arrays import Array, Floats
from engine.core.settings import setting
from engine.models.learning import predictors
from engine.models.learning.learner import Learner, VolatilityLearner
from engine.models.loss import LossSetting
from engine.presentation import palette
from engine.presentation.method import Method, Reference

UnitsSetting: TypeAlias = Annotated[
    int, setting("Hidden units", "The width of the one hidden layer.", ge=1, le=512)
]

SCIKIT_LEARN = Reference(
    "Pedregosa, F.; Varoquaux, G.; Gramfort, A.; Michel, V.; Thirion, B.; Grisel, O.; "
    "Blondel, M.; Prettenhofer, P.; Weiss, R.; Dubourg, V.; Vanderplas, J.; Passos, A.; "
    "Cournapeau, D.; Brucher, M.; Perrot, M.; Duchesnay, É.",
    2011,
    "Scikit-learn: Machine learning in Python",
    "Journal of Machine Learning Research",
    "12, 2825–2830",
)
_FRIEDMAN = Reference(
    "Friedman, J. H.",
    2001,
    "Greedy function approximation: A gradient boosting machine",
    "Annals of Statistics",
    "29(5), 1189–1232",
)
_PENALTY, _STEP, _BATCH = 1.0, 0.003, 256
_BINS_A_DEVIATION = 32


class Boosting(VolatilityLearner, frozen=True, kw_only=True):
    id = "boosting"
    name = "Gradient boosting"
    summary = "Regression trees learn the change in implied volatility from earlier dates."
    colour = palette.GREEN

    loss: LossSetting = "price"
    trees: Annotated[int, setting("Trees", "How many are added.", ge=1, le=5000)] = 100
    depth: Annotated[int, setting("Depth", "The most splits on a branch.", ge=1, le=8)] = 3
    rate: Annotated[
        float, setting("Learning rate", "The share of each tree that counts.", gt=0, le=1)
    ] = 0.05
    leaf_size: Annotated[int, setting("Leaf size", "The fewest rows in a leaf.", ge=1)] = 200

    def methodology(self) -> Method:
        estimator = (
            f"As in Friedman (2001), boosting adds {self.trees:,} trees of depth {self.depth} "
            f"at a rate of {self.rate:g}, with {self.leaf_size:,} rows or more in a leaf and no "
            "early stopping. The trees are the histogram ones of Pedregosa et al. (2011), with "
            f"bins of 1/{_BINS_A_DEVIATION} of a standard deviation."
        )
        return Method.of(self._described(estimator, self._aim()), _FRIEDMAN, SCIKIT_LEARN)

    def estimator(self, seed: int) -> Any:
        from sklearn.ensemble import HistGradientBoostingRegressor  # slow to import

        return HistGradientBoostingRegressor(
            max_iter=self.trees,
            max_depth=self.depth,
            learning_rate=self.rate,
            min_samples_leaf=self.leaf_size,
            early_stopping=False,
            random_state=seed,
        )

    def for_training(self, features: Floats) -> Floats:
        """In even bins, since scikit-learn's weighted quantiles take longer than its trees."""
        return np.rint(features * _BINS_A_DEVIATION).clip(-127, 127) / _BINS_A_DEVIATION

    def to_arrays(self, estimator: Any) -> Mapping[str, Array]:
        return predictors.tree_arrays(estimator, self.depth)

    def from_arrays(self, arrays: Mapping[str, Array], features: Floats) -> Floats:
        return predictors.through_trees(arrays, features)


class Network(Learner, frozen=True, kw_only=True):
    id = "network"
    name = "Neural network"
    summary = "A small network learns the change in implied volatility from earlier dates."
    colour = palette.MAGENTA

    units: UnitsSetting = 16
    epochs: Annotated[int, setting("Epochs", "Passes through the rows.", ge=1, le=10000)] = 30

    def methodology(self) -> Method:
        estimator = (
            f"The network has one hidden layer of {self.units} tanh units, with a ridge penalty of "
            f"{_PENALTY:g}. The code of Pedregosa et al. (2011) trains it by Adam at a rate of "
            f"{_STEP:g}, for {self.epochs:,} epochs in batches of {_BATCH}, from seed {self.seed}."
        )
        return Method.of(self._described(estimator, self._aim()), SCIKIT_LEARN)

    def estimator(self, seed: int) -> Any:
        from sklearn.neural_network import MLPRegressor  # slow to import

        return MLPRegressor(
            hidden_layer_sizes=(self.units,),
            activation="tanh",
            alpha=_PENALTY,
            learning_rate_init=_STEP,
            batch_size=_BATCH,
            max_iter=self.epochs,
            n_iter_no_change=self.epochs,
            random_state=seed,
        )

    def to_arrays(self, estimator: Any) -> Mapping[str, Array]:
        return predictors.layer_arrays(estimator.coefs_, estimator.intercepts_)

    def from_arrays(self, arrays: Mapping[str, Array], features: Floats) -> Floats:
        return predictors.through_layers(arrays, features, "tanh")
