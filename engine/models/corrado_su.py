"""Corrado and Su's model: Black-Scholes with skewness and kurtosis."""

from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Floats
from engine.models import families
from engine.models.base import Fit, Parameter
from engine.models.bs import SIGMA
from engine.models.calibrated import CalibratedModel
from engine.models.calibrator import Values
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import corrado_su
from engine.sample.contracts import Contracts

_CORRADO_SU = Reference(
    "Corrado, C. J.; Su, T.",
    1996,
    "Skewness and kurtosis in S&P 500 index returns implied by option prices",
    "Journal of Financial Research",
    "19(2), 175–192",
)
_JURCZENKO = Reference(
    "Jurczenko, E.; Maillet, B.; Négréa, B.",
    2004,
    "A note on skewness and kurtosis adjusted option pricing models under the martingale "
    "restriction",
    "Quantitative Finance",
    "4, 479–488",
)


class CorradoSu(CalibratedModel, frozen=True, kw_only=True):
    id = "corrado-su"
    name = "Corrado-Su"
    summary = "Black-Scholes with skewness and kurtosis, by a Gram-Charlier expansion."
    family = families.SMILE
    colour = palette.GOLD
    parameters = (SIGMA, Parameter("skewness", -5.0, 5.0, 0.0), Parameter("kurtosis", 1, 30, 3.0))
    state_parameters = ("sigma",)
    arbitrage_free = False  # the expansion's density can be negative in the tails

    def methodology(self) -> Method:
        return Method.of(
            "Corrado and Su (1996) give the standardised log return $z$ a skewness $μ_3$ and "
            "a kurtosis $μ_4$, by a Gram-Charlier expansion of the normal density $n$:",
            r"$$g(z) = n(z)\left[1 + \frac{μ_3}{6}(z^3 - 3z) + \frac{μ_4 - 3}{24}(z^4 - 6z^2 + "
            r"3)\right].$$",
            "The correction of Jurczenko, Maillet and Négréa (2004) makes the expected price "
            "equal the forward. One volatility, skewness and kurtosis serve every expiry.",
            self.calibration,
            _CORRADO_SU,
            _JURCZENKO,
        )

    def formula(self, values: Floats, contracts: Contracts) -> Floats:
        sigma, skewness, kurtosis = values
        return corrado_su.price(
            contracts.forward,
            contracts.strike,
            sigma * np.sqrt(contracts.years),
            skewness,
            kurtosis,
            contracts.discount,
            contracts.is_call,
        )

    def black_limit(self, sigma: float) -> Values:
        return {"sigma": sigma, "skewness": 0.0, "kurtosis": 3.0}

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        return [self.black_limit(sigma)]
