"""Two runs side by side: the settings that differ, and the errors on the quotes they share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.analyses.measures import STATISTICS, StatisticName, model_errors, statistic_column
from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import Floats, Ints
from engine.core.values import Column, Table, mark_best
from engine.runtime.progress import checkpoint
from engine.sample.dates import Stage
from engine.study.description import INCLUDED, NOT_SET, Described, describe_study
from engine.study.results import Results

_SETTINGS, _ERRORS = "Settings that differ", "Errors side by side"
_RANKS = "Changes of rank"
_CONTRACT = ["date", "time", "root", "expiry", "strike", "is_call", "volume"]
_MEASURES: tuple[StatisticName, ...] = ("rmse", "mae", "mape")


def compare_runs(
    first: Results, second: Results, names: tuple[str, str] = ("Run 1", "Run 2")
) -> tuple[Table, ...]:
    return _settings_table(first, second, names), _errors_table(first, second, names)


def compare_ranks(first: Results, second: Results, names: tuple[str, str]) -> Table:
    """A model moves up or down only by passing another that both runs rank."""
    ranks = pd.concat([_ranks(first), _ranks(second)], axis=1).sort_values([1, 0])
    shared = ranks.dropna().rank(method="min")
    moves = (shared[0] - shared[1]).reindex(ranks.index)
    if shared.empty:
        return Table(_RANKS, unavailable="No model is ranked in both runs")
    models = {m.id: m.name for results in (first, second) for m in results.priced.models}
    columns = [
        Column.of("Model", [models[name] for name in ranks.index], "text"),
        *(Column.of(f"Rank, {name}", ranks[side], "integer") for side, name in enumerate(names)),
        Column.of("Change", [_in_words(move) for move in moves], "text"),
    ]
    notes = [
        "Each run is ranked on its own quotes and by its own score. "
        "The change counts only the models that both runs rank."
    ]
    return Table(_RANKS, columns, notes)


def _in_words(move: float) -> str:
    if np.isnan(move):
        return ""
    return f"{'up' if move > 0 else 'down'} {abs(move):.0f}" if move else "same"


def _ranks(results: Results) -> pd.Series:
    if not results.priced.models:
        return pd.Series(dtype=float)
    return pd.Series(results.ranking.column("rank").values, results.best_first)


def _settings_table(first: Results, second: Results, names: Sequence[str]) -> Table:
    sides = _described(first), _described(second)
    shared = {section for section, _ in sides[0]} & {section for section, _ in sides[1]}
    # A model that only one run has takes one row, and not one for each of its settings.
    keys = [
        (section, label)
        for section, label in sides[0] | sides[1]
        if section in shared or label == INCLUDED
        if sides[0].get((section, label)) != sides[1].get((section, label))
    ]
    columns = [
        Column.of("Section", [section for section, _ in keys], "text"),
        Column.of("Setting", [label for _, label in keys], "text"),
    ]
    for name, side in zip(names, sides, strict=True):
        values = [side.get(key, NOT_SET if key[0] in shared else "no") for key in keys]
        columns.append(Column.of(name, values, "text"))
    return Table(_SETTINGS, columns, [] if keys else ["The runs have the same data and settings."])


def _described(results: Results) -> Described:
    described = {("Data", "Market"): results.market_name}
    for source in results.sources:
        details = f"{source.layout}, {source.rows:,} rows"
        if source.sha256:
            details += f", SHA-256 {source.sha256[:12]}"
        described["Data", f"{source.name} ({source.role})"] = details
    return described | describe_study(results.study) | {("Data", "Version"): results.version}


def _errors_table(first: Results, second: Results, names: Sequence[str]) -> Table:
    if first.market_name != second.market_name:
        markets = f"{first.market_name} and {second.market_name}"
        return Table(_ERRORS, unavailable=f"The runs are on different markets, {markets}")
    runs = first.priced, second.priced
    pairs = _paired_rows(first, second)
    labels: list[tuple[str, str, int]] = []
    scores: list[list[list[float]]] = []
    for stage in (stage for stage in reversed(runs[0].stages) if stage in runs[1].stages):
        both = runs[0].compared(stage)[pairs[0]] & runs[1].compared(stage)[pairs[1]]
        rivals = [{model.id: model for model in run.rivals(stage)} for run in runs]
        for key, model in (rivals[0] | rivals[1]).items() if both.any() else ():
            checkpoint()
            labels.append((stage.replace("-", " ").capitalize(), model.name, int(both.sum())))
            sides = zip(runs, rivals, pairs, strict=True)
            scores.append([_scores(run, own.get(key), stage, at[both]) for run, own, at in sides])
    if not labels:
        return Table(_ERRORS, unavailable="No quote was priced in both runs")
    stages, models, counts = zip(*labels, strict=True)
    columns = [
        Column.of("Stage", stages, "text"),
        Column.of("Model", models, "text"),
        Column.of("Quotes", counts, "integer"),
        *_score_columns(np.array(scores), names),
    ]
    return Table(_ERRORS, columns, _notes(first, second, pairs))


def _paired_rows(first: Results, second: Results) -> tuple[Ints, Ints]:
    """The rows of the quotes that are in both runs."""
    # Trades of one contract can share a second. Their prices tell them apart, if they are
    # of the same kind in both runs, and after that their order.
    keys = _CONTRACT + (
        ["price"] if first.study.pricing.price == second.study.pricing.price else []
    )
    sides = []
    for quotes in (first.priced.quotes, second.priced.quotes):
        checkpoint()
        turn = quotes.groupby(keys, dropna=False, observed=True, sort=False).cumcount()
        sides.append(quotes[keys].assign(turn=turn, row=np.arange(len(quotes))))
    paired = pd.merge(*sides, on=[*keys, "turn"])
    return paired["row_x"].to_numpy(), paired["row_y"].to_numpy()


def _scores(run: Priced, model: ModelPrices | None, stage: Stage, rows: Ints) -> list[float]:
    if model is None:
        return [np.nan] * len(_MEASURES)
    statistics = (STATISTICS[name] for name in _MEASURES)
    return [each.summary(model_errors(run, model, stage, each.scale)[rows]) for each in statistics]


def _score_columns(scores: Floats, names: Sequence[str]) -> list[Column]:
    """`scores` is by row, run and measure."""
    columns = []
    for position, measure in enumerate(_MEASURES):
        pair = scores[:, :, position].T
        plain = [
            statistic_column(f"{STATISTICS[measure].title}, {name}", measure, values)
            for name, values in zip(names, pair, strict=True)
        ]
        contested = np.isfinite(pair).all(axis=0) & ~np.isclose(pair[0], pair[1], rtol=1e-9, atol=0)
        columns += mark_best(plain, list(np.where(contested, pair, np.nan)))
    return columns


def _notes(first: Results, second: Results, pairs: tuple[Ints, Ints]) -> list[str]:
    notes = [
        "On the quotes that every compared model of both runs priced. The error is the model's "
        "price less the market's, in points, and MAPE divides it by the market's.",
        "The lower error of each pair is marked. A cell is empty where a run lacks the model.",
    ]
    runs = zip((first, second), pairs, strict=True)
    prices = [results.priced.quotes["price"].to_numpy()[rows] for results, rows in runs]
    if differing := np.count_nonzero(prices[0] != prices[1]):
        notes.append(
            f"The runs use different market prices for {differing:,} of the quotes that they "
            "share. Each is judged against its own."
        )
    if first.study.schedule != second.study.schedule:
        notes.append("The schedules differ, so the same stage may be a different test in each.")
    return notes
