"""Volatility at any expiry from that at fitted ones, with total variance linear in between."""

from typing import NamedTuple, Self

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.sample.contracts import Contracts


class Neighbours(NamedTuple):
    """An entry for each option and each fitted expiry that prices it: its own, or the nearest."""

    option: Ints
    slot: Ints
    """The fitted expiry's position."""
    weight: Floats

    @classmethod
    def among(cls, expiries: Floats, contracts: Contracts) -> Self:
        """`expiries` are day numbers, which rise."""
        place = np.interp(contracts.expiry.astype(float), expiries, np.arange(len(expiries)))
        lower = place.astype(np.int64)
        (between,) = (place > lower).nonzero()
        option = np.concatenate([np.arange(len(place)), between])
        slot = np.concatenate([lower, lower[between] + 1])
        return cls(option, slot, 1 - abs(place[option] - slot))

    def volatility(self, variance: Floats, years: Floats) -> Floats:
        """Each option's, from the total variance and the life that each entry has."""
        total, life = (np.bincount(self.option, self.weight * each) for each in (variance, years))
        return np.sqrt(total / life)
