"""What the sample holds, class by class."""

from collections.abc import Iterator

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.grouping import BySetting, label_columns, split
from engine.core.values import Column, Output, Table
from engine.presentation.method import Method
from engine.stats.errors import mean, standard_deviation


class PriceSummary(Analysis, frozen=True, kw_only=True):
    id = "price-summary"
    name = "Prices by class"
    summary = "The number, share, mean and standard deviation of market prices in each class."

    by: BySetting = ("moneyness", "maturity")

    def methodology(self) -> Method:
        return Method.of(
            "The market's prices are summarised by their mean and sample standard deviation, "
            "over all quotes that passed the filters, whether or not a model priced them.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        quotes = inputs.priced.quotes
        groups = split(inputs.priced, self.by, None)
        prices = [quotes["price"].to_numpy()[group.rows] for group in groups]
        implied = [quotes["implied_volatility"].to_numpy()[group.rows] for group in groups]
        per_day = quotes["date"].value_counts()
        decimals = inputs.priced.decimals + 1
        yield Table(
            self.heading,
            [
                *label_columns(self.by, groups),
                Column.of("Share", [len(p) / len(quotes) for p in prices], "percent", decimals=2),
                Column.of("Mean price", [mean(p) for p in prices], decimals=decimals),
                Column.of(
                    "Standard deviation", [standard_deviation(p) for p in prices], decimals=decimals
                ),
                Column.of(
                    "Mean implied volatility",
                    [mean(values[np.isfinite(values)]) for values in implied],
                    "percent",
                    decimals=2,
                ),
            ],
            [
                f"All {len(quotes):,} quotes that passed the filters. Dates: {len(per_day):,}, "
                f"with {per_day.min():,} to {per_day.max():,} quotes each."
            ],
            where=[group.where for group in groups],
        )
