"""Tests of equal daily loss, for each pair of models."""

from collections.abc import Iterator
from dataclasses import replace
from math import comb
from typing import Annotated

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.analyses.league.confidence import ConfidenceSet as ConfidenceSet
from engine.analyses.league.daily import DailyLosses, OnDailyLosses
from engine.analyses.readings import MOST_MODELS
from engine.core.settings import setting
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.method import Method
from engine.presentation.prose import abridged, counted, joined, p_value
from engine.presentation.references import DIEBOLD_MARIANO, NEWEY_WEST
from engine.stats.comparison import holm
from engine.stats.loss_panel import LossPanel
from engine.stats.regression import LEVEL


class DieboldMariano(OnDailyLosses, frozen=True, kw_only=True):
    id = "diebold-mariano"
    name = "Diebold-Mariano"
    summary = "For each pair of models, a test of equal daily loss."

    lags: (
        Annotated[
            int,
            setting(
                "Lags",
                "Use Newey-West errors with so many lags, and never fewer than the horizon's "
                "overlap. Left empty, the study's tests apply.",
                ge=0,
            ),
        ]
        | None
    ) = None

    @property
    def uses_study_tests(self) -> bool:
        return self.lags is None

    def methodology(self) -> Method:
        test = (
            "The quotes of one date are not independent, so models are tested on daily losses. "
            f"For each pair, the test of {DIEBOLD_MARIANO.cited} divides the mean difference in "
            "daily loss by its standard error"
        )
        if self.lags is None:
            return Method.of(f"{test}. {self.errors_in_words}", DIEBOLD_MARIANO)
        return Method.of(
            f"{test} after {NEWEY_WEST.cited}, with {counted(self.lags, 'lag')}, and at least any "
            f"overlap of the forecasts. {self.errors_in_words}",
            DIEBOLD_MARIANO,
            NEWEY_WEST,
        )

    def configured(self, panel: LossPanel) -> LossPanel:
        if self.lags is None:
            return panel
        return replace(panel, tests="newey-west", lags=max(self.lags, panel.overlap))

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        daily = self.daily_losses(inputs)
        models, panel = daily.losses.models, daily.panel
        t, p = panel.statistics.to_numpy(), panel.pairs.to_numpy()
        ids = [model.id for model in models]
        names = Column.of("Model", ids, "text")
        notes = [f"By {panel.errors_in_words}.", *daily.notes]
        yield Table(
            f"{self.heading} statistics",
            [names, *(Column(n, t[:, i], decimals=2, p_values=p[:, i]) for i, n in enumerate(ids))],
            ["A negative statistic favours the row's model over the column's.", *notes],
            appendix=len(ids) > MOST_MODELS,
            intro=_leader_against_each(daily),
        )
        yield Table(
            f"{self.heading} p-values",
            [names, *(Column(n, p[:, i], decimals=4) for i, n in enumerate(ids))],
            ["Two-sided, from Student's t, each for its own pair alone.", *notes],
            appendix=True,
            intro="This table gives the p-values of the pairwise tests. They are below 0.05 for "
            f"{np.count_nonzero(p < LEVEL) // 2} of the {counted(comb(len(ids), 2), 'pair')}, "
            "with no allowance for testing many.",
        )
        # One pair's test and the set that allows for every pair would seem to disagree.
        if not any(self._is_covered_by(other) for other in inputs.analyses):
            yield Finding(_lead(daily, p[0, 1]), headline=daily.is_ranked)

    def _is_covered_by(self, other: object) -> bool:
        same = self.stage, self.scale
        return isinstance(other, ConfidenceSet) and (other.stage, other.scale) == same


def _leader_against_each(daily: DailyLosses) -> str:
    panel, (leader, *rivals) = daily.panel, daily.losses.models
    opening = f"This table tests each pair of models on their daily {daily.subject}."
    if panel.is_too_short:
        return f"{opening} {panel.caution}"
    p = panel.pairs.to_numpy()[0, 1:]
    close = [rival.name for rival, own in zip(rivals, holm(p), strict=True) if not own < LEVEL]
    return joined(
        opening,
        f"{leader.name} is significantly ahead of {len(rivals) - len(close) or 'none'} of its "
        f"{counted(len(rivals), 'rival')}, at 5% and allowing for those comparisons.",
        f"Its lead over {abridged(close, 5)} could be noise." if close else "",
        panel.caution,
    )


def _lead(daily: DailyLosses, p: float) -> str:
    first, second = (model.name for model in daily.losses.models[:2])
    start = f"Counting each day equally, {first} leads {second} in {daily.subject}"
    if np.array_equal(*daily.losses.squares.T[:2]):
        return f"{first} and {second} share the lead in {daily.subject}, day for day."
    if daily.panel.is_too_short:
        return f"{start}, but {daily.panel.days} days are too few to tell that lead from noise."
    if np.isnan(p):
        return f"{start}. The difference never varies, so it cannot be tested."
    if p < LEVEL:
        test = f"Diebold-Mariano {p_value(p)}, for these two best alone"
        return joined(f"{start}, and the lead is significant at 5% ({test}).", daily.panel.caution)
    return f"{start}, but the lead could be noise (Diebold-Mariano {p_value(p)})."
