"""In words: how a market's quotes were valued, and what is doubtful in that."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from engine.core.arrays import Dates, Ints
from engine.core.notices import Fix, Notice
from engine.presentation.prose import counted
from engine.sample import parity
from engine.sample.conventions import Pricing
from engine.sample.dated import Dated
from engine.sample.dates import Span
from engine.sample.history import History
from engine.sample.prices import DESCRIPTIONS
from engine.sample.terms import Terms
from engine.sample.valued import ValuedQuotes
from engine.sample.year import year_in_words

_FORWARDS = {
    "parity": f"implied by put-call parity at the {parity.STRIKES} strikes nearest the money",
    "carry": "the spot carried at the rate, less any dividends",
    "futures": "the futures price of the same expiry",
    "spot": "the spot itself",
}
_CLOCKS = {
    "days": "calendar days / 365",
    "minutes": "the minutes from the quote to the contract's settlement / 525,600",
}
_CASH = {
    "escrowed": "Cash dividends are escrowed: the spot less their value has the volatility.",
    "spot-drops": "The spot has the volatility, and drops by each cash dividend.",
}
_TIME_VALUE_AT_EXPIRY = 5e-4  # of the forward, for the cheaper of a call and a put


def conventions_of(terms: Terms, history: History) -> tuple[Dated[str], ...]:
    pricing = terms.pricing
    rates = "a quoted rate is used as a continuous one"
    if terms.market.rates["continuous"].notna().any():
        rates = "published rates are converted to continuous ones"
    elif terms.market.rates.empty:
        rates = "rates are continuous"
    sentences: list[Dated[str]] = [
        f"The price is the {DESCRIPTIONS[terms.price_kind]}, "
        f"and the forward is {_FORWARDS[terms.forward_kind]}.",
        f"Time to expiry is {_CLOCKS[pricing.clock]}, and {rates}.",
        partial(_of_volatility, pricing, history, np.unique(terms.chains.date)),
    ]
    sentences.append(
        partial(_of_futures, terms.chains.date, terms.chains.count(terms.spot_is_futures))
    )
    ground = terms.apparent_style[1] if pricing.exercise == "auto" else "as the study says"
    if terms.is_american.any():
        has_cash = terms.market.dividends["cash"].notna().any()
        carried = _CASH[pricing.cash_dividends] if has_cash else "Dividends count as a yield."
        if terms.seem_on_futures:
            carried = "The pairs show that each expiry is an option on its own futures."
        if terms.product.is_on_futures:
            carried = "Each expiry is an option on its own futures."
        sentences.append(
            f"{'The' if terms.is_american.all() else 'Some'} options are American, {ground}. "
            "Each price is replaced by the European price at its American implied volatility. "
            + carried
        )
    elif pricing.exercise == "auto":
        sentences.append(f"The options are European, {ground}.")
    return tuple(sentences)


def _of_volatility(pricing: Pricing, history: History, dates: Dates, span: Span) -> Iterator[str]:
    yield (
        f"Delta uses {pricing.delta_volatility} volatility. Realised volatility is the "
        f"standard deviation of the last {pricing.realised_window} log returns, for a year of "
        f"{year_in_words(history.days_a_year_on(dates[span.holds(dates)]))}."
    )


def _of_futures(dates: Dates, counts: Ints, span: Span) -> Iterator[str]:
    if count := counts[span.holds(dates)].sum():
        yield f"For {count:,} quotes, the underlying is the same expiry's futures."


def notices_of(terms: Terms, valued: ValuedQuotes) -> list[Dated[Notice]]:
    hours = partial(_of_unknown_hours, _quoted_early(terms, valued))
    return [*_of_exercise(terms), *terms.notices, hours]


def _of_exercise(terms: Terms) -> list[Notice]:
    if terms.pricing.exercise == "american" or not len(terms.chains):
        return []
    is_american, ground = terms.apparent_style
    if not is_american.any():
        return []
    if terms.pricing.exercise == "auto":
        cause = f"The options are taken as American, {ground}, and turned into European ones."
        fix = Fix("Take them as European", "setting", "pricing.exercise", "european")
        return [Notice(cause, "If they are European, say so.", fix, "note")]
    is_implied = terms.forward_kind == "parity" and not len(terms.market.rates)
    spoilt = "the rate that parity implies, " if is_implied else ""
    cause = (
        f"The options seem American, {ground}, but are valued as European. Early exercise then "
        f"spoils {spoilt}the forward of parity and the volatilities."
    )
    fix = Fix("Allow for early exercise", "setting", "pricing.exercise", "american")
    return [Notice(cause, "Value them as American.", fix)]


def _quoted_early(terms: Terms, valued: ValuedQuotes) -> Dates:
    """A call and a put that both have value at their settlement were quoted before it."""
    if terms.pricing.clock == "days":
        return terms.chains.date[:0]
    pairs, chains = terms.pairs, terms.chains
    pairs = pairs[(terms.years[pairs["chain"]] == 0) & ~pairs["chain"].duplicated()]
    call, put = (valued.prices(pairs[side].to_numpy())["bid"] for side in ("call", "put"))
    cheaper = np.minimum(call.to_numpy(), put.to_numpy())
    return np.unique(chains.date[pairs["chain"][cheaper > _TIME_VALUE_AT_EXPIRY * pairs["strike"]]])


def _of_unknown_hours(dates: Dates, span: Span) -> list[Notice]:
    if not len(dates := dates[span.holds(dates)]):
        return []
    cause = (
        f"On {counted(len(dates), 'date')}, first {dates[0]}, options that expire that day still "
        "have time value. The quotes were thus taken before the close, at a time that the file "
        "does not give, and the time to expiry is up to a few hours too short."
    )
    return [Notice(cause, 'If you know the time, set "Quotes taken at".', severity="note")]
