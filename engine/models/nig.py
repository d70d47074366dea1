"""The normal inverse Gaussian model: Brownian motion with drift, on an inverse Gaussian clock."""

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.models.base import Fit
from engine.models.levy import RandomClockModel
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import levy

_BARNDORFF_NIELSEN = Reference(
    "Barndorff-Nielsen, O. E.",
    1998,
    "Processes of normal inverse Gaussian type",
    "Finance and Stochastics",
    "2(1), 41–68",
)


class NormalInverseGaussian(RandomClockModel, frozen=True, kw_only=True):
    id = "nig"
    name = "NIG"
    summary = "Normal inverse Gaussian: Brownian motion with drift, on an inverse Gaussian clock."
    colour = palette.BROWN

    def methodology(self) -> Method:
        return Method.of(
            "In the normal inverse Gaussian (NIG) model of Barndorff-Nielsen (1998), Brownian "
            "motion runs on an inverse Gaussian process $g$ with mean $t$ and variance $νt$:",
            r"$$\ln\frac{F_t}{F_0} = ωt + θg_t + σW(g_t), \qquad "
            r"ω = \frac{\sqrt{1 - 2θν - σ^2ν} - 1}{ν}.$$",
            r"The usual parameters are $β = θ/σ^2$, $δ = σ/\sqrt{ν}$ and $α^2 = β^2 + 1/(σ^2ν)$.",
            self.calibration,
            _BARNDORFF_NIELSEN,
        )

    def exponent(self, values: Floats, u: Floats) -> Complexes:
        return levy.on_a_clock(values, u, False)

    def jump_cumulant(self, fit: Fit, power: Complexes) -> Complexes:
        brownian = self.brownian_exponent(fit, power, 0.5)
        return 2 * brownian / (1 + np.sqrt(1 - 2 * fit["nu"] * brownian))
