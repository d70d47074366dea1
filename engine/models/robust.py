"""Sriplung's robust model: Black-Scholes plus a bias in moneyness and maturity, cell by cell.

    C = BS(v) + a·(m − m̄) + b·(T − T̄) + ε,    ε[t] = ρ·ε[t−1] + η[t]

Each of v, a, b and ρ is a mean, plus an effect of the moneyness class, plus one of the expiry.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.models.base import Fit, Parameter
from engine.models.cells import (
    LEAST_VARIANCE,
    CellGrid,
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
from engine.stats.nonlinear import CurveFit, fit_curve

FULL = "Full model"
_DRIFTING = "|ρ| ≥ 1 in a cell, so the fit explains its price changes and may miss their level"


class _Restriction(NamedTuple):
    name: str
    variances: int | None
    """How many of the effects remain: 1 is the mean alone, and None is all."""
    rhos: int | None
    starts: tuple[str, ...]
    """The simpler fits from the best of which it starts, so that it never does worse."""


_RESTRICTIONS = (
    _Restriction("One v and no ρ", 1, 0, ()),
    _Restriction("No ρ", None, 0, ("One v and no ρ",)),
    _Restriction("One v", 1, None, ("One v and no ρ",)),
    _Restriction("One ρ", None, 1, ("No ρ",)),
    _Restriction(FULL, None, None, ("One ρ", "One v")),
)


@dataclass(frozen=True, eq=False)
class RobustEstimates:
    grid: CellGrid
    mean_moneyness: float
    mean_years: float
    fits: Mapping[str, CurveFit]
    """The full model, and then its four restrictions."""

    def by_cell(self) -> Floats:
        """v, a, b and ρ in rows, with a column for each cell."""
        return self.fits[FULL].values.reshape(4, -1) @ self.grid.effects().T


class Robust(CellModel, frozen=True, kw_only=True):
    id = "robust"
    name = "Robust"
    summary = "Black-Scholes with its own variance and bias in each cell of moneyness and expiry."
    colour = palette.RED
    parameters = (
        Parameter("variance", LEAST_VARIANCE, np.inf, 0.04),
        Parameter("a", -np.inf, np.inf, 0.0),
        Parameter("b", -np.inf, np.inf, 0.0),
        Parameter("rho", -np.inf, np.inf, 0.0),
    )

    def methodology(self) -> Method:
        return Method.of(
            "The robust model of Sriplung (1993) adds a linear bias in the moneyness $m = F/K "
            "- 1$ and in maturity to the Black-Scholes call at the variance $v$:",
            r"$$C = \text{BS}(v) + a(m - \bar{m}) + b(T - \bar{T}) + ε, \qquad ε_t = ρε_{t-1} "
            "+ η_t.$$",
            "Each of $v$, $a$, $b$ and $ρ$ is a mean, plus an effect of the moneyness class, "
            f"plus one of the expiry. {self.estimation}",
            SRIPLUNG,
        )

    def _parameter_count(self, grid: CellGrid) -> int:
        return len(self.parameters) * grid.effects().shape[1]

    def _estimate(self, panel: Panel) -> Fit:
        estimates = _fit_with_restrictions(panel)
        full, by_cell = estimates.fits[FULL], estimates.by_cell()
        grid, occupied = panel.grid, np.unique(panel.cells).tolist()
        floored = bool((by_cell[0, occupied] <= LEAST_VARIANCE).any())
        by_cell[0] = np.maximum(by_cell[0], LEAST_VARIANCE)
        names = [parameter.name for parameter in self.parameters]
        groups = {
            ", ".join(grid.labels(cell)): dict(zip(names, by_cell[:, cell], strict=True))
            for cell in occupied
        }
        centre = {"mean_m": estimates.mean_moneyness, "mean_t": estimates.mean_years}
        return Fit(
            {"": centre, **groups},
            loss=full.sse / len(panel.quotes),
            converged=full.converged,
            at_bound=("variance",) if floored else (),
            note=_DRIFTING if (abs(by_cell[3, occupied]) >= 1).any() else "",
            detail=estimates,
            state={"by_cell": by_cell, "classes": grid.classes, "expiries": grid.expiries},
        )

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        """Without the lagged error, which would need another option's market price."""
        variance, a, b, _ = self._of_cells(fit, contracts)
        bias = a * (moneyness(contracts) - fit["mean_m"]) + b * (contracts.years - fit["mean_t"])
        return call_value(contracts, variance)[0] + bias - call_less_own(contracts)

    def delta(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        """Within the option's own cell, since the price jumps at the edges."""
        variance, a, _, _ = self._of_cells(fit, contracts)
        of_bias = a * (moneyness(contracts) + 1) / contracts.spot
        return contracts.black_delta(np.sqrt(np.maximum(variance, LEAST_VARIANCE))) + of_bias

    def _of_cells(self, fit: Fit, contracts: Contracts) -> Floats:
        """Each option's parameters. Only the state has those of a cell that had no quotes."""
        classes, expiries = fit.state["classes"], fit.state["expiries"]
        grid = CellGrid(self.edges, classes, expiries, min(len(expiries), self.expiries))
        by_cell, cells = np.array(fit.state["by_cell"]), grid.cells(contracts)
        for cell in np.unique(cells).tolist():
            if values := fit.groups.get(", ".join(grid.labels(cell))):
                by_cell[:, cell] = [values[parameter.name] for parameter in self.parameters]
        return by_cell[:, cells]


def _fit_with_restrictions(panel: Panel) -> RobustEstimates:
    quotes, effects = panel.quotes, panel.grid.effects()[panel.cells]
    width = effects.shape[1]
    m, mean_years = moneyness(quotes), float(quotes.years.mean())
    distances = m - m.mean(), years_beyond(quotes, mean_years)
    bias = np.hstack([effects * distance[:, None] for distance in distances])
    lags = effects * panel.has_lag[:, None]

    flat = np.zeros((4, width))
    flat[0, 0] = least_squares_volatility(quotes)[0] ** 2
    fits: dict[str, CurveFit] = {}
    points: dict[str, Floats] = {}
    for name, variances, rhos, starts in _RESTRICTIONS:
        free = np.zeros((4, width), bool)
        free[0, :variances] = free[1:3] = free[3, :rhos] = True
        point = (points[min(starts, key=lambda start: fits[start].sse)] if starts else flat).copy()
        fits[name] = _fit(panel, effects[:, :variances], bias, lags[:, :rhos], point[free])
        point[free] = fits[name].values
        points[name] = point
    return RobustEstimates(panel.grid, float(m.mean()), mean_years, dict(reversed(fits.items())))


def _fit(panel: Panel, variances: Floats, bias: Floats, lags: Floats, start: Floats) -> CurveFit:
    count = variances.shape[1]

    def curve(values: Floats) -> tuple[Floats, Floats]:
        value, slope = call_value(panel.quotes, variances @ values[:count])
        return value + bias @ values[count:], np.hstack([slope[:, None] * variances, bias])

    return fit_curve(panel.calls, curve, start, lags)
