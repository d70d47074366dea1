"""Christoffersen, Jacobs, Ornthanalai and Wang's (2008) GARCH, with two components of variance.

The parameters are αγ₁ and φγ₂, in place of γ₁ and γ₂, because α often goes to zero while its
product stays.
"""

import math
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.models.fit import Fit, Known, Parameter, Values
from engine.models.garch_family.base import MOST_PERSISTENCE, GarchModel, PanelPricer, Terms
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.presentation.prose import counted, joined
from engine.pricing import affine, component
from engine.sample.contracts import Contracts
from engine.sample.history import History
from engine.stats import variance_filters

_CHRISTOFFERSEN_ET_AL = Reference(
    "Christoffersen, P.; Jacobs, K.; Ornthanalai, C.; Wang, Y.",
    2008,
    "Option valuation with long-run and short-run volatility components",
    "Journal of Financial Economics",
    "90(3), 272–297",
)


class ComponentGarch(GarchModel, frozen=True, kw_only=True):
    id = "component"
    name = "Component GARCH"
    summary = "GARCH with a short-run and a long-run variance; fitted to returns, options or both."
    colour = palette.SKY
    arbitrage_free = False  # its variance can turn negative
    shifts = ("shift", "long_run_shift")
    parameters = (
        Parameter("omega", 0.0, np.inf, 1.2e-6),
        Parameter("rho", 0.0, 1.0, 0.99),
        Parameter("phi", 0.0, np.inf, 2.5e-6),
        Parameter("phi_gamma2", -np.inf, np.inf, 2.5e-4),
        Parameter("beta", 0.0, 1.0, 0.9),
        Parameter("alpha", 0.0, np.inf, 2e-6),
        Parameter("alpha_gamma1", -np.inf, np.inf, 8e-4),
        Parameter("lambda", -np.inf, np.inf, 2.0),
    )
    coordinates = (  # for returns of unit variance
        Parameter("omega", 0.0, 10.0, 0.01),
        Parameter("persistence", 0.0, MOST_PERSISTENCE, 0.99),  # ρ
        Parameter("phi", 0.0, 10.0, 0.02),
        Parameter("phi_gamma2", -1.0, 1.0, 0.01),
        Parameter("beta", 0.0, 1.0, 0.9),  # over ρ, which makes q the slower part
        Parameter("alpha", 0.0, 10.0, 0.01),
        Parameter("alpha_gamma1", -1.0, 1.0, 0.03),
        Parameter("lambda", -1.0, 1.0, 0.0),
    )
    other_starts = (
        {"omega": 0.015, "persistence": 0.985, "phi": 0.04, "beta": 0.7, "alpha_gamma1": 0.0},
        {"phi": 0.005, "phi_gamma2": 0.0, "alpha": 0.005, "alpha_gamma1": 0.0},
    )
    constant_variance: ClassVar[Values] = {
        each.name: float(each.name == "omega") for each in coordinates
    }

    def methodology(self) -> Method:
        return Method.of(
            f"In the component model of {_CHRISTOFFERSEN_ET_AL.cited}, the daily log return is "
            r"$r + λh + \sqrt{h}\,z$, with $r$ the daily rate and $z$ standard normal. Its "
            "variance $h$ reverts to a long-run component $q$:",
            r"$$q_{t+1} = ω + ρq_t + φ(z_t^2 - 1 - 2γ_2\sqrt{h_t}\,z_t),$$",
            r"$$h_{t+1} = q_{t+1} + β(h_t - q_t) + α(z_t^2 - 1 - 2γ_1\sqrt{h_t}\,z_t).$$",
            "The persistence is $ρ + β(1 - ρ)$. Prices are in closed form, with the shock moved by "
            r"$(λ + 1/2)\sqrt{h}$. The variance can turn negative. Parameters that make it so on "
            "the returns fitted are rejected; a later date on which it does has no prices, and the "
            "filter then starts anew. The pricing integral stops where the transform's modulus "
            f"first rises, and a price is flagged if that is above {affine.MOST_REMAINDER:g}.",
            self.estimation_method,
            _CHRISTOFFERSEN_ET_AL,
        )

    def values_at(self, point: Values, variance: float) -> dict[str, float]:
        deviation = math.sqrt(variance)
        return {
            "omega": point["omega"] * variance,
            "rho": point["persistence"],
            "phi": point["phi"] * variance,
            "phi_gamma2": point["phi_gamma2"] * deviation,
            "beta": point["beta"] * point["persistence"],
            "alpha": point["alpha"] * variance,
            "alpha_gamma1": point["alpha_gamma1"] * deviation,
            "lambda": point["lambda"] / deviation,
        }

    def filter(self, values: Values, excess: Floats, path: Floats) -> None:
        variance_filters.component(np.array(self._process(values), float), excess, path)

    def reversion(self, values: Values, *, neutral: bool) -> tuple[float, float]:
        p = self._process(values)
        shift = p.premium + 0.5 if neutral else 0.0
        short = shift * (shift * p.alpha + 2 * p.alpha_gamma1)
        long = shift * (shift * p.phi + 2 * p.phi_gamma2)
        return 1 - (1 - p.beta) * (1 - p.rho - long) + short * (1 - p.rho), p.omega * (1 - p.beta)

    def state_change(self, fit: Fit, years: float, log_return: float) -> Floats:
        return -2 * log_return * np.array([fit["alpha_gamma1"], fit["phi_gamma2"]])

    def pricer(self, terms: Terms, *, rough: bool = False) -> PanelPricer:
        price = affine.Pricer(*terms)
        return lambda cases: price([self._case(*case) for case in cases])

    def update_state(self, fit: Fit, known: Known) -> Fit:
        fit = super().update_state(fit, known)
        if count := int(self.is_unreliable(fit, known.quotes, known.history).sum()):
            flag = f"Unreliable prices for {counted(count, 'quote')}: the variance may go negative"
            return replace(fit, note=joined(fit.note, flag))
        return fit

    def is_unreliable(self, fit: Fit, contracts: Contracts, history: History) -> Bools:
        """The options in whose life the variance is too likely to turn negative."""
        flags = np.zeros(len(contracts), bool)
        rows, terms, variances = self.panel(fit, contracts, history)
        if rows.any():
            flags[rows] = affine.Pricer(*terms).is_unreliable(self._case(fit.groups[""], variances))
        return flags

    def _case(self, values: Values, variances: Floats) -> affine.Case:
        return partial(component.coefficients, self._process(values)), variances

    def _process(self, values: Values) -> component.Process:
        return component.Process(*(values[each.name] for each in self.parameters))
