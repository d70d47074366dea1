"""The same models on short and on long windows: does the verdict depend on the design?"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.league.standings import standings
from engine.analyses.readings import course, extent, introduced
from engine.core.errors import NotEnoughDataError
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.presentation.method import Method
from engine.presentation.prose import listed
from engine.sample.training import Training
from engine.stats.loss_panel import LossPanel

_LEVEL = 0.05
_MOST_REVERSALS = 2

_Field: TypeAlias = dict[str, str]
"""The rivals at one window: the id in this run of each, by its model's name."""


class WindowRace(Analysis, frozen=True, kw_only=True):
    id = "training-windows"
    name = "Errors by training window"
    summary = "Models that are estimated on several windows: who wins at each, and what reverses."

    def methodology(self) -> Method:
        return Method.of(
            "Each training window has its own confidence set, of the models that were estimated "
            "on it and those that take no window. Two models are said to change places if each is "
            "ahead of the other at some window, by Diebold and Mariano's test at 5%."
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        found = standings(inputs.priced, inputs.schedule, inputs.scoring, inputs.analyses)
        if not found or len(fields := _fields(inputs, found[0].panel)) < 2:
            raise NotEnoughDataError("Needs models that are estimated on two or more windows")
        losses, whole = found[0].losses, found[0].panel
        scores = dict(zip((model.id for model in losses.models), losses.scores, strict=True))
        panels = {
            label: replace(
                whole,
                losses=whole.losses[list(field.values())].set_axis(list(field), axis="columns"),
                names={},
            )
            for label, field in fields.items()
        }
        names = list(dict.fromkeys(name for field in fields.values() for name in field))
        figures = np.array(
            [[scores.get(f.get(n, ""), np.nan) for n in names] for f in fields.values()]
        )
        columns = [Column.of("Model", names, "text")]
        for label, own in zip(fields, figures, strict=True):
            column = losses.column(f"{losses.title}, {label}", own, losses.title, label)
            columns.append(replace(column, best=own == np.nanmin(own)))
        for label, panel in panels.items():
            kept = [
                "" if n not in panel.order else "Yes" if n in panel.kept else "No" for n in names
            ]
            group = f"In the {panel.level} set"
            columns.append(Column.of(f"{group}, {label}", kept, "text", group=group, label=label))
        stage = inputs.describe(inputs.priced.ranked_stage)
        note = (
            f"The {losses.in_words} {stage}, on the {whole.days:,} days that all priced. A model "
            "that takes no window is the same in every column."
        )
        sizes = [f"{len(panel.kept)} of {len(panel.order)}" for panel in panels.values()]
        yield introduced(
            Table(self.heading, columns, [note]),
            "This table compares the models at each length of the training window.",
            *(
                extent(f"On {label}, the loss", column, names)
                for label, column in zip(fields, columns[1:], strict=False)
            ),
            f"The confidence sets hold {listed(sizes)} models.",
        )
        yield Finding(_verdict(panels), headline=True)
        labels, colours = (
            np.array(list(fields), object),
            {m.name: m.colour for m in inputs.models.values()},
        )
        series = [
            Series(name, labels, own, "bar", colours.get(name, ""))
            for name, own in zip(names, figures.T, strict=True)
        ]
        axis = losses.axis(inputs.priced, losses.title)
        yield introduced(
            Figure(self.heading, Axis("Training window"), axis, series, notes=[note]),
            "This figure draws each model's loss by training window.",
            *(
                course(f"That of {s.name}", s, axis)
                for s in series
                if len(np.unique(s.y[np.isfinite(s.y)])) > 1
            ),
            appendix=True,
        )


def _fields(inputs: AnalysisInputs, panel: LossPanel) -> dict[str, _Field]:
    """By the window's label, the shortest first. Twins at one window go by their full names."""
    ranked = {name: model for name, model in inputs.models.items() if name in panel.order}
    everywhere = {panel.name(name): name for name, m in ranked.items() if not m.takes_window}
    by_training: dict[Training, _Field] = {}
    for name, model in ranked.items():
        if model.takes_window:
            field = by_training.setdefault(
                model.training(inputs.schedule.training), dict(everywhere)
            )
            field[panel.name(name) if model.name in field else model.name] = name
    window = inputs.schedule.fitted_window
    is_plain = len({training.label(window) for training in by_training}) == len(by_training)
    return {
        t.label(window) if is_plain else t.full_label(window): by_training[t]
        for t in sorted(by_training, key=lambda t: (t.is_daily and window != "day", t))
    }


def _verdict(panels: Mapping[str, LossPanel]) -> str:
    """Winners are compared where the field is fullest, since a lone model wins by default."""
    fullest = sorted(len(panel.order) for panel in panels.values())[-2]
    full = {label: panel for label, panel in panels.items() if len(panel.order) >= fullest}
    windows: dict[str, list[str]] = {}
    for label, panel in full.items():
        windows.setdefault(panel.order[0], []).append(label)
    leaders = "; ".join(f"{name} leads on {listed(labels)}" for name, labels in windows.items())
    if next(iter(panels.values())).is_too_short:
        return f"By training window, {leaders}. There are too few days to tell if that is noise."
    survivors = [
        name for name in windows if all(name in p.kept for p in full.values() if name in p.order)
    ]
    if len(windows) == 1:
        sentences = [f"The winner does not depend on the training window: {leaders}."]
        sentences += [
            f"On {label}, these data do not tell it from {listed(panel.kept[1:])}."
            for label, panel in full.items()
            if panel.kept[1:]
        ]
    elif survivors:
        sentences = [
            f"The winner is not shown to depend on the training window: {leaders}. But "
            f"{survivors[0]} is in the confidence set of each."
        ]
    else:
        sentences = [f"The winner depends on the training window, by more than noise: {leaders}."]
    if reversals := list(_reversals(panels)):
        more = len(reversals) - _MOST_REVERSALS
        sentences += [
            "The order of the models changes with the window.",
            *reversals[:_MOST_REVERSALS],
        ]
        sentences += [f"In all, {len(reversals)} pairs change places."] if more > 0 else []
    return " ".join(sentences)


def _reversals(panels: Mapping[str, LossPanel]) -> Iterator[str]:
    names = dict.fromkeys(name for panel in panels.values() for name in panel.losses)
    for first, second in combinations(names, 2):
        tests = {
            label: panel.pair(second, first)
            for label, panel in panels.items()
            if first in panel.order and second in panel.order
        }
        wins = [label for label, test in tests.items() if test.p < _LEVEL and test.value < 0]
        losses = [label for label, test in tests.items() if test.p < _LEVEL and test.value > 0]
        if wins and losses:
            yield f"{second} beats {first} on {listed(wins)}, and loses to it on {listed(losses)}."
