"""What "error" means. The papers differ in sign and divisor, so each table states its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, TypeAlias

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs, StageSetting
from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import Array, Bools, Floats, Ints, read_only
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Column, mark_best
from engine.models.loss import least_vega, scored_volatility
from engine.presentation.prose import counted
from engine.runtime.progress import checkpoint
from engine.sample.dates import Stage
from engine.sample.pieces import by_rows, is_long, places_of
from engine.stats import errors as summaries

Scale: TypeAlias = Literal["price", "relative", "vega", "volatility", "inside-spread"]
Sign: TypeAlias = Literal["model-less-market", "market-less-model"]
Divisor: TypeAlias = Literal["market", "model"]
StatisticName: TypeAlias = Literal[
    "mean",
    "median",
    "mae",
    "rmse",
    "mpe",
    "median-percent",
    "mape",
    "rmspe",
    "share-positive",
    "inside-spread",
    "iv-mean",
    "iv-mae",
    "iv-rmse",
    "vega-rmse",
]


@dataclass(frozen=True)
class Statistic:
    title: str
    scale: Scale
    summary: summaries.Summary
    is_percent: bool = True
    badness: Callable[[Floats], Floats] = np.abs


STATISTICS: dict[StatisticName, Statistic] = {
    "mean": Statistic("Mean error", "price", summaries.mean, is_percent=False),
    "median": Statistic("Median error", "price", summaries.median, is_percent=False),
    "mae": Statistic("MAE", "price", summaries.mean_absolute, is_percent=False),
    "rmse": Statistic("RMSE", "price", summaries.root_mean_square, is_percent=False),
    "mpe": Statistic("MPE", "relative", summaries.mean),
    "median-percent": Statistic("Median PE", "relative", summaries.median),
    "mape": Statistic("MAPE", "relative", summaries.mean_absolute),
    "rmspe": Statistic("RMSPE", "relative", summaries.root_mean_square),
    "share-positive": Statistic(
        "Share positive", "price", summaries.share_positive, badness=lambda share: abs(share - 0.5)
    ),
    "inside-spread": Statistic(
        "Inside spread", "inside-spread", summaries.mean, badness=np.negative
    ),
    "iv-mean": Statistic("IV mean error", "volatility", summaries.mean),
    "iv-mae": Statistic("IV MAE", "volatility", summaries.mean_absolute),
    "iv-rmse": Statistic("IV RMSE", "volatility", summaries.root_mean_square),
    "vega-rmse": Statistic("Vega RMSE", "vega", summaries.root_mean_square),
}

_WORTHLESS = 1e-12  # of the forward: a price that is zero but for rounding
_WHY_UNUSABLE = {
    "relative": "A model's percentage errors leave out {} that it prices at zero or less",
    "vega": "Errors over vega leave out {} whose market price has no volatility",
    "volatility": "IV figures leave out {} whose market price has no volatility",
    "inside-spread": "The share inside the spread leaves out {} without a bid and an ask",
}


class Errors:
    """Every rival's errors in one stage, on the quotes that all of them priced."""

    def __init__(
        self,
        priced: Priced,
        stage: Stage,
        sign: Sign = "model-less-market",
        divisor: Divisor = "market",
    ) -> None:
        self.priced, self.stage, self.sign, self.divisor = priced, stage, sign, divisor
        self.models = priced.rivals(stage)
        self._kept: dict[tuple[str, Scale], Floats] = {}
        self._asked: dict[Scale, None] = {}

    def require_rivals(self) -> None:
        if len(self.models) < 2:
            raise NotEnoughDataError("Needs two or more models that priced the same quotes")

    def of(self, scale: Scale, rows: Ints) -> list[Floats]:
        """For each model, its errors on those of the rows where every model has one."""
        rows = self.usable(scale, rows)
        return [self._whole(model, scale)[rows] for model in self.models]

    def usable(self, scale: Scale, rows: Ints | None = None) -> Ints:
        """Those of the rows, or of all, where every model has an error."""
        is_usable = self.priced.compared(self.stage).copy()
        for lacking in self._lacks(scale).values():
            is_usable[lacking] = False
        return places_of(is_usable) if rows is None else _where(rows, is_usable[rows])

    def summarise(self, name: StatisticName, groups: Sequence[Ints]) -> Floats:
        """A row for each group of quotes, and a column for each model.

        A quote on which one model has no error leaves that model's figure, and no other's.
        """
        statistic, compared = STATISTICS[name], self.priced.compared(self.stage)
        groups = [_where(rows, compared[rows]) for rows in groups]

        def figures(errors: Floats) -> list[float]:
            chosen = (errors[rows] for rows in groups)
            return [statistic.summary(_where(own, np.isfinite(own))) for own in chosen]

        values = [figures(self._whole(model, statistic.scale)) for model in self.models]
        return np.reshape(values, (len(self.models), len(groups))).T

    def overall(self, name: StatisticName) -> Floats:
        """For each model, over all the quotes."""
        self._asked[STATISTICS[name].scale] = None
        return self.priced.remembered(
            (name, self.stage, self.sign, self.divisor),
            lambda: read_only(
                self.summarise(name, [self.priced.select({"compared": self.stage})])[0]
            ),
        )

    def daily_means(self, scale: Scale, groups: Sequence[Ints], power: int) -> list[Floats]:
        """Of a power of the errors' sizes. Each group has a row a date, and a column a model."""

        def means(errors: Floats) -> list[Floats]:
            def sizes(rows: Ints) -> Floats:
                return np.abs(errors[rows]) ** power

            return [self.priced.daily_means(sizes, rows) for rows in groups]

        by_model = [means(self._whole(model, scale)) for model in self.models]
        if not by_model:
            return [np.empty((0, 0)) for _ in groups]
        return [np.transpose(columns) for columns in zip(*by_model, strict=True)]

    def title(self, name: StatisticName) -> str:
        """What a reader sees. A percentage of the model's price must not pass for the usual one."""
        statistic = STATISTICS[name]
        is_unusual = statistic.scale == "relative" and self.divisor == "model"
        return statistic.title + (" over model price" if is_unusual else "")

    def columns(self, name: StatisticName, groups: Sequence[Ints]) -> list[Column]:
        """One for each model, with the best of each row marked."""
        statistic, values = STATISTICS[name], self.summarise(name, groups).T
        columns = [
            replace(
                statistic_column(f"{statistic.title} {m.id}", name, figures, self.priced.decimals),
                group=self.title(name),
                label=m.name,
            )
            for m, figures in zip(self.models, values, strict=True)
        ]
        return mark_best(columns, list(statistic.badness(values)))

    def notes(self) -> list[str]:
        """The conventions behind the scales that were asked for so far."""
        compared = self.priced.compared(self.stage)
        difference = "P̂ − P" if self.sign == "model-less-market" else "P − P̂"
        definition = f"The error is {difference}, where P is the market's price and P̂ the model's."
        if "relative" in self._asked:
            divisor = "P" if self.divisor == "market" else "P̂"
            definition += f" The percentage error (PE) is ({difference}) / {divisor}."
        if "volatility" in self._asked:
            definition += (
                " The IV error is the same difference in implied volatility, which is taken as "
                "zero for a model's price below intrinsic value."
            )
        coverage = f"Every model priced all {len(compared):,} quotes."
        if not compared.all():
            coverage = (
                f"Models are compared on the {compared.sum():,} of {len(compared):,} quotes "
                "that all of them priced."
            )
        return [definition, coverage, *filter(None, map(self._omission, [*self._asked]))]

    def _omission(self, scale: Scale) -> str:
        lacks = self._lacks(scale)
        if not any(map(len, lacks.values())):
            return ""
        _, counts = np.unique(np.concatenate([*lacks.values()]), return_counts=True)
        by_all = np.count_nonzero(counts == len(lacks))
        causes = [
            f"{len(rows) - by_all:,} for {id}" for id, rows in lacks.items() if len(rows) > by_all
        ]
        sentence = _WHY_UNUSABLE[scale].format(counted(len(counts), "quote"))
        return f"{sentence} ({', '.join(causes)})." if causes else f"{sentence}."

    def _lacks(self, scale: Scale) -> dict[str, Ints]:
        """By model, the compared quotes on which it has no error."""
        found = self._lacks_so_far(scale)
        for model in self.models:
            if model.id not in found:
                self._whole(model, scale)
        return found

    def _lacks_so_far(self, scale: Scale) -> dict[str, Ints]:
        self._asked[scale] = None
        return self.priced.remembered(("lacks", self.stage, self.divisor, scale), dict)

    def _whole(self, model: ModelPrices, scale: Scale) -> Floats:
        checkpoint()
        if (errors := self._kept.get((model.id, scale))) is None:
            errors = model_errors(self.priced, model, self.stage, scale, self.sign, self.divisor)
            if model.id not in (lacks := self._lacks_so_far(scale)):
                is_lacking = self.priced.compared(self.stage) & ~np.isfinite(errors)
                lacks[model.id] = np.flatnonzero(is_lacking)
            if not is_long(self.priced.quotes):
                self._kept[model.id, scale] = errors
        return errors


