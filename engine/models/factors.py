"""The base of models whose variance is a sum of Heston's square-root factors."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.models.base import Fit
from engine.models.calibrated import FourierModel


class Factor(NamedTuple):
    """The names of the parameters of dv = κ(θ − v) dt + σ√v dW, correlated ρ with the return."""

    variance: str = "v0"
    kappa: str = "kappa"
    theta: str = "theta"
    sigma: str = "sigma"
    rho: str = "rho"


class FactorModel(FourierModel, frozen=True, kw_only=True):
    """A model whose state is its factors' variances, in their order."""

    factors: ClassVar[tuple[Factor, ...]] = (Factor(),)

    def jump_variance(self, fit: Fit) -> float:
        """What jumps add to the variance of returns, a year."""
        return 0.0

    def state_change(self, fit: Fit, years: float, log_return: float) -> Floats:
        """Each factor reverts to its mean, and answers its own share of the return."""
        factors = [[fit[name] for name in each] for each in self.factors]
        total = sum(v for v, *_ in factors) + self.jump_variance(fit)
        per_variance = log_return / total if total else 0.0
        return np.array(
            [
                (v - theta) * math.expm1(-kappa * years) + rho * sigma * v * per_variance
                for v, kappa, theta, sigma, rho in factors
            ]
        )
