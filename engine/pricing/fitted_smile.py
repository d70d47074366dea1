"""One expiry's smile between its lowest and its highest strike, and the distribution it implies.

Moneyness is ln(K/F), and a deviation is σ√T.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from engine.core.arrays import Floats
from engine.pricing import monotone
from engine.pricing.smoothing import local_line

Curve: TypeAlias = Literal["line", "cubic"]

WIDTH = 0.3
"""Of the local line's weights, in at-the-money deviations."""
WIDEST_GAP = 2.5
"""In deviations. Strikes that are further apart say too little of what lies between them."""

_STEPS = np.linspace(0, 1, 161)
_RAREST = 1e-6  # a chance below this is lost in the rounding of prices
_FARTHEST_SCORE = 40.0


@dataclass(frozen=True, eq=False)
class FittedSmile:
    moneyness: Floats
    """Of two or more quotes, rising."""
    deviation: Floats
    curve: Curve = "line"

    def at(self, moneyness: Floats) -> Floats:
        """The deviation. NaN beyond the strikes, and in too wide a gap between two."""
        deviation = self._fitted(moneyness)
        left = np.searchsorted(self.moneyness, moneyness).clip(1, len(self.moneyness) - 1) - 1
        low, high = self.moneyness[left], self.moneyness[left + 1]
        is_near = (high - low <= WIDEST_GAP * deviation) | (moneyness == low) | (moneyness == high)
        return np.where((low <= moneyness) & (moneyness <= high) & is_near, deviation, np.nan)

    def at_d1(self, d1: Floats) -> Floats:
        """The deviation where a call's forward delta is N(d1). NaN where `at` has none."""
        moneyness, deviation = self._nodes
        rising = moneyness / deviation - deviation / 2
        # Where noise gives a delta twice, the strike nearer to the money counts.
        money = np.abs(rising).argmin()
        rising[money:] = np.maximum.accumulate(rising[money:])
        rising[money::-1] = np.minimum.accumulate(rising[money::-1])
        return self.at(np.interp(-d1, rising, moneyness, np.nan, np.nan))

    def quantiles(self, scores: Floats) -> Floats:
        """Quantiles of ln(S/F) at the chances N(score), after Breeden and Litzenberger (1978).

        Chances that noise leaves out of order are sorted. Beyond the last strikes, the chance that
        is left has a lognormal tail with the deviation there.
        """
        moneyness, deviation = self._nodes
        score = moneyness / deviation + deviation / 2
        slope = np.gradient(deviation, moneyness)
        below = np.sort(ndtr(score) + np.exp(-score * score / 2) / np.sqrt(2 * np.pi) * slope)
        is_told = (below > _RAREST) & (below < 1 - _RAREST)
        if not is_told.any():
            return np.full(len(scores), np.nan)
        known, at, scale = ndtri(below[is_told]), moneyness[is_told], deviation[is_told]
        ends = np.array([-_FARTHEST_SCORE, _FARTHEST_SCORE])
        low, high = at[[0, -1]] + (ends - known[[0, -1]]) * scale[[0, -1]]
        return np.interp(scores, np.r_[ends[0], known, ends[1]], np.r_[low, at, high])

    @cached_property
    def at_the_money(self) -> float:
        """Between the two nearest quotes, or else that of the nearest."""
        return float(np.interp(0, self.moneyness, self.deviation))

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        """Close together at the money, and ever further apart in the wings."""
        low, high = np.arcsinh(self.moneyness[[0, -1]] / self.at_the_money)
        moneyness = self.at_the_money * np.sinh(low + (high - low) * _STEPS)
        moneyness[[0, -1]] = self.moneyness[[0, -1]]
        return moneyness, self._fitted(moneyness)

    def _fitted(self, moneyness: Floats) -> Floats:
        if self.curve == "cubic":
            return monotone.interpolate(self.moneyness, self.deviation, moneyness)
        line = local_line(self.moneyness, self.deviation, moneyness, WIDTH * self.at_the_money)
        return np.maximum(line, self.deviation.min() / 2)  # one wild quote can tilt it below zero
