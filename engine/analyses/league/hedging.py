"""How well each model's delta hedges an option for one day."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.grouping import BySetting, label_columns, split
from engine.analyses.later import later_of
from engine.analyses.league.hedge_tests import HULL_WHITE, OWN, Hedge, OneDayOn, compare_hedges
from engine.analyses.league.hull_white import LEAST_DATES, WINDOW, hull_white_deltas
from engine.analyses.priced import ModelPrices, Priced
from engine.analyses.readings import extent, introduced, row_names
from engine.core.arrays import Bools, Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Column, Finding, Output, Table, mark_best
from engine.presentation.method import Method, Reference
from engine.presentation.references import BAKSHI_CAO_CHEN
from engine.sample.contracts import DAYS_A_YEAR
from engine.sample.pieces import pieces, places_of
from engine.stats.loss_panel import FEWEST_WINDOWS

_HULL_WHITE = Reference(
    "Hull, J.; White, A.",
    2017,
    "Optimal delta hedging for options",
    "Journal of Banking & Finance",
    "82, 180–190",
)
_ERROR = (
    "The error is the next trading day's change in the option's price, less interest on it, less "
    "the gain on the model's delta held in the forward of the same expiry."
)
_JUMP_TERM = (
    "With the jump term, the delta also allows for the model's jumps. Under a model that jumps, "
    "only that one minimises the variance."
)


class HedgingErrors(Analysis, frozen=True, kw_only=True):
    id = "hedging-errors"
    name = "Hedging errors"
    summary = "The error of holding each option for a day, hedged with each model's delta."
    section = "hedging"

    by: BySetting = ("moneyness", "maturity")
    deltas: Annotated[
        Literal["held", "minimum-variance"],
        setting(
            "Deltas",
            "Hold the parameters still; or let each model's level answer the underlying's move, "
            "and test those hedges against Black's delta and Hull and White's.",
        ),
    ] = "held"

    @property
    def needs_levels(self) -> bool:
        return self.deltas == "minimum-variance"

    @property
    def uses_study_tests(self) -> bool:
        return self.needs_levels

    def methodology(self) -> Method:
        opening = f"Each option is hedged for one day. {_ERROR}"
        if not self.needs_levels:
            return Method.of(f"{opening} Deltas hold the model's parameters still.")
        return Method.of(
            f"{opening} The minimum-variance delta without jumps lets the model's level of "
            "volatility $v$ answer a small move of the underlying:",
            r"$$Δ_{MV} = \frac{\partial P}{\partial S} + "
            r"\frac{\partial P}{\partial v} \frac{E[dv]}{dS}.$$",
            f"A model that jumps also has that of {BAKSHI_CAO_CHEN.cited}, with the jump term. "
            "For a diffusive variance $V$, and $λ$ jumps a year of relative size $J$, it is",
            r"$$Δ_J = \frac{V (\frac{\partial P}{\partial S} + \frac{ρσ}{S} "
            r"\frac{\partial P}{\partial V}) + \frac{λ}{S} E[J (P(S + SJ) - P(S))]}"
            r"{V + λ E[J^2]}.$$",
            "One benchmark is Black's delta $Δ$ at the option's own implied volatility. The other "
            f"is that of {_HULL_WHITE.cited}, with coefficients for calls and for puts from up to "
            f"{WINDOW} earlier dates:",
            r"$$Δ_{HW} = Δ + \frac{ν}{S \sqrt{T}} (a + bΔ + cΔ^2).$$",
            BAKSHI_CAO_CHEN,
            _HULL_WHITE,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        priced, day = inputs.priced, _one_day_on(inputs)
        hedges, notes = self._hedges(inputs, day)
        is_hedged = np.logical_and.reduce([day.can_hedge(hedge.deltas) for hedge in hedges])
        if not np.any(is_hedged):
            raise NotEnoughDataError("Needs prices of the same contracts on two days in a row")
        labels, unhedged, columns = self._by_class(priced, day, hedges, is_hedged)
        notes.append(
            "The next price is taken whether or not it passes the filters. "
            f"{is_hedged.sum():,} of {len(is_hedged):,} quotes have a next price and every delta."
        )
        if inputs.schedule.fitted_window != "day":
            notes.append("A fit to a window of several days has seen the day of its own hedge.")
        table = Table(self.heading, [*labels, unhedged, *mark_best(columns)], notes)
        rows = places_of(is_hedged)
        dates, _ = priced.by_date(rows)
        overall = [day.rmse(hedge.deltas, rows) for hedge in hedges]
        best, bare = int(np.argmin(overall)), day.rmse(_no_deltas(priced), rows)
        yield introduced(
            table,
            "This table gives the error of hedging each option for one day.",
            f"Over all the quotes, the RMSE is {bare:,.{priced.decimals}f} unhedged, and "
            f"{overall[best]:,.{priced.decimals}f} with the best hedge, {hedges[best].name}.",
            extent("By class, its RMSE", columns[best], row_names(table)) if self.by else "",
            "The differences between classes are not tested." if self.by else "",
            appendix=self.needs_levels and len(dates) >= FEWEST_WINDOWS,
        )
        if self.needs_levels:
            yield from compare_hedges(inputs, day, hedges, rows, notes)
        elif len(hedges) > 1:
            yield _range(hedges, overall, bare, priced.decimals)

    def _by_class(
        self, priced: Priced, day: OneDayOn, hedges: list[Hedge], is_hedged: Bools
    ) -> tuple[list[Column], Column, list[Column]]:
        """The labels, the RMSE without a hedge, and that with each."""
        groups = split(priced, self.by, None, among=is_hedged)

        def column(title: str, deltas: Floats, label: str) -> Column:
            figures = [day.rmse(deltas, group.rows) for group in groups]
            return Column.of(title, figures, decimals=priced.decimals, group="RMSE", label=label)

        unhedged = column("Unhedged", _no_deltas(priced), "Unhedged")
        columns = [column(f"RMSE {hedge.id}", hedge.deltas, hedge.name) for hedge in hedges]
        return label_columns(self.by, groups), unhedged, columns

    def _hedges(self, inputs: AnalysisInputs, day: OneDayOn) -> tuple[list[Hedge], list[str]]:
        priced = inputs.priced
        models = [model for model in priced.rivals("in-sample") if np.isfinite(model.deltas).any()]
        if not self.needs_levels:
            held = [Hedge(model.id, model.name, model.deltas) for model in models]
            return held, [_ERROR, "Deltas come from the latest fit, with its parameters held."]
        volatility = priced.quotes["implied_volatility"].to_numpy()
        empirical, is_fitted = hull_white_deltas(priced.terms, volatility, day.gain, day.move)
        own = priced.quotes["delta"].to_numpy()
        if inputs.sample.valuation.pricing.delta_volatility != "implied":
            own = priced.terms.black_delta(volatility)
        hedges = [
            Hedge(OWN, "Own volatility", own),
            Hedge(HULL_WHITE, "Hull-White", empirical),
            *(hedge for model in models for hedge in _minimum_variance_hedges(model)),
        ]
        has_jumps = any(model.jump_hedges is not None for model in models)
        return hedges, [
            _ERROR,
            "Each model's delta is its minimum-variance one for a small move, from the latest "
            "fit: its level of volatility answers as its own theory says, and a fitted smile keeps "
            "its volatility at each strike.",
            *([_JUMP_TERM] if has_jumps else []),
            "Own volatility is Black's delta at the quote's implied volatility. Hull and White's "
            f"adds a regression on earlier dates alone. It needs {LEAST_DATES} of them, so for "
            f"{np.count_nonzero(~is_fitted):,} quotes it is Black's too.",
        ]


def _no_deltas(priced: Priced) -> Floats:
    return np.broadcast_to(0.0, len(priced.quotes))


def _minimum_variance_hedges(model: ModelPrices) -> Iterator[Hedge]:
    if model.hedges is None:
        return
    own = Hedge(model.id, model.name, model.hedges, model.deltas)
    if model.jump_hedges is None:
        yield own
        return
    yield replace(own, name=f"{model.name} without jump term")
    yield Hedge(f"{model.id}+jumps", f"{model.name} with jump term", model.jump_hedges, own.held)


def _range(hedges: list[Hedge], errors: list[float], unhedged: float, decimals: int) -> Finding:
    overall = sorted(zip(errors, (hedge.name for hedge in hedges), strict=True))
    low, high = (f"{rmse:,.{decimals}f} ({name})" for rmse, name in (overall[0], overall[-1]))
    return Finding(
        f"One-day delta hedges leave an RMSE between {low} and {high}, against "
        f"{unhedged:,.{decimals}f} unhedged. That order is not tested."
    )


def _one_day_on(inputs: AnalysisInputs) -> OneDayOn:
    quotes = inputs.priced.quotes
    gain, move = np.empty((2, len(quotes)))
    for rows in pieces(quotes["date"].to_numpy()):
        now = quotes[rows].reset_index(drop=True)
        then = later_of(inputs, now)
        years = (then["date"] - now["date"]).dt.days / DAYS_A_YEAR
        gain[rows] = then["price"] - now["price"] * np.exp(now["rate"] * years)
        move[rows] = (then["forward"] / now["forward"] - 1) * now["spot"]
    return OneDayOn(gain, move)
