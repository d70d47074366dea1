"""Inference on daily losses, because the quotes of one day are not independent."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, Evidence, StageSetting
from engine.analyses.measures import Errors
from engine.analyses.priced import ModelPrices
from engine.arrays import Dates, Floats, as_days
from engine.errors import NotEnoughDataError
from engine.progress import checkpoint
from engine.prose import listed, p_value
from engine.settings import setting
from engine.stats.comparison import confidence_set_p_values, diebold_mariano, with_ties
from engine.stats.regression import FEWEST_FOR_NEWEY_WEST, LEVEL, newey_west_lags
from engine.values import Axis, Column, Figure, Finding, Output, Series, Table

LEAST_DAYS = 5
FEW_DAYS = 60
_SCALES = {"price": "price", "relative": "percentage", "volatility": "implied-volatility"}


@dataclass(frozen=True, eq=False)
class DailyLosses:
    dates: Dates
    models: list[ModelPrices]
    """In order of mean loss, the lowest first."""
    losses: Floats
    """A row for each date, and a column for each model."""
    subject: str
    """As in "price errors on the next trading day"."""
    notes: list[str]

    @property
    def is_too_short(self) -> bool:
        """The tests then reject two to four times as often as they claim."""
        return len(self.dates) < FEWEST_FOR_NEWEY_WEST

    @property
    def caution(self) -> str:
        days = len(self.dates)
        return f" With only {days} days, that is weak evidence." if days < FEW_DAYS else ""


class _OnDailyLosses(Analysis, frozen=True, kw_only=True):
    stage: StageSetting = "judged"
    scale: Annotated[
        Literal["price", "relative", "volatility"],
        setting("Error", "Square the price, percentage or implied-volatility errors."),
    ] = "price"

    def daily_losses(self, evidence: Evidence) -> DailyLosses:
        errors = Errors(evidence.priced, evidence.stage(self.stage))
        errors.require_rivals()
        rows = errors.usable(self.scale, np.arange(len(evidence.priced.quotes)))
        squares = pd.DataFrame(dict(enumerate(errors.of(self.scale, rows)))) ** 2
        daily = squares.groupby(evidence.priced.quotes["date"].to_numpy()[rows]).mean()
        if len(daily) < LEAST_DAYS:
            raise NotEnoughDataError(
                f"The test runs on daily losses. It needs {LEAST_DAYS} or more dates, "
                f"and has {len(daily)}"
            )
        unit = evidence.priced.quotes["price"].mean() if self.scale == "price" else 1.0
        losses = with_ties(daily.to_numpy(), unit)
        order = np.argsort(losses.mean(axis=0), kind="stable")
        subject = f"{_SCALES[self.scale]} errors {evidence.describe(errors.stage)}"
        note = f"A day's loss is the mean of its squared {subject}. There are {len(daily):,} days."
        if len(daily) < FEW_DAYS:
            note += " On so few, the test rejects more often than its p-values say."
        return DailyLosses(
            as_days(daily.index),
            [errors.models[i] for i in order],
            losses[:, order],
            subject,
            [note, *errors.notes()[1:]],
        )


class DieboldMariano(_OnDailyLosses, frozen=True, kw_only=True):
    id = "diebold-mariano"
    name = "Diebold-Mariano"
    summary = "For each pair of models, a test of equal daily loss with Newey-West errors."

    lags: (
        Annotated[int, setting("Lags", "Newey-West lags. By default ⌊4(n/100)^(2/9)⌋.", ge=0)]
        | None
    ) = None

    def run(self, evidence: Evidence) -> Iterator[Output]:
        daily = self.daily_losses(evidence)
        days, count = daily.losses.shape
        lags = min(newey_west_lags(days) if self.lags is None else self.lags, days - 1)
        t, p = np.full((2, count, count), np.nan)
        for row, column in combinations(range(count), 2):
            checkpoint()
            test = diebold_mariano(daily.losses[:, row], daily.losses[:, column], lags)
            t[row, column], t[column, row] = test.t, -test.t
            p[row, column] = p[column, row] = test.p

        ids = [model.id for model in daily.models]
        notes = [f"Newey-West errors with {lags} lags.", *daily.notes]
        for title, matrix, decimals, reading in (
            ("statistics", t, 2, "A negative statistic favours the row's model over the column's."),
            ("p-values", p, 4, "Two-sided, from Student's t, each for its own pair alone."),
        ):
            columns = [Column.of(n, matrix[:, i], decimals=decimals) for i, n in enumerate(ids)]
            yield Table(
                f"{self.heading} {title}",
                [Column.of("Model", ids, "text"), *columns],
                [reading, *notes],
            )
        yield _lead(daily, p[0, 1])


def _lead(daily: DailyLosses, p: float) -> Finding:
    first, second = (model.name for model in daily.models[:2])
    start = f"Counting each day equally, {first} leads {second} in {daily.subject}"
    if np.array_equal(daily.losses[:, 0], daily.losses[:, 1]):
        return Finding(f"{first} and {second} share the lead in {daily.subject}, day for day.")
    if daily.is_too_short:
        days = len(daily.dates)
        return Finding(f"{start}, but {days} days are too few to tell that lead from noise.")
    if np.isnan(p):
        return Finding(f"{start}. The difference never varies, so it cannot be tested.")
    if p < LEVEL:
        test = f"Diebold-Mariano {p_value(p)}, for these two best alone"
        return Finding(f"{start}, and the lead is significant at 5% ({test}).{daily.caution}")
    return Finding(f"{start}, but the lead could be noise (Diebold-Mariano {p_value(p)}).")


class ConfidenceSet(_OnDailyLosses, frozen=True, kw_only=True):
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

    def run(self, evidence: Evidence) -> Iterator[Output]:
        daily = self.daily_losses(evidence)
        block = int(np.sqrt(len(daily.dates)))
        p = confidence_set_p_values(daily.losses, block, self.replications, self.seed)
        is_kept = p > round(1 - self.confidence, 12)
        level = f"{100 * self.confidence:g}%"
        is_lowest = daily.losses == daily.losses.min(axis=1, keepdims=True)
        yield Table(
            self.heading,
            [
                Column.of("Model", [model.id for model in daily.models], "text"),
                Column.of("Name", [model.name for model in daily.models], "text"),
                Column.of("Mean daily loss", daily.losses.mean(axis=0), "significant", decimals=5),
                Column.of("Days best", is_lowest.mean(axis=0), "percent", decimals=1),
                Column.of("p-value", p, decimals=4),
                Column.of(f"In the {level} set", np.where(is_kept, "yes", "no"), "text"),
            ],
            [
                "Hansen, Lunde and Nason's set, by the range statistic, with "
                f"{self.replications:,} stationary bootstrap samples, a mean block of {block} "
                f"days and seed {self.seed}.",
                *daily.notes,
            ],
        )
        kept = [model.name for model, keep in zip(daily.models, is_kept, strict=True) if keep]
        start = f"The {level} model confidence set for {daily.subject} holds"
        if len(kept) == len(daily.models):
            yield Finding(f"{start} every model: these data do not tell them apart.")
        elif daily.is_too_short:
            yield Finding(
                f"{start} {listed(kept)}. On only {len(daily.dates)} days it often leaves out a "
                "model that is just as good, so it does not rule out the rest."
            )
        elif len(kept) == 1:
            yield Finding(f"{start} {kept[0]} alone.{daily.caution}")
        else:
            yield Finding(
                f"{start} {listed(kept)}. These data do not tell those apart, and they "
                f"reject the other {len(daily.models) - len(kept)}.{daily.caution}"
            )
        yield self._running_loss(daily)

    def _running_loss(self, daily: DailyLosses) -> Figure:
        running = np.sqrt(pd.DataFrame(daily.losses).expanding().mean().to_numpy())
        is_price = self.scale == "price"
        return Figure(
            f"Running RMSE of {_SCALES[self.scale]} errors",
            Axis("Date"),
            Axis(f"RMSE up to the date ({'points' if is_price else '%'})", percent=not is_price),
            [
                Series(model.name, daily.dates, running[:, i], colour=model.colour)
                for i, model in enumerate(daily.models)
            ],
            notes=daily.notes[:1],
        )
