"""Longstaff's (1995) pair: Black-Scholes at the actual index, and at the one that prices imply."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

import numpy as np

from engine import palette
from engine.arrays import Bools, Floats
from engine.errors import NotEnoughDataError
from engine.models.base import Fit, Known, Model, Parameter
from engine.models.bs import SIGMA, VolatilityModel
from engine.models.loss import VOLATILITY_RANGE, least_squares_volatility
from engine.pricing import black
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History
from engine.settings import setting
from engine.stats.nonlinear import fit_curve

ApartSetting: TypeAlias = Annotated[
    bool, setting("Calls and puts apart", "Give calls and puts each their own parameters.")
]


class Restricted(VolatilityModel, frozen=True, kw_only=True):
    id = "restricted"
    name = "Restricted Black-Scholes"
    summary = "One volatility for calls and one for puts, at the actual index."
    colour = palette.GOLD
    parameters = (SIGMA,)
    arbitrage_free = False

    by_type: ApartSetting = True

    def fit(self, known: Known) -> Fit:
        def fit_group(group: str, quotes: Quotes) -> Fit:
            sigma, loss = least_squares_volatility(quotes)
            return Fit.of({"sigma": sigma}, loss=loss)

        return _fit_groups(known.at_least(1), self.by_type, fit_group)

    def volatility(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return _for_each(contracts, fit, "sigma")


class Unrestricted(Model, frozen=True, kw_only=True):
    """It fits the gap (F̂ − F)/F, which follows an index that moves between trades or dates."""

    id = "unrestricted"
    name = "Unrestricted Black-Scholes"
    summary = "Fits the index as well as the volatility, for calls and for puts."
    colour = palette.PURPLE
    parameters = (SIGMA, Parameter("gap", -1.0, np.inf, 0.0))
    arbitrage_free = False

    by_type: ApartSetting = True

    def nested(self) -> tuple[Model, ...]:
        return (Restricted(by_type=self.by_type),)

    def fit(self, known: Known) -> Fit:
        restricted = known.nested[Restricted.id].groups if Restricted.id in known.nested else {}

        def fit_group(group: str, quotes: Quotes) -> Fit:
            if group in restricted:
                return _imply_index(quotes, restricted[group]["sigma"])
            return _imply_index(quotes, least_squares_volatility(quotes)[0])

        return _fit_groups(known.at_least(3), self.by_type, fit_group)

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        implied = contracts.moved(1 + _for_each(contracts, fit, "gap"))
        return implied.black_price(_for_each(contracts, fit, "sigma"))


def _imply_index(quotes: Quotes, sigma: float) -> Fit:
    if len(quotes) < 3 or len(np.unique(quotes.strike)) < 2:
        raise NotEnoughDataError("Needs 3 or more quotes, at 2 or more strikes")

    def curve(values: Floats) -> tuple[Floats, Floats]:
        volatility, forward = (
            np.clip(values[0], *VOLATILITY_RANGE),
            quotes.forward * (1 + values[1]),
        )
        terms = forward, quotes.strike, quotes.years, quotes.discount, volatility
        slopes = black.vega(*terms), black.delta(*terms, quotes.is_call) * quotes.forward
        return black.price(*terms, quotes.is_call), np.column_stack(slopes)

    found = fit_curve(quotes.price, curve, np.array([sigma, 0.0]))
    sigma, gap = float(np.clip(found.values[0], *VOLATILITY_RANGE)), float(found.values[1])
    values = {"sigma": sigma, "gap": gap, "implied_index": quotes.forward.mean() * (1 + gap)}
    return Fit.of(values, loss=found.sse / len(quotes), converged=found.converged)


def _fit_groups(quotes: Quotes, by_type: bool, fit_group: Callable[[str, Quotes], Fit]) -> Fit:
    """A type with too few quotes goes unpriced, and the other type stands."""
    fits, counts, notes = {}, [], []
    for group in ("Calls", "Puts") if by_type else ("",):
        if len(members := quotes[in_group(quotes, group)]):
            try:
                fits[group] = fit_group(group, members)
                counts.append(len(members))
            except NotEnoughDataError as error:
                notes.append(f"{group}: {error}" if group else str(error))
    if not fits:
        raise NotEnoughDataError(". ".join(notes))
    sigmas = np.array([[fit["sigma"]] for fit in fits.values()])
    return Fit(
        {group: fit.groups[""] for group, fit in fits.items()},
        loss=float(np.average([fit.loss for fit in fits.values()], weights=counts)),
        converged=all(fit.converged for fit in fits.values()),
        at_bound=("sigma",) * bool(np.isclose(sigmas, VOLATILITY_RANGE, rtol=1e-3).any()),
        note=". ".join(notes),
    )


def in_group(contracts: Contracts, group: str) -> Bools:
    """The options of "Calls", of "Puts", or of "", which is both."""
    return contracts.is_call == (group == "Calls") if group else np.ones(len(contracts), bool)


def _for_each(contracts: Contracts, fit: Fit, parameter: str) -> Floats:
    values = np.full(len(contracts), np.nan)
    for group, parameters in fit.groups.items():
        values[in_group(contracts, group)] = parameters[parameter]
    return values
