"""How far each method misses quotes that it was not shown."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import get_args

import numpy as np
import pandas as pd
from scipy.special import ndtr

from engine.analyses.surface.grid import kernel_inputs
from engine.analyses.surface.smiles import FARTHEST_RATIO, FEWEST_STRIKES, runs
from engine.core.arrays import Array, Bools, Floats, Ints
from engine.pricing.fitted_smile import Curve, FittedSmile
from engine.pricing.smoothing import kernel_average
from engine.runtime.progress import checkpoint

METHODS = (*get_args(Curve), "kernel")
EVERY = 4
"""One strike in so many is withheld."""
LEAST_DELTA = 0.1

_MOST_DATES, _MOST_QUOTES = 250, 150_000
_KERNEL_STEPS = 3
_READ = ("expiry", "strike", "moneyness", "deviation", "d1", "years", "on_smile")


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Fitted less quoted volatility: a row for each quote, and a column for each of `METHODS`."""

    strikes: Floats
    expiries: Floats
    dates: int
    """How many were tried. In a long sample they are evenly spaced."""


def held_out_errors(usable: pd.DataFrame, shortest: float, longest: float) -> HeldOut:
    """On the quotes out of the money, to `LEAST_DELTA`, of the expiries between these days."""
    days = list(runs(usable, ["date"]))
    days = days[:: int(np.ceil(max(len(days) / _MOST_DATES, len(usable) / _MOST_QUOTES)))]
    delta = ndtr(-usable["d1"].abs())
    is_scored = usable["on_smile"] & (delta >= LEAST_DELTA)
    is_scored &= usable["days"].between(shortest, longest)
    quotes = {name: usable[name].to_numpy() for name in _READ} | {"is_scored": is_scored.to_numpy()}
    quotes["place"], quotes["volatility"], quotes["vega"] = kernel_inputs(usable)
    strikes, expiries = [np.empty((0, len(METHODS)))], [np.empty((0, len(METHODS)))]
    for rows in days:
        checkpoint()
        day = _Day(**{name: values[rows] for name, values in quotes.items()})
        strikes += day.without_strikes()
        expiries += day.without_expiries()
    return HeldOut(_complete(strikes), _complete(expiries), len(days))


def _complete(errors: list[Floats]) -> Floats:
    """The methods are judged on the quotes that all of them reach."""
    stacked = np.concatenate(errors)
    return stacked[np.isfinite(stacked).all(axis=1)]


@dataclass(frozen=True, eq=False)
class _Day:
    """One date's usable quotes, as parallel arrays."""

    expiry: Array
    strike: Floats
    moneyness: Floats
    deviation: Floats
    d1: Floats
    years: Floats
    on_smile: Bools
    is_scored: Bools
    place: Floats
    volatility: Floats
    vega: Floats

    @cached_property
    def _expiries(self) -> list[tuple[slice, Ints]]:
        """All the rows of each expiry that has a smile, and those of that smile."""
        ends = pairwise([*np.unique(self.expiry, return_index=True)[1], len(self.expiry)])
        found = [(slice(a, b), a + np.flatnonzero(self.on_smile[a:b])) for a, b in ends]
        return [(own, rows) for own, rows in found if len(rows) >= FEWEST_STRIKES]

    def without_strikes(self) -> Iterator[Floats]:
        """Inner strikes are withheld from all expiries at once, the call with the put."""
        is_shown, withheld = np.ones(len(self.strike), bool), []
        for turn, (own, rows) in enumerate(self._expiries):
            hidden = rows[1 + turn % EVERY : -1 : EVERY]
            is_shown[own] = ~np.isin(self.strike[own], self.strike[hidden])
            withheld.append((rows[is_shown[rows]], hidden[self.is_scored[hidden]]))
        for shown, hidden in withheld:
            if len(hidden) and len(shown) >= FEWEST_STRIKES:
                deviations = [smile.at(self.moneyness[hidden]) for smile in self._smiles(shown)]
                yield self._errors(hidden, deviations, is_shown)

    def without_expiries(self) -> Iterator[Floats]:
        """Each inner expiry in turn is withheld, and read from its neighbours at its deltas."""
        smiles = [self._smiles(rows) for _, rows in self._expiries]
        for place, (own, rows) in enumerate(self._expiries[1:-1], 1):
            before, now, after = (self.years[e.start] for e, _ in self._expiries[place - 1 :][:3])
            hidden = rows[self.is_scored[rows]]
            if not len(hidden) or min(now / before, after / now) > FARTHEST_RATIO:
                continue
            weight, d1 = (now - before) / (after - before), self.d1[hidden]
            deviations = [
                np.sqrt((1 - weight) * near.at_d1(d1) ** 2 + weight * far.at_d1(d1) ** 2)
                for near, far in zip(smiles[place - 1], smiles[place + 1], strict=True)
            ]
            is_shown = np.ones(len(self.strike), bool)
            is_shown[own] = False
            yield self._errors(hidden, deviations, is_shown)

    def _smiles(self, rows: Ints) -> list[FittedSmile]:
        return [FittedSmile(self.moneyness[rows], self.deviation[rows], c) for c in get_args(Curve)]

    def _errors(self, hidden: Ints, deviations: list[Floats], is_shown: Bools) -> Floats:
        shown = self.place[is_shown], self.volatility[is_shown], self.vega[is_shown]
        fitted = [deviation / np.sqrt(self.years[hidden]) for deviation in deviations]
        # The quote's own delta contains the answer, so the kernel is solved for at the strike.
        place, root, average = self.place[hidden], np.sqrt(self.years[hidden]), fitted[0]
        for _ in range(_KERNEL_STEPS):
            place[:, 1] = ndtr(average * root / 2 - self.moneyness[hidden] / (average * root))
            average = kernel_average(*shown, place)
        fitted.append(average)
        return np.column_stack(fitted) - self.volatility[hidden, None]
