"""Whether the ranking holds when it is made another way."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.losses import ERRORS_OF, Losses, by_id, ranks
from engine.analyses.measures import Errors
from engine.analyses.readings import introduced
from engine.analyses.reversals import ROBUSTNESS
from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.method import Method
from engine.presentation.prose import abridged, counted, joined
from engine.sample.scoring import Loss

_WORST_SHARE = 0.01
_MOST_NAMED = 5
_LOSSES = {"price": "Price", "relative": "Relative", "vega": "Vega", "iv": "IV"}
_RULES = {"forecast": "as a forecast", "level": "with the level refitted"}


@dataclass(frozen=True, eq=False)
class _View:
    group: str
    label: str
    scores: Floats
    phrase: str
    """To follow "leads". Empty for a view that is no check: the study's own, or an unfair one."""


class Robustness(Analysis, frozen=True, kw_only=True):
    id = "robustness"
    name = "Robustness"
    summary = "Each model's rank under each loss, rule and period, and without its worst days."
    section = "robustness"

    @property
    def needs_levels(self) -> bool:
        return True

    def methodology(self) -> Method:
        return Method.of(
            "To check the ranking, the same fits are ranked again by each other loss, under each "
            "rule, in each period, by the other way of averaging, and without each model's own "
            "worst 1% of days."
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        errors = Errors(inputs.priced, inputs.stage())
        errors.require_rivals()
        losses = Losses.of(errors, inputs.scoring)
        if len(losses.dates) < 2:
            raise NotEnoughDataError("Needs two or more dates")
        losses = losses.in_order(losses.scores)
        views = [*_by_loss(inputs, errors, losses), *_by_rule(inputs, losses)]
        views += [*_by_period(inputs, losses), *_by_days(losses)]
        columns = [
            Column.of("Model", [model.id for model in losses.models], "text"),
            Column.of("Rank", ranks(losses.scores), "integer"),
        ]
        for view in views:
            places, title = ranks(view.scores), f"{view.group} {view.label}"
            column = Column.of(title, places, "integer", group=view.group, label=view.label)
            columns.append(replace(column, best=places == 1))
        notes = [
            f"Ranks by the {losses.in_words} {inputs.describe(errors.stage)}, with one thing "
            "changed in each column. Nothing is refitted, so another loss judges fits that were "
            "not made for it.",
            f"Each model loses its own {counted(_worst_count(losses), 'worst day')}.",
        ]
        if inputs.priced.rules:
            notes.append(
                "As fitted, only the models that filter returns know the day's move, so that "
                "column is no fair check."
            )
        checks = [view for view in views if view.phrase and np.isfinite(view.scores[0])]
        lost = [view for view in checks if ranks(view.scores)[0] > 1]
        yield introduced(
            Table(self.heading, columns, notes),
            "This table ranks the same fits again, with one thing changed at a time.",
            joined(_count(losses, checks, lost), _upsets(losses, lost)),
            "These changes of rank are not tested here." if lost else "",
        )
        # Every verdict has its own lines for a reversal by loss, and for a period that is lost.
        news = [view for view in lost if view.group not in ("Loss", "Period")]
        count = _count(losses, checks, lost)
        yield Finding(
            joined(count, _upsets(losses, news or lost)),
            headline=bool(news) or not lost,
            topic=ROBUSTNESS,
            gist=count,
        )


def _by_loss(inputs: AnalysisInputs, errors: Errors, own: Losses) -> Iterator[_View]:
    for loss in get_args(Loss):
        losses = Losses.of(errors, inputs.scoring.replace(loss=loss))
        phrase = "" if loss == own.loss else f"in {ERRORS_OF[loss]}"
        yield _View("Loss", _LOSSES[loss], _like(own, losses), phrase)


def _by_rule(inputs: AnalysisInputs, own: Losses) -> Iterator[_View]:
    priced = inputs.priced
    for rule in priced.rules:
        losses = Losses.of(Errors(priced.under(rule), priced.stage), inputs.scoring)
        phrase = "" if rule == inputs.schedule.rule else _RULES.get(rule, "")
        yield _View("Rule", rule.replace("-", " ").capitalize(), _like(own, losses), phrase)


def _by_period(inputs: AnalysisInputs, own: Losses) -> Iterator[_View]:
    for period, days in own.periods(inputs.priced).items():
        yield _View("Period", period, own.on(days).scores, f"in {period}")


def _by_days(own: Losses) -> Iterator[_View]:
    if own.average == "daily":
        yield _View("Days", "Pooled", replace(own, average="pooled").scores, "with all days pooled")
    else:
        yield _View("Days", "Equal", replace(own, average="daily").scores, "in mean daily RMSE")
    mildest = np.argsort(own.squares, axis=0)[: -_worst_count(own)]
    trimmed = np.array([own.on(days).scores[i] for i, days in enumerate(mildest.T)])
    yield _View("Days", "Without worst 1%", trimmed, "without the worst days")


def _worst_count(losses: Losses) -> int:
    return math.ceil(_WORST_SHARE * len(losses.dates))


def _like(own: Losses, other: Losses) -> Floats:
    return by_id(other, [model.id for model in own.models])


def _count(losses: Losses, checks: list[_View], lost: list[_View]) -> str:
    leader, kinds = losses.models[0].name, "other ways of ranking"
    if not lost:
        return f"{leader} is also first in all {len(checks)} {kinds}."
    held = len(checks) - len(lost)
    count = f"{held}" if 2 * held > len(checks) else f"only {held}" if held else "none"
    return f"{leader} stays first in {count} of {len(checks)} {kinds}."


def _upsets(losses: Losses, lost: list[_View]) -> str:
    upsets: dict[str, list[str]] = {}
    for view in lost:
        upsets.setdefault(losses.models[int(np.nanargmin(view.scores))].name, []).append(
            view.phrase
        )
    others = [
        f"{name} leads {abridged(phrases, _MOST_NAMED)}"
        for name, phrases in sorted(upsets.items(), key=lambda upset: -len(upset[1]))
    ]
    return f"{'; '.join(others)}." if others else ""
