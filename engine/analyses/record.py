"""The tables that close every study's results: what was dropped, what failed, what was fitted."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.priced import Priced
from engine.core.notices import Notice
from engine.core.values import Column, Table
from engine.models.attempt import Status
from engine.presentation.prose import listed

_VERBS = {"failed": "failed", "not converged": "did not converge", "skipped": "were skipped"}

_MOST_LINES = 2
_NARROW = 0.8  # of the most quotes that a model priced
_MOST_REASONS = 2


def record_of_run(inputs: AnalysisInputs) -> tuple[list[Table], list[Notice]]:
    """The tables, and warnings of what they hold that a reader must not miss."""
    priced = inputs.priced
    if not priced.models:
        return [inputs.sample.funnel_table()], []
    tables = [
        inputs.sample.funnel_table(),
        _fits_by_model(priced),
        _troubled_fits(priced.fits),
        _parameters(priced.parameters),
    ]
    return tables, [Notice(text) for text in _warnings(inputs)]


def missing_tables(tables: Sequence[Table], *, is_one_date: bool = False) -> list[Notice]:
    """One notice for all that the data cannot support, and one for each that met an error."""
    missing = [table for table in tables if table.unavailable]
    unsupported = [table for table in missing if not table.has_failed]
    folded = unsupported if len(unsupported) > 1 or is_one_date else []
    notices = [
        Notice(f'"{table.title}" is not available. {table.unavailable}')
        for table in missing
        if table not in folded
    ]
    if folded and is_one_date:
        empty = f"{len(folded)} tables that need more dates are" if folded[1:] else "one table is"
        notices.append(Notice(f"There is only one date, so {empty} empty.", severity="note"))
    elif folded:
        why = why_missing(folded)
        why = why if len(why) <= _MOST_REASONS else ["Each says why."]
        notices.append(Notice(" ".join([f"The data cannot support {len(folded)} tables.", *why])))
    return notices


def why_missing(tables: Sequence[Table]) -> list[str]:
    """Each reason why some of these tables are not available, after their titles."""
    titles: dict[str, list[str]] = {}
    for table in tables:
        if table.unavailable:
            titles.setdefault(table.unavailable, []).append(f'"{table.title}"')
    return [f"{listed(names)}: {reason}" for reason, names in titles.items()]


def _fits_by_model(priced: Priced) -> Table:
    ids, fits = [model.id for model in priced.models], priced.fits

    def count(title: str, chosen: pd.Series) -> Column:
        return Column.of(
            title, fits["model"][chosen].value_counts().reindex(ids).fillna(0), "integer"
        )

    return Table(
        "Fits by model",
        [
            Column.of("Model", ids, "text"),
            *(count(status.capitalize(), fits["status"] == status) for status in get_args(Status)),
            count("At a bound", fits["at_bound"] != ""),
            *(
                Column.of(
                    f"Quotes priced {stage.replace('-', ' ')}",
                    [np.isfinite(model.prices[stage]).sum() for model in priced.models],
                    "integer",
                )
                for stage in priced.stages
            ),
            count("Reused", fits["reused"]),
        ],
        [
            "A skipped fit had too little data to try. A fit that did not converge still prices.",
            "A reused fit was made by an earlier run from the same quotes, and is identical.",
            f"{len(priced.quotes):,} quotes passed the filters.",
            *_missing_volatilities(priced.quotes),
        ],
        section="record",
        appendix=True,
        intro=f"This table accounts for all {len(fits):,} fits, of which "
        + listed(f"{(fits['status'] == status).sum():,} {verb}" for status, verb in _VERBS.items())
        + ".",
    )


def _missing_volatilities(quotes: pd.DataFrame) -> list[str]:
    counts = quotes["why_no_volatility"].value_counts()
    reasons = [f"{count:,} {reason}" for reason, count in counts.items() if reason and count]
    return [f"Without an implied volatility: {', '.join(reasons)}."] if reasons else []


def _troubled_fits(fits: pd.DataFrame) -> Table:
    shown = fits[(fits["status"] != "fitted") | (fits["reason"] != "") | (fits["at_bound"] != "")]
    severity = {"failed": 0, "not converged": 1, "skipped": 2, "fitted": 3}
    shown = shown.sort_values("status", key=lambda status: status.map(severity), kind="stable")
    return Table(
        "Failed and flagged fits",
        [
            Column.of("Date", shown["date"], "date"),
            Column.of("Model", shown["model"], "text"),
            Column.of("Status", shown["status"], "text"),
            Column.of("Quotes", shown["quotes"], "integer"),
            Column.of("At a bound", shown["at_bound"], "text"),
            Column.of("Reason", shown["reason"], "text"),
        ],
        [
            "Fits that failed, did not converge or were skipped, and then those with a "
            "parameter at a bound or a remark."
            if len(shown)
            else "Every fit succeeded."
        ],
        listing=True,
        section="record",
    )


def _parameters(parameters: pd.DataFrame) -> Table:
    return Table(
        "Parameters by date",
        [
            Column.of("Date", parameters["date"], "date"),
            *(
                Column.of(name.capitalize(), parameters[name], "text")
                for name in ("model", "group", "parameter")
            ),
            Column.of("Value", parameters["value"], "significant", decimals=6),
        ],
        ["Each is dated by its fit: the last date that the fit saw."],
        listing=True,
        id="parameters-by-date",
        section="estimates",
    )


def _warnings(inputs: AnalysisInputs) -> list[str]:
    priced = inputs.priced
    warnings = []
    is_short = inputs.schedule.kind != "in-sample" and priced.stage == "in-sample"
    if is_short and not inputs.is_one_date:
        warnings.append(
            f"The {inputs.schedule.kind} schedule finds no later quotes to price, "
            "so the models are judged in sample."
        )
    if inputs.schedule.horizon != inputs.schedule.days_ahead:
        warnings.append("The horizon is not used: only the next-day schedule has one.")
    for model in priced.models:
        is_exact = inputs.models[model.id].is_benchmark and priced.stage == "in-sample"
        if (reason := model.aside.get(priced.stage)) and not is_exact:
            warnings.append(f"{model.id} steps aside. {reason}")
    for status in _VERBS:
        warnings += _fits_that(status, priced)
    return warnings + _narrowed_comparison(priced)


def _fits_that(status: str, priced: Priced) -> list[str]:
    """A line for each model. Thin days make most models skip, and they then share one."""
    lines: dict[str, tuple[int, str]] = {}
    for model in priced.rivals(priced.stage):
        fits = priced.fits[priced.fits["model"] == model.id]
        # A date without quotes is no event: there was nothing to fit.
        reasons = fits["reason"][(fits["status"] == status) & (fits["quotes"] > 0)]
        if count := len(reasons):
            commonest = reasons.mode()[0].rstrip(".")
            remark = f" (commonest remark: {commonest})." if commonest else "."
            lines[model.id] = count, f"{count:,} of {len(fits):,} fits {_VERBS[status]}{remark}"
    if status != "skipped" or len(lines) <= _MOST_LINES:
        return [f"{name}: {line}" for name, (_, line) in lines.items()]
    most, *others = sorted(lines, key=lambda name: -lines[name][0])
    return [f"{most}: {lines[most][1]} So were some of {listed(others)}."]


def _narrowed_comparison(priced: Priced) -> list[str]:
    """Models are compared on common quotes, so one with few prices shrinks every table."""
    rivals, common = priced.rivals(priced.stage), priced.compared(priced.stage).sum()
    counts = {model.id: np.isfinite(model.prices[priced.stage]).sum() for model in rivals}
    most = max(counts.values(), default=0)
    narrow = [name for name, count in counts.items() if count < _NARROW * most]
    if not narrow:
        return []
    return [
        f"The models are compared on only {common:,} quotes, where some priced {most:,}. "
        f"To compare the others on more, leave out {listed(narrow)}."
    ]
