"""The risk-neutral density at an expiry, after Breeden and Litzenberger (1978)."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.inspection import arbitrage
from engine.inspection.day import Expiry
from engine.inspection.restored import RestoredFit

_POINTS = 601
_FURTHEST = 6.0
"""In the logarithm of K/F."""
_DEVIATIONS = 60


@dataclass(frozen=True, eq=False)
class Density:
    levels: Floats
    masses: Floats
    """The probability of ending nearest each level, as a butterfly there prices it."""
    widths: Floats
    is_negative: Bools
    near_zero: float
    """The probability of ending beneath every level, as where the underlying is absorbed at 0."""

    @property
    def values(self) -> Floats:
        return self.masses / self.widths

    @property
    def mass(self) -> float:
        return self.near_zero + float(np.nansum(self.masses))

    @property
    def mean(self) -> float:
        return float(np.nansum(self.masses * self.levels))

    def mass_below(self, level: float) -> float:
        edges = self.levels + self.widths / 2
        return self.near_zero + float(np.interp(level, edges, np.nancumsum(self.masses)))


def density(restored: RestoredFit, expiry: Expiry) -> Density:
    """From the model's puts, or its calls if it prices no puts. Nothing is rescaled."""
    quoted = restored.day.quotes.implied_volatility[expiry.rows]
    volatility = float(np.nanmedian(quoted)) if np.isfinite(quoted).any() else 0.3
    deviation = volatility * np.sqrt(expiry.terms.years[0])
    # Close together at the money, and ever further apart in the tails.
    reach = np.arcsinh(min(_DEVIATIONS, _FURTHEST / deviation))
    strikes = expiry.forward * np.exp(deviation * np.sinh(np.linspace(-reach, reach, _POINTS)))
    prices = restored.prices(expiry.at(strikes, False))
    if are_calls := bool(np.isnan(prices).all()):
        prices = restored.prices(expiry.at(strikes, True))
    chances_below = np.diff(prices) / np.diff(strikes) / expiry.terms.discount[0] + are_calls
    masses = np.diff(chances_below)
    widths = (strikes[2:] - strikes[:-2]) / 2
    is_negative = masses * widths < -arbitrage.NEGLIGIBLE * expiry.forward
    return Density(
        strikes[1:-1], masses, widths, is_negative, float(np.nan_to_num(chances_below[0]))
    )
