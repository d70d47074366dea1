"""Black-Scholes at the mean variance that GARCH(1,1) forecasts over each option's life."""

from typing import Annotated, ClassVar

import numpy as np

from engine.core.arrays import Floats
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Move, Parameter
from engine.models.bs import VolatilityModel
from engine.models.filtered import (
    UpdateSetting,
    VariancePath,
    WindowSetting,
    updating,
    window_of,
    window_state,
)
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.presentation.references import BOLLERSLEV
from engine.sample.contracts import Contracts
from engine.sample.history import History
from engine.stats.garch import Process, estimate

_GJR = Reference(
    "Glosten, L. R.; Jagannathan, R.; Runkle, D. E.",
    1993,
    "On the relation between the expected value and the volatility of the nominal excess return "
    "on stocks",
    "Journal of Finance",
    "48(5), 1779–1801",
)


class Garch(VolatilityModel, frozen=True, kw_only=True):
    id = "garch"
    name = "GARCH(1,1)"
    summary = "The mean variance that GARCH forecasts over each option's life."
    family = families.RETURNS
    colour = palette.RED
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("mu", -np.inf, np.inf, 0.0),
        Parameter("omega", 0.0, np.inf, 3e-6),
        Parameter("alpha", 0.0, 2.0, 0.08),
        Parameter("gamma", -2.0, 2.0, 0.0),
        Parameter("beta", 0.0, 1.0, 0.9),
    )

    window: WindowSetting = 252
    gjr: Annotated[
        bool,
        setting(
            "GJR",
            "Let falls move the variance by γ more than rises do, after Glosten, Jagannathan "
            "and Runkle.",
        ),
    ] = False
    update: UpdateSetting = False

    def methodology(self) -> Method:
        return self._described()

    def _described(self, further_term: str = "", its_meaning: str = "") -> Method:
        response = r"(α + γ\,1_{ε_t < 0})" if self.gjr else "α"
        asymmetry = f", with the asymmetry of {_GJR.cited}" if self.gjr else ""
        return Method.of(
            f"In the GARCH(1,1) model of {BOLLERSLEV.cited}{asymmetry}, the daily log return is "
            "$μ + ε$, where $ε$ is normal with the variance",
            f"$$h_{{t+1}} = ω + {response} ε_t^2 + βh_t {further_term}.$$",
            f"The parameters maximise the likelihood of the latest {self.window:,} returns. "
            f"{its_meaning} Black's formula takes the mean variance that is expected over the "
            f"option's trading days, times the $A$ trading days of a year. {updating(self.update)}",
            BOLLERSLEV,
            *([_GJR] if self.gjr else []),
        )

    @property
    def returns_needed(self) -> int:
        return self.window

    def fit(self, known: Known) -> Fit:
        return self._fit_to(known.history.last(self.window))

    def _fit_to(self, days: History, outside: Floats | None = None) -> Fit:
        """`outside` has a variance for the eve of each return, and one more for the last close."""
        eves, closes = (None, 0.0) if outside is None else (outside[:-1], outside[1:])
        found = estimate(days.returns, asymmetric=self.gjr, outside=eves)
        process = found.process
        return Fit.of(
            {parameter.name: getattr(process, parameter.name) for parameter in self.parameters},
            loss=-found.log_likelihood,
            converged=found.converged,
            at_bound=found.at_bound,
            state={**window_state(days, found.first_variance), "outside": closes},
        )

    def carried(self, fit: Fit, move: Move) -> Fit:
        return fit.with_state(updated=1.0) if move.years and not self.update else fit

    def volatility(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        process, days, variances = _filtered(fit, history)
        outside = float(np.ravel(fit.state["outside"])[-1])  # forecasts hold it at its latest

        def extend(last: float, since: History) -> Floats:
            if self.update or fit.state.get("updated"):
                return process.following(last, since.returns, outside)
            return process.expected(last, len(since), outside)

        first = VariancePath(days.dates, variances).on(contracts.date, history, extend)
        steps = np.maximum(contracts.trading_days, 1)
        mean = process.mean_forecast(first, steps, outside)
        return np.sqrt(history.days_a_year_on(contracts.date) * mean)

    def shocks(self, fit: Fit, history: History) -> tuple[Floats, Floats]:
        process, days, variances = _filtered(fit, history)
        return days.returns - process.mu, np.append(fit.state["first_variance"], variances[:-1])

    @property
    def fixed_parameters(self) -> tuple[str, ...]:
        return () if self.gjr else ("gamma",)


def _filtered(fit: Fit, history: History) -> tuple[Process, History, Floats]:
    """The process, the days that were fitted, and the variance that follows each."""
    process = Process(**{"delta": 0.0, **fit.groups[""]})
    days, outside = window_of(fit, history), np.ravel(fit.state["outside"])
    variances = process.following(fit.state["first_variance"], days.returns, outside[: len(days)])
    return process, days, variances
