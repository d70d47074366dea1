"""Error statistics for each group of quotes and each model."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.analyses.definitions import defined
from engine.analyses.general.by_group import is_size, leader_by_group
from engine.analyses.grouping import ALL, BySetting, label_columns, split
from engine.analyses.losses import STATISTIC_OF, Losses
from engine.analyses.measures import STATISTICS, ErrorAnalysis, Errors, StatisticName
from engine.analyses.readings import MOST_MODELS, extent, introduced
from engine.core.arrays import Floats, Ints
from engine.core.settings import setting
from engine.core.values import Column, Finding, Output, Table, mark_best
from engine.presentation.method import Method
from engine.presentation.prose import joined, listed
from engine.sample.scoring import Scoring


class ErrorTable(ErrorAnalysis, frozen=True, kw_only=True):
    id = "error-table"
    name = "Pricing errors"
    summary = "Error statistics of each model by period, type and class, with the best marked."

    by: BySetting = ("type", "moneyness", "maturity")
    statistics: Annotated[
        tuple[StatisticName, ...],
        setting("Statistics", "Each gives a column for each model.", min_length=1),
    ] = ("rmse", "mape")
    totals: Annotated[bool, setting("Totals", "Add a row for each total and subtotal.")] = True

    def methodology(self) -> Method:
        return defined(self, self.statistics)

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        errors = self.errors(inputs)
        groups = split(inputs.priced, self.by, errors.stage, totals=self.totals)
        rows = [group.rows for group in groups]
        by_name = {name: errors.columns(name, rows) for name in self.statistics}
        columns = [column for name in self.statistics for column in by_name[name]]
        notes = [f"Errors {inputs.describe(errors.stage)}.", *errors.notes()]
        name = next(filter(is_size, self.statistics), self.statistics[0])
        read = by_name[name]
        overall = errors.overall(name)
        if inputs.scoring.average == "daily" and "period" in self.by:
            # Two sets of marks could give one period to two models.
            columns = [replace(column, best=None) for column in columns]
            columns += (read := _ranking_loss(errors, inputs.scoring, rows))
            name = STATISTIC_OF[inputs.scoring.judged_by]
            overall = Losses.of(errors, inputs.scoring).scores
            notes.append(
                "The best is marked by the mean daily loss, which ranks the models. The other "
                "statistics pool the quotes, so a few days can dominate them."
            )
        table = Table(
            self.heading,
            [*label_columns(self.by, groups), *columns],
            notes,
            where=[group.where for group in groups],
            intro=joined(
                f"This table gives the errors {inputs.describe(errors.stage)}{_by(self.by)}.",
                leader_by_group(inputs, errors, name, groups, read, overall) if self.by else "",
            ),
        )
        if len(errors.models) <= MOST_MODELS or self.printed_in != "usual":
            yield table
            return
        whole = (
            f"This table gives every model's errors {inputs.describe(errors.stage)}{_by(self.by)}."
        )
        yield introduced(
            table,
            whole,
            extent(
                "Over all the quotes, the " + read[0].group,
                replace(read[0], values=overall),
                [c.label for c in read],
            ),
            appendix=True,
        )
        yield _of_the_best(table, len(self.by) + 1, read, overall)


def _of_the_best(table: Table, labels: int, rivals: Sequence[Column], overall: Floats) -> Table:
    """For a chapter's body: one statistic of the best models, with the marks made among all."""
    best = [rivals[place] for place in np.argsort(np.abs(overall), kind="stable")[:MOST_MODELS]]
    note = (
        f"The best {len(best)} of the {len(rivals)} models. A row has no mark if another wins it."
    )
    return replace(
        table,
        title=f"{table.title}, best models",
        id="",
        columns=[*table.columns[:labels], *best],
        notes=[note, *table.notes],
    )


def _by(dimensions: Sequence[str]) -> str:
    return f", by {listed(dimensions)}" if dimensions else ""


def _ranking_loss(errors: Errors, scoring: Scoring, groups: Sequence[Ints]) -> list[Column]:
    found = Losses.by_group(errors, scoring, groups)
    title, by_model = found[0].title, np.transpose([losses.scores for losses in found])
    return mark_best(
        [
            found[0].column(f"{title} {model.id}", scores, title, model.name)
            for model, scores in zip(errors.models, by_model, strict=True)
        ]
    )


class Winners(ErrorAnalysis, frozen=True, kw_only=True):
    id = "winners"
    name = "Best model"
    summary = "The model with the best figure in each group of quotes."

    by: BySetting = ("period", "type", "maturity")
    statistic: Annotated[StatisticName, setting("Statistic", "What decides the winner.")] = "mape"

    def methodology(self) -> Method:
        return Method.of(
            defined(self, [self.statistic]),
            "The winner of a group of quotes is the model with the best "
            f"{STATISTICS[self.statistic].title} there, however small its lead.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        errors = self.errors(inputs)
        errors.require_rivals()
        groups = split(inputs.priced, self.by, errors.stage)
        columns = errors.columns(self.statistic, [group.rows for group in groups])
        ids = np.array([model.id for model in errors.models])
        winners = [", ".join(ids[best]) for best in np.transpose([c.best for c in columns])]
        title, when = errors.title(self.statistic), inputs.describe(errors.stage)
        everything = inputs.priced.select({"compared": errors.stage})
        overall = errors.summarise(self.statistic, [everything])[0]
        yield Table(
            self.heading,
            [*label_columns(self.by, groups), Column.of("Winner", winners, "text"), *columns],
            [f"The winner has the best {title} {when}.", *errors.notes()],
            where=[group.where for group in groups],
            intro=joined(
                f"This table names the model with the best {title} {when}{_by(self.by)}.",
                leader_by_group(inputs, errors, self.statistic, groups, columns, overall),
            ),
        )

        cells = [w for w, g in zip(winners, groups, strict=True) if ALL not in g.labels]
        (leader, wins), *others = Counter(cells).most_common()
        if leader in inputs.models and len(cells) > 1 and all(n < wins for _, n in others):
            yield Finding(
                f"{inputs.priced.model(leader).name} has the best {title} {when} in {wins} of "
                f"the {len(cells)} groups by {listed(self.by)}."
            )
