"""The square-root CEV model, matched to a Black-Scholes volatility as Teepanart does."""

from typing import Annotated, Literal

import numpy as np

from engine.core.arrays import Floats
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Model, Parameter
from engine.models.bs import SIGMA, EstimatorSetting, estimation, one_volatility
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.presentation.references import COX_ROSS
from engine.pricing import square_root_cev
from engine.sample.contracts import Contracts
from engine.sample.history import History

_SANKARAN = Reference(
    "Sankaran, M.",
    1963,
    "Approximations to the non-central chi-square distribution",
    "Biometrika",
    "50(1–2), 199–204",
)


class SquareRootCev(Model, frozen=True, kw_only=True):
    id = "csr"
    name = "Square-root CEV"
    summary = "Volatility rises as the underlying falls, with its inverse square root."
    family = families.LOCAL
    colour = palette.ORANGE
    parameters = (SIGMA, Parameter("delta", 0.0, np.inf, 2.0))
    state_parameters = ("delta",)

    estimator: EstimatorSetting = "at-the-money-mean"
    formula: Annotated[
        Literal["exact", "sankaran"],
        setting("Formula", "The noncentral chi-square, or Sankaran's approximation to it."),
    ] = "exact"

    def methodology(self) -> Method:
        is_exact = self.formula == "exact"
        how = "computed exactly" if is_exact else "in the approximation of Sankaran (1963)"
        return Method.of(
            r"In the square-root model of Cox and Ross (1976), $dS = μS\,dt + δ\sqrt{S}\,dW$, "
            "where $μ$ carries the spot to the forward. With $v = δ^2(e^{μT} - 1)/μ$, $y = "
            "4F/v$ and $z = 4K/v$, a call is worth",
            "$$C = e^{-rT}[F(1 - χ^2(z; 4, y)) - Kχ^2(y; 2, z)],$$",
            "where $χ^2(x; k, λ)$ is the noncentral chi-square distribution with $k$ degrees "
            rf"of freedom, {how}. The fit sets $δ = σ\sqrt{{S}}$, where $σ$ is a Black-Scholes "
            f"volatility. {estimation(self.estimator, 'price')}",
            COX_ROSS,
            *([] if is_exact else [_SANKARAN]),
        )

    @property
    def takes_window(self) -> bool:
        """Both parameters tell the day's volatility."""
        return False

    def fit(self, known: Known) -> Fit:
        quotes = known.at_least(1)
        sigma, _ = one_volatility(quotes, self.estimator, "price")
        return Fit.of({"sigma": sigma, "delta": sigma * float(np.sqrt(quotes.spot.mean()))})

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return square_root_cev.price(
            contracts.spot,
            contracts.forward,
            contracts.strike,
            contracts.years,
            contracts.discount,
            fit["delta"],
            contracts.is_call,
            approximate=self.formula == "sankaran",
        )
