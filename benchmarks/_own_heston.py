"""Heston's model as a user would add it: a transform in numpy, and no derivatives."""

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.models.base import Parameter
from engine.models.calibrated import FourierModel
from engine.models.calibrator import Values


class OwnHeston(FourierModel, frozen=True, kw_only=True):
    id = "own-heston"
    name = "Heston, in numpy"
    parameters = (
        Parameter("v0", 1e-6, 25.0, 0.04),
        Parameter("kappa", 1e-3, 100.0, 2.0),
        Parameter("theta", 1e-6, 25.0, 0.04),
        Parameter("sigma", 1e-4, 10.0, 0.5),
        Parameter("rho", -0.999, 0.999, -0.5),
    )
    state_parameters = ("v0",)

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        """In the form of Albrecher, Mayer, Schoutens and Tistaert."""
        v0, kappa, theta, sigma, rho = values
        years = horizons[:, None]
        xi = kappa - rho * sigma * (0.5 + 1j * u)
        d = np.sqrt(xi**2 + sigma**2 * (u**2 + 0.25))
        ratio, decay = (xi - d) / (xi + d), np.exp(-d * years)
        of_mean = (xi - d) * years - 2 * np.log((1 - ratio * decay) / (1 - ratio))
        of_variance = (xi - d) * (1 - decay) / (1 - ratio * decay)
        return np.exp((kappa * theta * of_mean + v0 * of_variance) / sigma**2)

    def black_limit(self, sigma: float) -> Values:
        return {"v0": sigma**2, "theta": sigma**2, "sigma": 1e-4, "rho": 0.0}
