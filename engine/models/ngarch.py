"""Engle and Ng's (1993) nonlinear asymmetric GARCH, under Duan's (1995) change of measure."""

import math
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from engine.core.arrays import Floats
from engine.models.fit import Fit, Known, Parameter, Values
from engine.models.garch_family.base import MOST_PERSISTENCE, GarchModel, PanelPricer, Terms
from engine.models.simulated import PathsSetting, SeedSetting, Simulating
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import simulation
from engine.runtime.compiled import kernel
from engine.stats import variance_filters

_ENGLE_NG = Reference(
    "Engle, R. F.; Ng, V. K.",
    1993,
    "Measuring and testing the impact of news on volatility",
    "Journal of Finance",
    "48(5), 1749–1778",
)
_DUAN = Reference(
    "Duan, J.-C.", 1995, "The GARCH option pricing model", "Mathematical Finance", "5(1), 13–32"
)
_ROUGH_PATHS = 1024


class NGarch(Simulating, GarchModel, frozen=True, kw_only=True):
    id = "ngarch"
    name = "NGARCH"
    summary = "Engle and Ng's GARCH, priced by simulation; fitted to returns, options or both."
    colour = palette.OLIVE
    parameters = (
        Parameter("omega", 0.0, np.inf, 1.5e-6),
        Parameter("alpha", 0.0, 1.0, 0.06),
        Parameter("beta", 0.0, 1.0, 0.86),
        Parameter("theta", -10.0, 10.0, 1.0),
        Parameter("lambda", -1.0, 1.0, 0.03),
    )
    coordinates = (
        Parameter("omega", 1e-6, 10.0, 0.02),  # over the returns' variance
        Parameter("persistence", 0.0, MOST_PERSISTENCE, 0.98),
        Parameter("news", 0.0, 1.0, 0.1),  # the share of the persistence that is α(1 + θ²)
        Parameter("theta", -10.0, 10.0, 0.7),
        Parameter("lambda", -1.0, 1.0, 0.0),
    )
    constant_variance: ClassVar[Values] = {"omega": 1.0, "persistence": 0.0, "theta": 0.0}

    paths: PathsSetting = 16384
    seed: SeedSetting = 0

    def methodology(self) -> Method:
        return Method.of(
            f"In the NGARCH model of {_ENGLE_NG.cited}, the daily log return $R$ has the variance "
            "$h$, with $r$ the daily rate and $z$ standard normal:",
            r"$$R_t = r + λ\sqrt{h_t} - \frac{h_t}{2} + \sqrt{h_t}\,z_t, \qquad "
            r"h_{t+1} = ω + βh_t + αh_t(z_t - θ)^2.$$",
            f"The persistence $β + α(1 + θ^2)$ is below 1. As in {_DUAN.cited}, the risk-neutral "
            "process has no premium in its return, and $θ + λ$ for $θ$.",
            self.estimation_method,
            self.simulation_method,
            _ENGLE_NG,
            _DUAN,
        )

    @property
    def draws(self) -> simulation.Draws:
        return simulation.Draws(self.paths, seed=self.seed)

    def values_at(self, point: Values, variance: float) -> dict[str, float]:
        persistence, news, theta = point["persistence"], point["news"], point["theta"]
        return {
            "omega": point["omega"] * variance,
            "alpha": persistence * news / (1 + theta**2),
            "beta": persistence * (1 - news),
            "theta": theta,
            "lambda": point["lambda"],
        }

    def filter(self, values: Values, excess: Floats, path: Floats) -> None:
        process = np.array([values[each.name] for each in self.parameters], float)
        variance_filters.ngarch(process, excess, path)

    def mean_return(self, values: Values, variances: Floats) -> Floats:
        return values["lambda"] * np.sqrt(variances) - variances / 2

    def reversion(self, values: Values, *, neutral: bool) -> tuple[float, float]:
        theta = values["theta"] + (values["lambda"] if neutral else 0.0)
        return values["beta"] + values["alpha"] * (1 + theta**2), values["omega"]

    def state_change(self, fit: Fit, years: float, log_return: float) -> float:
        return float(-2 * fit["alpha"] * fit["theta"] * fit.state["volatility"] * log_return)

    def update_state(self, fit: Fit, known: Known) -> Fit:
        """The variance answers a return in proportion to the day's volatility, so that is kept."""
        fit, history = super().update_state(fit, known), known.history
        variance = self.variances_on(fit, history.dates[-1:], history).item()
        return fit.with_state(volatility=variance**0.5)

    @property
    def has_rough_pricer(self) -> bool:
        return self.paths > _ROUGH_PATHS

    def pricer(self, terms: Terms, *, rough: bool = False) -> PanelPricer:
        price = simulation.Pricer(*terms)
        draws = self.draws._replace(paths=_ROUGH_PATHS) if rough else self.draws
        return lambda cases: np.array(
            [price(partial(_step, values), variances, draws) for values, variances in cases]
        )


def _step(values: Values, state: Sequence[Floats], shocks: Floats) -> tuple[Floats, list[Floats]]:
    process = values["omega"], values["alpha"], values["beta"], values["theta"] + values["lambda"]
    (h,), (z,) = state, shocks
    log_return = np.empty_like(h)
    _advance(*process, h, z, log_return)
    return log_return, [h]


@kernel(fastmath={"contract"})
def _advance(
    omega: float, alpha: float, beta: float, theta: float, h: Floats, z: Floats, log_return: Floats
) -> None:
    """The variance moves in place."""
    for start in range(h.shape[0]):
        for path in range(h.shape[1]):
            variance, news = h[start, path], z[path] - theta
            log_return[start, path] = math.sqrt(variance) * z[path] - 0.5 * variance
            h[start, path] = omega + variance * (beta + alpha * news * news)
