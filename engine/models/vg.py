"""Variance gamma: Brownian motion with drift, on a clock that runs by a gamma process."""

from scipy.special import log1p

from engine.core.arrays import Complexes, Floats
from engine.models.base import Fit
from engine.models.levy import RandomClockModel
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import levy

_MADAN_CARR_CHANG = Reference(
    "Madan, D. B.; Carr, P. P.; Chang, E. C.",
    1998,
    "The variance gamma process and option pricing",
    "European Finance Review",
    "2(1), 79–105",
)


class VarianceGamma(RandomClockModel, frozen=True, kw_only=True):
    id = "vg"
    name = "Variance gamma"
    summary = "Jumps alone: Brownian motion with drift, on a gamma clock."
    colour = palette.GOLD

    def methodology(self) -> Method:
        return Method.of(
            "In the model of Madan, Carr and Chang (1998), Brownian motion runs on a gamma "
            "process $g$ with mean $t$ and variance $νt$:",
            r"$$\ln\frac{F_t}{F_0} = ωt + θg_t + σW(g_t), \qquad "
            r"ω = \frac{1}{ν}\ln(1 - θν - σ^2ν/2).$$",
            self.calibration,
            _MADAN_CARR_CHANG,
        )

    def exponent(self, values: Floats, u: Floats) -> Complexes:
        return levy.on_a_clock(values, u, True)

    def jump_cumulant(self, fit: Fit, power: Complexes) -> Complexes:
        return -log1p(-fit["nu"] * self.brownian_exponent(fit, power, 1.0)) / fit["nu"]
