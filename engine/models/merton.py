"""Merton's jump diffusion: constant volatility, and lognormal jumps at a constant rate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.arrays import Floats
from engine.models import families
from engine.models.base import Fit, Parameter
from engine.models.bs import SIGMA
from engine.models.calibrator import Values
from engine.models.jumps import JumpModel
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.references import MERTON
from engine.pricing import jumps, levy
from engine.pricing.fourier import Complexes

JUMPS = (
    Parameter("intensity", 0.0, 50.0, 0.5),
    Parameter("jump_mean", -0.9, 0.9, -0.1),
    Parameter("jump_volatility", 0.01, 1.0, 0.1),
)


def lognormal_cumulant(fit: Fit, power: Complexes) -> Complexes:
    spread = power * (power - 1) * fit["jump_volatility"] ** 2 / 2
    return fit["intensity"] * np.expm1(power * np.log1p(fit["jump_mean"]) + spread)


class Merton(JumpModel, frozen=True, kw_only=True):
    id = "merton"
    name = "Merton"
    summary = "Constant volatility, with jumps of random size at random times."
    family = families.JUMPS
    colour = palette.OLIVE
    parameters = (replace(SIGMA, lower=0.01), *JUMPS)
    state_parameters = ("sigma",)

    def methodology(self) -> Method:
        return Method.of(
            "Merton (1976) adds jumps to a diffusion of constant volatility $σ$:",
            r"$$\frac{dF}{F} = σ\,dW + J\,dN - λ\bar{J}\,dt.$$",
            r"$N$ counts $λ$ jumps a year on average, and $\ln(1 + J)$ is normal, with the "
            r"mean jump $\bar{J}$ and standard deviation $σ_J$.",
            self.calibration,
            MERTON,
        )

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        return self.transform_with_slopes(values, u, horizons)[0]

    def transform_with_slopes(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        return levy.transform(jumps.merton(values, u), horizons)

    def jump_cumulant(self, fit: Fit, power: Complexes) -> Complexes:
        return lognormal_cumulant(fit, power)

    def diffusive_variance(self, fit: Fit) -> float:
        return fit["sigma"] ** 2

    def black_limit(self, sigma: float) -> Values:
        return {"sigma": sigma, "intensity": 0.0}

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        return [{"sigma": 0.8 * sigma}]
