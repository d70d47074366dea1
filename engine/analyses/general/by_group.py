"""Where the best model of a table of errors gains, where it loses, and whether that is noise."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.grouping import ALL, Group
from engine.analyses.losses import overlap_of
from engine.analyses.measures import STATISTICS, Errors, StatisticName
from engine.analyses.readings import extent
from engine.core.arrays import Floats, Ints
from engine.core.cells import shown
from engine.core.values import Column
from engine.presentation.prose import counted, joined
from engine.stats import errors as summaries
from engine.stats.comparison import holm, with_ties
from engine.stats.loss_panel import LossPanel
from engine.stats.regression import LEVEL, Coefficient

_POWERS = {summaries.root_mean_square: 2, summaries.mean_absolute: 1}


def is_size(name: StatisticName) -> bool:
    """Whether a statistic measures the size of the errors, and not their direction."""
    return STATISTICS[name].summary in _POWERS


def leader_by_group(
    inputs: AnalysisInputs,
    errors: Errors,
    name: StatisticName,
    groups: Sequence[Group],
    columns: Sequence[Column],
    overall: Floats,
) -> str:
    """`columns` and `overall` have each model's statistic, by group and on all the quotes."""
    title, names = columns[0].group.replace("Mean", "mean"), [m.name for m in errors.models]
    rows = [row for row, group in enumerate(groups) if ALL not in group.labels]
    labels = [", ".join(groups[row].labels) for row in rows]
    columns = [replace(column, values=column.values[rows]) for column in columns]
    if len(names) == 1 or not is_size(name) or not np.isfinite(overall).all():
        pairs = list(zip(names, columns, strict=True))[:2]
        return joined(*(extent(f"For {model}, the {title}", c, labels) for model, c in pairs))
    leader, second = np.argsort(overall, kind="stable")[:2]
    whole = replace(columns[0], values=overall)
    if shown(whole, leader) == shown(whole, second):
        tie = f"{names[leader]} and {names[second]} share the lowest {title}"
        return f"Over all the quotes, {tie}, {shown(whole, leader)}."
    sentences = [
        f"Over all the quotes, {names[leader]} has the lowest {title}, {shown(whole, leader)} "
        f"against {shown(whole, second)} for {names[second]}."
    ]
    if len(rows) > 1:
        sentences.append(_gain_and_loss(columns, names, leader, labels))
    cells = [groups[row].rows for row in rows]
    return joined(*sentences, _evidence(inputs, errors, name, cells, leader))


def _gain_and_loss(
    columns: Sequence[Column], names: Sequence[str], leader: int, labels: Sequence[str]
) -> str:
    figures = np.nan_to_num([column.values for column in columns], nan=np.inf)
    others = np.where(np.arange(len(names))[:, None] == leader, np.inf, figures)
    rivals = others.argmin(axis=0)
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(figures[leader] / others.min(axis=0), nan=1.0)

    def case(row: int) -> str:
        own, other = (shown(columns[each], row) for each in (leader, rivals[row]))
        return f"{labels[row]} ({own} against {other} for {names[rivals[row]]})"

    return joined(
        "It is the best in every group."
        if (ratios < 1).all()
        else f"It is the best in {np.count_nonzero(ratios < 1)} of the {len(labels)} groups.",
        f"It gains most in {case(int(ratios.argmin()))}." if ratios.min() < 1 else "",
        f"It loses most in {case(int(ratios.argmax()))}." if ratios.max() > 1 else "",
    )


def _evidence(
    inputs: AnalysisInputs, errors: Errors, name: StatisticName, cells: Sequence[Ints], leader: int
) -> str:
    """The leader against each rival in each group, on that statistic day by day."""
    rivals = [place for place in range(len(errors.models)) if place != leader]
    panels = list(_daily(inputs, errors, name, cells))
    tests = [
        Coefficient() if panel.is_too_short else panel.pair(leader, rival)
        for panel in panels
        for rival in rivals
    ]
    t, p = np.transpose([(test.t, test.p) for test in tests])
    if not np.isfinite(p).any():
        return "There are too few days to tell these gaps from noise."
    # A lead over every rival needs each of its tests to reject, so only the groups multiply it.
    weakest = np.where(t < 0, p, np.where(np.isnan(p), np.nan, 1.0)).reshape(len(cells), -1).max(1)
    ahead = int(np.count_nonzero(holm(weakest) < LEVEL))
    behind = int(((t > 0) & (holm(p) < LEVEL)).reshape(len(cells), -1).any(axis=1).sum())
    start = "Tested day by day at 5%, allowing for the number of tests,"
    if not ahead and not behind:
        return f"{start} no group shows it to be the best, or to be beaten."
    wins, losses = (counted(count, "group") if count else "no group" for count in (ahead, behind))
    caution = max(panels, key=lambda panel: panel.days).caution
    return joined(f"{start} it is shown to be the best in {wins}, and beaten in {losses}.", caution)


def _daily(
    inputs: AnalysisInputs, errors: Errors, name: StatisticName, cells: Sequence[Ints]
) -> Iterator[LossPanel]:
    statistic, priced = STATISTICS[name], errors.priced
    power, cells = _POWERS[statistic.summary], [errors.usable(statistic.scale, c) for c in cells]
    unit = priced.quotes["price"].mean() if statistic.scale == "price" else 1.0
    for means in errors.daily_means(statistic.scale, cells, power):
        daily = means ** (1 / power)
        losses = pd.DataFrame(np.sqrt(with_ties(daily**2, unit)) if len(daily) else daily)
        yield LossPanel(losses, overlap_of(inputs.schedule, errors.stage), inputs.scoring.tests)
