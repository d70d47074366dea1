"""A block of consecutive fits: the unit of work, which any process can do on its own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from engine.models.attempt import Attempt, Fits, attempt_estimate, attempt_fit, attempt_update
from engine.models.base import Fit, Known, Model
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Quotes
from engine.sample.history import History
from engine.sample.steps import Step, Window
from engine.study.held_out import price_held_out
from engine.study.outcomes import Outcome, Pricer, Wanted
from engine.study.training_sets import TrainingSet

BLOCK_DAYS = 14
"""Blocks are fixed in the calendar and warm starts stay inside them, so that results depend
neither on the number of workers nor on data of later dates."""


@dataclass(frozen=True, eq=False)
class Block:
    steps: Sequence[Step]
    quotes: Quotes
    """The part of the sample that the steps read, which starts at the sample's row `offset`."""
    offset: int
    history: History
    earlier: Mapping[int, Sequence[range]]
    """For each `lookback` among the models, the rows that each step looks back on."""
    models: Sequence[Model]
    """Each after those that it nests."""
    fitted: Mapping[bytes, Fits]
    """By model key, those that the store holds."""
    priced: Collection[bytes]
    """The keys of the models whose prices are wanted. The others are only nested in them."""
    wanted: Wanted
    training: TrainingSet

    @cached_property
    def histories(self) -> list[History]:
        """What each step knows."""
        return [self.history.through(step.date) for step in self.steps]

    def rows(self, rows: range) -> Quotes:
        if not rows:
            return self.quotes[:0]
        return self.quotes[rows.start - self.offset : rows.stop - self.offset]

    def pricer(self, step: Step) -> Pricer:
        seen, ahead = (
            self.rows(step.fitted),
            self.rows(range(0) if self.wanted.folds else step.ahead),
        )
        return Pricer(step.date, seen, ahead, self.history, self.wanted, step.leverage)


@dataclass(frozen=True, eq=False)
class Done:
    """What a block made, by model key."""

    fits: Mapping[bytes, Fits]
    outcomes: Mapping[bytes, Sequence[Outcome]]
    """One for each step."""


def group_steps(steps: Sequence[Step]) -> list[list[Step]]:
    """By the fortnight in which their parameters are estimated."""
    groups: dict[int, list[Step]] = {}
    for step in steps:
        date = (step.window or step).date
        groups.setdefault(int(date.astype(np.int64)) // BLOCK_DAYS, []).append(step)
    return list(groups.values())


def windows_of(steps: Sequence[Step]) -> list[Window]:
    return list({step.window.date: step.window for step in steps if step.window}.values())


def run_block(block: Block) -> Done:
    fits, outcomes = dict(block.fitted), {}
    pricers = list(map(block.pricer, block.steps))
    with np.errstate(all="ignore"):  # a bad trial point is the fit's business, not a warning
        for model in block.models:
            if (key := model.key) not in fits:
                nested = {each.id: fits[each.key] for each in model.nested() if each.key in fits}
                fits[key] = _fit(block, model, pricers, nested)
            if key in block.priced:
                outcomes[key] = _price(block, model, pricers, fits[key])
    return Done({key: fits[key] for key in fits.keys() - block.fitted}, outcomes)


def _fit(block: Block, model: Model, pricers: Sequence[Pricer], nested: Mapping[str, Fits]) -> Fits:
    estimates: list[Attempt] = []
    previous = None
    for i, window in enumerate(windows_of(block.steps)):
        checkpoint()
        rows = np.concatenate([np.arange(day.start, day.stop) for day in window.days])
        simpler = _succeeded({name: fits.estimates[i] for name, fits in nested.items()})
        history = block.history.through(window.date)
        known = Known(block.quotes[rows - block.offset], history, None, previous, simpler)
        known = replace(known, transitions=block.training.of(window.days))
        estimates.append(attempt_estimate(model, known))
        previous = estimates[-1].fit or previous

    days: list[Attempt] = []
    uncounted = {estimate.date: estimate.seconds for estimate in estimates}
    previous = None
    for i, (step, pricer) in enumerate(zip(block.steps, pricers, strict=True)):
        checkpoint()
        simpler = _succeeded({name: fits.days[i] for name, fits in nested.items()})
        day = _fit_step(block, model, i, estimates, pricer.seen, previous, simpler)
        if step.window:
            day = replace(day, seconds=day.seconds + uncounted.pop(step.window.date, 0.0))
        else:
            previous = day.fit or previous
        days.append(day)
    return Fits(days, estimates)


def _fit_step(
    block: Block,
    model: Model,
    position: int,
    estimates: Sequence[Attempt],
    quotes: Quotes,
    previous: Fit | None = None,
    nested: Mapping[str, Fit] | None = None,
) -> Attempt:
    step = block.steps[position]
    history = block.histories[position]
    if not step.window:
        earlier = block.rows(block.earlier[model.lookback][position]) if model.lookback else None
        return attempt_fit(model, Known(quotes, history, earlier, previous, nested or {}))
    if (base := block.training.corrected.get(step.date)) and not base.fit:
        return Attempt(step.date, "skipped", None, "Its model has no fit", len(quotes), 0.0)
    estimate = next(each for each in estimates if each.date == step.window.date)
    members = [base.fit] if base and base.fit else []
    return attempt_update(model, estimate, Known(quotes, history, members=members))


def _price(block: Block, model: Model, pricers: Sequence[Pricer], fits: Fits) -> list[Outcome]:
    outcomes = []
    for i, (pricer, attempt) in enumerate(zip(pricers, fits.days, strict=True)):
        outcomes.append(outcome := pricer.outcome(model, attempt))
        if (folds := block.wanted.folds) and attempt.fit:
            # With no warm start, since the day's own fit has seen the strikes that are held out.
            afresh = partial(_fit_step, block, model, i, fits.estimates)
            price_held_out(model, pricer.seen, block.histories[i], folds, afresh, outcome)
    return outcomes


def _succeeded(attempts: Mapping[str, Attempt]) -> dict[str, Fit]:
    return {name: attempt.fit for name, attempt in attempts.items() if attempt.fit}
