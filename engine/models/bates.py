"""Bates's model: Heston's stochastic volatility with Merton's jumps."""

from collections.abc import Sequence

from engine.core.arrays import Floats
from engine.models import families
from engine.models.base import Fit, Model
from engine.models.calibrator import Values
from engine.models.factors import FactorModel
from engine.models.heston import Heston
from engine.models.jumps import JumpModel
from engine.models.merton import JUMPS, Merton, lognormal_cumulant
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import heston, jumps
from engine.pricing.fourier import Complexes

_WHAT_IT_LACKS = {Heston.id: {"intensity": 0.1}, Merton.id: {"sigma": 0.3, "rho": -0.5}}
_BATES = Reference(
    "Bates, D. S.",
    1996,
    "Jumps and stochastic volatility: Exchange rate processes implicit in Deutsche Mark options",
    "Review of Financial Studies",
    "9(1), 69–107",
)


class Bates(FactorModel, JumpModel, frozen=True, kw_only=True):
    id = "bates"
    name = "Bates"
    summary = "Heston's random variance together with Merton's jumps."
    family = families.STOCHASTIC
    colour = palette.INDIGO
    parameters = (*Heston.parameters, *JUMPS)
    state_parameters = ("v0",)

    def methodology(self) -> Method:
        return Method.of(
            "Bates (1996) adds lognormal jumps to a variance $v$ that starts at $v_0$ and "
            "reverts to $θ$:",
            r"$$\frac{dF}{F} = \sqrt{v}\,dW_1 + J\,dN - λ\bar{J}\,dt, \qquad dv = κ(θ - v)\,dt "
            r"+ σ\sqrt{v}\,dW_2.$$",
            "The two Brownian motions have correlation $ρ$. $N$ counts $λ$ jumps a year on "
            r"average, and $\ln(1 + J)$ is normal, with the mean jump $\bar{J}$ and standard "
            "deviation $σ_J$. A forecast moves the state $v_0$ as in Heston's model, but only by "
            "the diffusion's share of the return.",
            self.calibration,
            _BATES,
        )

    def jump_variance(self, fit: Fit) -> float:
        return fit["intensity"] * (fit["jump_mean"] ** 2 + fit["jump_volatility"] ** 2)

    def jump_cumulant(self, fit: Fit, power: Complexes) -> Complexes:
        return lognormal_cumulant(fit, power)

    def diffusive_variance(self, fit: Fit) -> float:
        return fit["v0"]

    def state_covariance(self, fit: Fit, u: Floats, horizons: Floats) -> Complexes:
        by_variance = self.transform_with_slopes(self.values(fit), u, horizons)[1]
        return fit["rho"] * fit["sigma"] * fit["v0"] * by_variance

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        exponent = jumps.exponent(values[5:], u)
        return heston.with_jumps(values, u, horizons, exponent, with_slopes=False)[0]

    def transform_with_slopes(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        return heston.with_jumps(values, u, horizons, jumps.exponent(values[5:], u))

    def black_limit(self, sigma: float) -> Values:
        return {**Heston().black_limit(sigma), "intensity": 0.0}

    def nested(self) -> tuple[Model, ...]:
        return Heston(loss=self.loss), Merton(loss=self.loss)

    def embed(self, model: str, fit: Fit) -> Values:
        if model == Heston.id:
            return {**fit.groups[""], "intensity": 0.0}
        return {**fit.groups[""], **Heston().black_limit(fit["sigma"])}

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        """Each nested fit, with a little of what it lacks."""
        return [
            {**self.embed(model, fit), **_WHAT_IT_LACKS[model]} for model, fit in simpler.items()
        ]
