"""Which dates a study prices, how it names them, and when it fits."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self, TypeAlias

from engine.core.arrays import Bools, Dates, as_days
from engine.core.settings import Settings, setting
from engine.presentation.method import Method
from engine.presentation.prose import counted
from engine.sample.rules import Weekday
from engine.sample.training import LEVERAGE_EFFECT, Training

Stage: TypeAlias = Literal["in-sample", "out-of-sample"]
Rule: TypeAlias = Literal["as-fitted", "forecast", "level"]
MarketState: TypeAlias = Literal["volatility", "return"]

LEAST_HISTORY = 20
"""Dates of volatility, before any is called high or low."""
MARKET_STATES: dict[MarketState, str] = {
    "volatility": "The periods are states of the market. A date has high volatility if, on the "
    "date before, the median implied volatility near the money was above the median of all "
    f"dates until then, which must number {LEAST_HISTORY}. Without quotes, realised volatility "
    "serves.",
    "return": "The periods are states of the market: whether the underlying fell on the date "
    "before. A day without a move counts as a rise.",
}
RULES: dict[Rule, str] = {
    "as-fitted": "A fit prices later quotes with their forward and its own parameters, so only a "
    "model that filters returns learns of the underlying's move.",
    "forecast": "Every model is told the later forward and the underlying's return. A forward or "
    "a rate from parity is made of the later option prices, and is all that a model learns of "
    "them. Its level of volatility moves as its own theory expects, and a fitted smile keeps its "
    "volatility at each strike.",
    "level": "Each model's level of volatility is refitted to the later date's prices, and all "
    "else is held. That is no forecast: it removes the shock that nobody could foresee, and so "
    "tests the shape of the model's smile.",
}
_LEVERAGE_FOR_ALL = (
    "So that no model wins by the leverage effect alone, a forecast gives it to each one that has "
    "no response of its own to the return, except the plain random walk. Where a model's smile "
    "already moves with the forward, that part is taken off $b$."
)
_HELD_OUT = (
    "Each date's strikes are dealt in turn into {} folds, expiry by expiry, and a strike's call "
    "and put stay together. Each model is fitted afresh without a fold, and judged on that fold, "
    "so every quote is priced once by a fit that did not see it. This tests interpolation, and "
    "not forecasting: the random walk is here a straight line between the strikes that it saw."
)
_EARLIER_WINDOWS = "A window of days ends before the date that is judged."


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
    market_state: MarketState | None = None
    """It takes the place of the periods."""

    def holds(self, dates: Dates) -> Bools:
        return (dates >= as_days(self.first or date.min)) & (
            dates <= as_days(self.last or date.max)
        )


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
    periods_by: Annotated[
        Literal["dates", "volatility", "return"],
        setting(
            "Periods by",
            "Dates; or a state of the market that was known the day before: high or low "
            "volatility, or a fall or rise in the underlying.",
        ),
    ] = "dates"

    def __post_init__(self) -> None:
        _check_order(self.first, self.last)
        _check_periods(self.periods)
        if self.periods and self.periods_by != "dates":
            raise ValueError(f"Periods are either named or by {self.periods_by}, and not both")

    def span(self, paper: PaperDates | None) -> Span:
        state = None if self.periods_by == "dates" else self.periods_by
        if not self.paper_dates or paper is None:
            return Span(self.first, self.last, self.periods, market_state=state)
        first = max(self.first or paper.first, paper.first)
        last = min(self.last or paper.last, paper.last)
        periods = () if state else paper.periods or self.periods
        return Span(first, last, periods, paper.estimation, state)


class Schedule(Settings, frozen=True, kw_only=True):
    """Every fit also prices the quotes that it saw, which is the in-sample stage."""

    kind: Annotated[
        Literal["in-sample", "next-day", "weekly", "hold-out", "held-out-strikes"],
        setting(
            "Schedule",
            "Judge each fit on the quotes that it saw, on the next trading day, a week later, "
            "on the last days of its window, or on strikes of its own day that it did not see.",
        ),
    ] = "next-day"
    rule: Annotated[
        Rule,
        setting(
            "Rule",
            "What a fit learns before it prices a later date. As fitted: the forward. Forecast: "
            "also the return, which moves its level of volatility. Level: that level is refitted "
            "to the later prices, which tests the shape alone.",
        ),
    ] = "as-fitted"
    leverage: Annotated[
        bool,
        setting(
            "Leverage for all",
            "In a forecast, a model with no response of its own to the return gets one that is "
            "estimated on earlier dates. The plain random walk stays as it is.",
        ),
    ] = False
    horizon: Annotated[
        int,
        setting(
            "Horizon",
            "How many trading days after its fit the next-day schedule prices.",
            "trading days",
            ge=1,
            le=252,
        ),
    ] = 1
    weekday: Annotated[
        Weekday, setting("Weekly on", "The weekly schedule's day, unless a filter names one.")
    ] = "wednesday"
    follows_weekday: Annotated[
        bool,
        setting(
            "Weekly if filtered so",
            "Where a filter keeps one weekday, judge each fit a week later, not the next day.",
        ),
    ] = False
    window: Annotated[
        Literal["day", "month", "all"],
        setting("Fit each", "In sample or with a hold-out, the quotes that are fitted as a whole."),
    ] = "day"
    held_out_days: Annotated[
        int, setting("Hold out", "How many of each window's last days no fit sees.", "days", ge=1)
    ] = 5
    folds: Annotated[
        int, setting("Folds", "Into how many groups the held-out strikes are dealt.", ge=2, le=100)
    ] = 5
    one_date: Annotated[
        Literal["in-sample", "held-out-strikes"],
        setting("With one date", "How to judge the models where there is no later date to price."),
    ] = "in-sample"
    states: Annotated[
        Literal["shared", "daily"],
        setting(
            "State",
            "Whether a month or the whole span shares one state, such as the variance, or each "
            "day has its own beside one set of parameters.",
        ),
    ] = "shared"
    train_days: Annotated[
        int,
        setting(
            "Estimate on",
            "Estimate the parameters on up to so many days with quotes, ending on the day of the "
            "fit. Each day keeps its own state, such as the variance.",
            "days",
            ge=1,
        ),
    ] = 1
    train_step: Annotated[
        int, setting("Use one day in", "Of those days, use one in so many, to save time.", ge=1)
    ] = 1
    refit_days: Annotated[
        int,
        setting(
            "Estimate every",
            "Keep the parameters for so many days, on which only the state is fitted.",
            "days",
            ge=1,
        ),
    ] = 1
    train_share: (
        Annotated[
            float,
            setting(
                "Estimate on the first",
                "Estimate the parameters once, on this share of the days, and judge only the "
                "later days. It is for the next-day and the weekly schedule.",
                gt=0,
                lt=1,
            ),
        ]
        | None
    ) = None

    @property
    def training(self) -> Training:
        return Training(self.train_days, self.train_step, self.refit_days)

    @property
    def first_share(self) -> float | None:
        """The share of the days that is only estimated on, where later ones are judged."""
        return self.train_share if self.kind in ("next-day", "weekly") else None

    def estimation(self, training: Training) -> str:
        """How a model with this training gets its parameters, if not with each fit."""
        if not training.is_daily:
            return f"The parameters are estimated {training.in_words}."
        if share := self.first_share:
            step = f", of which one in {self.train_step} is used" if self.train_step > 1 else ""
            return f"The parameters are estimated once, on the first {share:.0%} of the days{step}."
        if self.states == "shared" or self.fitted_window == "day":
            return ""
        window = "each calendar month" if self.fitted_window == "month" else "all the days"
        return f"One set of parameters serves {window}."

    @property
    def on_held_out_strikes(self) -> Self:
        """No time passes there, so no rule has anything to tell a fit."""
        return self.replace(kind="held-out-strikes", rule="as-fitted", leverage=False)

    @property
    def days_ahead(self) -> int:
        """The horizon, where the schedule has one."""
        return self.horizon if self.kind == "next-day" else 1

    @property
    def when(self) -> str:
        """To follow a noun: "errors on the next trading day"."""
        if self.days_ahead > 1:
            return f"{self.horizon} trading days after the fit"
        return {
            "in-sample": "in sample",
            "next-day": "on the next trading day",
            "weekly": "a week after the fit",
            "hold-out": "on the held-out days",
            "held-out-strikes": "on the held-out strikes",
        }[self.kind]

    def methodology(self, *, has_windows: bool = False) -> Method:
        """`has_windows` if some model's parameters were estimated apart from its state."""
        fitted = {
            "day": "each date's quotes",
            "month": "each calendar month's quotes",
            "all": "all the quotes at once",
        }["day" if self.states == "daily" else self.fitted_window]
        if self.kind == "weekly":
            fitted = f"the quotes of each {self.weekday.capitalize()}"
        if self.kind == "hold-out":
            fitted += f", but for the last {counted(self.held_out_days, 'day')}"
            if self.states == "daily" and self.fitted_window == "month":
                fitted += " of each month"
        opening = f"Each model is fitted to {fitted}, and judged {self.when}."
        if has_windows:
            opening = (
                f"Each model is judged {self.when}. It is fitted to {fitted}, unless its own "
                "section says on which days its parameters are estimated."
            )
        if self.kind == "in-sample":
            return Method.of(opening)
        if self.kind == "held-out-strikes":
            return Method.of(_HELD_OUT.format(self.folds), _EARLIER_WINDOWS if has_windows else "")
        if share := self.first_share:
            opening += f" The first {share:.0%} of the days are not judged."
        is_levered = self.leverage and self.rule != "as-fitted"
        leverage = f"{_LEVERAGE_FOR_ALL} {LEVERAGE_EFFECT}" if is_levered else ""
        return Method.of(f"{opening} {RULES[self.rule]}", leverage)

    @property
    def fitted_window(self) -> Literal["day", "month", "all"]:
        """What each fit sees. A day has no last days to hold out, so a hold-out then takes all."""
        if self.kind in ("next-day", "weekly", "held-out-strikes"):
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
