"""Kou's jump diffusion: constant volatility, and exponential jumps that differ up and down."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.models.base import Fit, Parameter
from engine.models.bs import SIGMA
from engine.models.calibrator import Values
from engine.models.levy import LevyModel
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import levy

_KOU = Reference(
    "Kou, S. G.",
    2002,
    "A jump-diffusion model for option pricing",
    "Management Science",
    "48(8), 1086–1101",
)


class Kou(LevyModel, frozen=True, kw_only=True):
    id = "kou"
    name = "Kou"
    summary = "Constant volatility, with jumps whose sizes differ up and down."
    colour = palette.OLIVE
    parameters = (
        replace(SIGMA, lower=0.01),
        Parameter("intensity", 0.0, 50.0, 3.0),
        Parameter("up_chance", 0.0, 1.0, 0.3),
        Parameter("eta_up", 1.5, 200.0, 25.0),
        Parameter("eta_down", 0.5, 200.0, 12.0),
    )

    def methodology(self) -> Method:
        return Method.of(
            "Kou (2002) adds $λ$ jumps a year to a diffusion of constant volatility $σ$. A jump "
            "is a rise with probability $p$, and its logarithm $y$ has the density",
            r"$$f(y) = p\,η_1 e^{-η_1 y}\,1_{y \geq 0} + (1 - p)\,η_2 e^{η_2 y}\,1_{y < 0}.$$",
            self.calibration,
            _KOU,
        )

    def exponent(self, values: Floats, u: Floats) -> Complexes:
        return levy.kou(values, u)

    def jump_cumulant(self, fit: Fit, power: Complexes) -> Complexes:
        up, down = fit["eta_up"], fit["eta_down"]
        rises, falls = (
            fit["intensity"] * fit["up_chance"],
            fit["intensity"] * (1 - fit["up_chance"]),
        )
        rise = np.where(power.real < up, rises / (up - power), np.nan) if rises else 0.0
        return power * (rise - falls / (down + power))

    def diffusive_variance(self, fit: Fit) -> float:
        return fit["sigma"] ** 2

    def black_limit(self, sigma: float) -> Values:
        return {"sigma": sigma, "intensity": 0.0}

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        return [{"sigma": 0.7 * sigma, "eta_up": 6 / sigma, "eta_down": 3 / sigma}]
