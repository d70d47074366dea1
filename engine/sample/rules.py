"""The settings that turn a Market into a Sample. Light enough to import before the window opens."""

from collections.abc import Iterator, Mapping
from datetime import date, time
from typing import Annotated, Literal, TypeAlias

from engine.core.arrays import Bools, Dates
from engine.core.settings import Settings, setting
from engine.presentation.method import Method
from engine.presentation.prose import counted, listed
from engine.sample.class_rules import Classes as Classes
from engine.sample.class_rules import check_edges as check_edges
from engine.sample.class_rules import measure_in_words
from engine.sample.conventions import Pricing as Pricing
from engine.sample.exclusions import DateRange, ExcludedQuote, within

Moneyness: TypeAlias = Literal["K/S", "S/K", "K/F", "net S/K"]
"""In "net S/K" the spot is net of dividends: it is the discounted forward."""

Weekday: TypeAlias = Literal["monday", "tuesday", "wednesday", "thursday", "friday"]

_SUBJECTS = {
    "from_time": "the time of day",
    "to_time": "the time of day",
    "traded_only": "untraded contracts",
    "same_day_closes": "old closes",
    "min_volume": "volume",
    "min_open_interest": "open interest",
    "drop_crossed": "crossed quotes",
    "max_spread": "wide spreads",
}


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
    same_day_closes: Annotated[
        bool,
        setting(
            "Closes of the day only",
            "Remove closes whose last trade, by the file's own column, was on an earlier day. "
            "Mids and settlements stay.",
        ),
    ] = False
    standard_strikes: Annotated[
        bool,
        setting(
            "Standard strikes only",
            "Remove contracts that were adjusted for a dividend or a split. They are known by "
            "strikes off the round steps, such as 2.006 among 2.00 and 2.05.",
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
        Annotated[float, setting("Minimum price", "The lowest price to keep, as quoted.", ge=0)]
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
    windows: Annotated[
        tuple[DateRange, ...],
        setting("Windows", "Separate ranges of dates. If any are given, no other date is kept."),
    ] = ()
    excluded_dates: Annotated[
        tuple[date | DateRange, ...],
        setting(
            "Excluded dates",
            "Dates that are neither fitted nor priced. A range is written 2008-09-15:2008-12-31.",
        ),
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

    @property
    def excluded_ranges(self) -> list[DateRange]:
        return [each for each in self.excluded_dates if isinstance(each, DateRange)]

    def in_ranges(self, dates: Dates) -> Bools:
        """Whether each date is in a window, if there are any, and in no excluded range."""
        is_kept = ~within(dates, self.excluded_ranges)
        return is_kept & within(dates, self.windows) if self.windows else is_kept

    def methodology(self, not_applicable: Mapping[str, str] | None = None) -> Method:
        """`not_applicable` says why a filter, named by its key, had nothing to judge."""
        idle = not_applicable or {}
        off = {key: False if getattr(self, key) is True else None for key in idle}
        return Method.of(_in_words(self.replace(**off)), not_applicable_in_words(idle))


def not_applicable_in_words(reasons: Mapping[str, str]) -> str:
    subjects: dict[str, dict[str, None]] = {}
    for key, reason in reasons.items():
        subjects.setdefault(reason, {})[_SUBJECTS[key]] = None
    return " ".join(
        f"The filters on {listed(own)} are not applicable, since {reason}."
        if len(own) > 1
        else f"The filter on {listed(own)} is not applicable, since {reason}."
        for reason, own in subjects.items()
    )


def _in_words(filters: Filters) -> Method:
    kept = {"both": "calls and puts"}.get(filters.option_type, filters.option_type)
    sentences = [f"The sample holds {kept} with {listed(_limits(filters))}.", *_timing(filters)]
    if removed := list(_removed(filters)):
        sentences.append(f"It leaves out {'; '.join(removed)}.")
    return Method.of(" ".join(sentences))


def _between(low: float | None, high: float | None) -> str:
    if low is not None and high is not None:
        return f"from {low:g} to {high:g}"
    return f"of at least {low:g}" if high is None else f"of at most {high:g}"


def _limits(filters: Filters) -> Iterator[str]:
    if filters.max_days is None:
        yield f"at least {counted(filters.min_days, 'calendar day')} to expiry"
    else:
        yield f"{filters.min_days} to {filters.max_days} calendar days to expiry"
    if (ratios := (filters.min_moneyness, filters.max_moneyness)) != (None, None):
        yield f"{measure_in_words(filters.moneyness)} {_between(*ratios)}"
    if (filters.min_delta, filters.max_delta) != (None, None):
        above = "" if filters.min_delta is None else f"{filters.min_delta:g} < "
        yield f"${above}|Δ|" + ("$" if filters.max_delta is None else f" ≤ {filters.max_delta:g}$")
    if filters.min_volume:
        yield f"a volume of at least {counted(filters.min_volume, 'contract')}"
    if filters.min_open_interest:
        yield f"an open interest of at least {counted(filters.min_open_interest, 'contract')}"
    if filters.min_price:
        yield f"a price of at least {filters.min_price:g}"
    if filters.min_ticks:
        yield f"a price of at least {counted(filters.min_ticks, 'tick')}"


def _timing(filters: Filters) -> Iterator[str]:
    if filters.weekday:
        day = filters.weekday.capitalize()
        yield f"It takes each {day}, or the next trading day if that is a holiday."
    if filters.from_time or filters.to_time:
        first, last = filters.from_time or "the open", filters.to_time or "the close"
        yield f"Of trades that bear a time, it takes those from {first} to {last}."
    if count := filters.nearest_expiries:
        nearest = "nearest expiry" if count == 1 else f"{count} nearest expiries"
        yield f"Each date keeps its {nearest} of those."


def _removed(filters: Filters) -> Iterator[str]:
    switches = {
        "closes and settlements without a trade": filters.traded_only,
        "closes that the data dates to an earlier day": filters.same_day_closes,
        "adjusted contracts, known by strikes off the round steps": filters.standard_strikes,
        "options that are in the money": filters.out_of_the_money,
        "quotes whose bid is above their ask": filters.drop_crossed,
        "prices outside the no-arbitrage bounds": filters.within_bounds,
        "prices that have no implied volatility": filters.with_volatility,
    }
    yield from (words for words, is_on in switches.items() if is_on)
    if filters.max_spread:
        ticks = f" and {counted(filters.spared_ticks, 'tick')}" if filters.spared_ticks else ""
        yield f"spreads wider than {100 * filters.max_spread:g}% of the mid{ticks}"
    if filters.min_quotes:
        whose = "a date's calls or puts" if filters.count_by_type else "a date's quotes"
        yield f"{whose} if fewer than {filters.min_quotes} remain"
    if filters.min_day_share:
        yield f"dates left with under {100 * filters.min_day_share:g}% of a usual day's quotes"
    if filters.windows:
        yield f"dates outside {listed(map(str, filters.windows))}"
    if filters.excluded_dates:
        yield f"{listed(map(str, filters.excluded_dates))}, by the analyst's choice"
    if filters.excluded_quotes:
        yield f"{counted(len(filters.excluded_quotes), 'quote')} that the analyst excluded"
