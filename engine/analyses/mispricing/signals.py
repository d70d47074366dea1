"""What each model thinks an option is worth, and which options that makes cheap or dear."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.core.arrays import Dates, Floats
from engine.core.errors import NotEnoughDataError
from engine.runtime.progress import checkpoint
from engine.sample.dates import Stage

KNOWN, HINDSIGHT, EARLIER = "Known that day", "Hindsight", "Previous window"


class View(NamedTuple):
    prices: Floats
    deltas: Floats


Views: TypeAlias = Mapping[str, View]


def views_of(inputs: AnalysisInputs, stage: Stage, with_deltas: bool) -> dict[str, Views]:
    """The study's own prices, and where those saw the future, prices that did not."""
    own = {m.id: View(m.prices[stage], m.deltas) for m in inputs.priced.rivals(stage)}
    if with_deltas:  # an outside model has none, and must not cost the others their trades
        own = {model: view for model, view in own.items() if np.isfinite(view.deltas).any()}
        if not own:
            raise NotEnoughDataError("Needs a model with a delta, or a number of days to hold for")
    if inputs.schedule.fitted_window == "day" or stage == "out-of-sample":
        return {KNOWN: own}
    earlier = {
        model: _from_previous_fits(inputs, model) for model in own if inputs.attempts.get(model)
    }
    earlier = {model: view for model, view in earlier.items() if np.isfinite(view.prices).any()}
    return {HINDSIGHT: own, EARLIER: earlier} if earlier else {HINDSIGHT: own}


def _from_previous_fits(inputs: AnalysisInputs, name: str) -> View:
    contracts, model = inputs.priced.contracts, inputs.models[name]
    attempts = inputs.attempts[name]
    starts = np.searchsorted(contracts.date, [attempt.date for attempt in attempts], side="right")
    view = View(*np.full((2, len(contracts)), np.nan))
    for attempt, start, stop in zip(attempts, starts, [*starts[1:], len(contracts)], strict=True):
        checkpoint()
        if attempt.fit and start < stop:
            ahead = contracts[start:stop]
            history = inputs.sample.history.through(ahead.date[-1])
            with suppress(NotEnoughDataError):  # such as a gap in the history: no signal there
                view.prices[start:stop] = model.price(attempt.fit, ahead, history)
                view.deltas[start:stop] = model.delta(attempt.fit, ahead, history)
    return view


def sorted_into(groups: int, cheapness: Floats, dates: Dates) -> Floats:
    """Each date's equal groups, from 0 for the dearest. NaN on a date with too few to fill them."""
    by_date = pd.Series(cheapness).groupby(dates)
    count = by_date.transform("count")
    place = (by_date.rank(method="first") - 0.5) * groups // count
    return np.asarray(place.where(count >= groups))
