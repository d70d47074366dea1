"""How the predictions of outside models matched the quotes, and whether they can be believed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.priced import ModelPrices
from engine.analyses.readings import extent
from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.notices import Notice
from engine.core.values import Column, Finding, Output, Table
from engine.models.learning.features import FEATURES, SCALED_RETURN
from engine.models.learning.learner import rows_of
from engine.models.outside import CANNOT_VOUCH, Outside
from engine.presentation.prose import counted, joined, listed
from engine.sample.contracts import Quotes
from engine.sample.matching import keys_for, matched_rows
from engine.sample.steps import forecast_steps
from engine.sample.transition import Transition
from engine.stats.errors import root_mean_square

_SUSPECT = 0.5  # of the error that the others leave
_ROUNDING = 1e-5  # of the mean price
_LEAST_DATES = 10
_REMEDY = (
    "Check that it was trained on earlier dates alone, and that no feature, such as the day's own "
    "implied volatility, delta or vega, is made from the prices that it predicts."
)


class OutsidePredictions(Analysis, frozen=True, kw_only=True):
    id = "outside-predictions"
    name = "Outside predictions"
    summary = "How a file of predictions matched the quotes, and whether it is too good to be true."

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return any(isinstance(model, Outside) for model in inputs.models.values())

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        priced, files = inputs.priced, inputs.market.predictions
        outside = [(m, o) for m in priced.models if isinstance(o := inputs.models[m.id], Outside)]
        if not outside:
            raise NotEnoughDataError("Needs a file of predictions")
        found = [matched_rows(file, priced.quotes, inputs.market.symbol) for file in files]
        # A file with no row for this underlying is counted whole, since its symbol may be a slip.
        keys = [own if len(own := keys_for(f, inputs.market.symbol)) else f.keys for f in files]
        unmatched = [np.setdiff1d(k.index, rows) for k, rows in zip(keys, found, strict=True)]
        lacking = [int(np.isnan(own.prices[priced.stage]).sum()) for own, _ in outside]
        counts = {
            "Rows": [len(keys[model.file]) for _, model in outside],
            "Rows that match nothing": [len(unmatched[model.file]) for _, model in outside],
            "Quotes predicted": [len(priced.quotes) - count for count in lacking],
            "Quotes without a prediction": lacking,
        }
        columns = [
            Column.of("Model", [own.id for own, _ in outside], "text"),
            Column.of("File", [files[model.file].source.name for _, model in outside], "text"),
            *(Column.of(title, values, "integer") for title, values in counts.items()),
        ]
        notes = [
            "A row matches nothing if its quote is not loaded, fails a filter or lies outside the "
            "study's dates, or if it repeats an earlier row. All models are compared on the quotes "
            "that all of them priced.",
            "An outside model's prices stand under every rule, so its level is never refitted.",
        ]
        if others := sum(len(file.keys) for file in files) - sum(map(len, keys)):
            notes.append(f"The counts leave out {counted(others, 'row')} of other symbols.")
        if priced.is_american:
            notes.append("They are compared with prices less the early-exercise premium.")
        intro = joined(
            "This table counts how the files of predictions match the quotes of the sample.",
            extent(
                "The number of rows that match nothing",
                columns[3],
                [own.name for own, _ in outside],
            ),
        )
        yield Table(self.heading, columns, notes, intro=intro)
        for file, given, rows in zip(files, keys, unmatched, strict=True):
            if len(rows):
                whose = f" for {inputs.market.symbol}" if len(given) < len(file.keys) else ""
                yield Notice(
                    f"{len(rows):,} of the {counted(len(given), 'row')} of {file.source.name}"
                    f"{whose} match no quote of the sample, such as "
                    f"{_contract(given.loc[rows[0]])}."
                )
        for (own, _), count in zip(outside, lacking, strict=True):
            if count:
                total = counted(len(priced.quotes), "quote")
                yield Notice(f"{own.name} has no prediction for {count:,} of the {total}.")
        if ranked := [own for own, _ in outside if priced.stage not in own.aside]:
            names, they = listed(own.name for own in ranked), "they" if ranked[1:] else "it"
            text = f"The prices of {names} come from outside. {CANNOT_VOUCH.format(they)}"
            yield Finding(text, headline=True)
            walk, scaled_return = _random_walk(inputs)
            for own in ranked:
                if sign := _sign_of_a_leak(inputs, own, walk, scaled_return):
                    cause = f"{own.name} looks too good to be true: {sign}."
                    yield Notice(cause, _REMEDY, severity="serious")


def _contract(row: pd.Series) -> str:
    kind = "call" if row["type"] else "put"
    return f"the {row['strike']:g} {kind} of {row['expiry']:%Y-%m-%d} on {row['date']:%Y-%m-%d}"


def _random_walk(inputs: AnalysisInputs) -> tuple[Floats, Floats]:
    """Its volatility for each priced quote, whether or not the study has it, and return / √T."""
    sample = inputs.sample
    quotes, found = Quotes.from_columns(sample.quotes), np.full((2, len(sample.quotes)), np.nan)
    for step in forecast_steps(sample, inputs.schedule):
        before, after = (slice(rows.start, rows.stop) for rows in (step.fitted, step.ahead))
        if after.start >= sample.earlier and np.isfinite(quotes.implied_volatility[before]).any():
            rows = rows_of(Transition(quotes[before], quotes[after]))
            found[:, after] = rows.baseline, rows.features[:, FEATURES.index(SCALED_RETURN)]
    return found[0, sample.earlier :], found[1, sample.earlier :]


def _sign_of_a_leak(
    inputs: AnalysisInputs, own: ModelPrices, walk: Floats, scaled_return: Floats
) -> str:
    """Smoothing can take off some noise, but nobody is told each day's shock to volatility."""
    priced, stage = inputs.priced, inputs.priced.stage
    options, market = priced.contracts, priced.quotes["price"].to_numpy()
    errors, rows = own.prices[stage] - market, priced.compared(stage)
    if root_mean_square(errors[rows]) <= _ROUNDING * market[rows].mean():
        return "its prices are the market's own"
    walk_errors = options.black_price(walk) - market
    if not (rows := rows & np.isfinite(walk_errors)).any():  # no date is forecast
        rows = priced.compared(stage)
        rivals = (m for m in priced.rivals(stage) if not isinstance(inputs.models[m.id], Outside))
        best = min((root_mean_square((m.prices[stage] - market)[rows]) for m in rivals), default=0)
        is_suspect = root_mean_square(errors[rows]) < _SUSPECT**2 * best
        return "its RMSE is under a quarter of every other model's" if is_suspect else ""
    vega = options.black_vega(walk)
    sums = {"own": errors, "walk": walk_errors, "return": vega * scaled_return, "vega": vega}
    days = pd.DataFrame(sums)[rows].groupby(options.date[rows]).sum()
    own_miss, walk_miss, told = (days[k].to_numpy() / days["vega"].to_numpy() for k in [*sums][:3])
    shock = walk_miss - told * (told @ walk_miss) / (told @ told or 1.0)
    ratio = root_mean_square(errors[rows]) / root_mean_square(walk_errors[rows])
    if ratio < _SUSPECT:
        return f"its RMSE is {ratio:.0%} of the random walk's"
    if len(days) >= _LEAST_DATES and own_miss.std() < _SUSPECT * shock.std():
        foreseen = 1 - own_miss.var() / shock.var()
        return (
            f"it foresees {foreseen:.0%} of the daily shocks to volatility that the return leaves"
        )
    return ""
