"""What "error" means. The papers differ in sign and divisor, so each table states its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, TypeAlias

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs, StageSetting
from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import Bools, Floats, Ints
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Column, mark_best
from engine.models.loss import least_vega, scored_volatility
from engine.presentation.prose import counted
from engine.runtime.progress import checkpoint
from engine.sample.dates import Stage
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
        self._by_scale: dict[Scale, tuple[list[Floats], Bools]] = {}

    def require_rivals(self) -> None:
        if len(self.models) < 2:
            raise NotEnoughDataError("Needs two or more models that priced the same quotes")

    def of(self, scale: Scale, rows: Ints) -> list[Floats]:
        """For each model, its errors on those of the rows where every model has one."""
        rows = self.usable(scale, rows)
        return [errors[rows] for errors in self._on(scale)[0]]

    def usable(self, scale: Scale, rows: Ints) -> Ints:
        return rows[self._on(scale)[1][rows]]

    def summarise(self, name: StatisticName, groups: Sequence[Ints]) -> Floats:
        """A row for each group of quotes, and a column for each model.

        A quote on which one model has no error leaves that model's figure, and no other's.
        """
        statistic, compared = STATISTICS[name], self.priced.compared(self.stage)
        errors, values = self._on(statistic.scale)[0], []
        for rows in groups:
            chosen = (each[rows[compared[rows]]] for each in errors)
            values.append([statistic.summary(own[np.isfinite(own)]) for own in chosen])
        return np.reshape(values, (len(groups), len(self.models)))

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
        if "relative" in self._by_scale:
            divisor = "P" if self.divisor == "market" else "P̂"
            definition += f" The percentage error (PE) is ({difference}) / {divisor}."
        if "volatility" in self._by_scale:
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
        return [definition, coverage, *filter(None, map(self._omission, self._by_scale))]

    def _omission(self, scale: Scale) -> str:
        errors, usable = self._by_scale[scale]
        left_out = self.priced.compared(self.stage) & ~usable
        if not left_out.any():
            return ""
        lacks = [~np.isfinite(values[left_out]) for values in errors]
        lacked_by_all = np.logical_and.reduce(lacks)
        causes = [
            f"{count:,} for {model.id}"
            for model, lacking in zip(self.models, lacks, strict=True)
            if (count := (lacking & ~lacked_by_all).sum())
        ]
        sentence = _WHY_UNUSABLE[scale].format(counted(int(left_out.sum()), "quote"))
        return f"{sentence} ({', '.join(causes)})." if causes else f"{sentence}."

    def _on(self, scale: Scale) -> tuple[list[Floats], Bools]:
        checkpoint()
        if scale not in self._by_scale:
            errors = [
                model_errors(self.priced, m, self.stage, scale, self.sign, self.divisor)
                for m in self.models
            ]
            usable = np.logical_and.reduce([np.isfinite(values) for values in errors])
            self._by_scale[scale] = errors, usable & self.priced.compared(self.stage)
        return self._by_scale[scale]


def model_errors(
    priced: Priced,
    model: ModelPrices,
    stage: Stage,
    scale: Scale,
    sign: Sign = "model-less-market",
    divisor: Divisor = "market",
) -> Floats:
    """One for each quote, and NaN where it has none."""
    quotes, prices = priced.quotes, model.prices[stage]
    if scale == "inside-spread":
        bid, ask = quotes["bid"].to_numpy(), quotes["ask"].to_numpy()
        return np.where(np.isnan(bid + ask + prices), np.nan, (bid <= prices) & (prices <= ask))
    market = quotes["price"].to_numpy()
    if scale == "volatility":
        implied = scored_volatility(priced.contracts, prices, priced.volatilities(model, stage))
        errors = implied - quotes["implied_volatility"].to_numpy()
    else:
        errors = prices - market
    if scale == "vega":
        errors /= least_vega(quotes["vega"].to_numpy(), quotes["forward"].to_numpy())
    if scale == "relative":
        base = market if divisor == "market" else prices
        errors /= np.where(base > _WORTHLESS * quotes["forward"].to_numpy(), base, np.nan)
    return errors if sign == "model-less-market" else -errors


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
