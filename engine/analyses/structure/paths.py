"""The state of each day, such as the variance, through time."""

from collections.abc import Iterable, Iterator

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.losses import Losses, by_id
from engine.analyses.measures import Errors
from engine.analyses.readings import course, introduced
from engine.core.arrays import as_days
from engine.core.errors import NotEnoughDataError
from engine.core.values import Axis, Figure, Output, Series
from engine.models.base import Fit, Model
from engine.models.factors import FactorModel


class StatePaths(Analysis, frozen=True, kw_only=True):
    id = "state-paths"
    name = "Path of the state"
    summary = "Each day's state, such as the variance, for models that hold their parameters."
    section = "estimates"

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return bool(_with_paths(inputs))

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        if not (names := _with_paths(inputs)):
            raise NotEnoughDataError("No model has a state for each day of a window")
        for place, name in enumerate(_best_twins(inputs, names)):
            model, shown = inputs.models[name], inputs.priced.model(name)
            days = [(day.date, _state(model, day.fit)) for day in inputs.fits[name].days if day.fit]
            dates, parts = as_days([date for date, _ in days]), list(days[0][1])
            values = np.array([list(state.values()) for _, state in days])
            axis, note = Axis(", ".join(parts)), "Each day's state is fitted to that day's quotes."
            if isinstance(model, FactorModel):
                values, parts = np.sqrt(values), [f"√{part}" for part in parts]
                axis = Axis("Volatility, a year", percent=True)
            colour = shown.colour if len(parts) == 1 else ""
            series = [Series(p, dates, values[:, i], colour=colour) for i, p in enumerate(parts)]
            yield introduced(
                Figure(f"{self.heading}: {shown.name}", Axis("Date"), axis, series, notes=[note]),
                f"This figure follows the state of {shown.name} from day to day.",
                *(course(each.name, each, axis) for each in series),
                appendix=place > 0,
            )


def _with_paths(inputs: AnalysisInputs) -> list[str]:
    return [
        name
        for name, fits in inputs.fits.items()
        if fits.estimates and len(fitted := [day.fit for day in fits.days if day.fit]) > 1
        if not ((model := inputs.models[name]).returns_needed or model.learns)
        if _state(model, fitted[0])
    ]


def _best_twins(inputs: AnalysisInputs, names: list[str]) -> Iterable[str]:
    """The id that ranks highest, of each model that is listed several times."""
    losses = Losses.of(Errors(inputs.priced, inputs.priced.ranked_stage), inputs.scoring)
    best: dict[str, str] = {}
    for place in np.argsort(by_id(losses, names), kind="stable"):
        best.setdefault(inputs.models[names[place]].id, names[place])
    return best.values()


def _state(model: Model, fit: Fit) -> dict[str, float]:
    if named := {
        name: fit[name] for name in model.state_parameters if name in fit.groups.get("", ())
    }:
        return named
    level = model.level_of(fit)
    return {next(iter(model.state_of(fit)), "level"): level.value} if level else {}
