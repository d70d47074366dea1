"""The settings by which quotes are valued. Light enough to import before the window opens."""

from datetime import time
from typing import Annotated, Literal

from engine.core.settings import Settings, setting
from engine.presentation.method import Method, Reference
from engine.presentation.references import BLACK

_BLACKS_FORMULA = Method.of(
    "An option has the strike $K$ and $T$ years to expiry. The spot is $S$, the forward $F$ and "
    "the rate $r$. At the volatility $σ$, the formula of Black (1976) values a European call at",
    r"$$C = e^{-rT}[F N(d) - K N(d - σ\sqrt{T})], \qquad "
    r"d = \frac{\ln(F/K)}{σ\sqrt{T}} + \frac{σ\sqrt{T}}{2},$$",
    "where $N$ is the normal distribution function, and a put follows by parity. A price's implied "
    "volatility is the $σ$ at which this formula gives it.",
    BLACK,
)
_ANDERSEN = Reference(
    "Andersen, L.; Lake, M.; Offengenden, D.",
    2016,
    "High-performance American option pricing",
    "Journal of Computational Finance",
    "20(1), 39–87",
)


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

    def methodology(self, *, has_rates: bool = False) -> Method:
        return _in_words(self, has_rates)


def _in_words(pricing: Pricing, has_rates: bool) -> Method:
    sentences = [
        "$T$ is the calendar days to expiry over 365."
        if pricing.clock == "days"
        else "$T$ is the minutes from the quote to its contract's settlement, over 525,600. A "
        f"quote without a time is taken at {_when(pricing)}."
    ]
    sentences.append("A year has $A = 252$ trading days, or 365 if the market trades every day.")
    if pricing.year == "counted":
        sentences.append(
            "Where the 52 weeks up to a date clearly had another number, $A$ is that number."
        )
    if pricing.forward == "parity":
        sentences.append(
            "An expiry's forward is the median of $K + e^{rT}(C - P)$ over the calls $C$ and puts "
            "$P$ nearest the money."
        )
    if pricing.forward == "parity" and pricing.implied_rate == "curve" and not has_rates:
        sentences.append(
            "Where no rate is supplied, that of European options comes from the slope of $C - P$ "
            "in $K$, which is $-e^{-rT}$. It is estimated for each expiry by robust least squares, "
            "and smoothed as a random walk in maturity that is observed with those standard errors."
        )
    if pricing.forward == "parity" and not has_rates:
        sentences.append("A date whose prices imply no rate may take that of an earlier date.")
    if pricing.screen:
        sentences.append(
            "Quotes that break the bounds of static arbitrage by a wide margin, as adjusted "
            "contracts do, are set aside before the forward is found."
        )
    parts = [_BLACKS_FORMULA, " ".join(sentences)]
    return Method.of(*parts, *_american(pricing))  # type: ignore[arg-type]


def _when(pricing: Pricing) -> str:
    return f"{pricing.quote_time:%H:%M}" if pricing.quote_time else "its market's close"


def _american(pricing: Pricing) -> list[str | Reference]:
    if pricing.exercise == "european":
        return []
    cash = {
        "escrowed": "the spot less their present value has the volatility",
        "spot-drops": "the spot has the volatility and drops by each",
    }[pricing.cash_dividends]
    jointly = """ Parity holds only for the European prices, so the forward and the conversion
        are iterated together. Where no rate is supplied, each date takes the one that leaves the
        converted pairs nearest to parity."""
    return [
        f"""An American quote is replaced by Black's price at the volatility that gives it under
        Black-Scholes with early exercise. That price follows {_ANDERSEN.cited}, at the yield that
        carries the spot to the forward. With cash dividends it comes from finite differences,
        in which {cash}. A quote at its exercise value has no volatility, and is left out."""
        + (jointly if pricing.forward == "parity" else ""),
        _ANDERSEN,
    ]
