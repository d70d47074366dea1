"""Constant elasticity of variance: local volatility is sigma·(S / level)^(beta − 1)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from engine.core.arrays import Floats
from engine.models import families
from engine.models.base import Fit, Known, Parameter
from engine.models.bs import SIGMA
from engine.models.calibrated import CalibratedModel
from engine.models.calibrator import Values
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.presentation.references import COX_ROSS
from engine.pricing import cev
from engine.sample.contracts import Contracts
from engine.sample.history import History

_SCHRODER = Reference(
    "Schroder, M.",
    1989,
    "Computing the constant elasticity of variance option pricing formula",
    "Journal of Finance",
    "44(1), 211–219",
)


class Cev(CalibratedModel, frozen=True, kw_only=True):
    id = "cev"
    name = "CEV"
    summary = "Volatility is a fitted power of the underlying's level."
    family = families.LOCAL
    colour = palette.SKY
    parameters = (SIGMA, Parameter("beta", -20.0, 10.0, 1.0))
    state_parameters = ("sigma",)

    def methodology(self) -> Method:
        return Method.of(
            "In the constant elasticity of variance model of Cox and Ross (1976), volatility "
            "is a power of the underlying's level:",
            r"$$dS = μS\,dt + σ S_0^{1 - β} S^β\,dW.$$",
            "Here $μ$ carries the spot to the forward, $σ$ is the volatility at the spot "
            "$S_0$ of the fit, and $β = 1$ gives Black-Scholes. Prices follow from the "
            "noncentral chi-square distribution, as in Schroder (1989).",
            self.calibration,
            COX_ROSS,
            _SCHRODER,
        )

    def fit(self, known: Known) -> Fit:
        fit = super().fit(known)
        return replace(fit, groups={"": {**fit.groups[""], "level": _level(known.quotes)}})

    def formula(self, values: Floats, contracts: Contracts) -> Floats:
        return _price(values, _level(contracts), contracts)

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return _price(self.values(fit), fit["level"], contracts)

    def black_limit(self, sigma: float) -> Values:
        return {"sigma": sigma, "beta": 1.0}

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        return [self.black_limit(sigma)]


def _level(contracts: Contracts) -> float:
    return float(contracts.spot.sum()) / len(contracts) if len(contracts) else np.nan


def _price(values: Floats, level: float, contracts: Contracts) -> Floats:
    sigma, beta = values
    spot, forward, power = contracts.spot, contracts.forward, 2 * (beta - 1)
    # The variance that gathers along the spot's drift to the forward.
    variance = sigma**2 * (spot / level) ** power * exprel(power * np.log(forward / spot))
    return cev.price(
        forward,
        contracts.strike,
        variance * contracts.years,
        beta,
        contracts.discount,
        contracts.is_call,
    )
