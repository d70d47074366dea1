"""How firmly the data settle a fit's parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.inspection.key import Key
from engine.inspection.restored import RestoredFit
from engine.models.base import Parameter
from engine.models.loss import Loss
from engine.presentation.prose import counted, listed
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Quotes
from engine.stats import sandwich

HELD, LOOSE, OF_WINDOW = "held fixed", "not pinned down", "from the window"
AT_MINIMUM, AT_MAXIMUM, AT_LIMIT = "at its minimum", "at its maximum", "at a limit"

_STATE_ALONE = "That is for the day's state, with the parameters taken as known."
_FROM_WINDOW = "The parameters have their window's errors, which allow for dependence between days."

_STEP = 1e-3
_AT_A_MINIMUM = 1e-6  # of the loss: what one more step may gain
_ENTANGLED = 0.95
_ALIKE = 0.3
_PAIRS_NAMED = 2


@dataclass(frozen=True, eq=False)
class Uncertainty:
    keys: Sequence[Key]
    covariance: Floats
    """NaN for a parameter that is held, at a bound or undetermined. A window gives variances."""
    remarks: Sequence[str]
    """For each parameter, a few words on why not to trust it, or none."""
    method: str
    data: str = "quotes"
    pattern: float = 0.0
    """The correlation between the errors at neighbouring strikes, if it is more than chance."""

    @property
    def names(self) -> list[str]:
        """With their groups only where these differ."""
        is_one = len({key.group for key in self.keys}) == 1
        return [key.name if is_one else str(key) for key in self.keys]

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlations(self) -> Floats:
        scale = np.outer(self.standard_errors, self.standard_errors)
        return self.covariance / np.where(scale > 0, scale, np.nan)

    @property
    def findings(self) -> list[str]:
        """Plain words on the parameters that should not be read as measurements."""

        def named(*remarks: str) -> str:
            pairs = zip(self.names, self.remarks, strict=True)
            return listed(name for name, remark in pairs if remark in remarks)

        found = []
        if self.pattern:
            found.append(
                f"Neighbouring strikes miss alike (correlation {self.pattern:.2f}), so the "
                "standard errors are too small."
            )
        if names := named(LOOSE):
            found.append(
                f"The {self.data} do not pin down {names}: very different values fit as well."
            )
        if names := named(AT_MINIMUM, AT_MAXIMUM, AT_LIMIT):
            found.append(f"At a bound, which the fit would pass if it could: {names}.")
        correlations = self.correlations
        pairs = [
            p for p in combinations(range(len(self.keys)), 2) if abs(correlations[p]) > _ENTANGLED
        ]
        for i, j in sorted(pairs, key=lambda pair: -abs(correlations[pair]))[:_PAIRS_NAMED]:
            found.append(
                f"A change in {self.names[i]} can be offset by one in {self.names[j]} "
                f"(correlation {correlations[i, j]:.2f})."
            )
        return found


class _Estimate(NamedTuple):
    covariance: Floats | None
    method: str
    pattern: float = 0.0


def uncertainty(restored: RestoredFit, group: str = "") -> Uncertainty:
    """The uncertainty of one group's parameters, or of all where the groups share some."""
    declared = restored.declared
    is_joint = any(not key.group for key in declared)
    keys = [key for key in declared if is_joint or key.group == group]
    estimated = declared if restored.model.links_groups else keys
    constraints = {key: _constraint(restored, key) for key in estimated}
    remarks = {key: constraints[key] for key in keys}
    free = [key for key in estimated if not constraints[key]]
    has_shocks = restored.model.shocks(restored.fit, restored.day.history) is not None
    found, method, pattern = (_from_returns if has_shocks else _from_quotes)(restored, free)
    covariance = np.full((len(keys), len(keys)), np.nan)
    if found is not None:
        is_shown = [key in remarks for key in free]
        found, free = found[np.ix_(is_shown, is_shown)], [key for key in free if key in remarks]
        places = [keys.index(key) for key in free]
        covariance[np.ix_(places, places)] = found
        for key, variance in zip(free, np.diag(found), strict=True):
            is_firm = 2 * np.sqrt(variance) <= _size(restored.value(key), declared[key])
            remarks[key] = "" if is_firm else LOOSE
    of_window = restored.fit.standard_errors
    if places := [i for i, key in enumerate(keys) if key.name in of_window and key not in free]:
        covariance[places, places] = [of_window[keys[i].name] ** 2 for i in places]
        method = f"{method} {_STATE_ALONE} {_FROM_WINDOW}" if free else _FROM_WINDOW
    data = "returns" if has_shocks else "quotes"
    return Uncertainty(keys, covariance, list(remarks.values()), method, data, pattern)


