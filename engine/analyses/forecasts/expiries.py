"""Which of a day's expiries speak for a constant maturity, and with what weights."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import chain, islice
from typing import Literal, Protocol, TypeAlias, TypeVar

Cycle: TypeAlias = Literal["monthly", "weekly", "all"]

_THURSDAY, _LAST = 3, -1
_BEYOND_WEEKLIES = 35  # days
_EARLIEST, _LATEST = -3, 13  # days by which a holiday moves a monthly expiry
_FARTHEST_RATIO = 2.0
_MOST_EXTRAPOLATION = 0.75  # of the gap between the two expiries
_ALONE_WITHIN = 0.25  # of the maturity: 23 to 37 days for 30


class Dated(Protocol):
    @property
    def years(self) -> float: ...


T = TypeVar("T", bound=Dated)


def of_cycle(cycle: Cycle, today: date, expiries: Sequence[date]) -> set[date]:
    """The cycle's expiries among a day's, which must rise. Weekly is the last of each week."""
    if cycle == "monthly":
        return _monthly(today, expiries)
    if cycle == "weekly":
        return set({e.isocalendar()[:2]: e for e in expiries if e.weekday() >= _THURSDAY}.values())
    return set(expiries)


def _monthly(today: date, expiries: Sequence[date]) -> set[date]:
    """Only monthly contracts are listed far ahead, so those show the market's rule."""
    rules = Counter(_rule(e) for e in expiries if (e - today).days > _BEYOND_WEEKLIES)
    if not rules or rules.most_common(1)[0][1] < 2:
        return set(expiries)
    weekday, week = rules.most_common(1)[0][0]
    found = set()
    for month in {expiry.replace(day=1) for expiry in expiries}:
        due = _due(month, weekday, week)
        near = [(abs(e - due), e) for e in expiries if _EARLIEST <= (e - due).days <= _LATEST]
        if near and (due >= today or _is_postponed(min(near)[1], due)):
            found.add(min(near)[1])
    return found


def _is_postponed(expiry: date, due: date) -> bool:
    """Once the due date has passed, what follows on the same weekday is a weekly contract."""
    return expiry.weekday() != due.weekday()


def _rule(expiry: date) -> tuple[int, int]:
    """An expiry's weekday, and which such day of the month it is, counted from 0."""
    is_last = (expiry + timedelta(7)).month != expiry.month
    return expiry.weekday(), _LAST if is_last else (expiry.day - 1) // 7


def _due(month: date, weekday: int, week: int) -> date:
    first = month + timedelta((weekday - month.weekday()) % 7)
    days = [first + timedelta(7 * weeks) for weeks in range(5)]
    return [day for day in days if day.month == month.month][week]


def weighted(shorter: Iterable[T], longer: Iterable[T], years: float) -> list[tuple[T, float]]:
    """The expiries whose line passes through a maturity, with the weight of each one's σ²T.

    Both sides run outwards from that maturity, and are read no further than is needed. The list is
    empty if no expiry is near enough.
    """
    shorter, longer = iter(shorter), iter(longer)
    nearest = [*islice(shorter, 1), *islice(longer, 1)]
    spare = islice(chain(shorter, longer), 2 - len(nearest))
    pair = sorted([*nearest, *spare], key=lambda expiry: expiry.years)
    ratios = [expiry.years / years for expiry in pair]
    if len(pair) == 2 and any(1 / _FARTHEST_RATIO <= r <= _FARTHEST_RATIO for r in ratios):
        weight = (ratios[1] - 1) / (ratios[1] - ratios[0])
        if -_MOST_EXTRAPOLATION <= weight <= 1 + _MOST_EXTRAPOLATION:
            return [(pair[0], weight), (pair[1], 1 - weight)]
    close = [(expiry, 1 / r) for expiry, r in zip(pair, ratios, strict=True)]
    close.sort(key=lambda scaled: abs(1 / scaled[1] - 1))
    return [scaled for scaled in close[:1] if abs(1 / scaled[1] - 1) <= _ALONE_WITHIN]
