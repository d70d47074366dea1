"""Heston and Nandi's (2000) GARCH model, fitted to returns alone as Su and Fong do."""

from typing import Annotated

import numpy as np

from engine.core.arrays import Floats
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Parameter
from engine.models.filtered import VariancePath, WindowSetting, window_of, window_state
from engine.models.filtering import FilteringModel
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.references import HESTON_NANDI
from engine.pricing import heston_nandi
from engine.sample.contracts import Contracts
from engine.sample.history import History
from engine.stats.heston_nandi import Process, estimate


class HestonNandi(FilteringModel, frozen=True, kw_only=True):
    id = "hn"
    name = "Heston-Nandi"
    summary = "GARCH with closed-form prices, fitted to the underlying's returns alone."
    family = families.RETURNS
    colour = palette.PURPLE
    parameters = (
        Parameter("omega", 0.0, np.inf, 2.3e-6),
        Parameter("alpha", 0.0, np.inf, 2.9e-6),
        Parameter("beta", 0.0, 1.0, 0.85),
        Parameter("gamma", -np.inf, np.inf, 184.0),
        Parameter("lambda", -np.inf, np.inf, 0.0),
    )

    window: WindowSetting = 252
    symmetric: Annotated[
        bool, setting("Symmetric", "Hold γ at 0, so that rises and falls move the variance alike.")
    ] = False

    def methodology(self) -> Method:
        return Method.of(
            f"In the GARCH model of {HESTON_NANDI.cited}, the daily log return $R$ has the "
            "variance $h$, with $r$ the daily rate and $z$ standard normal:",
            r"$$R_t = r + λh_t + \sqrt{h_t}\,z_t, \qquad "
            r"h_{t+1} = ω + βh_t + α(z_t - γ\sqrt{h_t})^2.$$",
            f"The parameters maximise the likelihood of the latest {self.window:,} returns"
            f"{', with $γ$ held at zero' if self.symmetric else ''}, subject to $β + αγ^2 < 1$. No "
            "option's price enters the fit. Prices are in closed form, with $γ + λ + 1/2$ for "
            "$γ$, one step for each trading day, and $h$ filtered up to the priced date.",
            HESTON_NANDI,
        )

    @property
    def returns_needed(self) -> int:
        return self.window

    def fit(self, known: Known) -> Fit:
        days = known.history.last(self.window)
        excess = days.excess_returns
        found = estimate(excess, symmetric=self.symmetric)
        return Fit.of(
            {each.name: value for each, value in zip(self.parameters, found.process, strict=True)},
            loss=-found.log_likelihood,
            converged=found.converged,
            at_bound=found.at_bound,
            state=window_state(days, found.first_variance),
        )

    def shocks(self, fit: Fit, history: History) -> tuple[Floats, Floats]:
        process, days, variances = self._filtered(fit, history)
        return days.excess_returns - process.premium * variances[:-1], variances[:-1]

    @property
    def fixed_parameters(self) -> tuple[str, ...]:
        return ("gamma",) if self.symmetric else ()

    def _filtered(self, fit: Fit, history: History) -> tuple[Process, History, Floats]:
        """The process, the days that were fitted, and the variance of each and of the next."""
        process = Process(*(fit[parameter.name] for parameter in self.parameters))
        days = window_of(fit, history)
        return process, days, process.variances(days.excess_returns, fit.state["first_variance"])

    def dynamics(
        self, fit: Fit, contracts: Contracts, history: History
    ) -> tuple[heston_nandi.RiskNeutral, Floats]:
        """Each date has its own variance, filtered up to that day's close."""
        process, days, fitted = self._filtered(fit, history)
        omega, alpha, beta, gamma, premium = process
        neutral = heston_nandi.RiskNeutral(omega, alpha, beta, gamma + premium + 0.5)
        dates = np.array([day.date[0] for _, day in contracts.by_date()], contracts.date.dtype)
        variances = VariancePath(days.dates, fitted[1:]).on(
            dates, history, lambda last, since: process.variances(since.excess_returns, last)[1:]
        )
        return neutral, variances
