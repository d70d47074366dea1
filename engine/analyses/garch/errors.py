"""GARCH option models' errors where they were estimated and afterwards, beside the benchmark."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.garch.estimated import Estimated, require_estimated
from engine.analyses.league.standings import Standing, standings
from engine.analyses.losses import STATISTIC_OF, benchmark_name
from engine.analyses.measures import STATISTICS, Errors, StatisticName
from engine.core.arrays import Bools
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.prose import counted, joined, p_value
from engine.sample.dates import Stage
from engine.stats.regression import LEVEL

_FAR = 1.5  # times the benchmark's error
_GROUPS: dict[Stage, str] = {"in-sample": "In sample", "out-of-sample": "Out of sample"}


class GarchErrors(Analysis, frozen=True, kw_only=True):
    id = "garch-errors"
    name = "Errors in and out of sample"
    summary = "GARCH models' errors on the quotes that estimated them and later, beside the walk."

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        found, priced = require_estimated(inputs), inputs.priced
        columns, notes = [Column.of("Model", [model.name for model in priced.models], "text")], []
        for stage in priced.stages:
            rows = priced.compared(stage)
            if is_split := stage == "in-sample" and bool(inputs.schedule.first_share):
                rows = rows & np.isin(priced.contracts.date, found[0].days)
            if rows.any():
                columns += _columns(inputs, stage, rows)
                notes.append(_note(inputs, stage, rows, is_split=is_split))
        verdict = ""
        if priced.ranked_stage == "out-of-sample":
            ranking = standings(priced, inputs.schedule, inputs.scoring, inputs.analyses)
            verdict = _verdict(inputs, found, ranking[0]) if ranking else ""
        intro = joined("This table pools each model's errors over the quotes.", verdict)
        yield Table(self.heading, columns, notes, intro=intro)
        if verdict:
            yield Finding(verdict, headline=True)


def _columns(inputs: AnalysisInputs, stage: Stage, rows: Bools) -> Iterator[Column]:
    priced, errors = inputs.priced, Errors(inputs.priced, stage)
    names: list[StatisticName] = [STATISTIC_OF[inputs.scoring.judged_by], "iv-rmse", "rmse"]
    for name in dict.fromkeys(names):
        statistic, (figures,) = STATISTICS[name], errors.summarise(name, [np.flatnonzero(rows)])
        by_id = dict(zip((model.id for model in errors.models), figures, strict=True))
        values = np.array([by_id.get(model.id, np.nan) for model in priced.models])
        yield Column(
            f"{statistic.title}, {_GROUPS[stage].lower()}",
            values,
            "percent" if statistic.is_percent else "number",
            2 if statistic.is_percent else priced.decimals,
            best=values == np.fmin.reduce(values),
            group=_GROUPS[stage],
            label=statistic.title,
        )


def _note(inputs: AnalysisInputs, stage: Stage, rows: Bools, *, is_split: bool) -> str:
    dates = np.unique(inputs.priced.contracts.date[rows])
    span = (
        f"{_GROUPS[stage]}: {counted(int(rows.sum()), 'quote')} on {counted(len(dates), 'date')} "
        f"from {dates[0]} to {dates[-1]}"
    )
    if stage == "out-of-sample":
        return f"{span}, each priced {inputs.describe(stage)}."
    has_benchmark = any(model.is_benchmark for model in inputs.models.values())
    return joined(
        f"{span}, which are those of the estimates. Other tables' in-sample figures cover every "
        "day, with the parameters held."
        if is_split
        else f"{span}, each priced with the parameters in force that day.",
        "A benchmark repeats the quotes that it saw, so it has no figure." if has_benchmark else "",
    )


def _verdict(inputs: AnalysisInputs, found: Sequence[Estimated], standing: Standing) -> str:
    """The best GARCH model against the plain benchmark, which is the first that is listed."""
    losses, panel = standing.losses, standing.panel
    scores = dict(zip((model.id for model in losses.models), losses.scores, strict=True))
    rivals = [each for each in found if each.prices.id in scores]
    walk = next(
        (name for name, m in inputs.models.items() if m.is_benchmark and name in scores), ""
    )
    if not (rivals and walk and scores[walk] > 0):
        return ""
    best, name = min(rivals, key=lambda each: scores[each.prices.id]), panel.name(walk)
    ratio, test = scores[best.prices.id] / scores[walk], panel.pair(best.prices.id, walk)
    walks, is_clear = benchmark_name(name), not panel.is_too_short and test.p < LEVEL
    if panel.is_too_short:
        opening = f"There are too few days to test a GARCH model against {walks}."
    elif is_clear and ratio > 1 and test.value > 0:
        opening = f"No GARCH model {'comes near' if ratio > _FAR else 'matches'} {walks}."
    elif is_clear and ratio < 1 and walk not in panel.kept:
        opening = f"A GARCH model beats {walks}."
    else:
        opening = f"No GARCH model is shown to beat {walks}."
    tested = f" ({p_value(test.p)})" if not panel.is_too_short and np.isfinite(test.p) else ""
    size = f"The best, {best.prices.name}, has {ratio:.2f} times its {losses.in_words}{tested}."
    if any(each.model.relevel for each in rivals) or inputs.schedule.rule == "level":
        return joined(opening, size)
    return joined(
        opening,
        size,
        "The benchmark starts from the latest option prices, while these models take each day's "
        "variance from the returns alone.",
    )
