"""Which dates a study prices, how it names them, and when it fits."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, TypeAlias

from engine.sample.rules import Weekday
from engine.settings import Settings, setting

Stage: TypeAlias = Literal["in-sample", "out-of-sample"]


class Period(Settings, frozen=True, kw_only=True):
    name: Annotated[str, setting("Name", "What the tables call this period.", min_length=1)]
    first: Annotated[date, setting("From", "The period's first day.")]
    last: Annotated[date, setting("To", "The period's last day.")]

    def __post_init__(self) -> None:
        _check_order(self.first, self.last)


class PaperDates(Settings, frozen=True, kw_only=True):
    first: date
    last: date
    periods: tuple[Period, ...] = ()
    estimation: Period | None = None
    """The span of returns on which the paper estimates a model of the underlying."""

    def __post_init__(self) -> None:
        _check_order(self.first, self.last)
        _check_periods(self.periods)


@dataclass(frozen=True)
class Span:
    """The dates that are priced. Earlier ones still serve for fitting."""

    first: date | None = None
    last: date | None = None
    periods: tuple[Period, ...] = ()
    """None at all means calendar years."""
    estimation: Period | None = None


class StudyDates(Settings, frozen=True, kw_only=True):
    first: Annotated[
        date | None,
        setting("From", "The first date priced. Earlier data still serves for fitting."),
    ] = None
    last: Annotated[date | None, setting("To", "The last date priced.")] = None
    paper_dates: Annotated[
        bool, setting("Use the paper's dates", "Apply the paper's span and its named periods.")
    ] = False
    periods: Annotated[
        tuple[Period, ...],
        setting("Periods", "Named periods for the tables. With none, they are calendar years."),
    ] = ()

    def __post_init__(self) -> None:
        _check_order(self.first, self.last)
        _check_periods(self.periods)

    def span(self, paper: PaperDates | None) -> Span:
        if not self.paper_dates or paper is None:
            return Span(self.first, self.last, self.periods)
        first = max(self.first or paper.first, paper.first)
        last = min(self.last or paper.last, paper.last)
        return Span(first, last, paper.periods or self.periods, paper.estimation)


class Schedule(Settings, frozen=True, kw_only=True):
    """Every fit also prices the quotes that it saw, which is the in-sample stage."""

    kind: Annotated[
        Literal["in-sample", "next-day", "weekly", "hold-out"],
        setting(
            "Schedule",
            "Judge each fit on the quotes that it saw, on the next trading day, a week later, "
            "or on the last days of its window.",
        ),
    ] = "next-day"
    weekday: Annotated[
        Weekday, setting("Weekly on", "The weekly schedule's day, unless a filter names one.")
    ] = "wednesday"
    window: Annotated[
        Literal["day", "month", "all"],
        setting("Fit each", "In sample or with a hold-out, the quotes that are fitted as a whole."),
    ] = "day"
    held_out_days: Annotated[
        int, setting("Hold out", "How many of each window's last days no fit sees.", "days", ge=1)
    ] = 5

    @property
    def fitted_window(self) -> Literal["day", "month", "all"]:
        """What each fit sees. A day has no last days to hold out, so a hold-out then takes all."""
        if self.kind in ("next-day", "weekly"):
            return "day"
        return "all" if (self.kind, self.window) == ("hold-out", "day") else self.window


def _check_order(first: date | None, last: date | None) -> None:
    if first and last and first > last:
        raise ValueError(f"The first date, {first}, is after the last, {last}")


def _check_periods(periods: tuple[Period, ...]) -> None:
    if len({period.name for period in periods}) < len(periods):
        raise ValueError("Two periods have the same name")
    for earlier, later in pairwise(sorted(periods, key=lambda period: period.first)):
        if later.first <= earlier.last:
            raise ValueError(f"The periods '{earlier.name}' and '{later.name}' overlap")
