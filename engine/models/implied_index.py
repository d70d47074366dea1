"""Longstaff's (1995) pair: Black-Scholes at the actual index, and at the one that prices imply."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, TypeAlias

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Model, Parameter
from engine.models.bs import SIGMA, BlackScholes, VolatilityModel
from engine.models.calibrator import Calibrator
from engine.models.loss import least_squares_volatility
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import black
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History

_GAP = Parameter("gap", -0.5, 0.5, 0.0)

ApartSetting: TypeAlias = Annotated[
    bool, setting("Calls and puts apart", "Give calls and puts each their own parameters.")
]

_LONGSTAFF = Reference(
    "Longstaff, F. A.",
    1995,
    "Option pricing and the martingale restriction",
    "Review of Financial Studies",
    "8, 1091–1124",
)
_POOLING = {True: "calls and of puts apart", False: "calls and puts together"}


class Restricted(VolatilityModel, frozen=True, kw_only=True):
    id = "restricted"
    name = "Restricted Black-Scholes"
    summary = "One volatility for calls and one for puts, at the actual index."
    family = families.MISPRICING
    colour = palette.GOLD
    parameters = (SIGMA,)
    arbitrage_free = False

    by_type: ApartSetting = True

    def methodology(self) -> Method:
        return Method.of(
            "The restricted model of Longstaff (1995) is Black's formula at the actual "
            "forward $F$. Its volatility minimises the mean squared price error of "
            f"{_POOLING[self.by_type]}.",
            _LONGSTAFF,
        )

    def fit(self, known: Known) -> Fit:
        def fit_group(group: str, quotes: Quotes) -> Fit:
            return BlackScholes().fit(Known(quotes, known.history))

        return _fit_groups(known.at_least(1), self.by_type, fit_group)

    def volatility(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return _for_each(contracts, fit, "sigma")


class Unrestricted(Model, frozen=True, kw_only=True):
    """It fits the gap (F̂ − F)/F, which follows an index that moves between trades or dates."""

    id = "unrestricted"
    name = "Unrestricted Black-Scholes"
    summary = "Fits the index as well as the volatility, for calls and for puts."
    family = families.MISPRICING
    colour = palette.PURPLE
    parameters = (SIGMA, _GAP)
    arbitrage_free = False

    by_type: ApartSetting = True

    def methodology(self) -> Method:
        return Method.of(
            "The unrestricted model of Longstaff (1995) gives Black's formula an implied "
            r"index $\hat{F} = (1 + g)F$ in place of the forward. The gap $g$ and the "
            "volatility together minimise the mean squared price error of "
            f"{_POOLING[self.by_type]}.",
            _LONGSTAFF,
        )

    @property
    def takes_window(self) -> bool:
        return False  # the index and the volatility both belong to a day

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

    def evaluate(values: Floats) -> Floats:
        forward = quotes.forward * (1 + values[1])
        terms = forward, quotes.strike, quotes.years, quotes.discount, values[0]
        by_gap = black.delta(*terms, quotes.is_call) * quotes.forward
        return np.array([black.price(*terms, quotes.is_call), black.vega(*terms), by_gap])

    calibrator = Calibrator((SIGMA, _GAP), {}, evaluate, quotes.price, np.ones(len(quotes)))
    fit = calibrator.fit([{"sigma": sigma}])
    index = float(quotes.forward.mean()) * (1 + fit["gap"])
    return replace(fit, groups={"": {**fit.groups[""], "implied_index": index}})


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
    notes += [fit.note for fit in fits.values() if fit.note]
    return Fit(
        {group: fit.groups[""] for group, fit in fits.items()},
        loss=float(np.average([fit.loss for fit in fits.values()], weights=counts)),
        converged=all(fit.converged for fit in fits.values()),
        at_bound=tuple(dict.fromkeys(name for fit in fits.values() for name in fit.at_bound)),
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
