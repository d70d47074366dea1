"""Fit models over a sample's schedule, and remember the fits so that none is made twice."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, get_args

import numpy as np

from engine.core.arrays import Floats
from engine.models.attempt import Attempt, is_users
from engine.models.base import Model
from engine.runtime.progress import Progress, checkpoint
from engine.sample.contracts import Quotes
from engine.sample.dates import Rule, Schedule, Stage
from engine.sample.sample import Sample
from engine.sample.scoring import Loss
from engine.sample.steps import Step, plan_steps
from engine.study.blocks import Block, cut_quotes, group_steps, run_block
from engine.study.outcomes import DELTAS, HEDGES, IN_SAMPLE, Outcome, Wanted
from engine.study.workers import Workers

_Dates: TypeAlias = tuple[np.datetime64, ...]
"""Those of a block's fits, which decide its warm starts."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """One model over the whole schedule. Arrays have an entry for each quote of the span."""

    attempts: Sequence[Attempt]
    prices: dict[Stage, Floats]
    deltas: Floats
    by_rule: Mapping[Rule, Floats] = field(default_factory=dict)
    hedges: Floats | None = None


class Fitter:
    """Fits are kept block by block, so a run that was cancelled resumes. Prices are kept apart
    from them, so another rule or horizon only prices again."""

    def __init__(self, sample: Sample, schedule: Schedule) -> None:
        self._sample, self._schedule = sample, schedule
        self._calendar = sample.valuation.market.calendar
        self._attempts: dict[tuple[bytes, _Dates], Sequence[Attempt]] = {}
        self._aim: tuple[int, Wanted] | None = None
        self.aim(schedule)

    def aim(self, schedule: Schedule, level_loss: Loss | None = None) -> None:
        """The schedule may differ from the first in its rule and its horizon.

        With a loss for the level, every rule is priced. A fair rule needs one.
        """
        self._rule = schedule.rule
        wanted = Wanted(schedule.kind == "hold-out", level_loss)
        if self._aim == (schedule.days_ahead, wanted):
            return
        self._aim, self._wanted = (schedule.days_ahead, wanted), wanted
        self._groups = self._plan(schedule)
        self._ledgers: dict[bytes, _Ledger] = {}
        has_ahead = any(step.ahead for steps in self._groups for step in steps)
        self.stages: tuple[Stage, ...] = get_args(Stage) if has_ahead else ("in-sample",)

    def fit(
        self,
        models: Sequence[Model],
        workers: Workers,
        progress: Progress,
        compiling: Callable[[], None],
    ) -> None:
        for model in models:
            self._ledgers.setdefault(model.key, _Ledger(len(self._sample.quotes)))
        if blocks := self._blocks(models):
            activity = _activity(reversed(blocks.values()))
            progress(0.0, activity)
            positions = list(blocks)
            isolated = any(is_users(m) for block in blocks.values() for m in block.models)
            finished = workers.map(run_block, list(blocks.values()), compiling, isolated=isolated)
            for count, (i, done) in enumerate(finished, 1):
                checkpoint()  # what a cancel cut short must not be remembered
                steps = self._groups[positions[i]]
                dates = _dates(steps)
                self._attempts |= {(key, dates): made for key, made in done.attempts.items()}
                for key, outcomes in done.outcomes.items():
                    self._ledgers[key].enter(
                        positions[i], steps, self._attempts[key, dates], outcomes
                    )
                progress(count / len(blocks), activity)

    def has(self, model: Model) -> bool:
        return all((model.key, _dates(steps)) in self._attempts for steps in self._groups)

    def adopt(self, model: Model, attempts: Iterable[Attempt], horizon: int) -> None:
        """Those of a run on the same sample and schedule, but for its rule and its horizon."""
        by_date = {attempt.date: attempt for attempt in attempts}
        for dates in map(_dates, self._plan(self._schedule.replace(horizon=horizon))):
            if all(date in by_date for date in dates):
                self._attempts.setdefault((model.key, dates), [by_date[date] for date in dates])

    def so_far(self, models: Mapping[str, Model]) -> dict[str, Fitted]:
        """What the finished blocks hold, which after `fit` is everything."""
        return {name: self._fitted(self._ledgers[model.key]) for name, model in models.items()}

    def _plan(self, schedule: Schedule) -> list[list[Step]]:
        """A longer horizon needs earlier fits. They get blocks of their own, and move no other."""
        usual = plan_steps(self._sample, schedule.replace(horizon=1), self._calendar)
        if schedule.days_ahead == 1:
            return group_steps(usual)
        steps = {step.date: step for step in plan_steps(self._sample, schedule, self._calendar)}
        usual = [steps.pop(step.date, replace(step, ahead=range(0))) for step in usual]
        return group_steps(list(steps.values())) + group_steps(usual)

    def _blocks(self, models: Sequence[Model]) -> dict[int, Block]:
        """The work that is left, by its position among the blocks."""
        quotes, history = Quotes.from_columns(self._sample.quotes), self._sample.history
        keyed = {model.key: model for model in models}
        blocks: dict[int, Block] = {}
        for position, steps in enumerate(self._groups):
            priced = [key for key in keyed if position not in self._ledgers[key].attempts]
            if not priced:
                continue
            if not blocks:  # so that, after an install, two processes compile different kernels
                priced.reverse()
            dates = _dates(steps)
            unfitted = (keyed[key] for key in priced if (key, dates) not in self._attempts)
            needed = _simplest_first(unfitted) | {key: keyed[key] for key in priced}
            fitted = {k: self._attempts[k, dates] for k in needed if (k, dates) in self._attempts}
            lookback = max(model.lookback for model in needed.values())
            part, offset, days = cut_quotes(quotes, steps, lookback, self._calendar)
            blocks[position] = Block(
                steps, part, offset, history, days, [*needed.values()], fitted, priced, self._wanted
            )
        return blocks

    def _fitted(self, ledger: "_Ledger") -> Fitted:
        def of(name: str) -> Floats:
            return ledger.array(name)[self._sample.earlier :]

        with_levels, is_ahead = self._wanted.level_loss is not None, len(self.stages) > 1
        attempts = [attempt for made in ledger.attempts.values() for attempt in made]
        return Fitted(
            sorted(attempts, key=lambda attempt: attempt.date),
            {stage: of(IN_SAMPLE if stage == "in-sample" else self._rule) for stage in self.stages},
            of(DELTAS),
            {rule: of(rule) for rule in get_args(Rule) if with_levels and is_ahead},
            of(HEDGES) if with_levels else None,
        )


