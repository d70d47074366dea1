"""What the learners of a block are trained on: the pairs of dates that the schedule forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from engine.core.arrays import Floats
from engine.models.attempt import Attempt
from engine.models.base import Fit
from engine.models.composite import packed
from engine.sample.contracts import Quotes
from engine.sample.steps import Step
from engine.sample.transition import Transition


@dataclass(frozen=True, eq=False)
class Corrects:
    """What the model that a learner corrects gave. Arrays have an entry for each sample quote."""

    fitted: Floats
    forecast: Floats
    days: Mapping[np.datetime64, Attempt]


@dataclass(frozen=True, eq=False)
class TrainingSet:
    transitions: Mapping[int, Transition] = field(default_factory=dict)
    """By the sample's row at which the later date starts."""
    corrected: Mapping[np.datetime64, Attempt] = field(default_factory=dict)
    """On the block's dates, the fits of the model that is corrected."""

    def of(self, days: Sequence[range]) -> list[Transition]:
        return [self.transitions[day.start] for day in days if day.start in self.transitions]

    @cached_property
    def values(self) -> list[object]:
        """All of it, for the store's key."""
        fits = [packed(Fit.of({}), [a.fit] if a.fit else []) for a in self.corrected.values()]
        states = [[(name, np.asarray(v)) for name, v in sorted(f.state.items())] for f in fits]
        return [[each.key for each in self.transitions.values()], states]


class TrainingSets:
    def __init__(
        self, quotes: Quotes, forecasts: Sequence[Step], corrects: Corrects | None = None
    ) -> None:
        """`forecasts` are the steps that price one date from another."""
        self._quotes, self._corrects = quotes, corrects
        self._steps = {step.ahead.start: step for step in forecasts}
        self._made: dict[int, Transition] = {}

    def of(self, steps: Sequence[Step]) -> TrainingSet:
        starts = {day.start for step in steps if step.window for day in step.window.days}
        transitions = {row: self._transition(row) for row in sorted(starts & self._steps.keys())}
        days = self._corrects.days if self._corrects else {}
        return TrainingSet(transitions, {s.date: days[s.date] for s in steps if s.date in days})

    def _transition(self, row: int) -> Transition:
        if row not in self._made:
            step = self._steps[row]
            before, after = (slice(rows.start, rows.stop) for rows in (step.fitted, step.ahead))
            made = Transition(self._quotes[before], self._quotes[after])
            if base := self._corrects:
                made = replace(made, fitted=base.fitted[before], forecast=base.forecast[after])
            self._made[row] = made
        return self._made[row]
