"""Fit and price models over a sample's schedule, making only what the store does not hold."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import TypeAlias, get_args

import numpy as np

from engine.core.arrays import Floats
from engine.models.attempt import Fits, is_users
from engine.models.base import Model
from engine.models.composite import members_of
from engine.models.leverage import LeverageEstimator
from engine.runtime.progress import Progress, checkpoint, portion
from engine.runtime.store import Store
from engine.sample.contracts import Quotes
from engine.sample.dates import Rule, Schedule, Stage
from engine.sample.sample import Sample
from engine.sample.scoring import Loss
from engine.sample.steps import Planner, Step, forecast_steps, rolling
from engine.sample.training import Training
from engine.study.blocks import Block, group_steps, run_block, windows_of
from engine.study.fit_store import BlockEntries, Inputs
from engine.study.ledger import Ledger
from engine.study.outcomes import DELTAS, HEDGES, IN_SAMPLE, JUMP_HEDGES, OWN_FORECAST, Wanted
from engine.study.training_sets import Corrects, TrainingSet, TrainingSets
from engine.study.workers import Workers

_Plan: TypeAlias = Training | None
"""Models with the same plan share their blocks. None fits each step on its own quotes."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """One model over the whole schedule. Arrays have an entry for each quote of the span."""

    fits: Fits
    prices: dict[Stage, Floats]
    deltas: Floats
    by_rule: Mapping[Rule, Floats] = field(default_factory=dict)
    hedges: Floats | None = None
    jump_hedges: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Task:
    plan: _Plan
    block: Block
    entries: BlockEntries


class Fitter:
    """With a loss for the level, every rule is priced. A fair rule needs one.

    The store keeps prices apart from fits, so another rule or horizon only prices again.
    """

    def __init__(
        self, sample: Sample, schedule: Schedule, store: Store, level_loss: Loss | None = None
    ) -> None:
        self._sample, self._schedule, self._store = sample, schedule, store
        folds = schedule.folds if schedule.kind == "held-out-strikes" else 0
        self._wanted = Wanted(schedule.kind == "hold-out", level_loss, schedule.leverage, folds)
        self._quotes = Quotes.from_columns(sample.quotes)
        self._leverage = LeverageEstimator(self._quotes, sample.history)
        self._planner = Planner(sample, sample.valuation.market.calendar)
        self._inputs = Inputs(self._quotes, sample.history, self._planner, self._wanted)
        self._ledgers: dict[tuple[_Plan, bytes], Ledger] = {}
        self._is_corrected = False
        has_ahead = any(step.ahead for step in self._planner.steps(schedule))
        self.stages: tuple[Stage, ...] = get_args(Stage) if has_ahead else ("in-sample",)

    def fit(
        self,
        models: Sequence[Model],
        workers: Workers,
        progress: Progress,
        compiling: Callable[[], None],
    ) -> None:
        """A model that is made of others waits for them."""
        models = _with_members(models)
        self._ledgers |= {self._slot(model): Ledger(len(self._quotes)) for model in models}
        composites = [model for model in models if members_of(model)]
        correcting = [model for model in composites if model.learns]
        self._is_corrected |= bool(correcting)
        share = 0.9 if correcting else 1.0
        tasks = self._tasks([model for model in models if not members_of(model)])
        self._run(tasks, workers, portion(progress, 0.0, share), compiling)
        tasks = []
        for model in correcting:
            waiting = portion(progress, share, share)
            tasks += self._tasks([model], self._corrected_by(model, workers, waiting, compiling))
        self._run(tasks, workers, portion(progress, share, 1.0), compiling)
        for model in composites:
            if not model.learns:
                members = [self._ledgers[self._slot(member)] for member in members_of(model)]
                self._ledgers[self._slot(model)] = Ledger.mean_of(members)

    def _run(
        self,
        tasks: Sequence[_Task],
        workers: Workers,
        progress: Progress,
        compiling: Callable[[], None],
    ) -> None:
        if not tasks:
            return
        blocks = [task.block for task in tasks]
        activity = _activity(reversed(blocks))
        progress(0.0, activity)
        isolated = any(is_users(model) for block in blocks for model in block.models)
        finished = workers.map(run_block, blocks, compiling, isolated=isolated)
        for count, (position, done) in enumerate(finished, 1):
            checkpoint()  # what a cancel cut short must not be kept
            task = tasks[position]
            fits = {**task.block.fitted, **done.fits}
            for model in task.block.models:
                if (key := model.key) in done.fits:
                    task.entries.keep_fits(model, fits[key])
                if outcomes := done.outcomes.get(key):
                    task.entries.keep_outcomes(model, outcomes)
                    self._ledgers[task.plan, key].enter(task.block.steps, fits[key], outcomes)
            progress(count / len(tasks), activity)

    def count(self, models: Sequence[Model]) -> tuple[int, dict[object, int]]:
        """How many fits these models need, and how many of them the store lacks, by entry."""
        total, lacking = 0, dict[object, int]()
        simple = [model for model in _with_members(models) if not members_of(model)]
        for plan, alike in self._by_plan(simple).items():
            sets = self._training_sets(alike)
            for steps in self._groups(plan):
                checkpoint()
                entries = BlockEntries(self._store, steps, self._inputs, sets.of(steps))
                total += len(alike) * len(steps)
                lacking |= {entries.identity(m): len(steps) for m in alike if not entries.fits(m)}
        return total, lacking

    def so_far(self, models: Mapping[str, Model]) -> dict[str, Fitted]:
        """What the finished blocks hold, which after `fit` is everything."""
        return {name: self._fitted(self._ledgers[self._slot(m)]) for name, m in models.items()}

    def _slot(self, model: Model) -> tuple[_Plan, bytes]:
        return self._plan_of(model), model.key

    def _corrected_by(
        self, model: Model, workers: Workers, progress: Progress, compiling: Callable[[], None]
    ) -> Corrects:
        """Its member is also run on the dates to train on that this schedule does not price."""
        (base,), sample, schedule = members_of(model), self._sample, self._schedule
        is_rolling = rolling(schedule) == schedule
        ledger = self._ledgers[self._slot(base)]
        steps = self._planner.steps(schedule, self._plan_of(model))
        start = min((s.window.days[0].start for s in steps if s.window), default=sample.earlier)
        stop = sample.earlier if is_rolling else len(self._quotes)
        fitted, forecast = self._as_it_priced(ledger if is_rolling else Ledger(len(self._quotes)))
        if any(start <= step.ahead.start < stop for step in self._forecasts):
            before = replace(sample, quotes=sample.quotes[:stop], earlier=start)
            fitter = Fitter(before, rolling(schedule), self._store, self._wanted.level_loss)
            fitter._is_corrected = True
            fitter.fit([base], workers, progress, compiling)
            earlier = self._as_it_priced(fitter._ledgers[fitter._slot(base)])
            for whole, part in zip((fitted, forecast), earlier, strict=True):
                whole[:stop] = np.where(np.isnan(whole[:stop]), part, whole[:stop])
        return Corrects(fitted, forecast, ledger.days if is_rolling else {})

    def _as_it_priced(self, ledger: Ledger) -> tuple[Floats, Floats]:
        """Copies of its prices in sample, and of those ahead by its own theory alone."""
        if self._schedule.rule == "as-fitted":
            return ledger.array(IN_SAMPLE).copy(), ledger.array("as-fitted").copy()
        own = ledger.array(OWN_FORECAST)
        return ledger.array(IN_SAMPLE).copy(), np.where(
            np.isnan(own), ledger.array("forecast"), own
        )

    @cached_property
    def _forecasts(self) -> list[Step]:
        return forecast_steps(self._sample, self._schedule)

    def _plan_of(self, model: Model) -> _Plan:
        training = model.training(self._schedule.training)
        return training if model.takes_window and self._schedule.estimation(training) else None

    def _groups(self, plan: _Plan) -> list[list[Step]]:
        """A longer horizon needs earlier fits. They get blocks of their own, and move no other."""
        usual = self._planner.steps(self._schedule.replace(horizon=1), plan)
        if self._schedule.days_ahead == 1:
            return group_steps(usual)
        steps = {step.date: step for step in self._planner.steps(self._schedule, plan)}
        usual = [steps.pop(step.date, replace(step, ahead=range(0))) for step in usual]
        return group_steps(list(steps.values())) + group_steps(usual)

    def _by_plan(self, models: Sequence[Model]) -> dict[_Plan, list[Model]]:
        by_plan: dict[_Plan, list[Model]] = {}
        for model in models:
            by_plan.setdefault(self._plan_of(model), []).append(model)
        return by_plan

    def _training_sets(
        self, models: Sequence[Model], corrects: Corrects | None = None
    ) -> TrainingSets:
        learns = any(model.learns for model in models)
        return TrainingSets(self._quotes, self._forecasts if learns else [], corrects)

    def _tasks(self, models: Sequence[Model], corrects: Corrects | None = None) -> list[_Task]:
        """The work that is left, once the ledgers have all that the store holds."""
        unwanted = () if self._is_corrected else (OWN_FORECAST,)
        self._ledgers |= {self._slot(m): Ledger(len(self._quotes), unwanted) for m in models}
        tasks: list[_Task] = []
        is_levered = self._wanted.leverage or any(model.takes_leverage for model in models)
        for plan, alike in self._by_plan(models).items():
            sets = self._training_sets(alike, corrects)
            groups = self._groups(plan)
            # One long window makes one block, so there the workers share out the models.
            batches = [[model] for model in alike] if plan and len(groups) == 1 else [alike]
            for steps, batch in product(groups, batches):
                checkpoint()
                if is_levered and self._wanted.level_loss:
                    steps = [replace(s, leverage=self._leverage.known_on(s.date)) for s in steps]
                # So that, after an install, two processes compile different kernels.
                tasks += self._task(plan, steps, sets.of(steps), batch if tasks else batch[::-1])
        # In order of date, so that a partial ranking soon has every model.
        return sorted(tasks, key=lambda task: task.block.steps[0].date)

    def _task(
        self, plan: _Plan, steps: Sequence[Step], training: TrainingSet, models: Sequence[Model]
    ) -> Iterator[_Task]:
        entries = BlockEntries(self._store, steps, self._inputs, training)
        fitted: dict[bytes, Fits] = {}
        needed: dict[bytes, Model] = {}

        def need(model: Model, fits: Fits | None) -> None:
            """After all that it nests, unless it has its fits."""
            if fits is not None:
                fitted[model.key] = fits
            for simpler in () if fits else model.nested():
                if simpler.key not in needed and (plan is None or simpler.takes_window):
                    need(simpler, entries.fits(simpler))
            needed[model.key] = model

        priced = set()
        for model in models:
            if (fits := entries.fits(model)) and (outcomes := entries.outcomes(model)):
                self._ledgers[plan, model.key].enter(steps, fits, outcomes)
            else:
                need(model, fits)
                priced.add(model.key)
        if priced:
            block = self._block(steps, [*needed.values()], fitted, priced, training)
            yield _Task(plan, block, entries)

    def _block(
        self,
        steps: Sequence[Step],
        models: Sequence[Model],
        fitted: Mapping[bytes, Fits],
        priced: set[bytes],
        training: TrainingSet,
    ) -> Block:
        earlier = {
            lookback: [self._planner.earlier(step, lookback) for step in steps]
            for lookback in {model.lookback for model in models} - {0}
        }
        read = [rows for step in steps for rows in (step.fitted, step.ahead)]
        read += [rows for window in windows_of(steps) for rows in window.days]
        read += [rows for each in earlier.values() for rows in each]
        start = min((rows.start for rows in read if rows), default=0)
        quotes = self._quotes[start : max(rows.stop for rows in read)]
        history, wanted = self._sample.history, self._wanted
        return Block(
            steps, quotes, start, history, earlier, models, fitted, priced, wanted, training
        )

    def _fitted(self, ledger: Ledger) -> Fitted:
        def of(name: str) -> Floats:
            return ledger.array(name)[self._sample.earlier :]

        rule, with_levels = self._schedule.rule, self._wanted.level_loss is not None
        has_rules = with_levels and len(self.stages) > 1 and not self._wanted.folds
        return Fitted(
            ledger.fits,
            {stage: of(IN_SAMPLE if stage == "in-sample" else rule) for stage in self.stages},
            of(DELTAS),
            {rule: of(rule) for rule in get_args(Rule) if has_rules},
            of(HEDGES) if with_levels else None,
            of(JUMP_HEDGES) if ledger.has(JUMP_HEDGES) else None,
        )


def _with_members(models: Iterable[Model]) -> list[Model]:
    """Each after its members, and once."""
    every = [each for model in models for each in (*_with_members(members_of(model)), model)]
    return list({(m.key, m.train_days, m.train_step, m.refit_days): m for m in every}.values())


def _activity(blocks: Iterable[Block]) -> str:
    unfitted = {m.id: None for block in blocks for m in block.models if m.key not in block.fitted}
    return f"Fitting {', '.join(unfitted)}" if unfitted else "Pricing with the fits at hand"
