"""How well each model's delta hedges an option for one day."""

from collections.abc import Iterator

import numpy as np

from engine.analyses.base import Analysis, Evidence
from engine.analyses.grouping import BySetting, label_columns, split
from engine.analyses.later import later_quotes
from engine.arrays import Floats
from engine.errors import NotEnoughDataError
from engine.sample.contracts import DAYS_A_YEAR
from engine.stats.errors import root_mean_square
from engine.values import Column, Finding, Output, Table, mark_best


class HedgingErrors(Analysis, frozen=True, kw_only=True):
    id = "hedging-errors"
    name = "Hedging errors"
    summary = "The error of holding each option for a day, hedged with each model's delta."

    by: BySetting = ("moneyness", "maturity")

    def run(self, evidence: Evidence) -> Iterator[Output]:
        priced = evidence.priced
        models = [model for model in priced.rivals("in-sample") if np.isfinite(model.deltas).any()]
        gain, move = _one_day_on(evidence)
        errors = [gain - model.deltas * move for model in models]
        is_hedged = np.logical_and.reduce([np.isfinite(e) for e in (gain, *errors)])
        if not models or not is_hedged.any():
            raise NotEnoughDataError("Needs prices of the same contracts on two days in a row")
        groups = split(priced, self.by, None, among=is_hedged)

        def column(title: str, values: Floats) -> Column:
            figures = [root_mean_square(values[group.rows]) for group in groups]
            return Column.of(title, figures, decimals=priced.decimals)

        columns = [column(f"RMSE {m.id}", e) for m, e in zip(models, errors, strict=True)]
        notes = [
            "The error is the next trading day's change in the option's price, less interest on "
            "it, less the gain on the model's delta held in the forward of the same expiry.",
            "Deltas come from the latest fit, with its parameters held. The next price is "
            "taken whether or not it passes the filters.",
            f"{is_hedged.sum():,} of {len(is_hedged):,} quotes have a next price and every delta.",
        ]
        if evidence.schedule.fitted_window != "day":
            notes.append("A fit to a window of several days has seen the day of its own hedge.")
        yield Table(
            self.heading,
            [*label_columns(self.by, groups), column("Unhedged", gain), *mark_best(columns)],
            notes,
        )
        if len(models) > 1:
            overall = [root_mean_square(values[is_hedged]) for values in errors]
            best, worst = np.argmin(overall), np.argmax(overall)
            low, high, unhedged = (
                f"{rmse:,.{priced.decimals}f}"
                for rmse in (overall[best], overall[worst], root_mean_square(gain[is_hedged]))
            )
            yield Finding(
                f"One-day delta hedges leave an RMSE between {low} ({models[best].name}) and "
                f"{high} ({models[worst].name}), against {unhedged} unhedged. "
                "That order is not tested."
            )


def _one_day_on(evidence: Evidence) -> tuple[Floats, Floats]:
    """Each option's gain over its financing, and that of a forward position worth one spot."""
    now, then = evidence.priced.quotes, later_quotes(evidence)
    years = (then["date"] - now["date"]).dt.days / DAYS_A_YEAR
    gain = then["price"] - now["price"] * np.exp(now["rate"] * years)
    move = (then["forward"] / now["forward"] - 1) * now["spot"]
    return gain.to_numpy(), move.to_numpy()
