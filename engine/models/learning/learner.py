"""The base of models that an estimator learns from earlier dates."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from engine.core.arrays import Array, Floats
from engine.core.errors import FitError, NotEnoughDataError
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Level, Model, Move
from engine.models.bs import SIGMA
from engine.models.fit import Values
from engine.models.learning.features import FEATURES, Feature, Rows, as_told, surface_of, usual_rows
from engine.models.loss import Loss, LossSetting, error_weights
from engine.models.rules import Later
from engine.models.states import loss_of
from engine.presentation.method import Method, literal
from engine.presentation.prose import counted, listed
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Contracts
from engine.sample.history import History
from engine.sample.scoring import SQUARED_ERRORS
from engine.sample.training import Training
from engine.sample.transition import Transition

USUAL_TRAINING = Training(train_days=250, refit_days=20)
LEAST_DATES = 10
_LEARNT = "learnt_"

SeedSetting: TypeAlias = Annotated[
    int, setting("Seed", "Of the random numbers. Further seeds count up from it.", ge=0, le=10**9)
]
SeedsSetting: TypeAlias = Annotated[
    int, setting("Seeds", "Train so many times, and average the predictions.", ge=1, le=100)
]


def usual_training(schedule: Training) -> Training:
    """A schedule that fits each day on its own leaves a learner its usual window."""
    if schedule.train_days > 1:
        return schedule
    refit_days = schedule.refit_days if schedule.refit_days > 1 else USUAL_TRAINING.refit_days
    return Training(USUAL_TRAINING.train_days, schedule.train_step, refit_days)


class Examples(NamedTuple):
    """Rows to train on. Those with a value that is not finite are left out."""

    features: Floats
    target: Floats
    weight: Floats


class TrainedModel(Model, frozen=True, kw_only=True):
    """An estimator that is trained on a window's transitions, and told one date's surface.

    Its state is a parallel shift of volatility.
    """

    family = families.LEARNED
    arbitrage_free = False
    learns = True
    features: ClassVar[tuple[Feature, ...]] = FEATURES

    def estimator(self, seed: int) -> Any:
        """A new object with `fit(X, y)` and `predict(X)`. Its `fit` may take `sample_weight`."""
        raise NotImplementedError

    def for_training(self, features: Floats) -> Floats:
        """The standardised features, as the estimator is to see them."""
        return features

    def to_arrays(self, estimator: Any) -> Mapping[str, Array] | None:
        """All that `from_arrays` needs to predict. With None, the object stays in memory."""
        return None

    def from_arrays(self, arrays: Mapping[str, Array], features: Floats) -> Floats:
        raise NotImplementedError

    @property
    def all_seeds(self) -> Sequence[int]:
        return (0,)

    def examples(self, transition: Transition) -> Examples:
        raise NotImplementedError

    def rows(self, fit: Fit, contracts: Contracts, history: History) -> Rows:
        raise NotImplementedError

    def prices_from(self, contracts: Contracts, rows: Rows, predicted: Floats) -> Floats:
        raise NotImplementedError

    @property
    def takes_window(self) -> bool:
        return True

    @property
    def daily_state(self) -> str:
        return "The features come from the quotes of the fit's own date."

    def training(self, usual: Training) -> Training:
        return super().training(usual_training(usual))

    def fit(self, known: Known) -> Fit:
        trained = None if known.transitions else known.previous
        return self.update_state(trained or self.estimate_parameters(known), known)

    def estimate_parameters(self, known: Known) -> Fit:
        examples = self._training_set(known.transitions)
        columns = np.column_stack([examples.features, examples.target])
        centre, spread = columns.mean(axis=0), columns.std(axis=0)
        scale = np.where(spread > 1e-9 * np.maximum(abs(centre), 1), spread, 1.0)
        columns, weight = (columns - centre) / scale, examples.weight / examples.weight.mean()
        estimators = [self.estimator(seed) for seed in self.all_seeds]
        for estimator in estimators:
            checkpoint()
            _train(estimator, self.for_training(columns[:, :-1]), columns[:, -1], weight)
        scale[-1] = spread[-1]  # so that a target that never varied is predicted exactly
        state: dict[str, Any] = {"centre": centre, "scale": scale, "rows": len(columns)}
        arrays = [found for each in estimators if (found := self.to_arrays(each)) is not None]
        for name in arrays[0] if arrays else ():
            state[_LEARNT + name] = np.stack([each[name] for each in arrays])
        return Fit.of({}, state=state, detail=None if arrays else estimators)

    def update_state(self, fit: Fit, known: Known) -> Fit:
        return fit.with_state(**surface_of(known.at_least(1)))

    def predictions(self, fit: Fit, features: Floats) -> Floats:
        """A row for each seed."""
        centre, scale = fit.state["centre"], fit.state["scale"]
        scaled = (features - centre[:-1]) / scale[:-1]
        learnt = {n.removeprefix(_LEARNT): v for n, v in fit.state.items() if n.startswith(_LEARNT)}
        if learnt:
            seeds = range(len(self.all_seeds))
            each = [self.from_arrays({n: v[i] for n, v in learnt.items()}, scaled) for i in seeds]
        elif fit.detail is None:
            raise FitError("Its estimator was not saved")
        else:
            each = [np.ravel(estimator.predict(scaled)) for estimator in fit.detail]
        found: Floats = centre[-1] + scale[-1] * np.array(each, float)
        return found

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        rows = self.rows(fit, contracts, history)
        return self.prices_from(contracts, rows, self.predictions(fit, rows.features).mean(axis=0))

    def state_of(self, fit: Fit) -> dict[str, Level]:
        return {"shift": Level(fit.state.get("shift", 0.0), -SIGMA.upper, SIGMA.upper, SIGMA.start)}

    def at_state(self, fit: Fit, state: Values) -> Fit:
        return fit.with_state(**state)

    def _described(self, estimator: str, target: str) -> Method:
        features = listed(literal(feature.name) for feature in self.features)
        seeds = self.all_seeds
        averaged = f" The predictions of {counted(len(seeds), 'seed')} are averaged."
        return Method.of(
            f"{estimator} {target} The features are {features}. They and the target are "
            f"standardised on the training rows.{averaged if len(seeds) > 1 else ''}",
            "The sample is split by date, and never at random. A training row is one quote, with "
            "the features that were known when the schedule forecast it, and no row is later than "
            f"the fit. There is no price until {LEAST_DATES} dates can be trained on.",
        )

    def _training_set(self, transitions: Sequence[Transition]) -> Examples:
        days = []
        for transition in transitions:
            checkpoint()
            if np.isfinite(transition.before.implied_volatility).any():
                day = self.examples(transition)
                usable = np.isfinite(day.features.sum(axis=1) + day.target) & (day.weight > 0)
                days += [[values[usable] for values in day]] if usable.any() else []
        if len(days) < LEAST_DATES:
            raise NotEnoughDataError(
                f"Needs {LEAST_DATES} dates to train on, each forecast from an earlier one"
            )
        return Examples(*map(np.concatenate, zip(*days, strict=True)))


class VolatilityLearner(TrainedModel, frozen=True, kw_only=True):
    """It learns the gap between implied volatility and a baseline, by default the random walk's."""

    repeats_quotes = True

    def examples(self, transition: Transition) -> Examples:
        return volatility_examples(transition, rows_of(transition), loss_of(self))

    def rows(self, fit: Fit, contracts: Contracts, history: History) -> Rows:
        return _shifted(usual_rows(fit.state, *as_told(fit, contracts)), fit)

    def prices_from(self, contracts: Contracts, rows: Rows, predicted: Floats) -> Floats:
        return contracts.black_price(np.maximum(rows.baseline + predicted, SIGMA.lower))

    def carried(self, fit: Fit, move: Move) -> Fit:
        """It has learnt nothing of a move that takes no time, so its hedge is Black's."""
        return fit.with_state(log_return=move.log_return) if move.years else fit

    def repricer(self, fit: Fit, contracts: Contracts, history: History) -> Callable[[Fit], Floats]:
        rows = self.rows(fit.with_state(shift=0.0), contracts, history)
        predicted = self.predictions(fit, rows.features).mean(axis=0)
        return lambda moved: self.prices_from(contracts, _shifted(rows, moved), predicted)

    def _aim(self, baseline: str = "the random walk's") -> str:
        aim = f"The target is an option's implied volatility less {baseline}."
        if not takes_weights(self.estimator(0)):
            return f"{aim} The estimator takes no weights, so the rows count equally."
        errors = SQUARED_ERRORS[loss_of(self)]
        return f"{aim} The rows are weighted to approximate the mean squared {errors}."


