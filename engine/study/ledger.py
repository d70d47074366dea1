"""One model's fits and prices over a schedule, filled in as blocks finish."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Self, TypeAlias, get_args

import numpy as np

from engine.core.arrays import Floats
from engine.models.attempt import Attempt, Fits, Status
from engine.models.base import Fit
from engine.models.composite import packed
from engine.sample.steps import Step
from engine.study.outcomes import Outcome

_Entry: TypeAlias = tuple[tuple[range, ...], bytes]
"""A block's rows of one array, and their values."""


class Ledger:
    def __init__(self, size: int, unwanted: Collection[str] = ()) -> None:
        self._size, self._unwanted = size, set(unwanted)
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
                mean._arrays[name] = np.mean([member.array(name) for member in members], axis=0)
        for date in first.days:
            if all(date in member.days for member in members):
                mean.days[date] = _joined([member.days[date] for member in members])
        return mean

    def has(self, name: str) -> bool:
        return name in self._arrays

    def array(self, name: str) -> Floats:
        return self._arrays[name] if self.has(name) else np.full(self._size, np.nan)

    def enter(self, steps: Sequence[Step], fits: Fits, outcomes: Sequence[Outcome]) -> None:
        rows: dict[str, list[range]] = {name: [] for name in self._arrays}
        values: dict[str, list[Floats]] = {name: [] for name in self._arrays}
        for step, attempt, outcome in zip(steps, fits.days, outcomes, strict=True):
            for own, arrays in ((step.fitted, outcome.seen), (step.ahead, outcome.ahead)):
                for name in arrays.keys() - self._unwanted:
                    rows.setdefault(name, []).append(own)
                    values.setdefault(name, []).append(arrays[name])
            self.days[step.date] = _as_priced(attempt, outcome)
        self._estimates[steps[0].date] = fits.estimates
        self._write({name: (tuple(rows[name]), _finite(values[name]).tobytes()) for name in rows})

    def _write(self, entries: Mapping[str, _Entry]) -> None:
        """Names share an array until they differ. A model that expects no move has equal rules."""
        alike: dict[int, dict[_Entry, list[str]]] = {}
        for name, entry in entries.items():
            alike.setdefault(id(self._arrays.get(name)), {}).setdefault(entry, []).append(name)
        for sharing in alike.values():
            shared = self.array(next(iter(sharing.values()))[0])
            arrays = [shared, *(shared.copy() for _ in range(len(sharing) - 1))]
            for array, ((ranges, content), names) in zip(arrays, sharing.items(), strict=True):
                self._arrays |= dict.fromkeys(names, array)
                values = np.frombuffer(content)
                for rows in ranges:
                    array[rows.start : rows.stop], values = values[: len(rows)], values[len(rows) :]

    @property
    def fits(self) -> Fits:
        """A longer horizon's earlier block may repeat an estimate, and the later block's stands."""
        blocks = [self._estimates[opening] for opening in sorted(self._estimates)]
        estimates = {each.date: each for block in blocks for each in block}
        return Fits([self.days[date] for date in sorted(self.days)], list(estimates.values()))


def _finite(parts: Sequence[Floats]) -> Floats:
    values = np.concatenate([np.empty(0), *parts])
    return np.where(np.isfinite(values), values, np.nan)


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
