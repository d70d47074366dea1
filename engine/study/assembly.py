"""Put a sample and its models' fits together as priced quotes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from engine.analyses.priced import ESTIMATES, ModelPrices, Priced
from engine.core.arrays import Bools, as_days
from engine.data.market import Market
from engine.models.attempt import Attempt, Fits
from engine.models.base import Model
from engine.models.composite import members_of
from engine.sample.classes import labelled
from engine.sample.contracts import Contracts
from engine.sample.dates import Stage
from engine.sample.folds import strike_folds
from engine.sample.sample import Sample
from engine.sample.steps import schedule_on
from engine.study.entrants import Entrant
from engine.study.fitting import Fitted
from engine.study.spec import Study

_EXACT = "It repeats the quotes that it saw, so only later dates can judge it."
_FITS = {
    "date": "datetime64[s]",
    "model": "str",
    "status": "str",
    "reason": "str",
    "quotes": "int64",
    "loss": "float64",
    "at_bound": "str",
    "seconds": "float64",
    "reused": "bool",
}
_GROUPS = {"date": "datetime64[s]", "model": "str", "group": "str", "row": "int64"}


def labelled_quotes(study: Study, sample: Sample) -> pd.DataFrame:
    """Those of the span, as `Priced` has them."""
    in_span = sample.quotes.iloc[sample.earlier :].reset_index(drop=True)
    quotes = labelled(in_span, study.classes, sample.periods(as_days(in_span["date"])))
    if (schedule := schedule_on(sample, study.applied_schedule)).kind == "held-out-strikes":
        quotes["fold"] = strike_folds(Contracts.from_columns(quotes), schedule.folds)
    return quotes


def assemble(
    quotes: pd.DataFrame,
    market: Market,
    stages: tuple[Stage, ...],
    entrants: Sequence[Entrant],
    fitted: Mapping[str, Fitted],
) -> Priced:
    """`fitted` is by id, and lacks the models for which the market lacks an input."""
    nothing = np.broadcast_to(np.nan, len(quotes))
    unfitted = Fitted(Fits(), dict.fromkeys(stages, nothing), nothing)
    exact = {each.id: _EXACT for each in entrants if _repeats_quotes(each.model)}
    aside = {stage: _set_aside(fitted, stage, {}) for stage in stages[1:]}
    unranked = _without_a_say(fitted, aside.get("out-of-sample", {}))
    aside["in-sample"] = _set_aside(fitted, "in-sample", unranked | exact)
    priced_models = []
    for each in entrants:
        result = fitted.get(each.id, unfitted)
        reasons = {stage: aside[stage][each.id] for stage in stages if each.id in aside[stage]}
        if result is unfitted:
            reasons = dict.fromkeys(stages, each.model.missing_input(market))
        arrays = result.prices, result.deltas, reasons, result.by_rule
        hedges = result.hedges, result.jump_hedges
        priced_models.append(ModelPrices(each.id, each.name, each.colour, *arrays, *hedges))
    attempts = [(name, attempt) for name, result in fitted.items() for attempt in result.fits.days]
    estimates = [
        row for each in entrants if each.id in fitted for row in _estimates(each, fitted[each.id])
    ]
    frames = _fits(attempts), _parameters(attempts), _by_date(estimates, ESTIMATES)
    return Priced(quotes, tuple(priced_models), stages, *frames)


def _repeats_quotes(model: Model) -> bool:
    return (
        model.is_benchmark or model.repeats_quotes or any(map(_repeats_quotes, members_of(model)))
    )


def _without_a_say(fitted: Mapping[str, Fitted], unranked: Mapping[str, str]) -> dict[str, str]:
    """A model that takes no rank must not narrow the quotes on which the others are compared."""
    counts = {name: np.isfinite(fitted[name].prices["in-sample"]).sum() for name in fitted}
    fewest = min((counts[name] for name in counts.keys() - unranked), default=0)
    return {name: reason for name, reason in unranked.items() if counts[name] < fewest}


def _set_aside(
    fitted: Mapping[str, Fitted], stage: Stage, already: Mapping[str, str]
) -> dict[str, str]:
    """The models that would leave the others no quote in common, widest coverage kept first."""
    priced = {
        name: np.isfinite(fitted[name].prices[stage]) for name in fitted if name not in already
    }
    aside = dict(already)
    common: Bools | bool = True
    for name in sorted(priced, key=lambda name: -np.count_nonzero(priced[name])):
        if (priced[name] & common).any():
            common = priced[name] & common
        elif priced[name].any():
            aside[name] = "It priced none of the quotes that the other models have in common."
        else:
            reasons = Counter(a.reason for a in fitted[name].fits.days if a.reason).most_common(1)
            aside[name] = f"{reasons[0][0].rstrip('.')}." if reasons else "It priced no quotes."
    return aside


def _fits(attempts: Sequence[tuple[str, Attempt]]) -> pd.DataFrame:
    rows = [
        (a.date, name, a.status, a.reason, a.quotes, loss, at_bound, a.seconds, a.reused)
        for name, a in attempts
        for loss, at_bound in [(a.fit.loss, ", ".join(a.fit.at_bound)) if a.fit else (np.nan, "")]
    ]
    return _by_date(rows, _FITS)


def _parameters(attempts: Sequence[tuple[str, Attempt]]) -> pd.DataFrame:
    groups = [
        (attempt.date, name, group, values)
        for name, attempt in attempts
        if attempt.fit
        for group, values in attempt.fit.groups.items()
    ]
    labels = _by_date([(*each[:3], row) for row, each in enumerate(groups)], _GROUPS)
    in_order = [groups[row][3] for row in labels.pop("row").tolist()]
    frame = labels.take(np.repeat(labels.index, list(map(len, in_order)))).reset_index(drop=True)
    frame["parameter"] = pd.array([name for values in in_order for name in values], "str")
    frame["value"] = np.array([value for values in in_order for value in values.values()], float)
    return frame


def _estimates(entrant: Entrant, fitted: Fitted) -> Iterator[tuple[object, ...]]:
    """Rows for each window's declared parameters, and any other with an error. Not the state."""
    model = entrant.model
    names = [p.name for p in model.parameters if p.name not in model.state_parameters]
    for attempt in fitted.fits.estimates:
        for group, values in attempt.fit.groups.items() if attempt.fit else ():
            errors = {} if group or not attempt.fit else attempt.fit.standard_errors
            for name in filter(values.__contains__, dict.fromkeys([*names, *errors])):
                label = f"{name} ({group})" if group else name
                yield attempt.date, entrant.id, label, values[name], errors.get(name, np.nan)


def _by_date(rows: Sequence[tuple[object, ...]], schema: Mapping[str, str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=list(schema)).astype(schema)
    return frame.sort_values("date", kind="stable", ignore_index=True)
