"""The benchmark that needs no theory: each option keeps its implied volatility."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from engine.core.arrays import Floats, distinct
from engine.core.errors import NotEnoughDataError
from engine.models import families
from engine.models.base import Fit, Known
from engine.models.bs import VolatilityModel
from engine.models.expiries import Neighbours
from engine.presentation import palette
from engine.presentation.method import Method
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History
from engine.sample.training import LEVERAGE_EFFECT


class Walk(VolatilityModel, frozen=True, kw_only=True):
    id = "walk"
    name = "Random walk"
    summary = "The benchmark to beat: each option keeps its implied volatility of the fit's date."
    colour = palette.GREY
    family = families.SMILE
    arbitrage_free = False
    is_benchmark = True
    takes_leverage: ClassVar[bool | None] = False

    def methodology(self) -> Method:
        return Method.of(
            "The random walk is a benchmark with no parameters. It prices each contract at its "
            "own implied volatility of the fit's date. For a contract that was not quoted then, "
            "volatility is linear in the strike, total variance is linear between expiries, and "
            "volatility is flat beyond the quotes."
        )

    def fit(self, known: Known) -> Fit:
        return Fit.of({}, state=last_volatilities(known.at_least(1)))

    def volatility(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return interpolated(fit.state, contracts)


class WalkWithLeverage(Walk, frozen=True, kw_only=True):
    id = "walk-leverage"
    name = "Random walk with leverage"
    summary = "The harder benchmark: the random walk, moved by the return as on earlier dates."
    colour = palette.SLATE
    takes_leverage = True

    def methodology(self) -> Method:
        return Method.of(
            "This benchmark starts from each contract's implied volatility of the fit's date, as "
            "the random walk does. Told the return, it adds the leverage effect.",
            LEVERAGE_EFFECT,
        )


def last_volatilities(quotes: Quotes) -> dict[str, Floats]:
    """Those of the last date, as the numbers of a fit's state."""
    quotes = quotes[np.isfinite(quotes.implied_volatility)]
    if not len(quotes):
        raise NotEnoughDataError("No quote has an implied volatility")
    latest = quotes[quotes.date == quotes.date[-1]][::-1]
    expiry = latest.expiry.astype(float)
    # Sorted by expiry, strike and type, with the last trade of each contract.
    contracts = np.column_stack([expiry, latest.strike, latest.is_call])
    rows = np.unique(contracts, axis=0, return_index=True)[1]
    return {
        "expiry": expiry[rows],
        "years": latest.years[rows],
        "strike": latest.strike[rows],
        "volatility": latest.implied_volatility[rows],
    }


def interpolated(state: Mapping[str, Any], contracts: Contracts) -> Floats:
    """Each option's volatility, from a state that `last_volatilities` gave."""
    expiry, years, strike, volatility = (
        np.asarray(state[name]) for name in ("expiry", "years", "strike", "volatility")
    )
    expiries, slot = distinct(expiry)
    near = Neighbours.among(expiries, contracts)
    own_strike, is_call = contracts.strike[near.option], contracts.is_call[near.option]
    first, stop = slot.searchsorted(near.slot), slot.searchsorted(near.slot, "right")
    # Complex numbers sort by their real part first, so one search serves every expiry.
    keys, wanted = slot + 1j * strike, near.slot + 1j * own_strike
    below = np.maximum(keys.searchsorted(wanted, "right") - 1, first)
    above = np.minimum(keys.searchsorted(wanted), stop - 1)
    # Where a strike has both types, the put comes first and the call last.
    puts, calls = keys.searchsorted(keys), keys.searchsorted(keys, "right") - 1
    low, high = (volatility[np.where(is_call, calls[end], puts[end])] for end in (below, above))
    width = strike[above] - strike[below]
    share = (own_strike - strike[below]) / np.where(width > 0, width, np.inf)
    return near.volatility((low + share * (high - low)) ** 2 * years[first], years[first])
