"""On which days a model's parameters are estimated, and how often."""

from typing import NamedTuple

from engine.presentation.prose import counted


class Training(NamedTuple):
    """Days are those that have quotes in the sample. By default, each day is fitted on its own."""

    train_days: int = 1
    """The window, which ends on the day of the estimate. It is shorter at the sample's start."""
    train_step: int = 1
    """Of those days one in so many is used, counting back from the last."""
    refit_days: int = 1

    @property
    def is_daily(self) -> bool:
        return self.train_days <= self.train_step and self.refit_days == 1

    def positions(self, latest: int) -> range:
        """Among the sample's days, those of the estimate that is in force on the day `latest`.

        Estimates are counted from the sample's first day, so later data cannot move them.
        """
        last = latest - latest % self.refit_days
        return range(last, max(last - self.train_days, -1), -self.train_step)[::-1]

    def label(self, fitted_window: str) -> str:
        """A model with no window of its own takes the schedule's, which is a day, month or span."""
        if self.is_daily and fitted_window != "day":
            return "each month" if fitted_window == "month" else "all days"
        return counted(self.train_days, "day")

    def full_label(self, fitted_window: str) -> str:
        return f"{self.label(fitted_window)}, step {self.train_step}, every {self.refit_days}"

    @property
    def in_words(self) -> str:
        """To follow "estimated"."""
        often = "for each fit" if self.refit_days == 1 else f"every {self.refit_days} days"
        if self.train_days <= self.train_step:
            return f"{often} on that day's quotes"
        step = f", of which one in {self.train_step} is used" if self.train_step > 1 else ""
        return f"{often} on up to {counted(self.train_days, 'day')} of quotes{step}"


TRAINING_SETTINGS = Training._fields

LEVERAGE_WINDOW, LEVERAGE_LEAST_DAYS = 250, 10
"""The most and the fewest daily changes on which the leverage effect is estimated."""
LEVERAGE_EFFECT = (
    "Each implied volatility moves by $b x / \\sqrt{T}$ after a log return $x$. The coefficient "
    "$b$ comes from a regression of the daily changes in implied volatility at fixed strikes, "
    f"weighted by squared vega, on up to {LEVERAGE_WINDOW} dates that end with the fit's. Nothing "
    f"moves until there are {LEVERAGE_LEAST_DAYS}."
)
