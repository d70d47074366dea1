"""The base of models that jump, and their minimum-variance delta with the jump term."""

import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.models.base import Fit
from engine.models.calibrated import FourierModel
from engine.pricing import fourier
from engine.sample.contracts import Contracts

_BUMP = 1e-3


class JumpModel(FourierModel, frozen=True, kw_only=True):
    """Declare `jump_cumulant`, and `diffusion` if it has a Brownian part."""

    def jump_cumulant(self, fit: Fit, power: Complexes) -> Complexes | None:
        """λ E[(1 + J)^power − 1], up to a multiple of the power. NaN where that is infinite."""
        return None

    def diffusive_variance(self, fit: Fit) -> float:
        return 0.0

    def state_covariance(self, fit: Fit, u: Floats, horizons: Floats) -> Complexes | float:
        """The yearly covariance of the return with the transform, through a random state."""
        return 0.0

    def delta_with_jumps(self, fit: Fit, contracts: Contracts, held: Floats) -> Floats | None:
        """Cov(dP, dS) / Var(dS), as in Bakshi, Cao and Chen (1997). `held` is ∂P/∂S.

        A price is a sum of powers of S, and a jump multiplies each by a constant. So the gap to
        `held` is the slope of the price as the transform is tilted by those constants.
        """
        if (moments := self.jump_cumulant(fit, np.array([1, 2], complex))) is None:
            return None
        mean, jump_variance = moments[0].real, (moments[1] - 2 * moments[0]).real
        if np.isnan(jump_variance):  # huge rises then decide it: a call moves as the forward does
            return contracts.is_call * contracts.net_spot / contracts.spot
        values, (horizons, terms) = self.values(fit), self._terms(contracts)
        variance = self.diffusive_variance(fit) + jump_variance

        def tilted(u: Floats) -> Complexes:
            power, transform = 0.5 + 1j * u, self.transform(values, u, horizons)
            higher, lower = np.asarray(self.jump_cumulant(fit, np.array([power + 1, power])))
            jumps = transform * (higher - lower - mean - jump_variance * power)
            return transform + _BUMP / variance * (jumps + self.state_covariance(fit, u, horizons))

        change = fourier.price(tilted, *terms) - self.formula(values, contracts)
        return held + change / (_BUMP * contracts.spot)
