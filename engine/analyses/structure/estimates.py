"""The parameters that were estimated on windows of days, as a journal sets them."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import stdtrit

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.readings import introduced
from engine.core.cells import shown
from engine.core.errors import NotEnoughDataError
from engine.core.notices import Notice
from engine.core.values import Column, Finding, Output, Table
from engine.models.attempt import Attempt
from engine.models.factors import FactorModel
from engine.models.panel import FEWEST_DAYS
from engine.presentation.prose import abridged, counted, listed
from engine.stats.long_run import cosine_count

_NO_REVERSION = 0.05  # a half-life of 14 years, which no listed option lives to see
_MOSTLY = 0.5


class Estimates(Analysis, frozen=True, kw_only=True):
    id = "estimates"
    name = "Parameter estimates"
    summary = "Parameters estimated on a window of days, with errors that allow for dependence."
    section = "estimates"

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return not inputs.priced.estimates.empty

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        estimates = inputs.priced.estimates
        if estimates.empty:
            raise NotEnoughDataError(
                "No parameters were estimated on a window. Set the schedule's training days, or "
                "give each day of a month or span its own state"
            )
        latest = estimates[estimates["date"] == estimates.groupby("model")["date"].transform("max")]
        made = {
            name: [attempt for attempt in fits.estimates if attempt.fit]
            for name, fits in inputs.fits.items()
            if name in set(latest["model"])
        }
        by_model = {name: latest[latest["model"] == name].set_index("parameter") for name in made}
        names = list(dict.fromkeys(name for own in by_model.values() for name in own.index))
        columns = [
            Column.of(
                inputs.priced.model(name).name,
                own["estimate"].reindex(names),
                "significant",
                decimals=4,
                standard_errors=own["standard_error"].reindex(names).to_numpy(),
            )
            for name, own in by_model.items()
        ]
        notes = [_window(inputs.priced.model(name).name, own) for name, own in made.items()]
        notes.append(
            "Standard errors come from each day's sum of scores, with its state fitted. Each is "
            "the larger of the cosine estimate, which allows for dependence between days, and "
            "that for independent days. A parameter has none if it is held, at a bound or "
            f"undetermined, on fewer than {FEWEST_DAYS} days, or where the state is no parameter."
        )
        if any(inputs.models[name].returns_needed for name in made):
            notes.append("A GARCH model's state is filtered, and its returns have scores too.")
        first = [
            f"{name} = {text}" for row, name in enumerate(names) if (text := shown(columns[0], row))
        ]
        yield introduced(
            Table(self.heading, [Column.of("Parameter", names, "text"), *columns], notes),
            "This table gives each model's latest estimates.",
            f"Those of {columns[0].title} are {abridged(first, 8)}.",
            f"Of the {len(latest)} estimates, {latest['standard_error'].count()} have a standard "
            "error.",
        )
        if cases := [
            case for name in made for case in _without_reversion(inputs, name, made[name])
        ]:
            yield Finding(
                f"The speed of mean reversion goes to zero for {listed(cases)}. The options then "
                "show no mean, so that factor's θ is no long-run variance."
            )
        yield from _short_windows(inputs, made)


def _window(name: str, attempts: Sequence[Attempt]) -> str:
    last = attempts[-1]
    days, fit = len(last.days), last.fit
    which = f"the last of {len(attempts):,} estimates, on " if len(attempts) > 1 else ""
    text = (
        f"{name}: {which}{counted(last.quotes, 'quote')} of {counted(days, 'day')} from "
        f"{last.days[0]} to {last.date}."
    )
    if fit and fit.standard_errors:
        width = stdtrit(cosine_count(days), 0.975)
        text += f" A 95% interval is {width:.2f} standard errors to either side."
    if fit and fit.at_bound:
        text += f" At a bound: {listed(fit.at_bound)}."
    return text if not fit or fit.converged else f"{text} The search did not converge."


def _without_reversion(
    inputs: AnalysisInputs, name: str, attempts: Sequence[Attempt]
) -> Iterator[str]:
    if not isinstance(model := inputs.models[name], FactorModel):
        return
    for factor in (each for each in model.factors if each.kappa not in model.fixed):
        if count := sum(a.fit[factor.kappa] < _NO_REVERSION for a in attempts if a.fit):
            often = f" in {count:,} of {len(attempts):,} estimates" if len(attempts) > 1 else ""
            yield f"{factor.kappa} of {inputs.priced.model(name).name}{often}"


def _short_windows(inputs: AnalysisInputs, made: dict[str, list[Attempt]]) -> Iterator[Notice]:
    """A window grows from the sample's first day, so early estimates have fewer days than asked."""
    shares: dict[int, float] = {}
    for name, attempts in made.items():
        training = inputs.models[name].training(inputs.schedule.training)
        whole = -(-training.train_days // training.train_step)
        if share := float(np.mean([len(attempt.days) < whole for attempt in attempts])):
            shares[training.train_days] = share
    for days, share in shares.items():
        if share > 0.1:
            yield Notice(
                f"{share:.0%} of the estimates on {days:,} days had fewer, since the quotes do not "
                "go back so far.",
                "To judge full windows alone, price from a later date.",
                severity="warning" if share > _MOSTLY else "note",
            )
