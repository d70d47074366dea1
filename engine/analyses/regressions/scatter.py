"""Each model's pricing errors, drawn against one feature of the quotes at a time."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.definitions import defined
from engine.analyses.grouping import split
from engine.analyses.measures import ErrorAnalysis
from engine.analyses.regressions.variables import VARIABLES, VariableName
from engine.core.ids import id_from
from engine.core.settings import setting
from engine.core.values import Axis, Figure, Output, Series
from engine.presentation.method import Method
from engine.presentation.prose import abridged, joined, listed


class ErrorScatter(ErrorAnalysis, frozen=True, kw_only=True):
    id = "error-scatter"
    name = "Scatter plots of errors"
    summary = "Each quote's price error against moneyness, maturity and more, by type."

    against: Annotated[
        tuple[VariableName, ...], setting("Against", "Each gives its own figures.", min_length=1)
    ] = ("moneyness", "days")
    most_quotes: Annotated[
        int, setting("Maximum quotes", "Beyond so many, a figure draws a random sample.", ge=1)
    ] = 2000

    def methodology(self) -> Method:
        against = listed(VARIABLES[name].in_words for name in self.against)
        return Method.of(
            defined(self),
            f"Each quote's error is drawn against {against}. Beyond {self.most_quotes:,} "
            "quotes of a type, a seeded random sample of that size is drawn.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        errors = self.errors(inputs)
        for group in split(inputs.priced, ["type"], errors.stage, totals=False):
            rows, sampled = group.rows, []
            if len(rows) > self.most_quotes:
                sampled = [f"A random {self.most_quotes:,} of the {len(rows):,} quotes are drawn."]
                rows = np.sort(np.random.default_rng(0).choice(rows, self.most_quotes, False))
            for variable in (VARIABLES[chosen] for chosen in self.against):
                name = variable.in_text
                series = [
                    Series(model.name, x, y, "scatter", model.colour, quotes=rows)
                    for model, y in zip(errors.models, errors.of("price", rows), strict=True)
                    for x in [np.asarray(variable.values(inputs, model, errors.stage), float)[rows]]
                ]
                yield Figure(
                    f"{self.title or 'Errors'} of {group.labels[0].lower()} against {name}",
                    Axis(variable.title + (f" ({variable.meaning})" if variable.meaning else "")),
                    inputs.priced.axis("Price error"),
                    series,
                    notes=[f"Errors {inputs.describe(errors.stage)}.", *errors.notes(), *sampled],
                    id=id_from(f"errors of {group.labels[0]} against {name}"),
                    appendix=variable is not VARIABLES[self.against[0]],
                    intro=joined(
                        f"This figure draws the errors of {len(rows):,} {group.labels[0].lower()} "
                        f"against {name}.",
                        _correlations(series),
                    ),
                )


def _correlations(series: Sequence[Series]) -> str:
    found = {
        each.name: pd.Series(each.x).corr(pd.Series(each.y))
        for each in series
        if each.x.std() > 0 < each.y.std()
    }
    figures = [f"{r:z.2f} for {name}" for name, r in found.items() if np.isfinite(r)]
    return f"Their correlation, which is not tested, is {abridged(figures, 4)}." if figures else ""
