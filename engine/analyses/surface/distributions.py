"""The risk-neutral distribution of the return over each tenor, from all of the strikes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from engine.analyses.surface.smiles import Bracket, Smiles
from engine.core.arrays import DAY, Dates, Floats, Ints, as_days

NEGLIGIBLE_TAIL = 0.005
"""A chance is given beyond the last strike only if less than this lies beyond that strike."""

_SCORES = np.linspace(-6, 6, 121)


@dataclass(frozen=True, eq=False)
class Distribution:
    """The distribution at one tenor, with a row for each date whose quotes support it."""

    days: int
    dates: Dates
    spot: Floats
    skewness: Floats
    kurtosis: Floats
    quantiles: Floats
    """Of the log return from the spot, at the chances N(`_SCORES`)."""
    reach: Floats
    """The log returns to the lowest and to the highest strike."""

    def returns_at(self, chance: float) -> Floats:
        """The simple return that has this chance of not being exceeded."""
        return np.expm1([np.interp(ndtri(chance), _SCORES, row) for row in self.quantiles])

    def scores(self, log_returns: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """N⁻¹ of the chance of a lower return. One beyond ±6 counts as that."""
        pairs = zip(log_returns, self.quantiles[rows], strict=True)
        return np.array([np.interp(each, row, _SCORES) for each, row in pairs])

    def chance_beyond(self, move: float) -> Floats:
        """The chance of a greater fall, if the move is negative, or of a greater rise."""
        level, side = np.full(len(self.dates), np.log1p(move)), np.sign(move)
        edge = self.reach[:, int(move > 0)]
        chance, beyond_strikes = (ndtr(-side * self.scores(each)) for each in (level, edge))
        is_told = (side * level <= side * edge) | (beyond_strikes < NEGLIGIBLE_TAIL)
        return np.where(is_told, chance, np.nan)


def model_free_volatility(smiles: Smiles, days: int) -> pd.Series:
    """On the dates that support it, which are more than have a whole distribution."""
    variance = smiles.moments[:, 0]
    yearly = smiles.variances(smiles.bracket(days, variance > 0), variance)
    return pd.Series(np.sqrt(yearly[:, 0]), smiles.dates).dropna()


def distributions(smiles: Smiles, tenors: Sequence[int]) -> list[Distribution]:
    """The distributions at the tenors that any date supports."""
    variance, skewness, kurtosis = smiles.moments.T
    deviation = np.sqrt(variance)[:, None]
    # In the units of each expiry's own variance, a flat smile has one shape at every maturity.
    shapes = smiles.table(lambda smile: np.r_[smile.quantiles(_SCORES), smile.moneyness[[0, -1]]])
    shapes = shapes / deviation + deviation / 2
    is_known = np.isfinite(shapes).all(axis=1) & (kurtosis >= 1 + skewness**2)
    found = []
    for days in tenors:
        bracket = smiles.bracket(days, is_known)
        if not (rows := np.isfinite(bracket.weight)).any():
            continue
        bracket = Bracket(bracket.near[rows], bracket.far[rows], bracket.weight[rows])
        scale, spot = np.sqrt(bracket.between(variance)), smiles.spots[rows]
        drift = np.log(smiles.forwards(bracket) / spot[:, None]) - scale**2 / 2
        returns = drift + scale * bracket.between(shapes)
        found.append(
            Distribution(
                days,
                smiles.dates[rows],
                spot,
                bracket.between(skewness)[:, 0],
                bracket.between(kurtosis)[:, 0],
                quantiles=returns[:, :-2],
                reach=returns[:, -2:],
            )
        )
    return found


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What followed a tenor's distributions, on dates whose horizons do not overlap."""

    rows: Ints
    """Of the distribution."""
    log_returns: Floats
    scores: Floats
    beyond_strikes: int

    @classmethod
    def of(cls, distribution: Distribution, closes: pd.Series) -> Self:
        """Each is the earliest date left whose horizon ends on a day with a close."""
        dates, spot = distribution.dates, distribution.spot
        ends = dates + distribution.days * DAY
        last = closes.set_axis(as_days(closes.index)).reindex(ends).to_numpy()
        chosen: list[int] = []
        for row in np.flatnonzero(last > 0):
            if not chosen or dates[row] >= ends[chosen[-1]]:
                chosen.append(int(row))
        rows = np.array(chosen, np.int64)
        returns = np.log(last / spot)[rows]
        low, high = distribution.reach[rows].T
        beyond = np.count_nonzero((returns < low) | (returns > high))
        return cls(rows, returns, distribution.scores(returns, rows), int(beyond))
