"""The settings that turn a Market into a Sample. Light enough to import before the window opens."""

from datetime import date, time
from itertools import pairwise
from typing import Annotated, Literal, TypeAlias

from engine.core.settings import Settings, setting
from engine.presentation.method import Method
from engine.sample.conventions import Pricing as Pricing
from engine.sample.exclusions import ExcludedQuote
from engine.sample.wording import classes_in_words, filters_in_words

Moneyness: TypeAlias = Literal["K/S", "S/K", "K/F", "net S/K"]
"""In "net S/K" the spot is net of dividends: it is the discounted forward."""

Weekday: TypeAlias = Literal["monday", "tuesday", "wednesday", "thursday", "friday"]


class Filters(Settings, frozen=True, kw_only=True):
    """Every limit includes its own value, except `min_delta`. None and False remove nothing."""

    weekday: Annotated[
        Weekday | None,
        setting("Weekday", "Keep one day a week, or the next trading day if it is a holiday."),
    ] = None
    from_time: Annotated[
        time | None, setting("From time", "Keep trades from this time of day. Ticks only.")
    ] = None
    to_time: Annotated[
        time | None, setting("To time", "Keep trades up to this time of day. Ticks only.")
    ] = None
    option_type: Annotated[
        Literal["both", "calls", "puts"], setting("Type", "Keep calls, puts or both.")
    ] = "both"
    traded_only: Annotated[
        bool,
        setting(
            "Traded only",
            "Remove closes and settlements of contracts that did not trade, on dates when "
            "others did. Mids stay.",
        ),
    ] = False
    min_volume: (
        Annotated[
            int,
            setting("Minimum volume", "Keep quotes with at least this volume.", "contracts", ge=0),
        ]
        | None
    ) = None
    min_open_interest: (
        Annotated[
            int,
            setting(
                "Minimum open interest",
                "Keep contracts with at least this many open.",
                "contracts",
                ge=0,
            ),
        ]
        | None
    ) = None
    min_days: Annotated[
        int, setting("Minimum days", "The minimum calendar days to expiry.", "days", ge=0)
    ] = 1
    max_days: (
        Annotated[
            int, setting("Maximum days", "The maximum calendar days to expiry.", "days", ge=1)
        ]
        | None
    ) = None
    nearest_expiries: (
        Annotated[
            int,
            setting(
                "Nearest expiries", "Keep only so many of each day's remaining expiries.", ge=1
            ),
        ]
        | None
    ) = None
    moneyness: Annotated[
        Moneyness, setting("Moneyness", "The ratio that the next two limits apply to.")
    ] = "K/S"
    min_moneyness: (
        Annotated[float, setting("Minimum moneyness", "The lowest ratio to keep.", ge=0)] | None
    ) = None
    max_moneyness: (
        Annotated[float, setting("Maximum moneyness", "The highest ratio to keep.", ge=0)] | None
    ) = None
    min_delta: (
        Annotated[float, setting("|Delta| above", "Keep absolute deltas above this.", ge=0, le=1)]
        | None
    ) = None
    max_delta: (
        Annotated[float, setting("|Delta| up to", "Keep absolute deltas up to this.", ge=0, le=1)]
        | None
    ) = None
    out_of_the_money: Annotated[
        bool,
        setting("Out of the money only", "Keep calls struck from the forward up, and puts below."),
    ] = False
    min_price: (
        Annotated[float, setting("Minimum price", "The lowest price to keep.", "points", ge=0)]
        | None
    ) = None
    min_ticks: (
        Annotated[
            int,
            setting(
                "Minimum price in ticks",
                "The lowest price to keep, in the smallest price step seen up to that date.",
                "ticks",
                ge=1,
            ),
        ]
        | None
    ) = None
    drop_crossed: Annotated[
        bool, setting("Drop crossed quotes", "Remove quotes whose bid is above their ask.")
    ] = True
    max_spread: (
        Annotated[
            float,
            setting(
                "Maximum spread",
                "Remove quotes whose ask less bid is above this share of the mid.",
                "of the mid",
                gt=0,
            ),
        ]
        | None
    ) = None
    spared_ticks: (
        Annotated[
            int,
            setting(
                "Spare spreads of",
                "A cheap quote cannot be narrow, so the maximum spread spares any within this "
                "many ticks.",
                "ticks",
                ge=1,
            ),
        ]
        | None
    ) = None
    within_bounds: Annotated[
        bool,
        setting("No-arbitrage bounds", "Remove prices below intrinsic or above the upper bound."),
    ] = False
    with_volatility: Annotated[
        bool, setting("Has an implied volatility", "Remove prices that no volatility can give.")
    ] = False
    min_quotes: (
        Annotated[
            int,
            setting("Minimum quotes a day", "Remove days left with fewer quotes.", "quotes", ge=1),
        ]
        | None
    ) = None
    count_by_type: Annotated[
        bool, setting("Count calls and puts apart", "Apply that minimum to each type.")
    ] = False
    min_day_share: (
        Annotated[
            float,
            setting(
                "Minimum size of a day",
                "Remove days left with less than this share of the quotes of a usual day: the "
                "median of the 20 dates before.",
                "of a usual day",
                gt=0,
                le=1,
            ),
        ]
        | None
    ) = None
    excluded_dates: Annotated[
        tuple[date, ...], setting("Excluded dates", "Dates that are neither fitted nor priced.")
    ] = ()
    excluded_quotes: Annotated[
        tuple[ExcludedQuote, ...],
        setting("Excluded quotes", "Single quotes that are neither fitted nor priced."),
    ] = ()

    def __post_init__(self) -> None:
        for name, low, high in (
            ("time of day", self.from_time, self.to_time),
            ("days to expiry", self.min_days, self.max_days),
            ("moneyness", self.min_moneyness, self.max_moneyness),
            ("delta", self.min_delta, self.max_delta),
        ):
            if low is not None and high is not None and low > high:  # type: ignore[operator]
                raise ValueError(f"The lower limit on {name}, {low}, is above the upper, {high}")

    def methodology(self) -> Method:
        return filters_in_words(self)


class Classes(Settings, frozen=True, kw_only=True):
    measure: Annotated[
        Literal["K/S", "S/K", "K/F", "net S/K", "delta"],
        setting("Moneyness by", "The ratio, or absolute delta, that sorts quotes into classes."),
    ] = "K/F"
    edges: Annotated[
        tuple[float, ...], setting("Moneyness edges", "Where one class ends and the next begins.")
    ] = (0.9, 0.97, 1.03, 1.1)
    closed: Annotated[
        Literal["below", "above"],
        setting("Classes closed", "Whether a class includes its lower or its upper edge."),
    ] = "below"
    maturity: Annotated[
        Literal["days", "expiry"],
        setting("Maturity by", "Class by days to expiry, or by each day's order of expiries."),
    ] = "days"
    day_edges: Annotated[
        tuple[int, ...], setting("Maturity edges", "The last day of each maturity class.", "days")
    ] = (30, 90)

    def __post_init__(self) -> None:
        check_edges(self.edges)
        check_edges(self.day_edges)

    def methodology(self) -> Method:
        return classes_in_words(self)


def check_edges(edges: tuple[float, ...]) -> None:
    if not all(low < high for low, high in pairwise((0, *edges))):
        raise ValueError(f"Class edges must be positive and rise, unlike {list(edges)}")