def _where(values: Array, is_kept: Bools) -> Array:
    return values if is_kept.all() else values[is_kept]


def model_errors(
    priced: Priced,
    model: ModelPrices,
    stage: Stage,
    scale: Scale,
    sign: Sign = "model-less-market",
    divisor: Divisor = "market",
) -> Floats:
    """One for each quote, and NaN where it has none."""

    def of(own: slice | Ints) -> Floats:
        def quoted(name: str) -> Floats:
            return priced.quotes[name].to_numpy()[own]

        prices = model.prices[stage][own]
        if scale == "inside-spread":
            bid, ask = quoted("bid"), quoted("ask")
            return np.where(np.isnan(bid + ask + prices), np.nan, (bid <= prices) & (prices <= ask))
        if scale == "volatility":
            implied = priced.volatilities(model, stage, own)
            errors = scored_volatility(priced.terms[own], prices, implied)
            errors -= quoted("implied_volatility")
        else:
            errors = prices - quoted("price")
        if scale == "vega":
            errors /= least_vega(quoted("vega"), quoted("forward"))
        if scale == "relative":
            base = quoted("price") if divisor == "market" else prices
            errors /= np.where(base > _WORTHLESS * quoted("forward"), base, np.nan)
        return errors if sign == "model-less-market" else -errors

    return by_rows(of, len(priced.quotes))


def statistic_column(title: str, name: StatisticName, values: Floats, decimals: int = 3) -> Column:
    """`decimals` is for a statistic in the unit of prices."""
    if STATISTICS[name].is_percent:
        return Column.of(title, values, "percent", decimals=2)
    return Column.of(title, values, decimals=decimals)


class ErrorAnalysis(Analysis, frozen=True, kw_only=True):
    """The settings that every analysis of pricing errors shares."""

    stage: StageSetting = "judged"
    sign: Annotated[Sign, setting("Sign", "Which price is subtracted from which.")] = (
        "model-less-market"
    )
    divisor: Annotated[
        Divisor, setting("Divisor", "The price that a percentage error is relative to.")
    ] = "market"

    def errors(self, inputs: AnalysisInputs) -> Errors:
        return Errors(inputs.priced, inputs.stage(self.stage), self.sign, self.divisor)
