"""Whether one hedge's daily error really differs from another's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.core.arrays import Floats, Ints
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.prose import p_value
from engine.stats.comparison import diebold_mariano, with_ties
from engine.stats.errors import root_mean_square
from engine.stats.regression import FEWEST_FOR_NEWEY_WEST, LEVEL, Coefficient, newey_west_lags

OWN, HULL_WHITE = "own-volatility", "hull-white"
_TITLE = "Hedging tests"
_HINDSIGHT = " But a fit to a window has seen the days that it hedges, which flatters the models."
_AGAINST = ("own volatility", "Hull-White", "held delta")


@dataclass(frozen=True, eq=False)
class Hedge:
    id: str
    name: str
    errors: Floats
    held: Floats | None = None
    """The errors of the same model's delta with its parameters held."""


def compare_hedges(
    inputs: AnalysisInputs, hedges: Sequence[Hedge], rows: Ints, notes: Sequence[str]
) -> Iterator[Output]:
    """The first two hedges are the benchmarks, `OWN` and `HULL_WHITE`."""
    priced = inputs.priced
    _, starts, counts = np.unique(
        priced.contracts.date[rows], return_index=True, return_counts=True
    )
    if len(starts) < FEWEST_FOR_NEWEY_WEST:
        needs = f"Needs hedges on {FEWEST_FOR_NEWEY_WEST} or more dates, and has {len(starts)}."
        yield Table(_TITLE, unavailable=needs)
        return
    unit = priced.quotes["price"].mean()

    def daily(errors: Floats) -> Floats:
        return np.add.reduceat(errors[rows] ** 2, starts) / counts

    def test(own: Floats, other: Floats | None) -> Coefficient:
        if other is None:
            return Coefficient()
        return diebold_mariano(
            *np.sqrt(with_ties(np.transpose([daily(own), daily(other)]), unit)).T
        )

    rivals = hedges[0].errors, hedges[1].errors
    hedges = sorted(hedges, key=lambda hedge: np.sqrt(daily(hedge.errors)).mean())
    tests = [[test(hedge.errors, other) for other in (*rivals, hedge.held)] for hedge in hedges]
    figures = {
        "Mean daily RMSE": [np.sqrt(daily(hedge.errors)).mean() for hedge in hedges],
        "RMSE": [root_mean_square(hedge.errors[rows]) for hedge in hedges],
        "RMSE, parameters held": [
            np.nan if hedge.held is None else root_mean_square(hedge.held[rows]) for hedge in hedges
        ],
    }
    columns = [
        Column.of("Hedge", [hedge.name for hedge in hedges], "text"),
        *(Column.of(title, values, decimals=priced.decimals) for title, values in figures.items()),
    ]
    for rival, found in zip(_AGAINST, zip(*tests, strict=True), strict=True):
        t, p = np.transpose([(each.t, each.p) for each in found])
        title, label = f"t against {rival}", rival[0].upper() + rival[1:]
        columns.append(Column(title, t, decimals=2, p_values=p, group="t against", label=label))
    reading = (
        f"Diebold-Mariano statistics on each day's RMSE, over {len(starts):,} days with "
        f"{newey_west_lags(len(starts))} lags. A negative one favours the row's hedge. Each is for "
        "its own pair alone."
    )
    yield Table(_TITLE, columns, [reading, *notes])
    if best := next(
        ((h, t) for h, t in zip(hedges, tests, strict=True) if h.held is not None), None
    ):
        hedge, (own, empirical, _) = best
        yield Finding(
            f"The best one-day hedge from a model is that of {hedge.name}. It is {_verdict(own)} "
            f"Black's delta at the quote's own volatility{_p(own)}, and {_verdict(empirical)} "
            f"Hull and White's{_p(empirical)}."
            + _HINDSIGHT
            * (inputs.schedule.fitted_window != "day")
        )


def _verdict(test: Coefficient) -> str:
    if not test.p < LEVEL:
        return "not told apart from"
    return "better than" if test.t < 0 else "worse than"


def _p(test: Coefficient) -> str:
    return "" if np.isnan(test.p) else f" ({p_value(test.p)})"
