"""What a learner is told of an option: the fit's quotes, the later forward and the return."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from engine.core.arrays import DAY, Floats, Numbers, runs
from engine.models.base import Fit
from engine.models.walk import interpolated, last_volatilities
from engine.presentation.prose import capitalised
from engine.sample.contracts import DAYS_A_YEAR, Contracts, Quotes

Surface: TypeAlias = Mapping[str, Any]
"""One date's implied volatilities, as the numbers of a fit's state."""

_MOST_DAYS = 5
_LEAST_YEARS = 1 / (24 * DAYS_A_YEAR)
_LEAST_FOR_A_PARABOLA = 4


class Feature(NamedTuple):
    id: str
    name: str
    """To stand in a sentence."""

    @property
    def title(self) -> str:
        return capitalised(self.name[4:]) if self.name.startswith("the ") else self.name


MONEYNESS = Feature("moneyness", "ln(K/F) / √T")
LIFE = Feature("log_years", "ln T")
AT_THE_MONEY = Feature("atm_volatility", "the earlier 30-day volatility at the money")
SCALED_RETURN = Feature("scaled_return", "the return over √T")
FEATURES = (
    MONEYNESS,
    LIFE,
    Feature("walk_volatility", "the random walk's volatility"),
    AT_THE_MONEY,
    Feature("log_return", "the forward's log return"),
    SCALED_RETURN,
    Feature("smile_less_walk", "the earlier expiry's quadratic smile less the walk"),
    Feature("days_elapsed", "the days elapsed, up to five"),
)


class Rows(NamedTuple):
    """Some options as a learner sees them."""

    features: Floats
    """A row for each option, and a column for each feature."""
    baseline: Floats
    """The volatility to which the learner adds what it has learnt."""


def surface_of(quotes: Quotes) -> dict[str, Any]:
    """Of the last date among the quotes."""
    walk, last = last_volatilities(quotes), quotes[quotes.date == quotes.date[-1]][::-1]
    expiries, latest = np.unique(last.expiry.astype(float), return_index=True)
    forwards = last.forward[latest]
    smile, lives, levels = walk["volatility"].copy(), [], []
    for rows in runs(walk["expiry"]):
        forward = forwards[np.searchsorted(expiries, walk["expiry"][rows.start])]
        x, volatility = np.log(walk["strike"][rows] / forward), walk["volatility"][rows]
        if len(np.unique(x)) >= _LEAST_FOR_A_PARABOLA:
            powers = np.vander(x, 3)
            smile[rows] = powers @ np.linalg.lstsq(powers, volatility, rcond=None)[0]
        lives.append(walk["years"][rows.start])
        levels.append(np.interp(0.0, x, volatility))
    return walk | {
        "smile": smile,
        "at_the_money": float(np.interp(30 / DAYS_A_YEAR, lives, levels)),
        "expiries": expiries,
        "forwards": forwards,
        "day": float(last.date[0].astype(float)),
    }


def as_told(fit: Fit, contracts: Contracts) -> tuple[Contracts, float]:
    """With the log return. A fit that is told of no move keeps the forwards of its own date."""
    if "log_return" in fit.state:
        return contracts, fit.state["log_return"]
    held = np.interp(contracts.expiry.astype(float), fit.state["expiries"], fit.state["forwards"])
    return replace(contracts, forward=held), 0.0


def coordinates(contracts: Contracts) -> Floats:
    """The first two features."""
    years = np.maximum(contracts.years, _LEAST_YEARS)
    moneyness = np.log(contracts.strike / contracts.forward) / np.sqrt(years)
    return np.column_stack([moneyness, np.log(years)])


def usual_rows(surface: Surface, contracts: Contracts, log_return: Numbers) -> Rows:
    """`FEATURES`, from the random walk as the baseline."""
    walk, place = interpolated(surface, contracts), coordinates(contracts)
    smile = interpolated({**surface, "volatility": surface["smile"]}, contracts)
    elapsed = (contracts.date - np.datetime64(int(surface["day"]), "D")) / DAY
    columns = np.broadcast_arrays(
        *place.T,
        walk,
        surface["at_the_money"],
        log_return,
        log_return * np.exp(place[:, 1] / -2),
        smile - walk,
        elapsed.clip(1, _MOST_DAYS),
    )
    return Rows(np.column_stack(columns), walk)
