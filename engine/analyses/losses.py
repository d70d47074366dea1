"""Each model's loss on each date: what the ranking, the tests and their checks all rest on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from engine.analyses.measures import STATISTICS, Errors, Scale, StatisticName
from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import Bools, Dates, Floats, Ints, read_only
from engine.core.values import Axis, Column
from engine.sample.dates import Schedule, Stage
from engine.sample.scoring import Loss, Scoring
from engine.stats.comparison import with_ties
from engine.stats.loss_panel import LossPanel, Tests

STATISTIC_OF: Mapping[Loss, StatisticName] = {
    "price": "rmse",
    "relative": "rmspe",
    "vega": "vega-rmse",
    "iv": "iv-rmse",
}
ERRORS_OF: Mapping[Loss, str] = {
    "price": "price errors",
    "relative": "percentage errors",
    "vega": "errors over vega",
    "iv": "implied-volatility errors",
}


@dataclass(frozen=True, eq=False)
class Losses:
    models: Sequence[ModelPrices]
    dates: Dates
    counts: Ints
    """Of the quotes on each date."""
    squares: Floats
    """Mean squared errors, with a row for each date and a column for each model."""
    loss: Loss
    average: Literal["pooled", "daily"]
    decimals: int
    """For figures in the unit of prices."""

    @classmethod
    def of(cls, errors: Errors, scoring: Scoring, rows: Ints | None = None) -> Self:
        """On all quotes, or on these rows of them, in order."""
        if rows is not None:
            return cls.by_group(errors, scoring, [rows])[0]
        every = errors.usable(_scale_of(scoring))
        key = "losses", errors.stage, errors.divisor, scoring.judged_by, scoring.average
        return errors.priced.remembered(key, lambda: cls.by_group(errors, scoring, [every])[0])

    @classmethod
    def by_group(cls, errors: Errors, scoring: Scoring, groups: Sequence[Ints]) -> list[Self]:
        priced, loss, scale = errors.priced, scoring.judged_by, _scale_of(scoring)
        groups, found = [errors.usable(scale, rows) for rows in groups], []
        unit = priced.quotes["price"].mean() if loss == "price" else 1.0
        for rows, means in zip(groups, errors.daily_means(scale, groups, 2), strict=True):
            dates, starts = priced.by_date(rows)
            counts, squares = np.diff(starts, append=len(rows)), with_ties(means, unit)
            terms = loss, scoring.average, priced.decimals
            found.append(cls(errors.models, dates, counts, read_only(squares), *terms))
        return found

    @property
    def daily(self) -> Floats:
        """What the tests compare: each date's RMSE, or its square where the ranking pools."""
        return np.sqrt(self.squares) if self.average == "daily" else self.squares

    @property
    def scores(self) -> Floats:
        """What the ranking compares, for each model."""
        if not len(self.dates):
            return np.full(len(self.models), np.nan)
        if self.average == "daily":
            return self.daily.mean(axis=0)
        return np.sqrt(self.counts @ self.squares / self.counts.sum())

    @property
    def title(self) -> str:
        """The title of the scores, as in "Mean daily RMSE"."""
        title = STATISTICS[STATISTIC_OF[self.loss]].title
        return f"Mean daily {title}" if self.average == "daily" else title

    @property
    def in_words(self) -> str:
        """As in "mean daily price RMSE"."""
        measure = (
            "price RMSE" if self.loss == "price" else STATISTICS[STATISTIC_OF[self.loss]].title
        )
        return ("mean daily " if self.average == "daily" else "") + measure.replace("Vega", "vega")

    def panel(self, overlap: int, tests: Tests) -> LossPanel:
        """The daily losses, ready to test, with a column for each model's id."""
        names = {model.id: model.name for model in self.models}
        frame = pd.DataFrame(self.daily, pd.DatetimeIndex(self.dates), list(names))
        return LossPanel(frame, overlap, tests, names=names)

    def periods(self, priced: Priced) -> dict[str, Bools]:
        """The dates of each period that has some. A single period is the whole, and is left out."""
        labels = priced.quotes["period"].array[priced.quotes["date"].searchsorted(self.dates)]
        names = labels.remove_unused_categories().categories
        return {str(name): np.asarray(labels == name) for name in names} if len(names) > 1 else {}

    def on(self, days: Bools | Ints) -> Self:
        return replace(
            self, dates=self.dates[days], counts=self.counts[days], squares=self.squares[days]
        )

    def in_order(self, figures: Floats) -> Self:
        """With the models sorted by a figure for each, the lowest first."""
        order = np.argsort(figures, kind="stable")
        return replace(self, models=[self.models[i] for i in order], squares=self.squares[:, order])

    def shown(self, score: float) -> str:
        return f"{score:,.{self.decimals}f}" if self.loss == "price" else f"{score:.2%}"

    def axis(self, priced: Priced, label: str) -> Axis:
        return priced.axis(label) if self.loss == "price" else Axis(f"{label} (%)", percent=True)

    def column(self, title: str, scores: Floats, group: str = "", label: str = "") -> Column:
        if self.loss == "price":
            return Column(title, scores, decimals=self.decimals, group=group, label=label)
        return Column(title, scores, "percent", 2, group=group, label=label)


def _scale_of(scoring: Scoring) -> Scale:
    return STATISTICS[STATISTIC_OF[scoring.judged_by]].scale


def overlap_of(schedule: Schedule, stage: Stage) -> int:
    """With how many later days a day's errors overlap. Days that share a fit share its mistakes."""
    if stage == "in-sample":
        return 0
    return (schedule.held_out_days if schedule.kind == "hold-out" else schedule.days_ahead) - 1


def benchmark_name(name: str) -> str:
    """As a sentence has it: "the random walk"."""
    return f"the {name[0].lower()}{name[1:]}"


def by_id(losses: Losses, ids: Sequence[str]) -> Floats:
    """The scores of these models, and NaN for one that is not compared."""
    scores = dict(zip((model.id for model in losses.models), losses.scores, strict=True))
    return np.array([scores.get(name, np.nan) for name in ids])


def ranks(scores: Floats) -> Floats:
    """From 1, with equal scores sharing the better rank."""
    return np.where(np.isnan(scores), np.nan, 1 + (scores[:, None] > scores).sum(axis=1))
