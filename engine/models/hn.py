"""Heston and Nandi's (2000) GARCH model. By default it is fitted to returns, as Su and Fong do."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np

from engine.core.arrays import Complexes, Floats, Ints, distinct
from engine.core.settings import setting
from engine.models.base import Fit, Known, Model, Parameter
from engine.models.filtered import WindowSetting, window_state
from engine.models.filtering import FilteringModel
from engine.models.fit import Values
from engine.models.garch_family.base import (
    MOST_PERSISTENCE,
    GarchModel,
    PanelPricer,
    ShorterSetting,
    Terms,
)
from engine.models.garch_family.estimation import Estimation, Start
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.presentation.references import HESTON_NANDI
from engine.pricing import affine, heston_nandi
from engine.pricing.heston_nandi import RiskNeutral
from engine.sample.contracts import Contracts
from engine.sample.history import History
from engine.stats.heston_nandi import Process, estimate

_CHRISTOFFERSEN_HESTON_JACOBS = Reference(
    "Christoffersen, P.; Heston, S.; Jacobs, K.",
    2013,
    "Capturing option anomalies with a variance-dependent pricing kernel",
    "Review of Financial Studies",
    "26(8), 1963–2006",
)


class HestonNandi(FilteringModel, GarchModel, frozen=True, kw_only=True):
    id = "hn"
    name = "Heston-Nandi"
    summary = "GARCH with closed-form prices, fitted to returns, or to options or both."
    colour = palette.PURPLE
    parameters = (
        Parameter("omega", 0.0, np.inf, 2.3e-6),
        Parameter("alpha", 0.0, np.inf, 2.9e-6),
        Parameter("beta", 0.0, 1.0, 0.85),
        Parameter("gamma", -np.inf, np.inf, 184.0),
        Parameter("lambda", -np.inf, np.inf, 0.0),
    )
    # For returns of unit variance, and risk-neutral, so that k moves prices little.
    coordinates = (
        Parameter("omega", 0.0, 10.0, 0.002),
        Parameter("alpha", 1e-4, 3.0, 0.13),  # its root
        Parameter("persistence", 0.0, MOST_PERSISTENCE, 0.98),
        Parameter("asymmetry", -1.0, 1.0, 0.4),  # γ·√(α / persistence)
        Parameter("lambda", -1.0, 1.0, 0.0),
        Parameter("k", 0.2, 5.0, 1.0),
    )
    constant_variance: ClassVar[Values] = {
        "omega": 1.0,
        "alpha": 1e-4,
        "persistence": 0.0,
        "asymmetry": 0.0,
    }

    window: WindowSetting = 252
    shorter: ShorterSetting = False
    estimation: Annotated[
        Literal["returns", "options", "joint", "joint-kernel"],
        setting(
            "Estimate from",
            "The likelihood of the returns, that of the option errors over vega, or their sum, "
            "with or without a pricing kernel that depends on the variance. Options need a window "
            "of days: see the schedule.",
        ),
    ] = "returns"  # type: ignore[assignment]
    symmetric: Annotated[
        bool, setting("Symmetric", "Hold γ at 0, so that rises and falls move the variance alike.")
    ] = False

    def methodology(self) -> Method:
        kernel = Method.of(
            f"The pricing kernel depends on the variance, as in "
            f"{_CHRISTOFFERSEN_HESTON_JACOBS.cited}. With $ξ$ its loading on the next variance and "
            "$k = 1 / (1 - 2αξ)$, the risk-neutral process has $kh$, $kω$, $k^2α$ and "
            "$(γ + λ)/k + 1/2$ for $h$, $ω$, $α$ and $γ$.",
            _CHRISTOFFERSEN_HESTON_JACOBS,
        )
        return Method.of(
            f"In the GARCH model of {HESTON_NANDI.cited}, the daily log return $R$ has the "
            "variance $h$, with $r$ the daily rate and $z$ standard normal:",
            r"$$R_t = r + λh_t + \sqrt{h_t}\,z_t, \qquad "
            r"h_{t+1} = ω + βh_t + α(z_t - γ\sqrt{h_t})^2.$$",
            "The persistence $β + αγ^2$ is below 1"
            f"{', and $γ$ is held at zero' if self.symmetric else ''}. Prices are in closed form"
            f"{'' if self.has_kernel else ', with $γ + λ + 1/2$ for $γ$'}.",
            kernel if self.has_kernel else "",
            self.estimation_method,
            HESTON_NANDI,
        )

    @property
    def has_kernel(self) -> bool:
        return self.estimation == "joint-kernel"

    @property
    def fixed_parameters(self) -> tuple[str, ...]:
        return (*(("gamma",) if self.symmetric else ()), *super().fixed_parameters)

    @property
    def held_coordinates(self) -> Values:
        symmetry = {"asymmetry": 0.0} if self.symmetric else {}
        return {**super().held_coordinates, **symmetry, **({} if self.has_kernel else {"k": 1.0})}

    def nested(self) -> tuple[Model, ...]:
        return (self.replace(estimation="joint"),) if self.has_kernel else ()

    def fit(self, known: Known) -> Fit:
        """A rolling fit to returns reads no quote, and takes a search that is made for speed."""
        if self.estimation != "returns" or self.shorter:
            return super().fit(known)
        days = known.history.last(self.window)
        found = estimate(days.excess_returns, symmetric=self.symmetric)
        fit = Fit.of(
            {each.name: value for each, value in zip(self.parameters, found.process, strict=True)},
            loss=-found.log_likelihood,
            converged=found.converged,
            at_bound=found.at_bound,
            state=window_state(days, found.first_variance),
        )
        return self.update_state(fit, known)

    def starts(self, estimation: Estimation, known: Known) -> Sequence[Start]:
        if self.has_kernel:
            (plain,) = self.nested()
            fit = known.nested.get(self.id) or plain.estimate_parameters(known)
            return [_coordinates(self._process(fit.groups[""]), estimation.variance)]
        found = estimate(estimation.excess, symmetric=self.symmetric)
        from_returns = _coordinates(found.process, estimation.variance)
        return [from_returns] if self.estimation == "returns" else [from_returns, {}]

    def values_at(self, point: Values, variance: float) -> dict[str, float]:
        persistence, asymmetry, k = point["persistence"], point["asymmetry"], point["k"]
        alpha = (point["alpha"] / k) ** 2 * variance
        return {
            "omega": point["omega"] * variance / k,
            "alpha": alpha,
            "beta": persistence * (1 - asymmetry**2),
            "gamma": asymmetry * math.sqrt(persistence / alpha),
            "lambda": point["lambda"] / math.sqrt(variance),
        } | ({"k": k} if self.has_kernel else {})

    def filter(self, values: Values, excess: Floats, path: Floats) -> None:
        path[:, 0] = self._process(values).variances(excess, path[0, 0])

    def reversion(self, values: Values, *, neutral: bool) -> tuple[float, float]:
        process = _neutral(values) if neutral else self._process(values)
        return process.persistence, process.omega + process.alpha

    def pricer(self, terms: Terms, *, rough: bool = False) -> PanelPricer:
        price = affine.Pricer(*terms)
        return lambda cases: price(
            [(partial(_coefficients, _neutral(v)), v.get("k", 1.0) * h) for v, h in cases]
        )

    def dynamics(
        self, fit: Fit, contracts: Contracts, history: History
    ) -> tuple[RiskNeutral, Floats]:
        """Each date has its own variance, filtered up to that day's close. Pricing shifts it."""
        values, (dates, _) = fit.groups[""], distinct(contracts.date)
        variances = self.variances_on(fit.with_state(shift=0.0), dates, history)[:, 0]
        return _neutral(values), values.get("k", 1.0) * variances

    def variance_ratio(self, fit: Fit) -> float:
        return fit.groups[""].get("k", 1.0)

    def log_kernel(self, fit: Fit, variance: float, excess: Floats) -> Floats:
        """At each daily excess return, the log of the risk-neutral over the physical density."""
        k = self.variance_ratio(fit)
        physical = (excess - fit["lambda"] * variance) ** 2
        neutral = (excess + k * variance / 2) ** 2 / k
        return (physical - neutral) / (2 * variance) - math.log(k) / 2

    def _process(self, values: Values) -> Process:
        return Process(*(values[parameter.name] for parameter in self.parameters))


def _neutral(values: Values) -> RiskNeutral:
    k = values.get("k", 1.0)
    gamma = (values["gamma"] + values["lambda"]) / k + 0.5
    return RiskNeutral(k * values["omega"], k * k * values["alpha"], values["beta"], gamma)


def _coefficients(process: RiskNeutral, u: Floats, steps: Ints) -> Complexes:
    return np.array(heston_nandi.coefficients(process, 0.5 + 1j * u, steps))


def _coordinates(process: Process, variance: float) -> Start:
    persistence = process.persistence
    return {
        "omega": process.omega / variance,
        "alpha": math.sqrt(process.alpha / variance),
        "persistence": persistence,
        "asymmetry": process.gamma * math.sqrt(process.alpha / (persistence or 1)),
        "lambda": process.premium * math.sqrt(variance),
    }
