"""One model's fits and prices over a schedule, filled in as blocks finish."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Self, get_args

import numpy as np

from engine.core.arrays import Floats
from engine.models.attempt import Attempt, Fits, Status
from engine.models.base import Fit
from engine.models.composite import packed
from engine.sample.steps import Step
from engine.study.outcomes import Outcome


class Ledger:
    def __init__(self, size: int) -> None:
        self._size = size
        self._arrays: dict[str, Floats] = {}
        self.days: dict[np.datetime64, Attempt] = {}
        """Each with any trouble that it had in pricing."""
        self._estimates: dict[np.datetime64, Sequence[Attempt]] = {}

    @classmethod
    def mean_of(cls, members: Sequence[Self]) -> Self:
        """With all that every member has."""
        first, mean = members[0], cls(members[0]._size)
        for name in first._arrays:
            if all(member.has(name) for member in members):
                mean.array(name)[:] = np.mean([member.array(name) for member in members], axis=0)
        for date in first.days:
            if all(date in member.days for member in members):
                mean.days[date] = _joined([member.days[date] for member in members])
        return mean

    def has(self, name: str) -> bool:
        return name in self._arrays

    def array(self, name: str) -> Floats:
        if name not in self._arrays:
            self._arrays[name] = np.full(self._size, np.nan)
        return self._arrays[name]

    def enter(self, steps: Sequence[Step], fits: Fits, outcomes: Sequence[Outcome]) -> None:
        for step, attempt, outcome in zip(steps, fits.days, outcomes, strict=True):
            for rows, arrays in ((step.fitted, outcome.seen), (step.ahead, outcome.ahead)):
                for name, values in arrays.items():
                    finite = np.where(np.isfinite(values), values, np.nan)
                    self.array(name)[rows.start : rows.stop] = finite
            self.days[step.date] = _as_priced(attempt, outcome)
        self._estimates[steps[0].date] = fits.estimates

    def close(self) -> None:
        """Keep one of equal arrays, as are the rules of a model that expects nothing to move."""
        for earlier, later in combinations(self._arrays, 2):
            if (self._arrays[earlier].view(np.int64) == self._arrays[later].view(np.int64)).all():
                self._arrays[later] = self._arrays[earlier]

    @property
    def fits(self) -> Fits:
        """A longer horizon's earlier block may repeat an estimate, and the later block's stands."""
        blocks = [self._estimates[opening] for opening in sorted(self._estimates)]
        estimates = {each.date: each for block in blocks for each in block}
        return Fits([self.days[date] for date in sorted(self.days)], list(estimates.values()))


def _as_priced(attempt: Attempt, outcome: Outcome) -> Attempt:
    if outcome.leverage is not None:
        attempt = replace(attempt, leverage=outcome.leverage)
    if not outcome.trouble:
        return attempt
    status = "failed" if outcome.has_failed else attempt.status
    return replace(attempt, status=status, reason=outcome.trouble)


def _joined(attempts: Sequence[Attempt]) -> Attempt:
    """It fares as the worst of them."""
    worst = max(attempts, key=lambda attempt: get_args(Status).index(attempt.status))
    fits = [attempt.fit for attempt in attempts if attempt.fit]
    fit = packed(Fit.of({}), fits) if len(fits) == len(attempts) else None
    reason = "" if worst.status == "fitted" else worst.reason
    reused = all(attempt.reused for attempt in attempts)
    return Attempt(worst.date, worst.status, fit, reason, worst.quotes, 0.0, reused)
