"""A run's daily losses, and their mean over underlyings on a scale that has no units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from engine.analyses.grouping import ALL
from engine.analyses.league.standings import Standing
from engine.analyses.losses import Losses
from engine.analyses.measures import Errors
from engine.analyses.priced import ModelPrices
from engine.core.arrays import Floats, Ints, as_days
from engine.core.values import Column
from engine.sample.scoring import Scoring
from engine.stats.loss_panel import LossPanel
from engine.study.by_period import standings_of_run
from engine.study.results import Results


class OverForward(Losses):
    """Price errors as shares of the forward."""

    @property
    def title(self) -> str:
        return f"{super().title} over forward"

    @property
    def in_words(self) -> str:
        return f"{super().in_words} as a share of the forward"

    def shown(self, score: float) -> str:
        return f"{score:.3%}"

    def column(self, title: str, scores: Floats, group: str = "", label: str = "") -> Column:
        return Column(title, scores, "percent", 3, group=group, label=label)


@dataclass(frozen=True, eq=False)
class Scored:
    """What is kept of a run for comparing it with others. It holds no quotes."""

    standing: Standing
    unit_free: Losses
    periods: Sequence[str]
    """Of each date."""
    when: str
    """As in "on the next trading day"."""
    quotes: int

    @classmethod
    def of(
        cls, results: Results, rows: Ints | None = None, scoring: Scoring | None = None
    ) -> Self | None:
        """On all its quotes or on these, by its own scoring or by this. None if none is ranked."""
        priced, study = results.priced, results.study
        if not priced.models or not (standings := standings_of_run(results)):
            return None
        stage, losses = priced.ranked_stage, standings[0].losses
        if rows is not None:
            losses = Losses.of(Errors(priced, stage), scoring or study.scoring, rows)
        if not len(losses.dates):
            return None
        losses = replace(losses, models=[without_prices(model) for model in losses.models])
        by_date = priced.quotes.groupby("date").agg({"forward": "mean", "period": "first"})
        by_date = by_date.loc[losses.dates]
        unit_free = losses
        if losses.loss == "price":
            squares = losses.squares / by_date[["forward"]].to_numpy() ** 2
            unit_free = OverForward(**vars(losses) | {"squares": squares})
        when = "in sample" if stage == "in-sample" else results.schedule.when
        if stage != "in-sample" and results.schedule.rule == "level":
            when += " with the level refitted"
        standing = _standing(ALL, losses, standings[0].panel)
        periods = by_date["period"].astype(object).fillna("").tolist()
        return cls(standing, unit_free, periods, when, int(losses.counts.sum()))

    @property
    def ids(self) -> frozenset[str]:
        return frozenset(model.id for model in self.unit_free.models)


@dataclass(frozen=True, eq=False)
class Pool:
    standings: Sequence[Standing]
    """The whole sample, and then its periods."""
    when: str
    members: Mapping[str, Scored]
    left_out: Mapping[str, str]
    """Why, by symbol."""

    @property
    def whole(self) -> Standing:
        return self.standings[0]

    @property
    def quotes(self) -> int:
        return sum(member.quotes for member in self.members.values())

    @classmethod
    def alone(cls, symbol: str, scored: Scored) -> Self:
        """One underlying, by its own loss."""
        return cls([scored.standing], scored.when, {symbol: scored}, {})

    @classmethod
    def of(cls, scored: Mapping[str, Scored]) -> Self:
        """A date is one observation: the mean of the losses of the underlyings quoted on it.

        Only like is pooled with like: one stage, and models that every member ranks.
        """
        whens = [each.when for each in scored.values()]
        when = next((each for each in whens if each != "in sample"), whens[0])
        alike = {symbol: each for symbol, each in scored.items() if each.when == when}
        ids = _widest([each.ids for each in alike.values()])
        members = {symbol: each for symbol, each in alike.items() if ids <= each.ids}
        first = next(iter(members.values()))
        models = [model for model in first.unit_free.models if model.id in ids]
        rows = pd.concat([_daily(each, models) for each in members.values()])
        whole = _mean_by_date(ALL, rows, first, models)
        periods = rows.sort_index(level="date").groupby("period", sort=False)
        parts = [
            _mean_by_date(str(name), own, first, models)
            for name, own in periods
            if name and periods.ngroups > 1
        ]
        left_out = {
            symbol: "not every model is ranked" if symbol in alike else "no later date to judge on"
            for symbol in scored
            if symbol not in members
        }
        return cls([whole, *parts], when, members, left_out)


def without_prices(model: ModelPrices) -> ModelPrices:
    nothing = np.empty(0)
    prices = dict.fromkeys(model.prices, nothing)
    return ModelPrices(model.id, model.name, model.colour, prices, nothing)


def _widest(ranked: Sequence[frozenset[str]]) -> frozenset[str]:
    """The models to pool, so that as many pairs of a model and an underlying as can be count."""
    choices = list(dict.fromkeys([*ranked, frozenset.intersection(*ranked)]))
    return max(choices, key=lambda ids: (len(ids) > 1, len(ids) * sum(ids <= r for r in ranked)))


def _daily(scored: Scored, models: Sequence[ModelPrices]) -> pd.DataFrame:
    losses = scored.unit_free
    index = pd.MultiIndex.from_arrays([losses.dates, scored.periods], names=["date", "period"])
    frame = pd.DataFrame(losses.daily, index, [model.id for model in losses.models])
    return frame[[model.id for model in models]]


def _mean_by_date(
    period: str, rows: pd.DataFrame, like: Scored, models: Sequence[ModelPrices]
) -> Standing:
    daily = rows.groupby("date").mean()
    squares = daily.to_numpy() ** (2 if like.unit_free.average == "daily" else 1)
    counts, dates = np.ones(len(daily), int), as_days(daily.index)
    losses = replace(like.unit_free, models=models, dates=dates, counts=counts, squares=squares)
    return _standing(period, losses, like.standing.panel)


def _standing(period: str, losses: Losses, like: LossPanel) -> Standing:
    """With the best model first, and tested as `like` is."""
    losses = losses.in_order(losses.scores)
    own = losses.panel(like.overlap, like.tests)
    return Standing(period, losses, replace(like, losses=own.losses, names=own.names))
