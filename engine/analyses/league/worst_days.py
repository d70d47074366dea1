"""The dates on which the models missed most."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.losses import Losses
from engine.analyses.measures import Errors
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Column, Output, Table, mark_best


class WorstDays(Analysis, frozen=True, kw_only=True):
    id = "worst-days"
    name = "Worst days"
    summary = "The dates with the highest losses, each of which leads to its smiles."
    section = "robustness"

    count: Annotated[
        int, setting("Days", "How many of the leader's worst days to list.", "days", ge=1)
    ] = 10

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        stage = inputs.stage()
        losses = Losses.of(Errors(inputs.priced, stage), inputs.scoring)
        if len(losses.dates) < 2:
            raise NotEnoughDataError("Needs two or more dates")
        losses = losses.in_order(losses.scores)
        by_leader = np.argsort(-losses.squares[:, 0], kind="stable")
        is_listed = np.isin(by_leader, losses.squares.argmax(axis=0))
        is_listed[: self.count] = True
        worst = losses.on(by_leader[is_listed])
        measure = losses.title.removeprefix("Mean daily ")
        errors = [
            worst.column(f"{measure} {model.id}", np.sqrt(squares), measure, model.name)
            for model, squares in zip(worst.models, worst.squares.T, strict=True)
        ]
        history = inputs.sample.history
        moves = np.expm1(history.on(worst.dates, history.returns))
        columns = [
            Column.of("Date", worst.dates, "date"),
            Column.of("Quotes", worst.counts, "integer"),
        ]
        if np.isfinite(moves).any():
            columns.append(Column.of("Return", moves, "percent", decimals=2))
        columns += mark_best(errors)
        yield Table(
            self.heading,
            columns,
            [
                f"The days on which {losses.models[0].name} has its highest errors "
                f"{inputs.describe(stage)}, and each other model's own worst day.",
                "The cause may lie in the quotes of the fit's date, and not in those priced.",
            ],
            where=[{"compared": stage, "date": str(date)} for date in worst.dates],
            appendix=True,
            intro=f"This table lists the days of the largest errors. For {losses.models[0].name}, "
            f"the worst is {worst.dates[0]}, with {worst.shown(np.sqrt(worst.squares[0, 0]))} "
            f"against {losses.shown(np.sqrt(np.median(losses.squares[:, 0])))} on the median day.",
        )
