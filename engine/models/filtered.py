"""What the models that filter a variance from the underlying's returns have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np

from engine.core.arrays import Dates, Floats
from engine.core.settings import setting
from engine.models.base import Fit
from engine.sample.history import History

WindowSetting: TypeAlias = Annotated[
    int,
    setting("Window", "How many of the latest returns each fit uses.", "returns", ge=30, le=25200),
]
UpdateSetting: TypeAlias = Annotated[
    bool,
    setting(
        "Use the priced day's return",
        "Bring the volatility up to the priced date with the returns since the fit. Otherwise it "
        "knows no more than the option prices of the fit's date did.",
    ),
]


def updating(update: bool) -> str:
    """What `UpdateSetting` does, for a report."""
    if update:
        return "The returns since the fit bring the volatility up to the priced date."
    return "Returns after the fit enter the volatility only if every model is told of them."


def window_state(days: History, first_variance: float) -> dict[str, float]:
    """With the history, all that is needed to filter a fit's variances again."""
    first_day = float(days.dates[0].astype(int))
    return {"first_day": first_day, "days": len(days), "first_variance": first_variance}


def window_of(fit: Fit, history: History) -> History:
    """The days whose returns were fitted, as far as the history has them."""
    start = int(np.searchsorted(history.dates, np.datetime64(int(fit.state["first_day"]), "D")))
    return history[start : start + int(fit.state["days"])]


@dataclass(frozen=True, eq=False)
class VariancePath:
    """For each day of a fit's window, the variance of the next day's return."""

    dates: Dates
    variances: Floats

    def on(
        self, dates: Dates, history: History, extend: Callable[[float, History], Floats]
    ) -> Floats:
        """`extend` carries the last variance through the days since the fit.

        NaN on dates before the window, and on those that the history lacks.
        """
        if not len(self.dates):
            return np.full(len(dates), np.nan)
        start = int(np.searchsorted(history.dates, self.dates[0]))
        since = history[start + len(self.dates) :]
        later = extend(float(self.variances[-1]), since)
        return history[start:].on(dates, np.concatenate([self.variances, later]))
