"""Heston and Nandi's GARCH model, fitted to option prices instead of returns.

The fit moves `reversion`, which is 1 − β − αγ², and `asymmetry`, which is γ·√(α / (β + αγ²)), so
that their bounds keep β positive and the variance stationary. γ is the risk-neutral one.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from engine.core.arrays import Floats
from engine.models import families
from engine.models.base import Fit, Known, Model, Parameter
from engine.models.calibrated import FourierModel
from engine.models.calibrator import Values
from engine.models.filtering import FilteringModel, least_fitted_variance
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.references import HESTON_NANDI
from engine.pricing import heston_nandi
from engine.pricing.fourier import Complexes
from engine.pricing.heston_nandi import RiskNeutral
from engine.sample.contracts import TRADING_DAYS_A_YEAR, Contracts, Quotes
from engine.sample.history import History
from engine.sample.year import conventional_year_of, week_of
from engine.stats.heston_nandi import Process

_ALPHA = Parameter("alpha", 1e-14, 1e-2, 2e-6)


class HestonNandiOnOptions(FilteringModel, FourierModel, frozen=True, kw_only=True):
    id = "hn-options"
    name = "Heston-Nandi on options"
    summary = "GARCH fitted to option prices; each day's return then updates its variance."
    family = families.RETURNS
    colour = palette.BROWN
    parameters = (
        Parameter("h", 1e-7, 0.1, 1.5e-4),
        Parameter("omega", 0.0, 0.1, 1e-6),
        _ALPHA,
        Parameter("reversion", 1e-4, 0.999, 0.02),
        Parameter("asymmetry", -1.0, 1.0, 0.5),
    )
    state_parameters = ("h",)

    def methodology(self) -> Method:
        return Method.of(
            f"The risk-neutral process of {HESTON_NANDI.cited} is fitted to option prices. With "
            "$R$ the daily log return, $r$ the daily rate and $z$ standard normal,",
            r"$$R_t = r - \frac{h_t}{2} + \sqrt{h_t}\,z_t, \qquad "
            r"h_{t+1} = ω + βh_t + α(z_t - γ\sqrt{h_t})^2.$$",
            "The next day's variance $h$ is a parameter, and later returns update it. It is at "
            "least a quarter of the nearest expiry's implied variance. The reversion is "
            r"$1 - β - αγ^2$, and the asymmetry is $γ\sqrt{α / (β + αγ^2)}$.",
            self.calibration,
            HESTON_NANDI,
        )

    def fit(self, known: Known) -> Fit:
        fit = super().fit(known)
        process = _process(self.values(fit))
        values = {**fit.groups[""], "beta": process.beta, "gamma": process.gamma}
        day, spot = known.quotes.date[-1].astype(float), known.quotes.spot[-1]
        return replace(fit, groups={"": values}).with_state(day=day, spot=spot)

    def bounded_for(self, quotes: Quotes) -> Sequence[Parameter]:
        h, *rest = self.parameters
        least = least_fitted_variance(quotes, conventional_year_of(quotes))
        return replace(h, lower=float(np.clip(least, h.lower, h.upper))), *rest

    def horizon(self, contracts: Contracts) -> Floats:
        return np.maximum(contracts.trading_days, 1.0)

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        return heston_nandi.transform(_process(values), values[0], u, horizons)[0]

    def transform_with_slopes(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        h, *_, reversion, asymmetry = listed = values.tolist()
        stack = heston_nandi.transform(_process(listed), h, u, horizons, with_slopes=True)
        root, (by_beta, by_leverage) = math.sqrt(1 - reversion), stack[4:]
        stack[4], stack[5] = (
            (asymmetry**2 - 1) * by_beta - asymmetry / (2 * root) * by_leverage,
            root * by_leverage - 2 * asymmetry * root**2 * by_beta,
        )
        return stack

    def nested(self) -> tuple[Model, ...]:
        return ()  # its lognormal case runs on trading days, and Black-Scholes on calendar days

    def black_limit(self, sigma: float) -> Values:
        h = sigma**2 / TRADING_DAYS_A_YEAR
        return {"h": h, "omega": h / 2, "alpha": _ALPHA.lower, "reversion": 0.5, "asymmetry": 0.0}

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        h = sigma**2 / TRADING_DAYS_A_YEAR
        return [{"h": h, "omega": 0.002 * h, "alpha": 0.018 * h, "reversion": 0.02}]

    def dynamics(
        self, fit: Fit, contracts: Contracts, history: History
    ) -> tuple[RiskNeutral, Floats]:
        process = _process(self.values(fit))
        physical = Process(*process, premium=-0.5)
        returns = (_excess_returns(fit, day, history) for _, day in contracts.by_date())
        return process, np.array([physical.variances(excess, fit["h"])[-1] for excess in returns])


def _process(values: Iterable[float]) -> RiskNeutral:
    _, omega, alpha, reversion, asymmetry = values
    persistence = 1 - reversion
    gamma = asymmetry * math.sqrt(persistence / alpha)
    return RiskNeutral(omega, alpha, persistence * (1 - asymmetry**2), float(gamma))


def _excess_returns(fit: Fit, priced: Contracts, history: History) -> Floats:
    """The daily returns over the rate, from the fit's date to the last of these options.

    Where the history does not span them, the spot's move is shared evenly among the trading days.
    """
    first, last = np.datetime64(int(fit.state["day"]), "D"), priced.date[-1]
    if last <= first:
        return np.empty(0)
    start, stop = (history.dates.searchsorted(date, "right") for date in (first, last))
    span = history[start:stop]
    is_spanned = start and history.dates[start - 1] == first and history.dates[stop - 1] == last
    if is_spanned and np.isfinite(span.returns).all():
        return span.excess_returns
    year = conventional_year_of(priced)
    days = max(int(np.busday_count(first, last, weekmask=week_of(year))), 1)
    move = math.log(priced.spot[-1] / fit.state["spot"])
    return np.full(days, move / days - priced.rate[-1] / year)
