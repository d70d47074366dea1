"""The bases of models whose returns are independent from one moment to the next."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.models import families
from engine.models.base import Fit, Parameter
from engine.models.bs import SIGMA
from engine.models.calibrator import Values
from engine.models.jumps import JumpModel
from engine.pricing import levy

_CLOCK_VARIANCE = Parameter("nu", 1e-10, 5.0, 0.1)


class LevyModel(JumpModel, frozen=True, kw_only=True):
    """Declare `exponent` in place of `transform`."""

    family = families.JUMPS
    state_parameters = ("sigma",)

    def exponent(self, values: Floats, u: Floats) -> Complexes:
        """The logarithm of the transform at one year, stacked before its derivatives."""
        raise NotImplementedError

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        return levy.transform(self.exponent(values, u)[:1], horizons)[0]

    def transform_with_slopes(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        return levy.transform(self.exponent(values, u), horizons)


class RandomClockModel(LevyModel, frozen=True, kw_only=True):
    """Brownian motion with drift, on a clock whose variance is `nu` a year."""

    parameters = (replace(SIGMA, lower=0.01), Parameter("theta", -3.0, 3.0, -0.1), _CLOCK_VARIANCE)

    def brownian_exponent(self, fit: Fit, power: Complexes, most: float) -> Complexes:
        """ln E[exp(power × (θt + σW))] for a unit of the clock's time. NaN from `most` / ν on."""

        def exponent(at: Complexes) -> Complexes:
            return at * (fit["theta"] + at * fit["sigma"] ** 2 / 2)

        return np.where(
            fit["nu"] * exponent(power.real.astype(complex)).real < most, exponent(power), np.nan
        )

    def black_limit(self, sigma: float) -> Values:
        return {"sigma": sigma, "theta": 0.0, "nu": _CLOCK_VARIANCE.lower}

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        return [{"sigma": sigma, "theta": -sigma}]
