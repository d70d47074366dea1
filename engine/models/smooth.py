"""Sriplung's smooth model: Black-Scholes times a positive, smooth function of m and T.

    C = BS(v)·exp(α₁m + α₂m₂ + β₁T₁ + β₂T₂ + γ₁mT₁ + γ₂mT₂) + ε,    ε[t] = ρ·ε[t−1] + η[t]

m₂ and T₂ are squares that continue along their tangents: m₂ beyond ±0.1, and T₂ outside the mean
maturities of the third and fourth expiries, T̄₃ and T̄₄. T₁ is T − T̄₃.
"""

import numpy as np

from engine.core.arrays import Floats
from engine.models.base import Fit, Parameter
from engine.models.cells import (
    LEAST_VARIANCE,
    CellModel,
    Panel,
    call_less_own,
    call_value,
    moneyness,
    years_beyond,
)
from engine.models.loss import least_squares_volatility
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.references import SRIPLUNG
from engine.sample.contracts import Contracts
from engine.sample.history import History
from engine.stats.nonlinear import fit_curve

MONEYNESS_KNOT = 0.1
_EXPONENT = ("alpha1", "alpha2", "beta1", "beta2", "gamma1", "gamma2")


class Smooth(CellModel, frozen=True, kw_only=True):
    id = "smooth"
    name = "Smooth"
    summary = "Black-Scholes scaled by a smooth function of moneyness and maturity."
    colour = palette.GREEN
    parameters = (
        Parameter("variance", LEAST_VARIANCE, np.inf, 0.04),
        *(Parameter(name, -np.inf, np.inf, 0.0) for name in (*_EXPONENT, "rho")),
    )

    def methodology(self) -> Method:
        return Method.of(
            "The smooth model of Sriplung (1993) scales the Black-Scholes call at the "
            "variance $v$ by a function of the moneyness $m = F/K - 1$ and of maturity:",
            r"$$C = \text{BS}(v)\exp(α_1 m + α_2 m_2 + β_1 T_1 + β_2 T_2 + γ_1 m T_1 + γ_2 m "
            "T_2) + ε.$$",
            f"Here $m_2$ is $m^2$ within ±{MONEYNESS_KNOT:g}, $T_1$ is $T$ less the third "
            "expiry's mean, and $T_2$ is $T_1^2$ from there to the fourth's. Beyond those "
            "ends the squares follow their tangents. The error is $ε_t = ρε_{t-1} + η_t$. "
            f"{self.estimation}",
            SRIPLUNG,
        )

    def _estimate(self, panel: Panel) -> Fit:
        """The fit's detail is its `CurveFit`, in the order of `parameters`."""
        quotes, calls, lags = panel.quotes, panel.calls, panel.has_lag[:, None].astype(float)
        t3, t4 = _knots(quotes)
        terms = _terms(quotes, t3, t4)

        def curve(values: Floats) -> tuple[Floats, Floats]:
            value, slope = call_value(quotes, values[0])
            scale = np.exp(terms @ values[1:])
            return value * scale, np.column_stack([slope, terms * value[:, None]]) * scale[:, None]

        flat = np.append(least_squares_volatility(quotes)[0] ** 2, np.zeros(len(_EXPONENT)))
        independent = fit_curve(calls, curve, flat)
        found = fit_curve(calls, curve, np.append(independent.values, 0), lags)
        values = dict(zip((p.name for p in self.parameters), found.values.tolist(), strict=True))
        return Fit.of(
            values | {"variance": max(values["variance"], LEAST_VARIANCE), "t3": t3, "t4": t4},
            loss=found.sse / len(quotes),
            converged=found.converged,
            at_bound=("variance",) if values["variance"] <= LEAST_VARIANCE else (),
            note="" if t4 > t3 else "With no fourth expiry beyond the third, T₂ is left out",
            detail=found,
        )

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        """Without the lagged error, which would need another option's market price."""
        exponent = _terms(contracts, fit["t3"], fit["t4"]) @ [fit[name] for name in _EXPONENT]
        with np.errstate(over="ignore", invalid="ignore"):
            calls = call_value(contracts, fit["variance"])[0] * np.exp(exponent)
        return np.where(np.isfinite(calls), calls - call_less_own(contracts), np.nan)


def exponent_slopes(fit: Fit, m: float, years: float) -> Floats:
    """The weights on the parameters that give the exponent's slope in m, in T, and in both."""
    t1 = years - fit["t3"]
    _, m2_slope = _grafted_square(np.array(m), -MONEYNESS_KNOT, MONEYNESS_KNOT)
    t2, t2_slope = _grafted_square(np.array(t1), 0, fit["t4"] - fit["t3"])
    in_m = [1, m2_slope, 0, 0, t1, t2]
    in_years = [0, 0, 1, t2_slope, m, m * t2_slope]
    in_both = [0, 0, 0, 0, 1, t2_slope]
    return np.pad(np.array([in_m, in_years, in_both], float), [(0, 0), (1, 1)])


def _knots(contracts: Contracts) -> tuple[float, float]:
    """T̄₃ and T̄₄. The last expiry stands in for those that the window lacks."""
    _, order = np.unique(contracts.expiry, return_inverse=True)
    t3, t4 = (float(contracts.years[order == min(i, order.max())].mean()) for i in (2, 3))
    return t3, max(t3, t4)


def _terms(contracts: Contracts, t3: float, t4: float) -> Floats:
    m, t1 = moneyness(contracts), years_beyond(contracts, t3)
    m2, _ = _grafted_square(m, -MONEYNESS_KNOT, MONEYNESS_KNOT)
    t2, _ = _grafted_square(t1, 0, t4 - t3)
    return np.column_stack([m, m2, t1, t2, m * t1, m * t2])


def _grafted_square(x: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """x² between two knots and its tangents outside them, with the slope."""
    inside = np.clip(x, low, high)
    return inside * (2 * x - inside), 2 * inside
