"""The SABR smile, fitted to each expiry apart with β held."""

from typing import Annotated

import numpy as np

from engine.core.arrays import Floats
from engine.core.settings import setting
from engine.models.base import Fit, Model, Parameter
from engine.models.calibrator import Values
from engine.models.loss import VOLATILITY_RANGE, calibrator_for
from engine.models.slices import SliceModel, life, log_strike
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import sabr, smiles
from engine.sample.contracts import Quotes

_HAGAN = Reference(
    "Hagan, P. S.; Kumar, D.; Lesniewski, A. S.; Woodward, D. E.",
    2002,
    "Managing smile risk",
    "Wilmott Magazine",
    "September, 84–108",
)


class Sabr(SliceModel, frozen=True, kw_only=True):
    id = "sabr"
    name = "SABR"
    summary = "A three-parameter smile for each expiry, checked for arbitrage."
    colour = palette.GREEN
    parameters = (
        Parameter("alpha", *VOLATILITY_RANGE, 0.2),
        Parameter("nu", 0.0, 50.0, 1.0),
        Parameter("rho", -0.999, 0.999, -0.5),
    )

    beta: Annotated[
        float,
        setting(
            "Beta",
            "The forward's exponent, from 0 for normal to 1 for lognormal moves. A smile cannot "
            "tell it from rho, so it is held.",
            ge=0,
            le=1,
        ),
    ] = 1.0

    def methodology(self) -> Method:
        return Method.of(
            "Each expiry has its own SABR model,",
            r"$$dF = aF^β\,dW_1, \qquad da = νa\,dW_2, \qquad dW_1\,dW_2 = ρ\,dt,$$",
            f"whose Black volatility is the expansion of Hagan et al. (2002), with $β$ held at "
            f"{self.beta:g}. The reported $α$ is $aF^{{β - 1}}$, and so a volatility. Between "
            "expiries, total variance is linear in time.",
            self.calibration,
            _HAGAN,
        )

    def nested(self) -> tuple[Model, ...]:
        return super().nested() if self.beta == 1 else ()

    def variance(self, values: Values, k: Floats) -> Floats:
        declared = np.array([values[parameter.name] for parameter in self.parameters], float)
        return sabr.variance(declared, float(self.beta), float(values["years"]), k)[0]

    def fit_expiry(self, quotes: Quotes, sigma: float, earlier: Values | None) -> Fit:
        k, years, beta = log_strike(quotes), life(quotes), float(self.beta)
        terms = k, quotes.net_spot, quotes.years / years, quotes.is_call
        fresh = {"alpha": sigma, "nu": 0.6 / np.sqrt(years), "rho": -0.5}
        calibrator = calibrator_for(
            self.parameters,
            self.held(quotes, fresh, shapeless="nu"),
            lambda at: smiles.prices_with_slopes(sabr.variance(at, beta, years, k), *terms),
            quotes,
            self.loss,
        )
        return calibrator.fit([fresh, *([earlier] if earlier else [])], [{"alpha": sigma, "nu": 0}])
