"""The settings by which quotes are valued. Light enough to import before the window opens."""

from datetime import time
from typing import Annotated, Literal

from engine.core.settings import Settings, setting
from engine.presentation.method import Method
from engine.sample.pricing_in_words import pricing_in_words


class Pricing(Settings, frozen=True, kw_only=True):
    price: Annotated[
        Literal["auto", "active", "official", "mid", "settlement", "close"],
        setting(
            "Price",
            "The price to explain. Auto takes the mid, else settlement, else close. Active "
            "chooses by the contracts that traded, and official tries the settlement first.",
        ),
    ] = "auto"
    forward: Annotated[
        Literal["parity", "carry", "futures", "spot"],
        setting(
            "Forward",
            "From put-call parity near the money; the spot carried at the rate less dividends; "
            "the futures price of the same expiry; or the spot itself.",
        ),
    ] = "parity"
    clock: Annotated[
        Literal["days", "minutes"],
        setting(
            "Time to expiry in",
            "Whole calendar days, or minutes from the quote to the contract's settlement.",
        ),
    ] = "days"
    year: Annotated[
        Literal["conventional", "counted"],
        setting(
            "Trading days a year",
            "Conventional is 252, or 365 for a market that trades every day. Counted follows the "
            "underlying's last 52 weeks, where they clearly differ from that.",
        ),
    ] = "conventional"
    quote_time: Annotated[
        time | None,
        setting("Quotes taken at", "For files that give no time. Left empty, the market's close."),
    ] = None
    exercise: Annotated[
        Literal["european", "american", "auto"],
        setting(
            "Exercise",
            "American prices are turned into European ones before any model sees them. Auto goes "
            "by the file, the product and the prices, and says what it chose.",
        ),
    ] = "european"
    cash_dividends: Annotated[
        Literal["escrowed", "spot-drops"],
        setting(
            "Cash dividends",
            "For American options, what has the volatility: the spot less the dividends to come, "
            "or the spot, which drops by each.",
        ),
    ] = "escrowed"
    implied_rate: Annotated[
        Literal["flat", "curve"],
        setting(
            "Rate from parity",
            "With no rate loaded: one rate for each date, or a smoothed one for each expiry.",
        ),
    ] = "flat"
    screen: Annotated[
        bool,
        setting(
            "Set aside stray quotes",
            "Leave out, also of the forward, prices that cannot be of this underlying: adjusted "
            "contracts, strikes from before a split, and the very stale.",
        ),
    ] = False
    delta_volatility: Annotated[
        Literal["implied", "realised"],
        setting("Delta uses", "The volatility behind the delta that filters and classes use."),
    ] = "implied"
    realised_window: Annotated[
        int,
        setting(
            "Realised window",
            "How many returns, the day's own included, make the realised volatility.",
            "returns",
            ge=2,
            le=2520,
        ),
    ] = 60

    def methodology(self) -> Method:
        return pricing_in_words(self)
