"""How far each model's parameters move from one fit to the next."""

from collections.abc import Iterator
from typing import Annotated

import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.losses import Losses
from engine.analyses.measures import Errors
from engine.core.arrays import as_days
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Axis, Column, Figure, Output, Series, Table


class ParameterStability(Analysis, frozen=True, kw_only=True):
    id = "parameter-stability"
    name = "Parameter stability"
    summary = "The level, spread and step from fit to fit of every parameter, with their paths."

    drawn: Annotated[
        int,
        setting(
            "Models drawn",
            "Draw the paths of this many of the best models that have one set of parameters.",
            ge=0,
        ),
    ] = 1

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        values = inputs.priced.parameters
        if values["date"].nunique() < 2:
            raise NotEnoughDataError("Needs fits on two or more dates")
        before = values.groupby(["model", "group", "parameter"])["value"].shift()
        values = values.assign(step=(values["value"] - before).abs())
        ids = list(inputs.models)
        values = values.sort_values("model", key=lambda names: names.map(ids.index), kind="stable")
        paths = values.groupby(["model", "parameter"], sort=False)
        figures = {
            "Mean": paths["value"].mean(),
            "Standard deviation": paths["value"].std(),
            "5th percentile": paths["value"].quantile(0.05),
            "Median": paths["value"].median(),
            "95th percentile": paths["value"].quantile(0.95),
            "Median step": paths["step"].median(),
        }
        keys = figures["Mean"].index
        yield Table(
            self.heading,
            [
                Column.of("Model", keys.get_level_values("model"), "text"),
                Column.of("Parameter", keys.get_level_values("parameter"), "text"),
                Column.of("Values", paths.size(), "integer"),
                *(Column.of(name, f, "significant", decimals=4) for name, f in figures.items()),
            ],
            [
                "The step is the absolute change from one fit to the next. A model with a set of "
                "parameters for each expiry or type has them pooled, and its steps taken in each."
            ],
        )
        yield from self._paths(inputs, values)

    def _paths(self, inputs: AnalysisInputs, values: pd.DataFrame) -> Iterator[Figure]:
        grouped = set(values["model"][values["group"] != ""])
        errors = Errors(inputs.priced, inputs.stage())
        losses = Losses.of(errors, inputs.scoring)
        with_one_set = set(values["model"]) - grouped
        ranked = losses.in_order(losses.scores).models
        for model in [model for model in ranked if model.id in with_one_set][: self.drawn]:
            for name, path in values[values["model"] == model.id].groupby("parameter", sort=False):
                dates, levels = as_days(path["date"]), path["value"].to_numpy()
                series = Series(model.name, dates, levels, colour=model.colour)
                yield Figure(f"{model.name}: {name}", Axis("Date"), Axis(name), [series])
