"""How far each model's parameters move from one fit to the next."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.losses import Losses
from engine.analyses.measures import Errors
from engine.analyses.priced import ModelPrices
from engine.analyses.readings import course, extent, introduced
from engine.core.arrays import as_days
from engine.core.cells import shown
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Axis, Column, Figure, Output, Series, Table
from engine.models import families
from engine.models.slices import RECORDED
from engine.presentation.prose import abridged, joined

_OFTEN = 0.1
_MOST_ROWS = 22
_SHORT = {"Standard deviation": "S.d.", "5th percentile": "5%", "95th percentile": "95%"}
_IN_BRIEF = ("model", "parameter", "mean", "standard-deviation", "median", "median-step")


class ParameterStability(Analysis, frozen=True, kw_only=True):
    id = "parameter-stability"
    name = "Parameter stability"
    summary = "The mean, spread and step from fit to fit of every parameter, with their paths."
    section = "estimates"

    drawn: Annotated[
        int,
        setting(
            "Models drawn",
            "Draw the paths of this many of the best models that have one set of parameters.",
            ge=0,
        ),
    ] = 1

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        values = without_flags(inputs.priced.parameters)
        if values["date"].nunique() < 2:
            raise NotEnoughDataError("Needs fits on two or more dates")
        before = values.groupby(["model", "group", "parameter"])["value"].shift()
        values = values.assign(step=(values["value"] - before).abs())
        values = in_order_of(list(inputs.models), values)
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
        table = Table(
            self.heading,
            [
                Column.of("Model", keys.get_level_values("model"), "text"),
                Column.of("Parameter", keys.get_level_values("parameter"), "text"),
                Column.of("Values", paths.size(), "integer"),
                *(
                    Column.of(name, f, "significant", decimals=4, label=_SHORT.get(name, ""))
                    for name, f in figures.items()
                ),
            ],
            [
                "The step is the absolute change from one fit to the next. A model with a set of "
                "parameters for each expiry or type has them pooled, and its steps taken in each."
            ],
            intro=_steadiness(inputs, figures["Median step"] / figures["Median"].abs()),
        )
        is_long = table.rows > _MOST_ROWS and self.printed_in == "usual"
        yield replace(table, appendix=is_long)
        with_one_set = set(keys.get_level_values("model")) - set(
            values["model"][values["group"] != ""].unique()
        )
        losses = Losses.of(Errors(inputs.priced, inputs.stage()), inputs.scoring)
        ranked = [m for m in losses.in_order(losses.scores).models if m.id in with_one_set]
        if is_long:
            yield from _of_the_best(
                table, [m for m in ranked if inputs.models[m.id].family != families.SMILE]
            )
        yield from self._paths(ranked, values)

    def _paths(self, ranked: Sequence[ModelPrices], values: pd.DataFrame) -> Iterator[Figure]:
        for model in ranked[: self.drawn]:
            for name, path in values[values["model"] == model.id].groupby("parameter", sort=False):
                dates, levels = as_days(path["date"]), path["value"].to_numpy()
                series = Series(model.name, dates, levels, colour=model.colour)
                yield introduced(
                    Figure(f"{model.name}: {name}", Axis("Date"), Axis(name), [series]),
                    f"This figure follows one parameter of {model.name} from fit to fit.",
                    course("It", series, Axis(name)),
                    appendix=True,
                )


def in_order_of(ids: Sequence[str], parameters: pd.DataFrame) -> pd.DataFrame:
    return parameters.iloc[
        np.argsort(pd.Index(ids).get_indexer(parameters["model"]), kind="stable")
    ]


def without_flags(parameters: pd.DataFrame) -> pd.DataFrame:
    return parameters[~(parameters["parameter"].isin(RECORDED) & (parameters["group"] != ""))]


def _of_the_best(table: Table, ranked: Sequence[ModelPrices]) -> Iterator[Table]:
    """For a chapter's body: as many of these models as fit half a page."""
    own = [np.flatnonzero(table.column("model").values == model.id) for model in ranked]
    if not (count := int(np.count_nonzero(np.cumsum(list(map(len, own))) <= _MOST_ROWS))):
        return
    rows, medians = np.concatenate(own[:count]), table.column("median")
    columns = [replace(c, values=c.values[rows]) for c in map(table.column, _IN_BRIEF)]
    first = [f"{shown(medians, row)} for {table['Parameter'][row]}" for row in own[0].tolist()]
    yield introduced(
        Table(f"{table.title}, best models", columns, table.notes),
        "This table summarises the estimates of the best models that are not fitted smiles, in the "
        "order of the ranking.",
        f"The medians of {ranked[0].name} are {abridged(first, 8)}.",
    )


def _steadiness(inputs: AnalysisInputs, shares: pd.Series) -> str:
    """`shares` is each parameter's median step over its median size."""
    opening = "This table summarises each model's parameters over its fits."
    by_model = shares[np.isfinite(shares)].groupby("model", sort=False).median()
    names = [inputs.priced.model(name).name for name in by_model.index]
    subject = "From one fit to the next, a typical parameter's step, as a share of its size,"
    fits = inputs.priced.fits
    bounded = (fits["at_bound"] != "").groupby(fits["model"]).mean()
    return joined(
        opening,
        extent(subject, Column.of("", by_model, "percent", decimals=1), names),
        f"{inputs.priced.model(bounded.idxmax()).name} ends at a bound in {bounded.max():.0%} of "
        "its fits, where the estimates mean little."
        if bounded.max() > _OFTEN
        else "",
    )