def slopes(
    restored: RestoredFit, keys: Sequence[Key], measure: Callable[[RestoredFit], Floats]
) -> Floats:
    """A measure's slopes, with a last axis for the parameters. One-sided where they must be."""
    here, columns = measure(restored), []
    for key in keys:
        checkpoint()
        value, parameter = restored.value(key), restored.declared[key]
        step = _STEP * (abs(value) + _usual_size(parameter) / 20 or 0.01)
        ends = []
        for end in (min(value + step, parameter.upper), max(value - step, parameter.lower)):
            there = measure(restored.moved({key: end}))
            is_whole = (np.isfinite(there) >= np.isfinite(here)).all()
            ends.append((end, there) if is_whole else (value, here))
        (high, above), (low, below) = ends
        columns.append((above - below) / ((high - low) or np.inf))
    return np.stack(columns, axis=-1) if columns else np.empty((*here.shape, 0))


def _constraint(restored: RestoredFit, key: Key) -> str:
    """What, other than the data, set this parameter."""
    parameter, value = restored.declared[key], restored.value(key)
    if key.name in restored.model.fixed_parameters:
        return HELD
    if key.name in restored.fit.held:
        return OF_WINDOW
    is_flagged = key.name in restored.fit.at_bound
    for bound, remark in ((parameter.lower, AT_MINIMUM), (parameter.upper, AT_MAXIMUM)):
        if value == bound or (is_flagged and np.isclose(value, bound, rtol=1e-3, atol=1e-12)):
            return remark
    # A fit of several groups does not say in which of them a parameter met its bound.
    return AT_LIMIT if is_flagged and len(restored.fit.groups) == 1 else ""


def _from_quotes(restored: RestoredFit, free: Sequence[Key]) -> _Estimate:
    if not free:
        return _Estimate(None, "No parameter is free, so none has a standard error.")
    candidates: dict[Loss, None] = {restored.loss: None, "iv": None}
    for loss in candidates:
        errors = restored.errors(loss)
        by_parameter = slopes(restored, free, lambda moved, loss=loss: moved.errors(loss))  # type: ignore[misc]
        used = np.isfinite(errors) & by_parameter.any(axis=1)
        errors, by_parameter = errors[used], by_parameter[used]
        if restored.has_start or sandwich.share_explained(errors, by_parameter) <= _AT_A_MINIMUM:
            return _Estimate(
                sandwich.least_squares_covariance(errors, by_parameter),
                f"Standard errors are from the {counted(len(errors), 'quote')} fitted, and allow "
                "for noise of unequal size (HC3). They take the errors to be independent, so they "
                "are too small where the model misses a whole part of the surface.",
                _pattern(restored.seen[used], errors),
            )
    return _Estimate(
        None,
        f"{restored.name} is not a plain least-squares fit, and has no standard errors here.",
    )


def _from_returns(restored: RestoredFit, free: Sequence[Key]) -> _Estimate:
    def measure(moved: RestoredFit) -> Floats:
        return np.array(moved.model.shocks(moved.fit, moved.day.history))

    shocks, variances = measure(restored)
    return _Estimate(
        sandwich.likelihood_covariance(shocks, variances, *slopes(restored, free, measure)),
        f"Standard errors are from the {counted(len(shocks), 'return')} fitted, and allow for fat "
        "tails (Bollerslev and Wooldridge).",
    )


def _pattern(quotes: Quotes, errors: Floats) -> float:
    errors = errors[np.lexsort([quotes.strike, quotes.expiry, quotes.date])]
    correlation = errors[1:] @ errors[:-1] / (errors @ errors or 1)
    return float(correlation) if correlation > max(3 / np.sqrt(len(errors) or 1), _ALIKE) else 0.0


def _size(value: float, parameter: Parameter) -> float:
    """Against which an error is large. A value near zero may be known well all the same."""
    return max(abs(value), _usual_size(parameter) if parameter.lower < 0 else 0)


def _usual_size(parameter: Parameter) -> float:
    span = parameter.upper - parameter.lower
    return abs(parameter.start) or (span / 10 if np.isfinite(span) else 0.0)
