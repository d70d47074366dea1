"""A model's state as one number, its level: the sum of its parts, which keep their proportions.

The rule `level` refits that number, and vega moves it. In release 1.1.0 a model declared its level
through hooks of these names, so they are methods of `Model`, and a model file may override them.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from engine.core.arrays import Floats, Numbers
from engine.models.fit import Fit, Level
from engine.sample.contracts import Contracts
from engine.sample.history import History

if TYPE_CHECKING:
    from engine.models.base import Model


def adopt_level_parameter(model: "type[Model]") -> None:
    """A `level_parameter` is a state of one parameter, and the reverse."""
    declared = vars(model)
    if "state_parameters" in declared:
        names = model.state_parameters
        model.level_parameter = names[0] if len(names) == 1 else ""
    elif "level_parameter" in declared:
        model.state_parameters = (model.level_parameter,) if model.level_parameter else ()


def level_of(model: "Model", fit: Fit) -> Level | None:
    if not (parts := model.state_of(fit).values()):
        return None
    columns = zip(*((p.value, p.lower, p.upper, p.size) for p in parts), strict=True)
    return Level(*map(sum, columns))


def at_level(model: "Model", fit: Fit, level: float) -> Fit:
    state = {name: part.value for name, part in model.state_of(fit).items()}
    if len(state) == 1 or not (total := sum(state.values())):
        return model.at_state(fit, dict.fromkeys(state, level / len(state)))
    return model.at_state(fit, {name: level / total * value for name, value in state.items()})


def level_pricer(
    model: "Model", fit: Fit, contracts: Contracts, history: History
) -> Callable[[float], Floats]:
    reprice = model.repricer(fit, contracts, history)
    return lambda level: reprice(model.at_level(fit, level))


def level_drift(model: "Model", fit: Fit, years: float) -> float:
    return _total(model.state_change(fit, years, 0.0))


def level_response(model: "Model", fit: Fit) -> float:
    """For each unit of the underlying's log return."""
    return _total(model.state_change(fit, 0.0, 1.0))


def _total(changes: Numbers) -> float:
    return changes if isinstance(changes, float) else float(np.asarray(changes).sum())


def overrides(model: "Model", base: type, *methods: str) -> bool:
    """Called by copies of the model files of release 1.1.0, and by nothing else."""
    return any(getattr(type(model), name) is not getattr(base, name) for name in methods)
