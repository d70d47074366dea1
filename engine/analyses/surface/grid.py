"""Implied volatility on a grid of tenors by deltas or by moneyness, and the arbitrage in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from engine.analyses.surface.smiles import Smiles, runs
from engine.core.arrays import Bools, Dates, Floats, as_days
from engine.pricing import black
from engine.pricing.smoothing import kernel_average
from engine.runtime.progress import checkpoint
from engine.sample.contracts import DAYS_A_YEAR

Across: TypeAlias = Literal["delta", "moneyness"]

_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class SurfaceGrid:
    """The surface by date, by tenor and by rising strike. An unsupported point is NaN."""

    dates: Dates
    tenors: Sequence[int]
    across: Across
    points: Floats
    """Forward deltas, which are negative for puts, or ratios K/F."""
    volatility: Floats
    forward: Floats

    @classmethod
    def of(cls, smiles: Smiles, tenors: Sequence[int], across: Across, points: Floats) -> Self:
        """Each expiry is read at the point, and total variance is linear in time between two."""
        if across == "delta":
            d1 = d1_of(points)
            totals = smiles.table(lambda smile: smile.at_d1(d1)) ** 2
        else:
            totals = smiles.table(lambda smile: smile.at(np.log(points))) ** 2
        # All of a tenor's points share two expiries. A change of expiry would put a kink in it.
        brackets = [smiles.bracket(days, np.nansum(totals, axis=1) > 0) for days in tenors]
        volatility = np.sqrt(
            np.stack([smiles.variances(each, totals) for each in brackets], axis=1)
        )
        forward = np.stack([smiles.forwards(each) for each in brackets], axis=1)
        return cls(smiles.dates, tenors, across, points, volatility, forward)

    def by_kernel(self, usable: pd.DataFrame) -> Self:
        """The same points of a grid by delta, each as the kernel's mean of its date's quotes."""
        years, delta = (each.ravel() for each in np.broadcast_arrays(self._years, self.points))
        wanted = kernel_places(years, d1_of(delta), delta > 0)
        rows = usable[np.isin(as_days(usable["date"]), self.dates)]
        places, volatility, vega = kernel_inputs(rows)
        found = []
        for day in runs(rows, ["date"]):
            checkpoint()
            found.append(kernel_average(places[day], volatility[day], vega[day], wanted))
        averages = np.reshape(found, self.volatility.shape)
        return replace(self, volatility=np.where(self.is_known, averages, np.nan))

    @cached_property
    def is_known(self) -> Bools:
        return np.isfinite(self.volatility)

    @cached_property
    def moneyness(self) -> Floats:
        """K/F."""
        if self.across == "moneyness":
            return np.where(self.is_known, self.points, np.nan)
        return np.exp(self._deviation * (self._deviation / 2 - d1_of(self.points)))

    @property
    def delta(self) -> Floats:
        """By moneyness, that of the option out of the money."""
        if self.across == "delta":
            return np.where(self.is_known, self.points, np.nan)
        return black.delta(1.0, self.points, self._years, 1.0, self.volatility, self.points >= 1)

    @property
    def has_strike_arbitrage(self) -> Bools:
        """For each date and tenor: a spread or a butterfly has a negative price."""
        strike, volatility = self.moneyness, self.volatility
        # The put and the call at 50 delta are one strike, and a gap must not part its neighbours.
        is_used = self.is_known & (self.points != -0.5)
        order = np.argsort(~is_used, axis=-1, kind="stable")
        strike, volatility = (
            np.take_along_axis(np.where(is_used, each, np.nan), order, -1)
            for each in (strike, volatility)
        )
        steps = np.diff(strike)
        slopes = np.diff(black.price(1.0, strike, self._years, 1.0, volatility, True)) / steps
        is_wrong = (steps < 0) | (slopes > _ROUNDING) | (slopes < -1 - _ROUNDING)
        return np.asarray(is_wrong.any(axis=-1) | (np.diff(slopes) < -_ROUNDING).any(axis=-1))

    @property
    def has_calendar_arbitrage(self) -> Bools:
        """For each date and tenor: a point has less total variance than at a shorter tenor."""
        highest = np.fmax.accumulate(self._deviation, axis=1)
        return np.asarray((self._deviation < highest - _ROUNDING).any(axis=-1))

    @property
    def _years(self) -> Floats:
        return np.array(self.tenors)[:, None] / DAYS_A_YEAR

    @cached_property
    def _deviation(self) -> Floats:
        return self.volatility * np.sqrt(self._years)


def d1_of(delta: Floats) -> Floats:
    return np.sign(delta) * ndtri(np.abs(delta))


def kernel_places(years: Floats, d1: Floats, is_call: Bools) -> Floats:
    return np.column_stack([np.log(years), ndtr(d1), is_call])


def kernel_inputs(usable: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """The place, the volatility and the vega of each quote."""
    places = kernel_places(*(usable[name].to_numpy() for name in ("years", "d1", "is_call")))
    return places, usable["implied_volatility"].to_numpy(), usable["vega"].to_numpy()