class Learner(VolatilityLearner, frozen=True, kw_only=True):
    """Declare `estimator`, and it learns the change in implied volatility from earlier dates."""

    loss: LossSetting = "price"
    seed: SeedSetting = 0
    seeds: SeedsSetting = 1

    @property
    def all_seeds(self) -> Sequence[int]:
        return range(self.seed, self.seed + self.seeds)

    def methodology(self) -> Method:
        name = literal(type(self.estimator(self.seed)).__name__)
        return self._described(f"The estimator is of the class {name}.", self._aim())


class _ByValue:
    """A transition as a key of a cache."""

    def __init__(self, transition: Transition) -> None:
        self.transition, self.key = transition, transition.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByValue) and self.key == other.key


def remembered(rows: Callable[[Transition], Rows]) -> Callable[[Transition], Rows]:
    """Windows overlap and learners share them, so a process describes each transition once."""

    @lru_cache(maxsize=2 * USUAL_TRAINING.train_days)
    def by_value(wrapped: _ByValue) -> Rows:
        found = rows(wrapped.transition)
        del wrapped.transition  # the cache keeps its key, and must not keep the quotes
        return found

    return lambda transition: by_value(_ByValue(transition))


def later_of(transition: Transition) -> Later:
    before, after = transition.before.without_prices(), transition.after.without_prices()
    return Later(before.date[-1], before, after, History.of(before.date[:0], np.empty(0)))


@remembered
def rows_of(transition: Transition) -> Rows:
    later = later_of(transition)
    return usual_rows(surface_of(transition.before), later.contracts, later.log_returns)


def volatility_examples(transition: Transition, rows: Rows, loss: Loss) -> Examples:
    """Vega is the baseline's, since the quote's own would hold the answer."""
    after = transition.after
    vega = after.black_vega(rows.baseline)
    expected = replace(after, price=after.black_price(rows.baseline), vega=vega)
    weight = vega / after.forward if loss == "price" else vega * error_weights(expected, loss)
    return Examples(rows.features, after.implied_volatility - rows.baseline, weight**2)


def takes_weights(estimator: Any) -> bool:
    return "sample_weight" in inspect.signature(estimator.fit).parameters


def _train(estimator: Any, features: Floats, target: Floats, weight: Floats) -> None:
    weights = {"sample_weight": weight} if takes_weights(estimator) and np.ptp(weight) else {}
    # Limited here too, since the estimator's import may have loaded a library with its own threads.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a fixed number of steps is part of the method
        estimator.fit(features, target, **weights)


def _shifted(rows: Rows, fit: Fit) -> Rows:
    return rows._replace(baseline=rows.baseline + fit.state.get("shift", 0.0))
