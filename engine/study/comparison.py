"""Runs side by side: the settings that differ, the ranks, and the errors on the quotes shared."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from engine.analyses.grouping import ALL
from engine.analyses.measures import STATISTICS, StatisticName, model_errors, statistic_column
from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import Floats, Ints
from engine.core.values import Column, Table, mark_best
from engine.presentation.prose import abridged, counted, listed
from engine.runtime.progress import checkpoint
from engine.sample.dates import Stage
from engine.study.collection.shared_quotes import shared_rows
from engine.study.collection.values import RunCollection, standings_of
from engine.study.description import Described, describe_study
from engine.study.differences import changes_in_words, differences
from engine.study.results import Results
from engine.study.spec import BASE

_SETTINGS, _ERRORS = "Settings that differ", "Errors side by side"
_RANKS = "Changes of rank"
_MEASURES: tuple[StatisticName, ...] = ("rmse", "mae", "mape")
_MOST_CHANGES = 4


def compare_runs(runs: Mapping[str, Results]) -> tuple[Table, Table, Table]:
    """The settings, the ranks and the errors of any number of runs, each under its name."""
    return _settings_table(runs), _ranks_table(runs), _errors_table(runs)


def changes_between(earlier: Results, later: Results) -> str:
    """In a few words, as in "Minimum days: 14 and Model svi added"."""
    changes = []
    if (earlier.symbol, earlier.sources) != (later.symbol, later.sources):
        changes.append("the data")
    if earlier.study.name != later.study.name:
        return listed([*changes, "the study"])
    changes += changes_in_words(earlier.study, later.study)
    return abridged(changes, _MOST_CHANGES) or "nothing"


def _ranks_table(runs: Mapping[str, Results]) -> Table:
    """A model moves up or down only by passing another that both runs rank."""
    standings = {name: _headline(results) for name, results in runs.items()}
    ranks = pd.concat({name: each["rank"] for name, each in standings.items()}, axis=1)
    ranks = ranks.astype(float).sort_values(list(runs)[::-1])
    if not (ranks.count(axis=1) > 1).any():
        return Table(_RANKS, unavailable="No model is ranked in two of the runs")
    models = {m.id: m.name for results in runs.values() for m in results.priced.models}
    columns, first = (
        [Column.of("Model", [models[id] for id in ranks.index], "text")],
        next(iter(runs)),
    )
    for name, standing in standings.items():
        own = standing.reindex(ranks.index)
        in_set = own["in_set"].map({True: "yes", False: "no"}).fillna("")
        parts = [
            Column.of("Loss", own["loss"], "significant", decimals=4),
            Column.of("Rank", ranks[name], "integer"),
            Column.of("In set", in_set, "text"),
        ]
        if name != first:
            shared = ranks[[first, name]].dropna().rank(method="min")
            moves = (shared[first] - shared[name]).reindex(ranks.index)
            parts.append(Column.of("Change", list(map(_in_words, moves)), "text"))
        columns += [
            Column(f"{c.title}, {name}", c.values, c.kind, c.decimals, group=name, label=c.title)
            for c in parts
        ]
    notes = [
        "Each run is ranked and tested on its own quotes and by its own loss. A change is from "
        f"{first}, and counts only the models that both runs rank.",
        *(f"{name}: {run.ranking.notes[0]}" for name, run in runs.items() if run.priced.models),
    ]
    return Table(_RANKS, columns, notes)


def _headline(results: Results) -> pd.DataFrame:
    """The standings behind its verdict, by model. Those of pooled underlyings come last."""
    rows = standings_of(results)
    rows = rows[(rows["variant"] == BASE) & (rows["period"] == ALL)]
    return rows[rows["symbol"].isin(rows["symbol"].iloc[-1:])].set_index("model")


def _in_words(move: float) -> str:
    if np.isnan(move):
        return ""
    return f"{'up' if move > 0 else 'down'} {abs(move):.0f}" if move else "same"


def _settings_table(runs: Mapping[str, Results]) -> Table:
    rows = dict(differences(list(map(_described, runs.values()))))
    columns = [
        Column.of("Section", [section for section, _ in rows], "text"),
        Column.of("Setting", [label for _, label in rows], "text"),
        *(
            Column.of(name, [row[i] for row in rows.values()], "text")
            for i, name in enumerate(runs)
        ),
    ]
    return Table(_SETTINGS, columns, [] if rows else ["The runs have the same data and settings."])


def _described(results: Results) -> Described:
    described = {("Data", "Market"): results.market_name}
    for source in results.sources:
        details = f"{source.layout}, {source.rows:,} rows"
        if source.sha256:
            details += f", SHA-256 {source.sha256[:12]}"
        described["Data", f"{source.name} ({source.role})"] = details
    return described | describe_study(results.study) | {("Data", "Version"): results.version}


def _errors_table(runs: Mapping[str, Results]) -> Table:
    every = list(runs.values())
    if any(isinstance(run, RunCollection) and len(run.symbols) > 1 for run in every):
        return Table(
            _ERRORS, unavailable="A run pools several underlyings, whose prices differ in scale"
        )
    if len(markets := dict.fromkeys(run.symbol for run in every)) > 1:
        return Table(_ERRORS, unavailable=f"The runs are on different markets, {listed(markets)}")
    priced, rows = [run.priced for run in every], shared_rows(every)
    labels: list[tuple[str, str, int]] = []
    scores: list[list[list[float]]] = []
    for stage in (s for s in reversed(priced[0].stages) if all(s in run.stages for run in priced)):
        compared = [run.compared(stage)[own] for run, own in zip(priced, rows, strict=True)]
        in_all = np.logical_and.reduce(compared)
        rivals = [{model.id: model for model in run.rivals(stage)} for run in priced]
        names = {key: model.name for own in rivals for key, model in own.items()}
        for key, name in names.items() if in_all.any() else ():
            checkpoint()
            labels.append((stage.replace("-", " ").capitalize(), name, int(in_all.sum())))
            sides = zip(priced, rivals, rows, strict=True)
            scores.append([_scores(run, own.get(key), stage, at[in_all]) for run, own, at in sides])
    if not labels:
        return Table(_ERRORS, unavailable="No quote was priced in every run")
    stages, models, counts = zip(*labels, strict=True)
    columns = [
        Column.of("Stage", stages, "text"),
        Column.of("Model", models, "text"),
        Column.of("Quotes", counts, "integer"),
        *_score_columns(np.array(scores), list(runs), priced[0].decimals),
    ]
    return Table(_ERRORS, columns, _notes(every, rows))


def _scores(run: Priced, model: ModelPrices | None, stage: Stage, rows: Ints) -> list[float]:
    if model is None:
        return [np.nan] * len(_MEASURES)
    statistics = (STATISTICS[name] for name in _MEASURES)
    return [each.summary(model_errors(run, model, stage, each.scale)[rows]) for each in statistics]


def _score_columns(scores: Floats, names: Sequence[str], decimals: int) -> list[Column]:
    """`scores` is by row, run and measure."""
    columns = []
    for position, measure in enumerate(_MEASURES):
        by_run = scores[:, :, position].T
        plain = [
            statistic_column(f"{STATISTICS[measure].title}, {name}", measure, values, decimals)
            for name, values in zip(names, by_run, strict=True)
        ]
        rounded = np.round(by_run, plain[0].decimals + 2 * (plain[0].kind == "percent"))
        is_tied = np.fmin.reduce(rounded) == np.fmax.reduce(rounded)
        columns += mark_best(plain, list(np.where(is_tied, np.nan, rounded)))
    return columns


def _notes(runs: Sequence[Results], rows: Sequence[Ints]) -> list[str]:
    notes = [
        "On the quotes that every compared model of every run priced. The error is the model's "
        "price less the market's, and MAPE divides it by the market's.",
        "The lowest error of the runs is marked. A cell is empty where a run lacks the model.",
    ]
    prices = [
        run.priced.quotes["price"].to_numpy()[own] for run, own in zip(runs, rows, strict=True)
    ]
    if differing := np.count_nonzero(np.ptp(prices, axis=0)):
        notes.append(
            f"The runs use different market prices for {counted(int(differing), 'quote')} of those "
            "that they share. Each is judged against its own."
        )
    if len({run.study.schedule for run in runs}) > 1:
        notes.append("The schedules differ, so the same stage may be a different test in each.")
    return notes
