"""Paired t and Wilcoxon tests of whether two models' absolute errors differ."""

from collections.abc import Iterator
from itertools import combinations
from typing import Annotated, Literal

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.analyses.definitions import defined
from engine.analyses.grouping import BySetting, label_columns, split
from engine.analyses.losses import overlap_of
from engine.analyses.measures import ErrorAnalysis
from engine.analyses.readings import significance
from engine.core.settings import setting
from engine.core.values import Column, Output, Table
from engine.presentation.method import Method, Reference
from engine.presentation.prose import joined
from engine.sample.scoring import Scoring
from engine.stats.paired import mean_by_day, paired_tests

_WILCOXON = Reference(
    "Wilcoxon, F.",
    1945,
    "Individual comparisons by ranking methods",
    "Biometrics Bulletin",
    "1(6), 80–83",
)
_ERRORS = {
    "relative": "percentage errors",
    "price": "price errors",
    "volatility": "errors in implied volatility",
}


class PairedTests(ErrorAnalysis, frozen=True, kw_only=True):
    id = "paired-tests"
    name = "Paired tests"
    summary = "Paired t and Wilcoxon tests on the absolute errors of each pair of models."

    by: BySetting = ("type", "period")
    scale: Annotated[
        Literal["relative", "price", "volatility"],
        setting("Error", "Compare percentage, price or implied-volatility errors."),
    ] = "relative"

    def methodology(self) -> Method:
        return Method.of(
            defined(self),
            f"For each pair of models, the absolute {_ERRORS[self.scale]} are compared quote "
            "by quote, with the paired $t$ test and the signed-rank test of Wilcoxon (1945). "
            "Both take the quotes to be independent, and so overstate the evidence. Beside "
            "them, the test by day takes each date's mean difference as one observation.",
            Scoring().tests_methodology(),
            _WILCOXON,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        errors = self.errors(inputs)
        errors.require_rivals()
        pairs = list(combinations(range(len(errors.models)), 2))
        overlap = overlap_of(inputs.schedule, errors.stage)
        groups, names, figures = [], [], []
        for group in split(inputs.priced, self.by, errors.stage):
            sizes = np.abs(errors.of(self.scale, group.rows))
            dates = inputs.priced.contracts.date[errors.usable(self.scale, group.rows)]
            for first, second in pairs:
                groups.append(group)
                names.append(f"{errors.models[first].id} − {errors.models[second].id}")
                differences = sizes[first] - sizes[second]
                by_day = mean_by_day(differences, dates, overlap)
                figures.append((*paired_tests(differences), by_day.t, by_day.p))
        mean, t, t_p, z, z_p, day_t, day_p = np.transpose(figures)
        rows = [", ".join([*group.labels, name]) for group, name in zip(groups, names, strict=True)]
        yield Table(
            self.heading,
            [
                *label_columns(self.by, groups),
                Column.of("Pair", names, "text"),
                Column.of("Mean difference", mean, decimals=inputs.priced.decimals)
                if self.scale == "price"
                else Column.of("Mean difference", mean, "percent"),
                Column.of("t", t, decimals=2, p_values=t_p, group="Paired t test"),
                Column.of("p (t)", t_p, decimals=4, group="Paired t test", label="p"),
                Column.of("Wilcoxon z", z, decimals=2, p_values=z_p, group="Wilcoxon", label="z"),
                Column.of("p (Wilcoxon)", z_p, decimals=4, group="Wilcoxon", label="p"),
                Column.of("t by day", day_t, decimals=2, p_values=day_p, group="By day", label="t"),
                Column.of("p (by day)", day_p, decimals=4, group="By day", label="p"),
            ],
            [
                f"Differences in absolute error {inputs.describe(errors.stage)}: a positive one "
                "favours the pair's second model. The p-values are two-sided.",
                "The paired t and Wilcoxon tests take the quotes as independent. Those of one day "
                "are not, so their p-values are too small. Trust the test by day, on each date's "
                "mean difference with the cosine variance.",
                *errors.notes(),
            ],
            where=[group.where for group in groups],
            intro=joined(
                f"This table tests whether two models' absolute {_ERRORS[self.scale]} differ "
                f"{inputs.describe(errors.stage)}.",
                significance("they differ by the paired t test", t_p, rows),
                "That takes the quotes to be independent.",
                significance("they differ by the test by day", day_p, rows),
            ),
        )
