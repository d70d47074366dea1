"""What the sample holds, class by class."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.grouping import BySetting, label_columns, split
from engine.analyses.priced import Priced
from engine.analyses.readings import extent, introduced, row_names
from engine.core.values import Column, Output, Table
from engine.presentation.method import Method
from engine.presentation.prose import listed
from engine.stats.errors import Summary, mean, standard_deviation

SAMPLE_TABLE = "prices-by-class"


class PriceSummary(Analysis, frozen=True, kw_only=True):
    id = "price-summary"
    name = "Prices by class"
    summary = "Descriptive statistics of the sample: its quotes, prices and volatilities by class."
    section = "data"

    by: BySetting = ("moneyness", "maturity")

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return inputs.sample.is_read and not inputs.priced.quotes.empty

    def methodology(self) -> Method:
        return Method.of(
            "The market's prices are summarised by their mean and sample standard deviation, "
            "over all quotes that passed the filters, whether or not a model priced them.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        quotes = inputs.priced.quotes
        groups = split(inputs.priced, self.by, None)

        def of_groups(summary: Summary, name: str) -> list[float]:
            values = quotes[name].to_numpy()
            is_known = np.isfinite(values)
            return [summary(values[g.rows[is_known[g.rows]]]) for g in groups]

        per_day = np.diff(quotes["date"].searchsorted(inputs.priced.dates), append=len(quotes))
        decimals = inputs.priced.decimals + 1
        table = Table(
            self.heading,
            [
                *label_columns(self.by, groups),
                Column.of(
                    "Share", [len(g.rows) / len(quotes) for g in groups], "percent", decimals=2
                ),
                Column.of("Mean price", of_groups(mean, "price"), decimals=decimals),
                Column.of(
                    "Standard deviation", of_groups(standard_deviation, "price"), decimals=decimals
                ),
                Column.of(
                    "Mean implied volatility",
                    of_groups(mean, "implied_volatility"),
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
        yield introduced(
            table,
            f"This table describes the sample{f' by {listed(self.by)}' if self.by else ''}.",
            _ranges(inputs.priced),
            inputs.sample.coverage.in_words,
            extent("Mean implied volatility", table.columns[-1], row_names(table)),
        )


def _ranges(priced: Priced) -> str:
    """What the quotes really span, which may be far less than the filters allow."""
    quotes, unit = priced.quotes, f" {priced.unit}".rstrip()

    def between(values: pd.Series, form: str) -> str:
        return " to ".join(dict.fromkeys(f"{end:{form}}" for end in (values.min(), values.max())))

    return (
        f"It has strikes of {between(quotes['strike'], ',.7g')}{unit}, which is "
        f"{between(quotes['strike'] / quotes['forward'], '.0%')} of the forward, and "
        f"{between(quotes['days'], ',')} days to expiry. Calls make up "
        f"{quotes['is_call'].mean():.0%} of it, and the median price is "
        f"{quotes['price'].median():,.{priced.decimals - 1}f}{unit}."
    )
