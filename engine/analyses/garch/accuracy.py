"""How far a pricer's own figures can be trusted: a simulation's error, and a cut-off integral."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.core.arrays import runs
from engine.core.errors import NotEnoughDataError
from engine.core.notices import Notice
from engine.core.values import Column, Output, Table
from engine.models.base import Fit
from engine.models.component import ComponentGarch
from engine.models.loss import least_vega
from engine.models.simulated import Simulating
from engine.presentation.prose import counted
from engine.pricing.affine import MOST_REMAINDER
from engine.pricing.simulation import REPLICATIONS
from engine.sample.dates import Stage

_DATES = 6
_AIM = 0.001  # of volatility


class PricingAccuracy(Analysis, frozen=True, kw_only=True):
    id = "pricing-accuracy"
    name = "Accuracy of the pricers"
    summary = "A simulated model's own error, and the component model's unreliable prices."
    section = "robustness"

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return any(
            isinstance(inputs.models[name], Simulating | ComponentGarch)
            for name, fits in inputs.fits.items()
            if any(day.fit for day in fits.days)
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        if not self.is_called_for(inputs):
            raise NotEnoughDataError("Needs a fit of a simulated model, or of the component model")
        yield from _simulation_errors(inputs)
        yield from _unreliable_prices(inputs)


def _fits_by_date(inputs: AnalysisInputs, name: str, stage: Stage) -> list[tuple[Fit, slice]]:
    """Each date that a model priced in a stage, as its rows and the fit that priced them."""
    attempts, dates = inputs.attempts.get(name, ()), inputs.priced.contracts.date
    made, prices = np.array([a.date for a in attempts]), inputs.priced.model(name).prices[stage]
    found = []
    for rows in (rows for rows in runs(dates) if np.isfinite(prices[rows]).any()):
        date = dates[rows.start : rows.start + 1]
        if stage == "in-sample":
            place = made.searchsorted(date)
        else:
            known = inputs.market.calendar.shift(date, -inputs.schedule.days_ahead)
            place = made.searchsorted(known, "right") - 1
        if fit := attempts[place.item()].fit:
            found.append((fit, rows))
    return found


def _simulation_errors(inputs: AnalysisInputs) -> Iterator[Output]:
    priced, rows = inputs.priced, []
    vega = least_vega(priced.quotes["vega"].to_numpy(), priced.contracts.forward)
    for name, model in inputs.models.items():
        if isinstance(model, Simulating) and (days := _fits_by_date(inputs, name, "in-sample")):
            days = [days[i] for i in np.unique(np.linspace(0, len(days) - 1, _DATES).astype(int))]
            cases = [(fit, priced.contracts[own]) for fit, own in days]
            errors = np.concatenate(model.simulation_errors(cases, inputs.sample.history.as_quoted))
            scaled = errors / np.concatenate([vega[own] for _, own in days])
            if (is_known := np.isfinite(scaled)).any():
                sizes = [np.sqrt(np.mean(each[is_known] ** 2)) for each in (errors, scaled)]
                rows.append((priced.model(name).name, model.draws.paths, is_known.sum(), *sizes))
    if not rows:
        return
    names, paths, counts, in_price, in_volatility = zip(*rows, strict=True)
    columns = [
        Column.of("Model", names, "text"),
        Column.of("Paths", paths, "integer"),
        Column.of("Quotes", counts, "integer"),
        Column.of("In price", in_price, decimals=priced.decimals + 1),
        Column.of("In volatility", in_volatility, "percent", decimals=3),
    ]
    note = (
        f"The root mean square of each price's standard deviation over {REPLICATIONS} other sets "
        f"of draws, on up to {_DATES} evenly spaced dates. Divided by vega, it is in volatility."
    )
    intro = (
        "This table gives the error that simulation itself adds to a price. For no model is it "
        f"above {np.ceil(1e4 * max(in_volatility)) / 100:.2f} of a volatility point."
    )
    yield Table("Simulation error", columns, [note], intro=intro)
    for name, error in zip(names, in_volatility, strict=True):
        if error > _AIM:
            yield Notice(
                f"Simulation alone moves the prices of {name} by {100 * error:.3f} volatility "
                f"points, which is more than {100 * _AIM:g}.",
                "Give it more paths.",
            )


def _unreliable_prices(inputs: AnalysisInputs) -> Iterator[Output]:
    priced, history = inputs.priced, inputs.sample.history.as_quoted
    found: list[tuple[str, Stage, np.datetime64, np.datetime64, int]] = []
    for name, model in inputs.models.items():
        if not isinstance(model, ComponentGarch):
            continue
        flagged, shown = np.zeros(len(priced.quotes), bool), priced.model(name).name
        for stage in priced.stages:
            for fit, rows in _fits_by_date(inputs, name, stage):
                day = priced.contracts[rows]
                flags = model.is_unreliable(fit, day, history)
                flagged[rows] |= flags
                expiries = zip(*np.unique(day.expiry[flags], return_counts=True), strict=True)
                found += [(shown, stage, day.date[0], *expiry) for expiry in expiries]
        if flagged.any():
            dates = len(np.unique(priced.contracts.date[flagged]))
            yield Notice(
                f"{shown} cannot reliably price {counted(int(flagged.sum()), 'quote')} of "
                f"{len(flagged):,}, on {counted(dates, 'date')}, since its variance may turn "
                "negative before they expire. They stay in its errors.",
                "The table 'Unreliable prices' lists them.",
            )
    if found:
        yield _listing(found)


def _listing(found: Sequence[tuple[str, Stage, np.datetime64, np.datetime64, int]]) -> Table:
    names, stages, dates, expiries, counts = zip(*found, strict=True)
    columns = [
        Column.of("Model", names, "text"),
        Column.of("Stage", stages, "text"),
        Column.of("Date", dates, "date"),
        Column.of("Expiry", expiries, "date"),
        Column.of("Quotes", counts, "integer"),
    ]
    note = (
        f"The transform's modulus is above {MOST_REMAINDER:g} where it first rises, and where the "
        "pricing integral therefore stops. That is judged before a rule refits the level."
    )
    where = [{"date": str(d), "expiry": str(e)} for d, e in zip(dates, expiries, strict=True)]
    return Table("Unreliable prices", columns, [note], where=where, listing=True)
