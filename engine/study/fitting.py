"""Fit models over a sample's schedule, and remember the fits so that none is made twice."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from engine.arrays import Floats
from engine.models.attempt import Attempt
from engine.models.base import Model
from engine.progress import Progress, checkpoint
from engine.sample.contracts import Quotes
from engine.sample.dates import Schedule, Stage
from engine.sample.sample import Sample
from engine.sample.steps import plan_steps
from engine.study.blocks import Block, Outcome, cut_quotes, group_steps, run_block
from engine.study.workers import Workers


@dataclass(frozen=True, eq=False)
class Fitted:
    """One model over the whole schedule. Arrays have an entry for each quote of the span."""

    attempts: Sequence[Attempt]
    prices: dict[Stage, Floats]
    deltas: Floats


class Fitter:
    def __init__(self, sample: Sample, schedule: Schedule) -> None:
        self._sample, self._schedule = sample, schedule
        self._calendar = sample.valuation.market.calendar
        self._steps = plan_steps(sample, schedule, self._calendar)
        self._fitted: dict[bytes, Fitted] = {}
        has_ahead = any(step.ahead for step in self._steps)
        self.stages: tuple[Stage, ...] = get_args(Stage) if has_ahead else ("in-sample",)

    def fit(
        self,
        models: Sequence[Model],
        workers: Workers,
        progress: Progress,
        compiling: Callable[[], None],
    ) -> list[Fitted]:
        needed = _simplest_first(models)
        if missing := [model for key, model in needed.items() if key not in self._fitted]:
            blocks = self._blocks(missing)
            activity = f"Fitting {', '.join(dict.fromkeys(model.id for model in missing))}"
            progress(0.0, activity)
            done = {}
            for position, outcomes in workers.map(run_block, blocks, compiling):
                checkpoint()  # what a cancel cut short must not be remembered
                done[position] = outcomes
                progress(len(done) / len(blocks), activity)
            for model in missing:
                by_block = (done[position].pop(model.key) for position in range(len(blocks)))
                self._fitted[model.key] = self._gather([o for part in by_block for o in part])
        return [self._fitted[model.key] for model in models]

    def _blocks(self, models: Sequence[Model]) -> list[Block]:
        quotes = Quotes.from_columns(self._sample.quotes)
        lookback = max(model.lookback for model in models)
        nested = {simpler.key for model in models for simpler in model.nested()}
        blocks: list[Block] = []
        position = 0
        for steps in group_steps(self._steps):
            these = slice(position, position := position + len(steps))
            part, offset, days = cut_quotes(quotes, steps, lookback, self._calendar)
            fitted = {
                key: [attempt.fit for attempt in self._fitted[key].attempts[these]]
                for key in nested & self._fitted.keys()
            }
            is_hold_out = self._schedule.kind == "hold-out"
            history = self._sample.history
            blocks.append(Block(steps, part, offset, history, days, models, fitted, is_hold_out))
        return blocks

    def _gather(self, outcomes: Sequence[Outcome]) -> Fitted:
        size, earlier = len(self._sample.quotes), self._sample.earlier
        prices = {stage: np.full(size, np.nan) for stage in self.stages}
        deltas = np.full(size, np.nan)
        for step, outcome in zip(self._steps, outcomes, strict=True):
            for target, rows, values in (
                (prices["in-sample"], step.fitted, outcome.in_sample),
                (deltas, step.fitted, outcome.deltas),
                (prices[self.stages[-1]], step.ahead, outcome.ahead),
                (deltas, step.ahead, outcome.ahead_deltas),
            ):
                if values is not None:
                    target[rows.start : rows.stop] = np.where(np.isfinite(values), values, np.nan)
        return Fitted(
            [outcome.attempt for outcome in outcomes],
            {stage: values[earlier:] for stage, values in prices.items()},
            deltas[earlier:],
        )


def _simplest_first(models: Iterable[Model]) -> dict[bytes, Model]:
    """The models and all that they nest, by key, each after those that it nests."""
    ordered: dict[bytes, Model] = {}
    for model in models:
        ordered |= _simplest_first(model.nested()) | {model.key: model}
    return ordered
