"""Figures of errors by class, and of the smile."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs, StageSetting
from engine.analyses.definitions import defined
from engine.analyses.general.by_group import leader_by_group
from engine.analyses.grouping import Dimension, split
from engine.analyses.measures import STATISTICS, ErrorAnalysis, StatisticName
from engine.analyses.readings import MOST_MODELS, course
from engine.core.errors import NotEnoughDataError
from engine.core.ids import id_from
from engine.core.settings import setting
from engine.core.values import Axis, Figure, Output, Series
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.prose import counted, joined
from engine.stats.errors import root_mean_square

_MOST_BARS = 4


class ErrorFigures(ErrorAnalysis, frozen=True, kw_only=True):
    id = "error-figures"
    name = "Charts of errors by class"
    summary = "One error statistic of each model, drawn by moneyness, maturity, period or type."

    by: Annotated[
        tuple[Dimension, ...], setting("By", "Each gives a figure of its own.", min_length=1)
    ] = ("moneyness", "maturity")
    statistic: Annotated[StatisticName, setting("Statistic", "What to draw.")] = "mpe"

    def methodology(self) -> Method:
        return defined(self, [self.statistic])

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        errors, statistic = self.errors(inputs), STATISTICS[self.statistic]
        title, when = errors.title(self.statistic), inputs.describe(errors.stage)
        axis = Axis(f"{title} (%)", True) if statistic.is_percent else inputs.priced.axis(title)
        overall = errors.overall(self.statistic)
        style: Literal["bar", "line"] = "bar" if len(errors.models) <= _MOST_BARS else "line"
        for dimension in self.by:
            groups = split(inputs.priced, [dimension], errors.stage, totals=False)
            labels = np.array([group.labels[0] for group in groups], object)
            columns = errors.columns(self.statistic, [group.rows for group in groups])
            yield Figure(
                f"{self.title or statistic.title} by {dimension}",
                Axis(dimension.capitalize()),
                axis,
                [
                    Series(model.name, labels, column.values, style, model.colour)
                    for model, column in zip(errors.models, columns, strict=True)
                ],
                notes=[f"Errors {when}.", *errors.notes()],
                id=id_from(f"{self.statistic} by {dimension}"),
                appendix=dimension != self.by[0] or len(columns) > MOST_MODELS,
                intro=joined(
                    f"This figure draws the {title} {when}, by {dimension}.",
                    leader_by_group(inputs, errors, self.statistic, groups, columns, overall),
                ),
            )


class SmileFigure(Analysis, frozen=True, kw_only=True):
    id = "smile-figure"
    name = "Smile"
    summary = "Market and model implied volatilities of one expiry, on the study's last date."

    stage: StageSetting = "judged"
    days: Annotated[
        int, setting("Maturity", "Draw the expiry nearest to this many days.", "days", ge=1)
    ] = 30

    def methodology(self) -> Method:
        return Method.of(
            "The smile is drawn on the last date that every model priced, for the expiry "
            f"nearest to {self.days} days.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        priced, stage = inputs.priced, inputs.stage(self.stage)
        quotes = priced.quotes
        is_drawn = priced.compared(stage) & quotes["implied_volatility"].notna()
        if not is_drawn.any():
            raise NotEnoughDataError("No quote has an implied volatility")
        day = quotes[is_drawn & (quotes["date"] == quotes["date"][is_drawn[::-1].idxmax()])]
        expiry = day["expiry"][(day["days"] - self.days).abs().idxmin()]
        chain = day[day["expiry"] == expiry].sort_values("strike", kind="stable")
        rows, strikes = chain.index.to_numpy(), chain["strike"].to_numpy()
        market = chain["implied_volatility"].to_numpy()
        series = [Series("Market", strikes, market, "scatter", palette.GREY, quotes=rows)]
        series += [
            Series(
                model.name, strikes, priced.volatilities(model, stage, rows), colour=model.colour
            )
            for model in priced.rivals(stage)
        ]
        yield Figure(
            self.heading,
            priced.axis("Strike"),
            Axis("Implied volatility (% a year)", percent=True),
            series,
            notes=[
                f"{day['date'].iloc[0]:%Y-%m-%d}, for expiry on {expiry:%Y-%m-%d}. "
                f"The models price {inputs.describe(stage)}."
            ],
            intro=_smile_in_words(series, int(chain["days"].iloc[0])),
        )


def _smile_in_words(series: Sequence[Series], days: int) -> str:
    market, *models = series
    misses = {each.name: root_mean_square(each.y - market.y) for each in models}
    order = sorted((name for name in misses if np.isfinite(misses[name])), key=misses.__getitem__)
    nearest = [
        f"{name} comes nearest, with an IV RMSE of {misses[name]:.2%}." for name in order[:1]
    ]
    return joined(
        f"This figure shows the smile of the last date, at {counted(days, 'day')} to expiry.",
        course("The market's implied volatility", market, Axis("", percent=True)),
        *(nearest if len(models) > 1 else ()),
        "One smile is an illustration, and tests nothing.",
    )
