"""How often each model's prices allow a sure profit."""

from collections.abc import Iterator

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.priced import Priced
from engine.core.arrays import Bools, Floats, Ints
from engine.core.values import Column, Finding, Output, Table
from engine.models.outside import Outside
from engine.presentation.method import Method
from engine.presentation.prose import listed

_ROUNDING = 1e-6  # in the slope of price by strike, which lies between -1 and 0
_KINDS = ("Outside bounds", "Spread", "Butterfly")
_DEFINITIONS = (
    "A price is outside its bounds if it is below the option's discounted intrinsic value or "
    "above the most that the option can pay. A spread is two neighbouring quoted strikes of one "
    "expiry whose prices move the wrong way or by more than the strikes do, and a butterfly is "
    "three whose prices are not convex. Puts become calls by parity, and expiries are not compared."
)


def arbitrage_in(priced: Priced, prices: Floats, rows: Ints) -> Bools:
    """A row for each kind of arbitrage, and a column for each of these quotes."""
    options = priced.terms[rows]
    intrinsic = np.maximum(options.forward - options.strike, 0)
    calls = prices[rows] / options.discount + ~options.is_call * (options.forward - options.strike)
    slack = _ROUNDING * np.minimum(options.forward, 1)
    found = np.zeros((len(_KINDS), len(rows)), bool)
    found[0] = (calls < intrinsic - slack) | (calls > options.forward + slack)
    chain = ["date", "expiry", "years", "forward"]
    terms = priced.quotes[[*chain, "strike"]].iloc[rows].reset_index(drop=True).assign(price=calls)
    terms = terms.drop_duplicates([*chain, "strike"]).sort_values([*chain, "strike"])
    follows = (terms[chain] == terms[chain].shift()).all(axis=1)
    slope = (terms["price"].diff() / terms["strike"].diff()).where(follows)
    found[1, terms.index] = (slope > _ROUNDING) | (slope < -1 - _ROUNDING)
    found[2, terms.index] = slope.diff() < -_ROUNDING
    return found


class Arbitrage(Analysis, frozen=True, kw_only=True):
    id = "arbitrage"
    name = "Arbitrage in the prices"
    summary = (
        "How often each model's prices break their bounds, or allow a free spread or butterfly."
    )

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return any(model.learns or isinstance(model, Outside) for model in inputs.models.values())

    def methodology(self) -> Method:
        return Method.of(f"The models' prices are searched for arbitrage. {_DEFINITIONS}")

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        priced, stage = inputs.priced, inputs.stage()
        rows = np.flatnonzero(priced.compared(stage))
        dates = priced.contracts.date[rows]
        rivals = [(model.name, model.prices[stage]) for model in priced.rivals(stage)]
        rivals.append(("The market", priced.quotes["price"].to_numpy()))
        names = [name for name, _ in rivals]
        found = np.array([arbitrage_in(priced, prices, rows) for _, prices in rivals])
        shares = dict(zip(_KINDS, found.mean(axis=2).T, strict=True))
        shares["Any"] = np.mean(flagged := [each.any(axis=0) for each in found], axis=1)
        on_dates = [len(np.unique(dates[each])) / len(np.unique(dates)) for each in flagged]
        columns = [
            Column.of("Model", names, "text"),
            *(
                Column(kind, share, "percent", 2, group="Share of quotes")
                for kind, share in shares.items()
            ),
            Column.of("Dates with any", on_dates, "percent", decimals=0),
        ]
        scope = f"Of the {len(rows):,} prices {inputs.describe(stage)} on which all are compared."
        market = "The market's own prices show how much the quotes' noise gives."
        intro = (
            "This table counts the prices that allow an arbitrage. Their share is at most "
            f"{max(shares['Any'][:-1]):.1%} for a model, and {shares['Any'][-1]:.1%} for quotes."
        )
        yield Table(self.heading, columns, [scope, _DEFINITIONS, market], intro=intro)
        learnt = [inputs.models[model.id].learns for model in priced.rivals(stage)]
        if each := [f"{shares['Any'][i]:.1%} for {names[i]}" for i in np.flatnonzero(learnt)]:
            yield Finding(
                f"The share of prices that allow an arbitrage is {listed(each)}, against "
                f"{shares['Any'][-1]:.1%} of the market's own."
            )
