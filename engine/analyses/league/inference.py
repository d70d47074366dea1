"""Tests of equal daily loss, for each pair of models."""

from collections.abc import Iterator
from itertools import combinations
from typing import Annotated

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.analyses.league.confidence import ConfidenceSet as ConfidenceSet
from engine.analyses.league.daily import DailyLosses, OnDailyLosses
from engine.core.settings import setting
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.method import Method
from engine.presentation.prose import counted, p_value
from engine.presentation.references import DIEBOLD_MARIANO, NEWEY_WEST
from engine.runtime.progress import checkpoint
from engine.stats.comparison import diebold_mariano
from engine.stats.regression import LEVEL


class DieboldMariano(OnDailyLosses, frozen=True, kw_only=True):
    id = "diebold-mariano"
    name = "Diebold-Mariano"
    summary = "For each pair of models, a test of equal daily loss with Newey-West errors."

    lags: (
        Annotated[
            int,
            setting(
                "Lags",
                "Newey-West lags, and never fewer than the horizon's overlap. By default "
                "⌊4(n/100)^(2/9)⌋, or twice the overlap.",
                ge=0,
            ),
        ]
        | None
    ) = None

    def methodology(self) -> Method:
        lags = (
            r"$⌊4(N/100)^{2/9}⌋$ lags for $N$ dates, and at least twice"
            if self.lags is None
            else f"{counted(self.lags, 'lag')}, and at least"
        )
        return Method.of(
            "The quotes of one date are not independent, so models are tested on daily losses. "
            f"For each pair, the test of {DIEBOLD_MARIANO.cited} divides the mean difference in "
            f"daily loss by its standard error after {NEWEY_WEST.cited}, with {lags} any "
            f"overlap of the forecasts. {self.errors_in_words}",
            DIEBOLD_MARIANO,
            NEWEY_WEST,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        daily = self.daily_losses(inputs)
        models, losses, lags = daily.losses.models, daily.losses.daily, daily.lags(self.lags)
        t, p = np.full((2, len(models), len(models)), np.nan)
        for row, column in combinations(range(len(models)), 2):
            checkpoint()
            test = diebold_mariano(losses[:, row], losses[:, column], lags)
            t[row, column], t[column, row] = test.t, -test.t
            p[row, column] = p[column, row] = test.p

        ids = [model.id for model in models]
        names = Column.of("Model", ids, "text")
        notes = [f"Newey-West errors with {lags} lags.", *daily.notes]
        yield Table(
            f"{self.heading} statistics",
            [names, *(Column(n, t[:, i], decimals=2, p_values=p[:, i]) for i, n in enumerate(ids))],
            ["A negative statistic favours the row's model over the column's.", *notes],
        )
        yield Table(
            f"{self.heading} p-values",
            [names, *(Column(n, p[:, i], decimals=4) for i, n in enumerate(ids))],
            ["Two-sided, from Student's t, each for its own pair alone.", *notes],
        )
        # One pair's test and the set that allows for every pair would seem to disagree.
        if not any(self._is_covered_by(other) for other in inputs.analyses):
            yield Finding(_lead(daily, p[0, 1]), headline=daily.is_ranked)

    def _is_covered_by(self, other: object) -> bool:
        same = self.stage, self.scale
        return isinstance(other, ConfidenceSet) and (other.stage, other.scale) == same


def _lead(daily: DailyLosses, p: float) -> str:
    first, second = (model.name for model in daily.losses.models[:2])
    start = f"Counting each day equally, {first} leads {second} in {daily.subject}"
    if np.array_equal(*daily.losses.squares.T[:2]):
        return f"{first} and {second} share the lead in {daily.subject}, day for day."
    if daily.is_too_short:
        return f"{start}, but {daily.days} days are too few to tell that lead from noise."
    if np.isnan(p):
        return f"{start}. The difference never varies, so it cannot be tested."
    if p < LEVEL:
        test = f"Diebold-Mariano {p_value(p)}, for these two best alone"
        return f"{start}, and the lead is significant at 5% ({test}).{daily.caution}"
    return f"{start}, but the lead could be noise (Diebold-Mariano {p_value(p)})."
