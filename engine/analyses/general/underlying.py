"""The underlying over the study's dates: its level, its returns and its volatility."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.readings import course, introduced
from engine.core.arrays import Floats, as_days
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.presentation.method import Method
from engine.sample.contracts import is_at_the_money
from engine.sample.history import History

_DATE = Axis("Date")
_VOLATILITY = Axis("Volatility (% a year)", percent=True)
_MOMENTS = {
    "mean": "mean",
    "std": "s.d.",
    "skew": "skewness",
    "kurt": "kurtosis",
    "min": "minimum",
    "max": "maximum",
}


class UnderlyingStatistics(Analysis, frozen=True, kw_only=True):
    id = "underlying-statistics"
    name = "The underlying by period"
    summary = "Mean, deviation, skewness and kurtosis of the underlying and of its daily return."
    section = "data"

    def methodology(self) -> Method:
        return Method.of(
            "The underlying's daily closes and log returns are described by their sample "
            "moments. Skewness and excess kurtosis are corrected for bias.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        history = inputs.sample.history[_study_days(inputs)]
        days = pd.DataFrame({"Index": history.closes, "Return": history.returns})
        by_period = days.groupby(inputs.sample.periods(history.dates))
        parts = {str(name): part for name, part in by_period}
        parts = {"All": days, **parts} if len(parts) > 1 else parts

        def column(series: str, statistic: str) -> Column:
            values = [part[series].agg(statistic) for part in parts.values()]
            has_unit, name = statistic not in ("skew", "kurt"), _MOMENTS[statistic]
            return Column.of(
                f"{series} {name}",
                values,
                "percent" if has_unit and series == "Return" else "number",
                decimals=inputs.priced.decimals - 1 if has_unit and series == "Index" else 3,
                group=inputs.priced.underlying if series == "Index" else series,
                label=name.capitalize(),
            )

        yield Table(
            self.heading,
            [
                Column.of("Period", list(parts), "text"),
                Column.of("Days", [len(part) for part in parts.values()], "integer"),
                *(column(series, statistic) for series in days for statistic in _MOMENTS),
            ],
            [
                "Daily closes and log returns. Skewness and kurtosis are corrected for bias, "
                "and kurtosis is the excess over the normal's 3."
            ],
            intro=f"This table describes the underlying on {len(days):,} days. It closed between "
            f"{history.closes.min():,.6g} and {history.closes.max():,.6g}, and its daily return "
            f"lay between {days['Return'].min():z.2%} and {days['Return'].max():z.2%}.",
        )


class UnderlyingFigures(Analysis, frozen=True, kw_only=True):
    id = "underlying-figures"
    name = "Figures of the underlying"
    summary = "The underlying and its returns over time, and realised against implied volatility."
    section = "data"

    figures: Annotated[
        tuple[Literal["index", "returns", "index-and-realised", "realised-and-implied"], ...],
        setting("Figures", "Which to draw.", min_length=1),
    ] = ("index", "returns", "index-and-realised", "realised-and-implied")

    def methodology(self) -> Method:
        if "realised-and-implied" not in self.figures:
            return Method.of("The underlying is drawn from its daily closes.")
        return Method.of(
            "Realised volatility is set against implied volatility at the money, which is the "
            "day's mean over quotes with $0.375 < |Δ| ≤ 0.625$."
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        days = _study_days(inputs)
        history = inputs.sample.history[days]
        noun, level = inputs.priced.underlying, inputs.priced.axis("Underlying")
        index = Series(noun, history.dates, history.closes)
        if "index" in self.figures:
            figure = Figure(noun, _DATE, level, [index], id="index")
            opening = "This figure follows the underlying."
            yield introduced(figure, opening, course("Its close", index, level))
        if "returns" in self.figures:
            returns = Series("Return", history.dates, history.returns)
            axis = Axis("Daily log return (%)", percent=True)
            yield introduced(
                Figure("Returns", _DATE, axis, [returns]),
                "This figure shows the underlying's daily returns.",
                course("The log return", returns, axis),
                appendix=True,
            )

        window = inputs.sample.valuation.pricing.realised_window
        realised = inputs.sample.history.realised_volatility(window)[days]
        if np.isnan(realised).all() and any("realised" in name for name in self.figures):
            raise NotEnoughDataError(f"Realised volatility needs a history of {window} returns")
        name = f"Realised, {window} days"
        if "index-and-realised" in self.figures:
            series = [index, Series(name, history.dates, realised, right_axis=True)]
            title, own_id = f"{noun} and realised volatility", "index-and-realised-volatility"
            yield introduced(
                Figure(title, _DATE, level, series, _VOLATILITY, id=own_id),
                "This figure sets the underlying beside its volatility.",
                course(f"That of the last {window} returns", series[1], _VOLATILITY),
                appendix="index" in self.figures,
            )
        if "realised-and-implied" in self.figures:
            yield from _against_implied(inputs, history, name, realised)


def _against_implied(
    inputs: AnalysisInputs, history: History, name: str, realised: Floats
) -> Iterator[Output]:
    quotes = inputs.priced.quotes
    near = quotes.loc[is_at_the_money(quotes["delta"].to_numpy()), ["date", "implied_volatility"]]
    implied = near.groupby("date")["implied_volatility"].mean().reindex(history.dates).to_numpy()
    both = np.isfinite(realised + implied)
    notes = ["Implied volatility is the day's mean over quotes with 0.375 < |Δ| ≤ 0.625."]
    if both.sum() > 2 and np.ptp(implied[both]) > 0 and np.ptp(realised[both]) > 0:
        correlation = np.corrcoef(realised[both], implied[both])[0, 1]
        over = f"over {both.sum():,} days"
        notes.append(f"Their correlation is {correlation:.3f}, {over}.")
        yield Finding(
            f"Implied volatility at the money averages {implied[both].mean():.1%} and realised "
            f"volatility {realised[both].mean():.1%}; their correlation is {correlation:.2f}, "
            f"{over}."
        )
    quoted = np.isfinite(implied)
    series = [
        Series(name, history.dates, realised),
        Series("Implied, at the money", history.dates[quoted], implied[quoted]),
    ]
    yield introduced(
        Figure("Realised and implied volatility", _DATE, _VOLATILITY, series, notes=notes),
        "This figure follows volatility through the sample.",
        course("Implied volatility at the money", series[1], _VOLATILITY),
        course(
            "On those days, realised volatility",
            Series(name, history.dates[quoted], realised[quoted]),
            _VOLATILITY,
        ),
    )


def _study_days(inputs: AnalysisInputs) -> slice:
    """The days of the underlying's history in the study's span that the quotes cover."""
    span, dates = inputs.sample.span, inputs.sample.history.dates
    first, last = as_days(inputs.market.quotes["date"].iloc[[0, -1]])
    first, last = max(as_days(span.first or first), first), min(as_days(span.last or last), last)
    days = slice(np.searchsorted(dates, first), np.searchsorted(dates, last, side="right"))
    if len(dates[days]) < 2:
        raise NotEnoughDataError("Needs the underlying's close on two or more of the study's dates")
    return days
