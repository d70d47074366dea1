"""A block of consecutive fits: the unit of work, which any process can do on its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Dates, Floats
from engine.data.calendar import TradingCalendar
from engine.errors import CancelledError, NotEnoughDataError
from engine.models.attempt import Attempt, attempt_fit, explain
from engine.models.base import Fit, Known, Model
from engine.progress import checkpoint
from engine.sample.contracts import Quotes
from engine.sample.history import History
from engine.sample.steps import Step

BLOCK_DAYS = 14
"""Blocks are fixed in the calendar and warm starts stay inside them, so that results depend
neither on the number of workers nor on data of later dates."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one model made of one step. Arrays are None where it gave nothing."""

    attempt: Attempt
    in_sample: Floats | None = None
    deltas: Floats | None = None
    ahead: Floats | None = None
    ahead_deltas: Floats | None = None


@dataclass(frozen=True, eq=False)
class Block:
    steps: Sequence[Step]
    quotes: Quotes
    """The part of the sample that the steps read, which starts at the sample's row `offset`."""
    offset: int
    history: History
    trading_days: Dates
    models: Sequence[Model]
    """To be fitted, each after those that it nests."""
    fitted: Mapping[bytes, Sequence[Fit | None]]
    """By model key, the fits for each step of nested models that were fitted in an earlier run."""
    with_deltas_ahead: bool
    """Set where the quotes ahead get no fit of their own."""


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
    return quotes[start:stop], start, days[days <= steps[-1].date]


def run_block(block: Block) -> dict[bytes, list[Outcome]]:
    fits = dict(block.fitted)
    outcomes = {}
    with np.errstate(all="ignore"):  # a bad trial point is the fit's business, not a warning
        for model in block.models:
            outcomes[model.key] = _run_model(block, model, fits)
            fits[model.key] = [outcome.attempt.fit for outcome in outcomes[model.key]]
    return outcomes


def _run_model(
    block: Block, model: Model, fits: Mapping[bytes, Sequence[Fit | None]]
) -> list[Outcome]:
    nested = {simpler.id: fits[simpler.key] for simpler in model.nested()}
    outcomes: list[Outcome] = []
    previous = None
    for i, step in enumerate(block.steps):
        checkpoint()
        known = Known(
            _rows(block, step.fitted),
            block.history.through(step.date),
            _earlier(block, step, model.lookback),
            previous,
            {name: fit for name, by_step in nested.items() if (fit := by_step[i])},
        )
        outcomes.append(_price(block, model, step, attempt_fit(model, known)))
        previous = outcomes[-1].attempt.fit or previous
    return outcomes


def _price(block: Block, model: Model, step: Step, attempt: Attempt) -> Outcome:
    fit = attempt.fit
    if fit is None:
        return Outcome(attempt)
    arrays: dict[str, Floats] = {}
    for rows, prices, deltas in (
        (step.fitted, "in_sample", "deltas"),
        (step.ahead, "ahead", "ahead_deltas" if block.with_deltas_ahead else ""),
    ):
        if not rows:
            continue
        contracts = _rows(block, rows).without_prices()
        history = block.history.through(contracts.date[-1])
        try:
            arrays[prices] = model.price(fit, contracts, history)
            if deltas:
                arrays[deltas] = model.delta(fit, contracts, history)
        except CancelledError:
            raise
        except Exception as error:
            status = attempt.status if isinstance(error, NotEnoughDataError) else "failed"
            reason = f"No prices for {history.today}: {explain(error)}"
            attempt = replace(attempt, status=status, reason=reason)
    return Outcome(attempt, **arrays)


def _rows(block: Block, rows: range) -> Quotes:
    return block.quotes[rows.start - block.offset : rows.stop - block.offset]


def _earlier(block: Block, step: Step, lookback: int) -> Quotes | None:
    if not lookback:
        return None
    stop = step.fitted.start - block.offset
    opening = block.quotes.date[stop] if step.fitted else step.date
    first = block.trading_days[max(np.searchsorted(block.trading_days, opening) - lookback, 0)]
    return block.quotes[int(np.searchsorted(block.quotes.date, first)) : stop]
