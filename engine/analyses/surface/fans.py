"""Fan charts of the risk-neutral return: by horizon on any date, and through time."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from engine.analyses.readings import introduced
from engine.analyses.surface.distributions import Distribution
from engine.analyses.surface.figures import fullest_date
from engine.analyses.surface.shape import tenor_name
from engine.core.arrays import DAY, Floats, as_days
from engine.core.values import Axis, Figure, Series
from engine.presentation import palette

OUTER = 0.95
"""The chance below the top of the widest band."""

_INNER = 0.75
_RETURN = Axis("Return from the spot (%)", percent=True)
_TAILS = "Beyond the last strikes, a band rests on an assumed tail."


def by_horizon(found: Sequence[Distribution]) -> Figure:
    dates, counts = np.unique(np.concatenate([each.dates for each in found]), return_counts=True)
    on = np.concatenate([dates, *(each.dates for each in found)])
    days = np.concatenate([np.zeros(len(dates)), *(np.full(len(e.dates), e.days) for e in found)])

    def returns(chance: float) -> Floats:
        return np.concatenate([np.zeros(len(dates)), *(each.returns_at(chance) for each in found)])

    median = returns(0.5)
    frames = [
        Series(
            f"Median, in the middle {2 * top - 1:.0%}",
            days,
            median,
            colour=colour,
            low=returns(1 - top),
            high=returns(top),
            dates=on,
        )
        for top, colour in ((OUTER, palette.SKY), (_INNER, palette.BLUE))
    ]
    date = fullest_date(dates, counts)
    notes = [
        f"The risk-neutral distribution on {date}, joined by lines between the tenors.",
        _TAILS,
    ]
    axis = Axis("Days ahead")
    figure = Figure(
        "Fan chart on one date", axis, _RETURN, [], notes=notes, frames=frames, date=date
    ).on(date)
    last = next(each for each in reversed(found) if np.datetime64(date) in each.dates)
    low, high = (
        last.returns_at(p)[last.dates == np.datetime64(date)][0] for p in (1 - OUTER, OUTER)
    )
    return introduced(
        figure,
        f"This figure shows the returns that prices allowed for on {date}. At "
        f"{tenor_name(last.days)}, the middle {2 * OUTER - 1:.0%} run from "
        f"{low:z.1%} to {high:z.1%}.",
    )


def through_time(found: Distribution, closes: pd.Series) -> Iterator[Figure]:
    if len(found.dates) < 2:
        return
    closes = closes.set_axis(as_days(closes.index))
    ends = found.dates + found.days * DAY
    later = closes.reindex(ends).to_numpy() / found.spot - 1
    band = Series(
        f"Median, in the middle {2 * OUTER - 1:.0%}",
        found.dates,
        found.returns_at(0.5),
        colour=palette.BLUE,
        low=found.returns_at(1 - OUTER),
        high=found.returns_at(OUTER),
    )
    series = [band]
    if np.isfinite(later).any():
        series.append(Series("What followed", found.dates, later, "scatter", palette.ORANGE))
    notes = [
        f"Each date's distribution of the return over the next {tenor_name(found.days)}. {_TAILS}"
    ]
    known = np.count_nonzero(np.isfinite(later))
    inside = np.count_nonzero((later >= band.low) & (later <= band.high))
    yield introduced(
        Figure("Fan chart through time", Axis("Date"), _RETURN, series, notes=notes),
        f"This figure follows the middle {2 * OUTER - 1:.0%} of the distribution at "
        f"{tenor_name(found.days)}, over {len(found.dates):,} dates.",
        f"It held {inside:,} of the {known:,} returns that followed, which overlap."
        if known
        else "",
    )
