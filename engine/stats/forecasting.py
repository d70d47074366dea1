"""Realised variance, and forecasts of it from past returns.

Every array has an entry for each trading day, and every variance is that of one day. A forecast
at position t knows `returns[: t + 1]`, and its target is the mean square of the next `horizon`.
A spell is a row of two positions: the day of an estimate, and the first that it no longer serves.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.core.arrays import Bools, Floats, Ints
from engine.core.errors import NotEnoughDataError
from engine.runtime.progress import checkpoint
from engine.stats.garch import estimate

HAR_DAYS = (1, 5, 22)
FEWEST_RETURNS = 250


@dataclass(frozen=True, eq=False)
class Forecasts:
    variance: Floats
    is_flagged: Bools
    """A GARCH fit that did not converge, or a HAR forecast that was replaced."""


def past_variance(returns: Floats, days: int) -> Floats:
    """The mean square of the last `days` returns, the day's own included."""
    found = np.full(len(returns), np.nan)
    if len(returns) >= days:
        found[days - 1 :] = sliding_window_view(returns**2, days).mean(axis=1)
    return found


def coming_variance(returns: Floats, horizon: int) -> Floats:
    """The mean square of the next `horizon` returns, the day's own left out."""
    return np.append(past_variance(returns, horizon), np.full(horizon, np.nan))[horizon:]


def garch_forecasts(returns: Floats, horizon: int, window: int, spells: Ints) -> Forecasts:
    """GARCH(1,1), estimated on the first day of each spell, and filtered through the others."""
    found = _empty(len(returns))
    is_known = np.isfinite(returns)
    for start, stop in spells:
        checkpoint()
        known = np.flatnonzero(is_known[: start + 1])[-window:]
        if len(known) < FEWEST_RETURNS:
            continue
        try:
            fit = estimate(returns[known])
        except NotEnoughDataError:
            continue
        days = np.append(known, start + 1 + np.flatnonzero(is_known[start + 1 : stop]))
        following = fit.process.following(fit.first_variance, returns[days], 0.0)
        mean = fit.process.mean_forecast(following, np.array([horizon]), 0.0)
        found.variance[days[days >= start]] = mean[days >= start] + fit.process.mu**2
        found.is_flagged[start:stop] = not fit.converged
    found.variance[np.isnan(past_variance(returns, HAR_DAYS[-1]))] = np.nan  # just after a gap
    return found


def har_forecasts(returns: Floats, horizon: int, window: int, spells: Ints) -> Forecasts:
    """Corsi's (2009) regression, estimated on each spell's first day, on targets that have ended.

    A forecast below every such target, which could be negative, is replaced by their mean.
    """
    found = _empty(len(returns))
    design = np.column_stack(
        [np.ones(len(returns)), *(past_variance(returns, n) for n in HAR_DAYS)]
    )
    target = coming_variance(returns, horizon)
    is_complete = np.isfinite(design.sum(axis=1) + target)
    for start, stop in spells:
        checkpoint()
        known = np.flatnonzero(is_complete[: max(start + 1 - horizon, 0)])[-window:]
        if len(known) < FEWEST_RETURNS:
            continue
        slopes = np.linalg.lstsq(design[known], target[known], rcond=None)[0]
        fitted = (design[start:stop] * slopes).sum(axis=1)
        found.is_flagged[start:stop] = is_low = fitted < target[known].min()
        found.variance[start:stop] = np.where(is_low, target[known].mean(), fitted)
    return found


def qlike(realised: Floats, forecast: Floats) -> Floats:
    """Patton's (2011) form, which is zero for a perfect forecast."""
    ratio = realised / forecast
    return np.asarray(ratio - np.log(ratio) - 1)


def overlap(positions: Ints, horizon: int) -> int:
    """The most of these days that any `horizon` days hold: so many rows apart, none overlap."""
    ends = np.searchsorted(positions, positions + horizon)
    return int((ends - np.arange(len(positions))).max(initial=1))


def _empty(days: int) -> Forecasts:
    return Forecasts(np.full(days, np.nan), np.zeros(days, bool))
