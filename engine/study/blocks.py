"""A block of consecutive fits: the unit of work, which any process can do on its own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Dates
from engine.data.calendar import TradingCalendar
from engine.models.attempt import Attempt, attempt_fit
from engine.models.base import Known, Model
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Quotes
from engine.sample.history import History
from engine.sample.steps import Step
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
    trading_days: Dates
    models: Sequence[Model]
    """Each after those that it nests."""
    fitted: Mapping[bytes, Sequence[Attempt]]
    """By model key, the attempt for each step where an earlier run has made it."""
    priced: Collection[bytes]
    """The keys of the models whose prices are wanted. The others are only nested in them."""
    wanted: Wanted


@dataclass(frozen=True, eq=False)
class Done:
    """By model key, an entry for each step of a block."""

    attempts: Mapping[bytes, Sequence[Attempt]]
    outcomes: Mapping[bytes, Sequence[Outcome]]


def group_steps(steps: Sequence[Step]) -> list[list[Step]]:
    groups: dict[int, list[Step]] = {}
    for step in steps:
        groups.setdefault(int(step.date.astype(np.int64)) // BLOCK_DAYS, []).append(step)
    return list(groups.values())


def cut_quotes(
    quotes: Quotes, steps: Sequence[Step], lookback: int, calendar: TradingCalendar
) -> tuple[Quotes, int, Dates]:
    """The quotes that the steps read, their first row in the sample, and their trading days."""
    opening = quotes.date[steps[0].fitted.start] if steps[0].fitted else steps[0].date
    days = calendar.days
    days = days[max(np.searchsorted(days, opening) - lookback, 0) :]
    start = int(np.searchsorted(quotes.date, days[0]))
    stop = max(max(step.fitted.stop, step.ahead.stop) for step in steps)
    return quotes[start:stop], start, days[: np.searchsorted(days, steps[-1].date, "right")]


def run_block(block: Block) -> Done:
    attempts, outcomes = dict(block.fitted), {}
    pricers = [
        Pricer(s.date, _rows(block, s.fitted), _rows(block, s.ahead), block.history, block.wanted)
        for s in block.steps
    ]
    with np.errstate(all="ignore"):  # a bad trial point is the fit's business, not a warning
        for model in block.models:
            if (key := model.key) not in attempts:
                attempts[key] = _fit_each(block, model, pricers, attempts)
            if key in block.priced:
                each = zip(pricers, attempts[key], strict=True)
                outcomes[key] = [pricer.outcome(model, attempt) for pricer, attempt in each]
    return Done({key: attempts[key] for key in attempts.keys() - block.fitted}, outcomes)


def _fit_each(
    block: Block,
    model: Model,
    pricers: Sequence[Pricer],
    attempts: Mapping[bytes, Sequence[Attempt]],
) -> list[Attempt]:
    nested = {simpler.id: attempts[simpler.key] for simpler in model.nested()}
    made: list[Attempt] = []
    previous = None
    for i, (step, pricer) in enumerate(zip(block.steps, pricers, strict=True)):
        checkpoint()
        known = Known(
            pricer.seen,
            block.history.through(step.date),
            _earlier(block, step, model.lookback),
            previous,
            {name: fit for name, by_step in nested.items() if (fit := by_step[i].fit)},
        )
        made.append(attempt_fit(model, known))
        previous = made[-1].fit or previous
    return made


def _rows(block: Block, rows: range) -> Quotes:
    if not rows:
        return block.quotes[:0]
    return block.quotes[rows.start - block.offset : rows.stop - block.offset]


def _earlier(block: Block, step: Step, lookback: int) -> Quotes | None:
    if not lookback:
        return None
    stop = step.fitted.start - block.offset
    opening = block.quotes.date[stop] if step.fitted else step.date
    first = block.trading_days[max(np.searchsorted(block.trading_days, opening) - lookback, 0)]
    return block.quotes[int(np.searchsorted(block.quotes.date, first)) : stop]
