"""How many trading days a market's year has, judged on each date from the days up to it."""

import numpy as np

from engine.core.arrays import DAY, Bools, Dates, Floats
from engine.data.calendar import includes_weekends
from engine.sample.contracts import DAYS_A_YEAR, TRADING_DAYS_A_YEAR, Contracts

_WINDOW = 364 * DAY  # whole weeks, so that the weekday of its ends makes no difference
_FULL_SPAN, _LEAST_SPAN = 350, 56  # days
_CHANCE, _CHANCE_IN_PART = 0.025, 0.15
"""By how much the fall of holidays can move the count of a full year, and that of a part."""


def conventional_years(dates: Dates) -> Floats:
    """365 for a market that has traded seven days a week, and else 252."""

    def so_far(weekday: str) -> Floats:
        return _trailing(dates, np.is_busday(dates, weekmask=weekday))

    every_day = includes_weekends(so_far("Sat"), so_far("Sun"), so_far("1111111"))
    return np.where(every_day, float(DAYS_A_YEAR), float(TRADING_DAYS_A_YEAR))


def conventional_year_of(contracts: Contracts) -> int:
    """The same where no history is at hand: a week's life shows whether weekends count."""
    days = (contracts.expiry - contracts.date) / DAY
    is_whole = contracts.trading_days[days >= 7] >= days[days >= 7] - 1
    every_day = len(is_whole) and is_whole.all()
    return DAYS_A_YEAR if every_day else TRADING_DAYS_A_YEAR


def week_of(days_a_year: float) -> str:
    """The trading days of a week, as numpy's `weekmask`."""
    return "1111111" if days_a_year >= DAYS_A_YEAR else "1111100"


def counted_years(dates: Dates, has_return: Bools) -> Floats:
    """The pace of the last 52 weeks' returns, wherever it clearly differs from the convention."""
    steps = np.diff(dates, prepend=dates[:1]) / DAY
    span = _trailing(dates, steps * has_return)
    count = np.rint(DAYS_A_YEAR * _trailing(dates, has_return) / np.maximum(span, 1))
    usual = conventional_years(dates)
    chance = np.where(span >= _FULL_SPAN, _CHANCE, _CHANCE_IN_PART)
    return np.where((span >= _LEAST_SPAN) & (np.abs(count / usual - 1) > chance), count, usual)


def year_in_words(lengths: Floats) -> str:
    """As in "252 trading days" and "241 to 245 trading days"."""
    ends = np.unique(lengths if len(lengths) else [TRADING_DAYS_A_YEAR])[[0, -1]]
    return " to ".join(f"{end:.0f}" for end in np.unique(ends)) + " trading days"


def _trailing(dates: Dates, values: Floats | Bools) -> Floats:
    """On each date, the sum over the 52 weeks that end with it."""
    totals = np.append(0.0, np.cumsum(values))
    return totals[1:] - totals[np.searchsorted(dates, dates - _WINDOW, side="right")]
