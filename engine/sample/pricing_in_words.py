"""The valuation's settings in words, for a report's method section."""

from typing import TYPE_CHECKING

from engine.presentation.method import Method, Reference
from engine.sample.wording import BLACKS_FORMULA

if TYPE_CHECKING:
    from engine.sample.conventions import Pricing

_ANDERSEN = Reference(
    "Andersen, L.; Lake, M.; Offengenden, D.",
    2016,
    "High-performance American option pricing",
    "Journal of Computational Finance",
    "20(1), 39–87",
)


def pricing_in_words(pricing: "Pricing") -> Method:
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
    if pricing.forward == "parity" and pricing.implied_rate == "curve":
        sentences.append(
            "Where no rate is supplied, that of European options comes from the slope of $C - P$ "
            "in $K$, which is $-e^{-rT}$. It is estimated for each expiry by robust least squares, "
            "and smoothed as a random walk in maturity that is observed with those standard errors."
        )
    if pricing.screen:
        sentences.append(
            "Quotes that break the bounds of static arbitrage by a wide margin, as adjusted "
            "contracts do, are set aside before the forward is found."
        )
    parts = [BLACKS_FORMULA, " ".join(sentences)]
    return Method.of(*parts, *_american(pricing))  # type: ignore[arg-type]


def _when(pricing: "Pricing") -> str:
    return f"{pricing.quote_time:%H:%M}" if pricing.quote_time else "its market's close"


def _american(pricing: "Pricing") -> list[str | Reference]:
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
