"""Which models cannot be told apart from the best."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import Annotated

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from engine.analyses.base import AnalysisInputs
from engine.analyses.league.daily import DailyLosses, OnDailyLosses
from engine.analyses.losses import ERRORS_OF, benchmark_name
from engine.analyses.priced import Priced
from engine.core.arrays import Bools, Floats
from engine.core.settings import setting
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.prose import joined, listed
from engine.presentation.references import HANSEN_LUNDE_NASON
from engine.stats.loss_panel import LossPanel

_TALLEST = 3  # times the leader's loss: one far behind would flatten every interval that matters


class ConfidenceSet(OnDailyLosses, frozen=True, kw_only=True):
    id = "confidence-set"
    name = "Model confidence set"
    summary = "The models that cannot be told apart from the best, allowing for every comparison."

    confidence: Annotated[
        float, setting("Confidence", "The chance that the set holds the best model.", gt=0, lt=1)
    ] = 0.9
    replications: Annotated[
        int, setting("Replications", "How many samples to simulate.", ge=100, le=100_000)
    ] = 2000
    seed: Annotated[int, setting("Seed", "Starts the simulation's random numbers.", ge=0)] = 1

    @property
    def _level(self) -> str:
        return f"{100 * self.confidence:g}%"

    def methodology(self) -> Method:
        return Method.of(
            f"The model confidence set of {HANSEN_LUNDE_NASON.cited} holds the best model with "
            f"a probability of {self._level}, allowing for every comparison. It drops the worst "
            "model for as long as the largest $t$-statistic between two models' daily losses "
            f"rejects their equality, against {self.replications:,} simulated samples. "
            f"{self.errors_in_words}",
            HANSEN_LUNDE_NASON,
        )

    def configured(self, panel: LossPanel) -> LossPanel:
        return replace(
            panel, confidence=self.confidence, replications=self.replications, seed=self.seed
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        daily = self.daily_losses(inputs)
        models, losses, panel = daily.losses.models, daily.losses.daily, daily.panel
        is_kept = panel.in_set.to_numpy()
        is_lowest = losses == losses.min(axis=1, keepdims=True)
        yield Table(
            self.heading,
            [
                Column.of("Model", [model.id for model in models], "text"),
                Column.of("Name", [model.name for model in models], "text"),
                Column.of("Mean daily loss", losses.mean(axis=0), "significant", decimals=5),
                Column.of("Days best", is_lowest.mean(axis=0), "percent", decimals=1),
                *set_columns(panel.confidence_set.to_numpy(), is_kept, panel.level),
            ],
            [panel.set_in_words, *daily.notes],
            intro=joined(
                f"This table asks which models can be told from the best in {daily.subject}.",
                f"{models[0].name} has the lowest mean daily loss, and is the best on "
                f"{is_lowest[:, 0].mean():.0%} of the {panel.days:,} days.",
                panel.conclusion(""),
            ),
        )
        gist = _in_brief(inputs, panel)
        yield Finding(_finding(inputs, daily), headline=daily.is_ranked, gist=gist)
        yield self._intervals(inputs.priced, daily, is_kept)
        yield _running_loss(inputs.priced, daily)

    def _intervals(self, priced: Priced, daily: DailyLosses, is_kept: Bools) -> Figure:
        """Losses rise and fall together, so an interval for each alone would hide every gap."""
        models, losses, panel = daily.losses.models, daily.losses.daily, daily.panel
        gaps = [panel.pair(model.id, models[0].id) for model in models]
        tail = (1 - self.confidence) / 2
        reach = stdtrit(panel.degrees, 1 - tail) * np.nan_to_num([g.standard_error for g in gaps])
        mean, title = losses.mean(axis=0), daily.losses.title
        low, high = np.maximum(mean - reach, 0), mean + reach
        if daily.losses.average == "pooled":
            mean, low, high = np.sqrt([mean, low, high])
            title += ", each day counted equally"
        is_drawn = is_kept | (mean <= max(_TALLEST * mean[0], np.median(mean)))
        ids = np.array([model.id for model in models], object)[is_drawn]
        beyond = [
            f"{model.name} ({daily.losses.shown(loss)})"
            for model, loss in compress(zip(models, mean, strict=True), ~is_drawn)
        ]
        series = [
            Series(name, ids, shown[0], "scatter", colour, low=shown[1], high=shown[2])
            for name, colour, chosen in (
                (f"In the {self._level} set", palette.BLUE, is_kept),
                ("Outside it", palette.GREY, ~is_kept),
            )
            if chosen[is_drawn].any()
            for shown in [np.where(chosen, [mean, low, high], np.nan)[:, is_drawn]]
        ]
        return Figure(
            "Losses with intervals"
            if daily.is_ranked
            else f"Losses with intervals: {daily.subject}",
            Axis("Model"),
            daily.losses.axis(priced, title),
            series,
            notes=[
                f"Each bar is a {self._level} interval for the gap to {models[0].name}, for that "
                f"pair alone, by {panel.errors_in_words}. The confidence set weighs all pairs "
                "together, so it can keep a model whose bar clears the leader's loss."
                + (f" Off the scale: {listed(beyond)}." if beyond else ""),
                daily.notes[0],
            ],
            headline=daily.is_ranked,
            intro=f"This figure draws the losses, each with a {self._level} interval for its gap "
            f"to {models[0].name}. The confidence set keeps {is_kept.sum()} of the {len(models)} "
            "models.",
        )


def set_columns(p_values: Floats, is_kept: Bools, level: str) -> list[Column]:
    return [
        Column.of("p-value", p_values, decimals=4),
        Column.of(f"In the {level} set", np.where(is_kept, "yes", "no"), "text"),
    ]


def _finding(inputs: AnalysisInputs, daily: DailyLosses) -> str:
    implication = _benchmarks(inputs, daily.panel)
    if daily.is_ranked and daily.losses.average == "daily":
        return daily.panel.conclusion(
            f"The lead in {ERRORS_OF[daily.losses.loss]}", "", implication
        )
    subject = f" for {daily.subject}, which counts each day equally,"
    return daily.panel.conclusion("", subject, implication)


def _in_brief(inputs: AnalysisInputs, panel: LossPanel) -> str:
    if panel.is_too_short:
        return panel.caution
    kept = [panel.name(rival) for rival in panel.kept]
    if len(kept) == len(panel.order):
        return joined("The data cannot tell any of the models apart.", panel.caution)
    holds = f"only {kept[0]}" if len(kept) == 1 else f"{listed(kept)}, and cannot choose among them"
    finding = f"The {panel.level} confidence set holds {holds}."
    return joined(finding, _benchmarks(inputs, panel), panel.caution)


def _benchmarks(inputs: AnalysisInputs, panel: LossPanel) -> str:
    """Nothing where one leads, since the ranking has then said that no model beats it."""
    benchmarks = [rival for rival in panel.order if inputs.models[rival].is_benchmark]
    if not benchmarks or benchmarks[0] == panel.order[0]:
        return ""
    if kept := [rival for rival in benchmarks if panel.in_set[rival]]:
        return f"So no model is shown to beat {benchmark_name(panel.name(kept[0]))}."
    names = listed(benchmark_name(panel.name(rival)) for rival in benchmarks)
    verb = "is" if len(benchmarks) == 1 else "are"
    return f"The set leaves out {names}, which {verb} therefore beaten on this loss."


def _running_loss(priced: Priced, daily: DailyLosses) -> Figure:
    losses = daily.losses
    running = pd.DataFrame(losses.daily).expanding().mean().to_numpy()
    measure = "Mean daily RMSE" if losses.average == "daily" else "RMSE"
    running = running if losses.average == "daily" else np.sqrt(running)
    behind = np.flatnonzero(running[:, 0] > running.min(axis=1))
    since = losses.dates[min(behind[-1] + 1, len(running) - 1) if len(behind) else 0]
    return Figure(
        f"Running RMSE of {ERRORS_OF[losses.loss]}",
        Axis("Date"),
        losses.axis(priced, f"{measure} up to the date"),
        [
            Series(model.name, losses.dates, running[:, i], colour=model.colour)
            for i, model in enumerate(losses.models)
        ],
        notes=daily.notes[:1],
        appendix=True,
        intro="This figure shows how the ranking would have stood on each date. "
        f"{losses.models[0].name} ends at {losses.shown(running[-1, 0])}, and no model is ahead "
        f"of it from {since} on.",
    )
