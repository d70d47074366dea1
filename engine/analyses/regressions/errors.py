"""Each model's pricing errors, regressed on the features of the quotes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal, TypeAlias

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.analyses.definitions import defined
from engine.analyses.estimates import estimate_with_t
from engine.analyses.grouping import BySetting, Group, split
from engine.analyses.losses import overlap_of
from engine.analyses.measures import ErrorAnalysis, Errors, Scale
from engine.analyses.priced import ModelPrices
from engine.analyses.readings import extent, introduced, row_names, significance
from engine.analyses.regressions.repeats import notes_on_repeats
from engine.analyses.regressions.variables import VARIABLES, VariableName
from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Column, Output, Table
from engine.presentation.method import Method
from engine.presentation.prose import listed
from engine.runtime.progress import checkpoint
from engine.stats.paired import coefficients_by_day
from engine.stats.regression import INTERCEPT, Coefficient, Regression, regress

Measure: TypeAlias = Literal["error", "absolute", "relative", "absolute-relative"]

_MEASURES: Mapping[Measure, tuple[str, Scale, Callable[[Floats], Floats]]] = {
    "error": ("Error", "price", np.positive),
    "absolute": ("Absolute error", "price", np.abs),
    "relative": ("PE", "relative", np.positive),
    "absolute-relative": ("Absolute PE", "relative", np.abs),
}
_ERROR_NOTES = {
    "plain": "The t and F statistics assume independent errors of one variance. One day's errors "
    "move together, so they overstate the evidence. Trust the t by day, which sums each day's "
    "scores and takes their cosine variance.",
    "by-day": "The t and F statistics use standard errors clustered by day.",
}
_MOST_READ = 2  # regressors, in the paragraph before the table
_MOST_ROWS = 20  # beyond which the table is for the appendix
_IN_WORDS = {
    "error": "error",
    "absolute": "absolute error",
    "relative": "percentage error",
    "absolute-relative": "absolute percentage error",
}


@dataclass(frozen=True)
class _Row:
    group: Group
    measure: Measure
    model: ModelPrices
    regression: Regression | None
    note: str
    by_day: Mapping[str, Coefficient] = field(default_factory=dict)


class ErrorRegressions(ErrorAnalysis, frozen=True, kw_only=True):
    id = "error-regressions"
    name = "Error regressions"
    summary = "Each model's pricing errors regressed on moneyness, maturity and more."

    measures: Annotated[
        tuple[Measure, ...],
        setting("Errors", "The errors to explain, each on its own.", min_length=1),
    ] = ("error", "absolute", "relative", "absolute-relative")
    regressors: Annotated[
        tuple[VariableName, ...],
        setting("Regressors", "What explains them, beside an intercept.", min_length=1),
    ] = ("moneyness", "days")
    by: BySetting = ("type",)
    standard_errors: Annotated[
        Literal["plain", "by-day"],
        setting("Standard errors", "Those of ordinary least squares, or clustered by day."),
    ] = "plain"

    def methodology(self) -> Method:
        errors = listed(_IN_WORDS[measure] for measure in self.measures)
        regressors = listed(VARIABLES[name].in_words for name in dict.fromkeys(self.regressors))
        kind = "the ordinary ones" if self.standard_errors == "plain" else "clustered by day"
        return Method.of(
            defined(self),
            f"Each model's {errors} {'is' if len(self.measures) == 1 else 'are each'} "
            f"regressed by least squares on an intercept and on {regressors}. Standard errors "
            f"are {kind}.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        errors = self.errors(inputs)
        rows = [
            row
            for group in split(inputs.priced, self.by, errors.stage, totals=False)
            for measure in self.measures
            for row in self._regress(inputs, errors, group, measure)
        ]
        if not any(row.regression for row in rows):
            raise NotEnoughDataError(rows[0].note)
        variables = [VARIABLES[name] for name in dict.fromkeys(self.regressors)]
        notes = [
            f"Least squares on the errors {inputs.describe(errors.stage)}. PE is a decimal here.",
            *errors.notes(),
            _ERROR_NOTES[self.standard_errors],
            *notes_on_repeats(inputs.priced),
        ]
        if meanings := "; ".join(f"{v.title}: {v.meaning}" for v in variables if v.meaning):
            notes.append(f"{meanings}.")
        terms = [INTERCEPT, *(variable.title for variable in variables)]
        columns = [*self._label_columns(rows), *_result_columns(rows, terms)]
        if self.standard_errors == "plain":
            columns += _by_day_columns(rows, terms)
        table = Table(self.heading, columns, notes, where=[row.group.where for row in rows])
        labels = row_names(table, {model.id: model.name for model in errors.models})
        yield introduced(
            table,
            f"This table regresses the errors {inputs.describe(errors.stage)} on "
            f"{listed(variable.in_text for variable in variables)}.",
            extent("R²", next(column for column in columns if column.title == "R²"), labels),
            *(
                significance(
                    f"the slope on {variable.in_text}, tested by day, differs from zero",
                    np.array([row.by_day.get(variable.title, Coefficient()).p for row in rows]),
                    labels,
                )
                for variable in variables[:_MOST_READ]
            ),
            appendix=len(rows) > _MOST_ROWS,
        )

    def _regress(
        self, inputs: AnalysisInputs, errors: Errors, group: Group, measure: Measure
    ) -> Iterator[_Row]:
        _, scale, transform = _MEASURES[measure]
        rows = errors.usable(scale, group.rows)
        for model, response in zip(errors.models, errors.of(scale, rows), strict=True):
            checkpoint()
            regressors = {
                variable.title: np.asarray(variable.values(inputs, model, errors.stage))[rows]
                for variable in (VARIABLES[name] for name in self.regressors)
            }
            try:
                regression = regress(
                    transform(response),
                    regressors,
                    "plain" if self.standard_errors == "plain" else "clustered",
                    clusters=inputs.priced.contracts.date[rows],
                )
            except NotEnoughDataError as error:
                yield _Row(group, measure, model, None, str(error))
            else:
                terms, used = list(regression.coefficients), regression.used
                tests = coefficients_by_day(
                    transform(response)[used],
                    [regressors[term][used] for term in terms[1:]],
                    inputs.priced.contracts.date[rows][used],
                    overlap_of(inputs.schedule, errors.stage),
                )
                by_day = dict(zip(terms, tests, strict=True))
                yield _Row(group, measure, model, regression, regression.omissions, by_day)

    def _label_columns(self, rows: Sequence[_Row]) -> Iterator[Column]:
        for i, dimension in enumerate(self.by):
            title = {"moneyness": "Moneyness class"}.get(dimension, dimension.capitalize())
            yield Column.of(title, [row.group.labels[i] for row in rows], "text")
        yield Column.of("Measure", [_MEASURES[row.measure][0] for row in rows], "text")
        yield Column.of("Model", [row.model.id for row in rows], "text")


def _result_columns(rows: Sequence[_Row], terms: Sequence[str]) -> Iterator[Column]:
    fits = [row.regression for row in rows]
    yield Column.of("Quotes", [fit.observations if fit else np.nan for fit in fits], "integer")
    yield Column.of("R²", [fit.r_squared if fit else np.nan for fit in fits], decimals=4)
    yield Column.of("F", [fit.f if fit else np.nan for fit in fits], decimals=2)
    for term in terms:
        found = [fit[term] if fit else Coefficient() for fit in fits]
        yield from estimate_with_t(term, found)
    if any(row.note for row in rows):
        yield Column.of("Note", [row.note for row in rows], "text")


def _by_day_columns(rows: Sequence[_Row], terms: Sequence[str]) -> Iterator[Column]:
    for term in terms:
        tests = [row.by_day.get(term, Coefficient()) for row in rows]
        t, p = np.transpose([(test.t, test.p) for test in tests])
        yield Column(f"t by day ({term})", t, decimals=2, p_values=p, group="t by day", label=term)
