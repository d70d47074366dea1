"""Heston's stochastic volatility: dv = κ(θ − v) dt + σ√v dW, correlated ρ with the underlying."""

from collections.abc import Sequence

from engine.core.arrays import Floats
from engine.models import families
from engine.models.base import Fit, Parameter
from engine.models.calibrator import Values
from engine.models.factors import FactorModel
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.references import HESTON
from engine.pricing import heston
from engine.pricing.fourier import Complexes

_VOLATILITY_OF_VARIANCE = Parameter("sigma", 1e-4, 10.0, 0.5)


class Heston(FactorModel, frozen=True, kw_only=True):
    id = "heston"
    name = "Heston"
    summary = "Variance is random, reverts to a mean and moves against the underlying."
    family = families.STOCHASTIC
    colour = palette.RED
    parameters = (
        Parameter("v0", 1e-6, 25.0, 0.04),
        Parameter("kappa", 1e-3, 100.0, 2.0),
        Parameter("theta", 1e-6, 25.0, 0.04),
        _VOLATILITY_OF_VARIANCE,
        Parameter("rho", -0.999, 0.999, -0.5),
    )
    state_parameters = ("v0",)

    def methodology(self) -> Method:
        return Method.of(
            "In the model of Heston (1993), the variance $v$ starts at $v_0$ and reverts to $θ$:",
            r"$$\frac{dF}{F} = \sqrt{v}\,dW_1, \qquad dv = κ(θ - v)\,dt + σ\sqrt{v}\,dW_2, "
            r"\qquad dW_1\,dW_2 = ρ\,dt.$$",
            r"Its state is $v_0$. After a time $t$ and a log return $x$, a forecast takes it to "
            r"$θ + (v_0 - θ)e^{-κt} + ρσx$.",
            self.calibration,
            HESTON,
        )

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        return self.transform_with_slopes(values, u, horizons)[0]

    def transform_with_slopes(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        return heston.transform(values, u, horizons)

    def black_limit(self, sigma: float) -> Values:
        return {"v0": sigma**2, "theta": sigma**2, "sigma": _VOLATILITY_OF_VARIANCE.lower, "rho": 0}

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        return [{"v0": sigma**2, "theta": sigma**2, "sigma": 2.5 * sigma}]
