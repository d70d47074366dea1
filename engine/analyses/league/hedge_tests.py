"""Whether one hedge's daily error really differs from another's."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.league.confidence import set_columns
from engine.analyses.readings import extent, introduced
from engine.core.arrays import Bools, Dates, Floats, Ints
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.prose import joined, p_value
from engine.sample.pieces import by_rows
from engine.stats.comparison import holm, with_ties
from engine.stats.errors import mean
from engine.stats.loss_panel import FEWEST_WINDOWS, LossPanel
from engine.stats.regression import LEVEL, Coefficient

OWN, HULL_WHITE = "own-volatility", "hull-white"
_TITLE = "Hedging tests"
_HINDSIGHT = "A fit to a window has seen the days that it hedges, which flatters the models."
_AGAINST = ("own volatility", "Hull-White", "held delta")


@dataclass(frozen=True, eq=False)
class Hedge:
    id: str
    name: str
    deltas: Floats
    held: Floats | None = None
    """The same model's deltas with its parameters held."""


@dataclass(frozen=True, eq=False)
class OneDayOn:
    gain: Floats
    """Each option's, over its financing."""
    move: Floats
    """The gain of a forward position worth one spot."""

    def squares(self, deltas: Floats, rows: slice | Ints) -> Floats:
        """Of the errors of hedging with these deltas."""
        return (self.gain[rows] - deltas[rows] * self.move[rows]) ** 2

    def can_hedge(self, deltas: Floats) -> Bools:
        return np.isfinite(self.gain) & np.isfinite(deltas) & np.isfinite(self.move)

    def rmse(self, deltas: Floats, rows: Ints) -> float:
        return math.sqrt(mean(by_rows(partial(self.squares, deltas), rows)))


def compare_hedges(
    inputs: AnalysisInputs, day: OneDayOn, hedges: Sequence[Hedge], rows: Ints, notes: Sequence[str]
) -> Iterator[Output]:
    """The first two hedges are the benchmarks, `OWN` and `HULL_WHITE`."""
    priced, benchmarks = inputs.priced, [hedge.id for hedge in hedges[:2]]
    dates, _ = priced.by_date(rows)
    if len(dates) < FEWEST_WINDOWS:
        needs = f"Needs hedges on {FEWEST_WINDOWS} or more dates, and has {len(dates)}."
        yield Table(_TITLE, unavailable=needs)
        return

    def daily(deltas: Floats) -> Floats:
        return priced.daily_means(partial(day.squares, deltas), rows)

    squares = {hedge.id: daily(hedge.deltas) for hedge in hedges}
    panel = _panel(inputs, squares, dates)
    panel = replace(panel, names={hedge.id: hedge.name for hedge in hedges}, noun="hedge")
    hedges = sorted(hedges, key=lambda hedge: panel.means[hedge.id])
    ids = [hedge.id for hedge in hedges]

    def against_held(hedge: Hedge) -> Coefficient:
        if hedge.held is None:
            return Coefficient()
        both = {"own": squares[hedge.id], "held": daily(hedge.held)}
        return _panel(inputs, both, dates).pair("own", "held")

    tests = [[*(panel.pair(h.id, rival) for rival in benchmarks), against_held(h)] for h in hedges]
    figures = {
        "Mean daily RMSE": panel.means[ids],
        "RMSE": [day.rmse(hedge.deltas, rows) for hedge in hedges],
        "RMSE, parameters held": [
            np.nan if hedge.held is None else day.rmse(hedge.held, rows) for hedge in hedges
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
    columns += set_columns(panel.confidence_set[ids], panel.in_set[ids], panel.level)
    reading = (
        f"Diebold-Mariano statistics on each day's RMSE, over {panel.days:,} days, by "
        f"{panel.errors_in_words}. A negative one favours the row's hedge. Each is for its own "
        "pair alone, whereas the confidence set allows for every comparison."
    )
    yield introduced(
        Table(_TITLE, columns, [reading, joined(panel.set_in_words, panel.caution), *notes]),
        f"This table ranks the one-day hedges over {panel.days:,} days, and tests them.",
        extent("The mean daily RMSE", columns[1], [hedge.name for hedge in hedges]),
        panel.conclusion(),
    )
    if models := [rival for rival in ids if rival not in benchmarks]:
        hindsight = "" if inputs.schedule.fitted_window == "day" else _HINDSIGHT
        yield Finding(joined(_best(panel, models, benchmarks), panel.conclusion(""), hindsight))


def _panel(inputs: AnalysisInputs, squares: Mapping[str, Floats], dates: Dates) -> LossPanel:
    """Each day's RMSE, from its mean squared error."""
    daily = pd.DataFrame(squares, dates)
    tied = with_ties(daily.to_numpy(), inputs.priced.quotes["price"].mean())
    losses = pd.DataFrame(np.sqrt(tied), daily.index, daily.columns)
    return LossPanel(losses, tests=inputs.scoring.tests)


def _best(panel: LossPanel, models: Sequence[str], benchmarks: Sequence[str]) -> str:
    """The best was picked from many, so its p-values allow for every model's tests."""
    tests = [panel.pair(model, benchmark) for model in models for benchmark in benchmarks]
    adjusted = holm(np.array([test.p for test in tests]))
    own, empirical = (replace(tests[i], p=adjusted[i]) for i in range(2))
    allowance = f", allowing for its being picked from {len(models)}" if len(models) > 1 else ""
    return (
        f"The one-day hedge from a model with the lowest error is that of {panel.name(models[0])}. "
        f"It is {_verdict(own)} Black's delta at the quote's own volatility{_p(own)}, and "
        f"{_verdict(empirical)} Hull and White's{_p(empirical)}{allowance}."
    )


def _verdict(test: Coefficient) -> str:
    if not test.p < LEVEL:
        return "not told apart from"
    return "better than" if test.t < 0 else "worse than"


def _p(test: Coefficient) -> str:
    return "" if np.isnan(test.p) else f" ({p_value(test.p)})"
