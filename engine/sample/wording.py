"""The sample's rules in words, for a report's method section."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from engine.presentation.method import Method
from engine.presentation.prose import counted, listed
from engine.presentation.references import BLACK

if TYPE_CHECKING:
    from engine.sample.rules import Classes, Filters

BLACKS_FORMULA = Method.of(
    "An option has the strike $K$ and $T$ years to expiry. The spot is $S$, the forward $F$ and "
    "the rate $r$. At the volatility $σ$, the formula of Black (1976) values a European call at",
    r"$$C = e^{-rT}[F N(d) - K N(d - σ\sqrt{T})], \qquad "
    r"d = \frac{\ln(F/K)}{σ\sqrt{T}} + \frac{σ\sqrt{T}}{2},$$",
    "where $N$ is the normal distribution function, and a put follows by parity. A price's implied "
    "volatility is the $σ$ at which this formula gives it.",
    BLACK,
)

_MEASURES = {"net S/K": "$S/K$ net of dividends", "delta": "absolute delta"}


def filters_in_words(filters: "Filters") -> Method:
    kept = {"both": "calls and puts"}.get(filters.option_type, filters.option_type)
    sentences = [f"The sample holds {kept} with {listed(_limits(filters))}.", *_timing(filters)]
    if removed := list(_removed(filters)):
        sentences.append(f"It leaves out {'; '.join(removed)}.")
    return Method.of(" ".join(sentences))


def classes_in_words(classes: "Classes") -> Method:
    def cut(edges: tuple[float, ...]) -> str:
        return listed(f"{edge:g}" for edge in edges)

    sentences = []
    if classes.edges:
        sentences.append(
            f"Classes of moneyness are cut by {_measure(classes.measure)} at {cut(classes.edges)}, "
            f"and include their {'lower' if classes.closed == 'below' else 'upper'} edge."
        )
    if classes.maturity == "expiry":
        sentences.append("Classes of maturity follow each date's order of expiries.")
    elif classes.day_edges:
        sentences.append(f"Classes of maturity are cut after {cut(classes.day_edges)} days.")
    return Method.of(" ".join(sentences))


def _measure(name: str) -> str:
    return _MEASURES.get(name, f"${name}$")


def _between(low: float | None, high: float | None) -> str:
    if low is not None and high is not None:
        return f"from {low:g} to {high:g}"
    return f"of at least {low:g}" if high is None else f"of at most {high:g}"


def _limits(filters: "Filters") -> Iterator[str]:
    if filters.max_days is None:
        yield f"at least {counted(filters.min_days, 'calendar day')} to expiry"
    else:
        yield f"{filters.min_days} to {filters.max_days} calendar days to expiry"
    if (ratios := (filters.min_moneyness, filters.max_moneyness)) != (None, None):
        yield f"{_measure(filters.moneyness)} {_between(*ratios)}"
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


def _timing(filters: "Filters") -> Iterator[str]:
    if filters.weekday:
        day = filters.weekday.capitalize()
        yield f"It takes each {day}, or the next trading day if that is a holiday."
    if filters.from_time or filters.to_time:
        first, last = filters.from_time or "the open", filters.to_time or "the close"
        yield f"Of trades that bear a time, it takes those from {first} to {last}."
    if count := filters.nearest_expiries:
        nearest = "nearest expiry" if count == 1 else f"{count} nearest expiries"
        yield f"Each date keeps its {nearest} of those."


def _removed(filters: "Filters") -> Iterator[str]:
    switches = {
        "closes and settlements without a trade": filters.traded_only,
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
    if filters.excluded_dates:
        yield f"{listed(map(str, filters.excluded_dates))}, by the analyst's choice"
    if filters.excluded_quotes:
        yield f"{counted(len(filters.excluded_quotes), 'quote')} that the analyst excluded"