class _Ledger:
    """One model's prices, filled in as blocks finish."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._arrays: dict[str, Floats] = {}
        self.attempts: dict[int, list[Attempt]] = {}
        """By the position of their block, each with any trouble that it had in pricing."""

    def array(self, name: str) -> Floats:
        if name not in self._arrays:
            self._arrays[name] = np.full(self._size, np.nan)
        return self._arrays[name]

    def enter(
        self,
        position: int,
        steps: Sequence[Step],
        attempts: Sequence[Attempt],
        outcomes: Sequence[Outcome],
    ) -> None:
        for step, outcome in zip(steps, outcomes, strict=True):
            for rows, arrays in ((step.fitted, outcome.seen), (step.ahead, outcome.ahead)):
                for name, values in arrays.items():
                    finite = np.where(np.isfinite(values), values, np.nan)
                    self.array(name)[rows.start : rows.stop] = finite
        self.attempts[position] = list(map(_with_trouble, attempts, outcomes))


def _with_trouble(attempt: Attempt, outcome: Outcome) -> Attempt:
    if not outcome.trouble:
        return attempt
    status = "failed" if outcome.has_failed else attempt.status
    return replace(attempt, status=status, reason=outcome.trouble)


def _dates(steps: Sequence[Step]) -> _Dates:
    return tuple(step.date for step in steps)


def _activity(blocks: Iterable[Block]) -> str:
    unfitted = {m.id: None for block in blocks for m in block.models if m.key not in block.fitted}
    return f"Fitting {', '.join(unfitted)}" if unfitted else "Pricing with the fits at hand"


def _simplest_first(models: Iterable[Model]) -> dict[bytes, Model]:
    """The models and all that they nest, by key, each after those that it nests."""
    ordered: dict[bytes, Model] = {}
    for model in models:
        ordered |= _simplest_first(model.nested()) | {model.key: model}
    return ordered
