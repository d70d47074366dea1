"""A block of consecutive fits: the unit of work, which any process can do on its own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.models.attempt import Attempt, Fits, attempt_estimate, attempt_fit, attempt_update
from engine.models.base import Fit, Known, Model
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Quotes
from engine.sample.history import History
from engine.sample.steps import Step, Window
from engine.study.outcomes import Outcome, Pricer, Wanted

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

    def rows(self, rows: range) -> Quotes:
        if not rows:
            return self.quotes[:0]
        return self.quotes[rows.start - self.offset : rows.stop - self.offset]

    def pricer(self, step: Step) -> Pricer:
        seen, ahead = self.rows(step.fitted), self.rows(step.ahead)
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
                each = zip(pricers, fits[key].days, strict=True)
                outcomes[key] = [pricer.outcome(model, attempt) for pricer, attempt in each]
    return Done({key: fits[key] for key in fits.keys() - block.fitted}, outcomes)


def _fit(block: Block, model: Model, pricers: Sequence[Pricer], nested: Mapping[str, Fits]) -> Fits:
    estimates: dict[np.datetime64, Attempt] = {}
    previous = None
    for i, window in enumerate(windows_of(block.steps)):
        checkpoint()
        rows = np.concatenate([np.arange(day.start, day.stop) for day in window.days])
        simpler = _succeeded({name: fits.estimates[i] for name, fits in nested.items()})
        history = block.history.through(window.date)
        known = Known(block.quotes[rows - block.offset], history, None, previous, simpler)
        estimates[window.date] = attempt_estimate(model, known)
        previous = estimates[window.date].fit or previous

    days: list[Attempt] = []
    uncounted = {date: estimate.seconds for date, estimate in estimates.items()}
    previous = None
    for i, (step, pricer) in enumerate(zip(block.steps, pricers, strict=True)):
        checkpoint()
        history = block.history.through(step.date)
        if step.window:
            day = attempt_update(model, estimates[step.window.date], Known(pricer.seen, history))
            days.append(replace(day, seconds=day.seconds + uncounted.pop(step.window.date, 0.0)))
            continue
        earlier = block.rows(block.earlier[model.lookback][i]) if model.lookback else None
        simpler = _succeeded({name: fits.days[i] for name, fits in nested.items()})
        days.append(attempt_fit(model, Known(pricer.seen, history, earlier, previous, simpler)))
        previous = days[-1].fit or previous
    return Fits(days, list(estimates.values()))


def _succeeded(attempts: Mapping[str, Attempt]) -> dict[str, Fit]:
    return {name: attempt.fit for name, attempt in attempts.items() if attempt.fit}
