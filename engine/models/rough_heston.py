"""The rough Heston model: Heston's variance, with paths as rough as the Hurst exponent says."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Self

import msgspec
import numpy as np

from engine.core.arrays import Complexes, Floats
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Model, Parameter
from engine.models.calibrated import FourierModel
from engine.models.calibrator import Values
from engine.models.heston import Heston
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import fourier, heston, rough_heston
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History

_EL_EUCH_ROSENBAUM = Reference(
    "El Euch, O.; Rosenbaum, M.",
    2019,
    "The characteristic function of rough Heston models",
    "Mathematical Finance",
    "29(1), 3–38",
)
_HURST = Parameter("hurst", 0.02, 0.5, 0.1)
_MOST_STEPS = 128
_HOLDS = 1e-4
"""The most that twice the steps may change an implied volatility: a hundredth of a point."""
_LEAST_VEGA = 1e-3  # of the forward, so that a worthless option cannot condemn a fit
_MONTH, _SHORTEST = 1 / 12, 1 / 365
_LEAST_VARIANCE = Heston.parameters[0].lower


class RoughHeston(FourierModel, frozen=True, kw_only=True):
    id = "rough-heston"
    name = "Rough Heston"
    summary = "Heston's random variance with rough paths, which steepen the short smiles."
    family = families.STOCHASTIC
    colour = palette.SKY
    parameters = (*Heston.parameters, _HURST)
    state_parameters = ("v0",)

    steps: Annotated[
        int,
        setting(
            "Time steps",
            "For each expiry. A fit that does not hold at twice as many is made again with those.",
            ge=8,
            le=_MOST_STEPS,
            multiple_of=2,
        ),
    ] = 32

    def methodology(self) -> Method:
        return Method.of(
            "The rough Heston model of El Euch and Rosenbaum (2019) is Heston's at $H = 1/2$, and "
            "has rougher paths of variance below that. With $α = H + 1/2$,",
            r"$$v_t = v_0 + \frac{1}{Γ(α)} \int_0^t (t - s)^{α - 1} "
            r"\left(κ(θ - v_s)\,ds + σ\sqrt{v_s}\,dW_s\right).$$",
            f"Its fractional Riccati equation is solved by the implicit product trapezoid rule in "
            f"{self.steps} steps, with Richardson extrapolation. Each fit is repriced at twice the "
            "steps, and made again with those if an implied volatility moves by over 0.01 points.",
            "A forecast, a hedge and a refitted level treat a change in variance as a shock, which "
            "fades with $t^{α - 1}$: each expiry is priced at the $v_0$ that gives it the expected "
            "variance which the shock implies.",
            self.calibration,
            _EL_EUCH_ROSENBAUM,
        )

    def fit(self, known: Known) -> Fit:
        """A search can exploit its pricer's errors, so the fit must hold at twice the steps."""
        model, fit = self, super().fit(known)
        while (gap := model._gap(fit, known.quotes)) > _HOLDS and 2 * model.steps <= _MOST_STEPS:
            model = model._with_steps(2 * model.steps)
            fit = FourierModel.fit(model, replace(known, previous=fit))
        if gap > _HOLDS:
            note = f"Twice the steps move an implied volatility by {100 * gap:.2g} points"
            fit = replace(fit, converged=False, note=note)
        return fit.with_state(steps=model.steps, doubling_gap=gap)

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        model = self._with_steps(int(fit.state.get("steps", self.steps)))
        values, before = self.values(fit), fit.state.get("v0_as_fitted", fit["v0"])
        if values[0] == before:
            return model.formula(values, contracts)
        horizons, terms = self._terms(contracts)
        shares = np.array([_reach(fit, years) for years in horizons]) / _reach(fit, _MONTH)
        each = np.tile(values, (len(horizons), 1))
        each[:, 0] = np.maximum(before + (values[0] - before) * shares, _LEAST_VARIANCE)

        def transform(u: Floats) -> Complexes:
            rows = zip(each, horizons[:, None], strict=True)
            return np.concatenate([model.transform(own, u, horizon) for own, horizon in rows])

        return fourier.price(transform, *terms)

    def at_state(self, fit: Fit, state: Values) -> Fit:
        """News fades faster than a change of v0 does. So the level is v0 for a month's options,
        and each other life gets the v0 that gives it the variance which that news would."""
        before = fit.state.get("v0_as_fitted", fit["v0"])
        return fit.with_values(**state).with_state(v0_as_fitted=before)

    def state_change(self, fit: Fit, years: float, log_return: float) -> float:
        """No shift of v0 is exact for a model with memory. This one is, for the next month."""
        past, month, both = (_accumulated(fit, t)[0] for t in (years, _MONTH, years + _MONTH))
        drift = (fit["v0"] - fit["theta"]) * ((both - past) / month - 1) if years else 0.0
        return drift + fit["rho"] * fit["sigma"] * _reach(fit, _MONTH) * log_return

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        if values[5] == _HURST.upper:
            return heston.transform(values[:5], u, horizons)[0]
        return rough_heston.transform(values, u, horizons, self.steps, False)[0]

    def transform_with_slopes(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        stack = rough_heston.transform(values, u, horizons, self.steps, True)
        if values[5] == _HURST.upper:  # exactly, so that it never fits worse than Heston
            stack[:6] = heston.transform(values[:5], u, horizons)
        return stack

    def black_limit(self, sigma: float) -> Values:
        return {**Heston().black_limit(sigma), "hurst": _HURST.upper}

    def nested(self) -> tuple[Model, ...]:
        return (Heston(loss=self.loss),)

    def embed(self, model: str, fit: Fit) -> Values:
        return {**fit.groups[""], "hurst": _HURST.upper}

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        """Heston's fit made rough, with the rates that give the same effect over a quarter."""
        whole = simpler[Heston.id].groups[""] if simpler else Heston().fresh_starts(sigma, {})[0]
        slower = 0.25 ** (_HURST.upper - _HURST.start)
        return [{**whole, **{n: whole[n] * slower for n in ("kappa", "sigma") if n in whole}}]

    def _with_steps(self, steps: int) -> Self:
        return msgspec.structs.replace(self, steps=steps)

    def _gap(self, fit: Fit, quotes: Quotes) -> float:
        """The most that twice the steps change an implied volatility, to first order."""
        values = self.values(fit)
        change = self._with_steps(2 * self.steps).formula(values, quotes)
        change -= self.formula(values, quotes)
        gaps = abs(change) / np.fmax(quotes.vega, _LEAST_VEGA * quotes.forward)
        return float(np.nan_to_num(gaps, nan=1.0).max())


def _reach(fit: Fit, years: float) -> float:
    """The change of v0 that adds as much to the variance over this time as a unit of news."""
    of_level, of_shock = _accumulated(fit, max(years, _SHORTEST))
    return of_shock / of_level


def _accumulated(fit: Fit, years: float) -> tuple[float, float]:
    return rough_heston.accumulated(fit["kappa"], fit["hurst"], years)
