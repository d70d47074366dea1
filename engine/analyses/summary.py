"""The ranking that opens every study's results."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.leverage import who_was_given_leverage
from engine.analyses.losses import STATISTIC_OF, Losses, by_id, ranks
from engine.analyses.measures import STATISTICS, Errors, StatisticName, statistic_column
from engine.analyses.readings import extent, introduced
from engine.analyses.verdict import findings_of_ranking
from engine.core.arrays import as_days
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.prose import counted, listed
from engine.sample.dates import RULES, Rule

_ALWAYS: tuple[StatisticName, ...] = ("rmse", "mae", "mape", "iv-rmse")
_BESIDE: dict[Rule, Rule] = {"forecast": "level", "level": "forecast"}


def summarise(inputs: AnalysisInputs) -> Iterator[Output]:
    priced = inputs.priced
    stage = priced.ranked_stage
    judged = Errors(priced, stage)
    losses = Losses.of(judged, inputs.scoring)
    everyone = [model.id for model in priced.models]
    order = [everyone[i] for i in np.argsort(by_id(losses, everyone), kind="stable")]

    fits = priced.fits.assign(failed=priced.fits["status"].isin(["failed", "not converged"]))
    totals = fits.groupby("model")[["failed", "seconds"]].sum().reindex(order)
    scores, notes = _scores(inputs, judged, losses, order)
    columns = [
        Column.of("Rank", ranks(by_id(losses, order)), "integer", id="rank"),
        Column.of("Model", order, "text", id="model"),
        Column.of("Name", [priced.model(name).name for name in order], "text", id="name"),
        *scores,
    ]
    notes += [*judged.notes(), *_dates_compared(judged, losses)]
    if stage != "in-sample" and priced.rivals("in-sample"):
        seen = Errors(priced, "in-sample")
        for name in ("rmse", "iv-rmse"):
            column = _statistic(seen, name, order)
            title = f"In-sample {column.title}"
            columns.append(
                replace(column, title=title, id="", group="In sample", label=column.title)
            )
        notes += [f"In sample: {note}" for note in seen.notes()[1:] if note not in notes]
    columns += [
        Column.of("Failed fits", totals["failed"], "integer"),
        Column.of("Fitting time (s)", totals["seconds"], decimals=2),
    ]
    notes.append("Failed fits include those that did not converge, whose prices still count.")
    if any(reasons := [priced.model(name).aside.get(stage, "") for name in order]):
        columns.append(Column.of("Not ranked because", reasons, "text"))
    yield introduced(
        Table("Ranking", columns, notes, where=[{"compared": stage}] * len(order), section=stage),
        f"This table ranks the models by their {losses.in_words} {inputs.describe(stage)}.",
        extent("It", losses.column("", by_id(losses, order)), list(columns[2].values)),
    )
    yield from findings_of_ranking(inputs, judged, losses.in_order(losses.scores))
    yield from map(Finding, _dates_compared(judged, losses))


def _scores(
    inputs: AnalysisInputs, judged: Errors, losses: Losses, order: list[str]
) -> tuple[list[Column], list[str]]:
    """The figure that ranks, the same under the other fair rule, and the usual statistics."""
    rule, is_ahead = inputs.schedule.rule, judged.stage != "in-sample"
    notes = [f"Ranked by the {losses.in_words} {inputs.describe(judged.stage)}."]
    columns = [_statistic(judged, name, order) for name in _ALWAYS]
    leading = []
    if losses.average == "daily" or STATISTIC_OF[losses.loss] not in _ALWAYS:
        leading.append(losses.column(losses.title, by_id(losses, order)))
    if is_ahead and (other := _BESIDE.get(rule)):
        beside = Losses.of(Errors(inputs.priced.under(other), judged.stage), inputs.scoring)
        leading = [replace(c, group=losses.title, label=rule.capitalize()) for c in leading]
        title = f"{losses.title}, {other} rule"
        heading = (losses.title, other.capitalize()) if leading else ("", "")
        leading.append(losses.column(title, by_id(beside, order), *heading))
        notes += [f"{name.capitalize()} rule. {RULES[name]}" for name in (rule, other)]
        notes += filter(None, [who_was_given_leverage(inputs), *_without_a_level(inputs)])
    if losses.average == "daily":
        notes.append("The other statistics pool all quotes, so a few days can dominate them.")
    return [*map(_with_best, leading), *columns], notes


def _dates_compared(judged: Errors, losses: Losses) -> list[str]:
    """Where some model starts late or stops early, as a learner and a file of predictions do."""
    dates, spans = judged.priced.terms.date, {}
    for model in judged.models:
        is_priced = np.isfinite(model.prices[judged.stage])
        spans[model.name] = tuple(
            as_days(dates[[is_priced.argmax(), -1 - is_priced[::-1].argmax()]])
        )
    if len(set(spans.values())) < 2 or not len(losses.dates):
        return []
    first, last = min(span[0] for span in spans.values()), max(span[1] for span in spans.values())
    short = [name for name, span in spans.items() if span != (first, last)]
    whole = [name for name in spans if name not in short]
    extent = f"Prices run from {first} to {last}, but not those of {listed(short)}."
    if 0 < len(whole) < len(short):
        extent = f"Only the prices of {listed(whole)} run from {first} to {last}."
    return [
        f"All are compared on {counted(len(losses.dates), 'date')}, from {losses.dates[0]} to "
        f"{losses.dates[-1]}. {extent}"
    ]


def _without_a_level(inputs: AnalysisInputs) -> list[str]:
    return [
        f"{inputs.priced.model(name).name} declares no level, so the level rule refits nothing."
        for name, model in inputs.models.items()
        if (fit := next((a.fit for a in inputs.attempts[name] if a.fit), None))
        if model.level_of(fit) is None
    ]


def _statistic(errors: Errors, name: StatisticName, ids: list[str]) -> Column:
    values = errors.overall(name)
    ordered = pd.Series(values, [model.id for model in errors.models]).reindex(ids).to_numpy()
    title = STATISTICS[name].title
    return _with_best(statistic_column(title, name, ordered, errors.priced.decimals))


def _with_best(column: Column) -> Column:
    values = column.values
    return replace(column, best=values == np.fmin.reduce(values)) if len(values) > 1 else column
