"""Which models cannot be told apart from the best."""

from collections.abc import Iterator
from itertools import compress
from typing import Annotated

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from engine.analyses.base import AnalysisInputs
from engine.analyses.league.daily import DailyLosses, OnDailyLosses
from engine.analyses.losses import ERRORS_OF
from engine.core.arrays import Bools
from engine.core.settings import setting
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.presentation.prose import listed
from engine.presentation.references import HANSEN_LUNDE_NASON
from engine.stats.comparison import confidence_set_p_values, diebold_mariano

_MOST_NAMED = 4
_TALLEST = 3  # times the leader's loss: one far behind would flatten every interval that matters
_POLITIS_ROMANO = Reference(
    "Politis, D. N.; Romano, J. P.",
    1994,
    "The stationary bootstrap",
    "Journal of the American Statistical Association",
    "89(428), 1303–1313",
)


class ConfidenceSet(OnDailyLosses, frozen=True, kw_only=True):
    id = "confidence-set"
    name = "Model confidence set"
    summary = "The models that cannot be told apart from the best, allowing for every comparison."

    confidence: Annotated[
        float, setting("Confidence", "The chance that the set holds the best model.", gt=0, lt=1)
    ] = 0.9
    replications: Annotated[
        int, setting("Replications", "How many bootstrap samples to draw.", ge=100, le=100_000)
    ] = 2000
    seed: Annotated[int, setting("Seed", "Starts the bootstrap's random numbers.", ge=0)] = 1

    @property
    def _level(self) -> str:
        return f"{100 * self.confidence:g}%"

    def methodology(self) -> Method:
        return Method.of(
            f"The model confidence set of {HANSEN_LUNDE_NASON.cited} holds the best model with "
            f"a probability of {self._level}, allowing for every comparison. It drops the worst "
            "model for as long as the largest $t$-statistic between two models' daily losses "
            f"rejects their equality, against {self.replications:,} samples from the stationary "
            rf"bootstrap of {_POLITIS_ROMANO.cited}. Their mean block is $\sqrt{{N}}$ of the $N$ "
            f"dates, and at least twice the horizon. {self.errors_in_words}",
            _POLITIS_ROMANO,
            HANSEN_LUNDE_NASON,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        daily = self.daily_losses(inputs)
        models, losses = daily.losses.models, daily.losses.daily
        block = max(int(np.sqrt(daily.days)), 2 * daily.horizon)
        p = confidence_set_p_values(losses, block, self.replications, self.seed)
        is_kept = p > round(1 - self.confidence, 12)
        is_lowest = losses == losses.min(axis=1, keepdims=True)
        yield Table(
            self.heading,
            [
                Column.of("Model", [model.id for model in models], "text"),
                Column.of("Name", [model.name for model in models], "text"),
                Column.of("Mean daily loss", losses.mean(axis=0), "significant", decimals=5),
                Column.of("Days best", is_lowest.mean(axis=0), "percent", decimals=1),
                Column.of("p-value", p, decimals=4),
                Column.of(f"In the {self._level} set", np.where(is_kept, "yes", "no"), "text"),
            ],
            [
                "Hansen, Lunde and Nason's set, by the range statistic, with "
                f"{self.replications:,} stationary bootstrap samples, a mean block of {block} "
                f"days and seed {self.seed}.",
                *daily.notes,
            ],
        )
        yield Finding(self._finding(inputs, daily, is_kept), headline=daily.is_ranked)
        yield self._intervals(daily, is_kept)
        yield _running_loss(daily)

    def _finding(self, inputs: AnalysisInputs, daily: DailyLosses, is_kept: Bools) -> str:
        models, name = daily.losses.models, f"{self._level} model confidence set"
        kept = [model.name for model, keep in zip(models, is_kept, strict=True) if keep]
        is_the_ranking = daily.is_ranked and daily.losses.average == "daily"
        if not is_the_ranking:
            name += f" for {daily.subject}, which counts each day equally,"
        if daily.is_too_short:
            return (
                f"{daily.days} days{' that overlap' * (daily.horizon > 1)} are too few to tell a "
                f"lead from noise. The {name} holds "
                f"{'every model' if is_kept.all() else listed(kept)}"
                + (", but on so few it does not rule out the rest." if not is_kept.all() else ".")
            )
        if is_kept.all():
            holds = "every model: these data do not tell them apart"
        elif len(kept) == 1:
            holds = f"{kept[0]} alone"
        else:
            named = listed(kept) if len(kept) <= _MOST_NAMED else f"{len(kept)} models"
            holds = f"{named}, which these data do not tell apart"
        opening = "The"
        if is_the_ranking:
            opening = f"The lead {'is more than' if len(kept) == 1 else 'could be'} noise: the"
        benchmark = _benchmark(inputs, daily, is_kept)
        skipped = [models[i].name for i in range(max(np.flatnonzero(is_kept))) if not is_kept[i]]
        steadier = f" It passes over {listed(skipped)}, whose gap is smaller but steadier."
        return (
            f"{opening} {name} holds {holds}.{steadier * bool(skipped)}{benchmark}{daily.caution}"
        )

    def _intervals(self, daily: DailyLosses, is_kept: Bools) -> Figure:
        """Losses rise and fall together, so an interval for each alone would hide every gap."""
        models, losses = daily.losses.models, daily.losses.daily
        gaps = [diebold_mariano(own, losses[:, 0], daily.lags()) for own in losses.T]
        tail = (1 - self.confidence) / 2
        reach = stdtrit(daily.days - 1, 1 - tail) * np.nan_to_num([g.standard_error for g in gaps])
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
        is_price = daily.losses.loss == "price"
        return Figure(
            "Losses with intervals"
            if daily.is_ranked
            else f"Losses with intervals: {daily.subject}",
            Axis("Model"),
            Axis(f"{title} ({'points' if is_price else '%'})", percent=not is_price),
            series,
            notes=[
                f"Each bar is a {self._level} interval for the gap to {models[0].name}, for that "
                f"pair alone (Newey-West, {daily.lags()} lags). The confidence set weighs all "
                "pairs together, so it can keep a model whose bar clears the leader's loss."
                + (f" Off the scale: {listed(beyond)}." if beyond else ""),
                daily.notes[0],
            ],
            headline=daily.is_ranked,
        )


def _benchmark(inputs: AnalysisInputs, daily: DailyLosses, is_kept: Bools) -> str:
    """Nothing where it leads, since the ranking has then said that no model beats it."""
    for place, model in enumerate(daily.losses.models):
        if place and inputs.models[model.id].is_benchmark:
            if is_kept[place]:
                return f" So no model is shown to beat the {model.name.lower()}."
            return (
                f" It leaves out the {model.name.lower()}, which is therefore beaten on this loss."
            )
    return ""


def _running_loss(daily: DailyLosses) -> Figure:
    losses, is_price = daily.losses, daily.losses.loss == "price"
    running = pd.DataFrame(losses.daily).expanding().mean().to_numpy()
    measure = "Mean daily RMSE" if losses.average == "daily" else "RMSE"
    running = running if losses.average == "daily" else np.sqrt(running)
    return Figure(
        f"Running RMSE of {ERRORS_OF[losses.loss]}",
        Axis("Date"),
        Axis(f"{measure} up to the date ({'points' if is_price else '%'})", percent=not is_price),
        [
            Series(model.name, losses.dates, running[:, i], colour=model.colour)
            for i, model in enumerate(losses.models)
        ],
        notes=daily.notes[:1],
    )
