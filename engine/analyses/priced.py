"""A study's quotes with every model's prices: plain values that a project can store."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Dates, Floats, Ints, days_in
from engine.core.values import Axis, Where
from engine.presentation.prose import in_unit
from engine.sample.contracts import Contracts
from engine.sample.dates import Rule, Stage
from engine.sample.pieces import by_rows, is_long, pieces_among, places_of

T = TypeVar("T")

CONTRACT_DAY = ["date", "root", "expiry", "strike", "is_call"]
"""The columns that name one contract on one date."""
ESTIMATES = {
    "date": "datetime64[s]",
    "model": "str",
    "parameter": "str",
    "estimate": "float64",
    "standard_error": "float64",
}


@dataclass(frozen=True, eq=False)
class ModelPrices:
    id: str
    name: str
    colour: str
    prices: Mapping[Stage, Floats]
    """For each stage of the study, a price for each quote, NaN where the model gave none."""
    deltas: Floats
    """For each quote, from the latest fit known on its date."""
    aside: Mapping[Stage, str] = field(default_factory=dict)
    """The stages in which the model is not compared with the others, and why."""
    by_rule: Mapping[Rule, Floats] = field(default_factory=dict)
    """Its out-of-sample prices under every rule, where the study asked for more than one."""
    hedges: Floats | None = None
    """Minimum-variance deltas without a jump term, where the study asked for them."""
    jump_hedges: Floats | None = None
    """The same with the jump term, for a model that jumps."""


@dataclass(frozen=True, eq=False)
class Priced:
    quotes: pd.DataFrame
    """The quotes that passed the filters, in order of date, numbered from 0.

    Its columns are the fields of `Quotes`; `root`, `days`, `realised_volatility` and
    `why_no_volatility`; `moneyness` by the classes' measure; and the ordered labels `period`,
    `type` ("Calls" or "Puts"), `moneyness_class` and `maturity_class`.
    """
    models: tuple[ModelPrices, ...]
    stages: tuple[Stage, ...]
    """In-sample, and then out-of-sample where the schedule and the data give it."""
    fits: pd.DataFrame
    """date, model, status, reason, quotes, loss, at_bound, seconds, and from format 3 reused."""
    parameters: pd.DataFrame
    """date, model, group, parameter, value."""
    estimates: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=list(ESTIMATES)).astype(ESTIMATES)
    )
    """The parameters that were estimated on windows of days, each dated by its window's last."""
    unit: str = "points"
    """Of prices and strikes. Empty if it is not known."""

    @property
    def underlying(self) -> str:
        """What a title calls it."""
        return "Index" if self.unit == "points" else "Underlying"

    def axis(self, label: str) -> Axis:
        """For figures in the unit of prices."""
        return Axis(in_unit(label, self.unit))

    @property
    def stage(self) -> Stage:
        """The stage on which the study judges its models."""
        return self.stages[-1]

    @property
    def ranked_stage(self) -> Stage:
        """That stage, unless no model gave prices in it."""
        return self.stage if self.rivals(self.stage) else "in-sample"

    @property
    def is_american(self) -> bool:
        """An early-exercise `premium` was taken off the prices. Runs of format 1 have none."""
        return "premium" in self.quotes and bool(self.quotes["premium"].any())

    @cached_property
    def contracts(self) -> Contracts:
        return Contracts.from_columns(self.quotes)

    @cached_property
    def terms(self) -> Contracts:
        """The same for a formula to use. Its dates stay in seconds, so it copies nothing."""
        return Contracts(*(self.quotes[name].to_numpy() for name in Contracts.__match_args__))

    @cached_property
    def dates(self) -> Dates:
        """The days that have quotes."""
        return days_in(self.quotes["date"])

    def by_date(self, rows: Ints) -> tuple[Dates, Ints]:
        """The dates of these rows, which are in order, and where among them each date starts."""
        edges = np.append(np.searchsorted(rows, self._openings.astype(rows.dtype)), len(rows))
        has_rows = np.diff(edges) > 0
        return self.dates[has_rows], edges[:-1][has_rows]

    def daily_means(self, values_of: Callable[[Ints], Floats], rows: Ints) -> Floats:
        """For each date of these rows, the mean of those of their values that are not NaN."""
        means = []
        for own in pieces_among(self.terms.date, rows):
            values, (_, starts) = values_of(own), self.by_date(own)
            counts = np.diff(starts, append=len(own))
            if (is_missing := np.isnan(values)).any():
                counts -= np.add.reduceat(is_missing, starts, dtype=np.int64)
                values = np.where(is_missing, 0, values)
            means.append(np.add.reduceat(values, starts) / np.where(counts, counts, np.nan))
        return np.concatenate(means)

    @cached_property
    def decimals(self) -> int:
        """For figures in the unit of prices: three, and more if the typical one is below one."""
        price = self.quotes["price"]
        typical = 1 if (price >= 1).mean() > 0.5 else price.median()
        return 3 - int(np.floor(np.log10(np.fmin(typical, 1))))

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The rules that `under` takes."""
        return tuple(next((model.by_rule for model in self.models if model.by_rule), ()))

    def under(self, rule: Rule) -> "Priced":
        """The same quotes and fits, with the out-of-sample prices of another rule."""
        models = tuple(
            replace(model, prices={**model.prices, "out-of-sample": model.by_rule[rule]})
            if model.by_rule
            else model
            for model in self.models
        )
        other = replace(self, models=models)
        vars(other).update({name: getattr(self, name) for name in ("dates", "decimals")})
        return other

    def model(self, id: str) -> ModelPrices:
        return {model.id: model for model in self.models}[id]

    def rivals(self, stage: Stage) -> tuple[ModelPrices, ...]:
        """The models that are compared in a stage."""
        return tuple(model for model in self.models if stage not in model.aside)

    def compared(self, stage: Stage) -> Bools:
        """The quotes that every rival priced."""
        return self._compared[stage]

    def volatilities(
        self, model: ModelPrices, stage: Stage, rows: slice | Ints | None = None
    ) -> Floats:
        """The implied volatility of each of a model's prices, or of those in these rows."""

        def of(own: slice | Ints) -> Floats:
            return self.terms[own].volatility_of(model.prices[stage][own])

        if is_long(self.quotes):
            return by_rows(of, len(self.quotes)) if rows is None else of(rows)
        if (key := (model.id, stage)) not in self._volatilities:
            self._volatilities[key] = self.terms.volatility_of(model.prices[stage])
        return self._volatilities[key] if rows is None else self._volatilities[key][rows]

    def select(self, where: Where) -> Ints:
        """The rows that match. The key "compared" names a stage, and dates are ISO text."""
        chosen = np.ones(len(self.quotes), bool)
        for column, text in where.items():
            if column == "compared":
                chosen &= self._compared[text]
            else:
                chosen &= (self.quotes[column] == text).to_numpy()
        return places_of(chosen)

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something small that takes a pass over all the quotes, and that many analyses need."""
        if key not in self._remembered:
            self._remembered[key] = make()
        return cast(T, self._remembered[key])

    @cached_property
    def _remembered(self) -> dict[Hashable, object]:
        return {}

    @cached_property
    def _openings(self) -> Ints:
        return np.searchsorted(self.quotes["date"].to_numpy(), self.dates.astype("M8[s]"))

    @cached_property
    def _compared(self) -> dict[str, Bools]:
        masks: dict[str, Bools] = {}
        for stage in self.stages:
            masks[stage] = np.full(len(self.quotes), bool(self.rivals(stage)))
            for model in self.rivals(stage):
                masks[stage] &= np.isfinite(model.prices[stage])
        return masks

    @cached_property
    def _volatilities(self) -> dict[tuple[str, Stage], Floats]:
        return {}
