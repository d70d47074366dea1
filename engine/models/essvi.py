"""The extended SSVI surface: a smile for each expiry, all free of arbitrage by construction."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.core.arrays import Floats, as_days
from engine.models.base import Fit, Known, Parameter
from engine.models.calibrator import Calibrator, Values
from engine.models.curves import CurveModel
from engine.models.loss import calibrator_for, least_squares_volatility
from engine.models.slices import by_expiry, life, log_strike
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import essvi, smiles
from engine.sample.contracts import DAYS_A_YEAR, Contracts, Quotes

_HENDRIKS_MARTINI = Reference(
    "Hendriks, S.; Martini, C.",
    2019,
    "The extended SSVI volatility surface",
    "Journal of Computational Finance",
    "22(5), 25–39",
)
_MINGONE = Reference(
    "Mingone, A.",
    2022,
    "No arbitrage global parametrization for the eSSVI volatility surface",
    "Quantitative Finance",
    "22(12), 2205–2217",
)
_BY_WINGS = (
    Parameter("rise", 0.0, 100.0, 0.02),
    Parameter("left", 0.0, 1.0, 0.1),
    Parameter("right", 0.0, 1.0, 0.02),
)


class Essvi(CurveModel, frozen=True, kw_only=True):
    id = "essvi"
    name = "eSSVI"
    summary = "Three parameters for each expiry, in a surface that cannot have arbitrage."
    colour = palette.ROSE
    links_groups = True
    parameters = (
        Parameter("rho", -essvi.MOST_RHO, essvi.MOST_RHO, -0.5),
        Parameter("a", 1e-10, 100.0, 0.002),
        Parameter("c", 0.0, 1.0, 0.4),
    )

    def methodology(self) -> Method:
        return Method.of(
            "The eSSVI surface of Hendriks and Martini (2019) gives each expiry the total variance",
            r"$$w(k) = \frac{1}{2}\left(θ + ρψk + \sqrt{(ψk + θρ)^2 + θ^2(1 - ρ^2)}\right), "
            r"\qquad k = \ln(K/F).$$",
            "All expiries are fitted together in the form of Mingone (2022), which admits neither "
            "butterfly nor calendar arbitrage: $a$ is the excess of $θ$ over the least that the "
            "expiry before allows, and $c$ places $ψ$ between its least and its greatest value. "
            "Between expiries, $θ$, $ψ$ and $ρψ$ are linear in time.",
            self.calibration,
            _HENDRIKS_MARTINI,
            _MINGONE,
        )

    def fit(self, known: Known) -> Fit:
        quotes = known.at_least(1)
        sigma, _ = least_squares_volatility(quotes, self.loss)
        slices = by_expiry(quotes)
        lives = np.array([life(own) for own in slices.values()])
        rows, k = as_days(list(slices)).searchsorted(quotes.expiry), log_strike(quotes)
        terms = k, quotes.net_spot, quotes.years / lives[rows], quotes.is_call

        def search(form: Sequence[Parameter], fixed: Values) -> Calibrator:
            def evaluate(values: Floats) -> Floats:
                variance = essvi.variance_with_slopes(values, form is _BY_WINGS, rows, k)
                return smiles.prices_with_slopes(variance, *terms)

            each = [replace(p, name=f"{p.name} {day}") for day in slices for p in form]
            held = _flattened(dict.fromkeys(slices, fixed))
            return calibrator_for(each, held, evaluate, quotes, self.loss)

        def named(form: Sequence[Parameter], values: Floats) -> dict[str, float]:
            names = (f"{p.name} {day}" for day in slices for p in form)
            return dict(zip(names, values.tolist(), strict=True))

        at_the_money = np.array([_at_the_money(own, sigma) for own in slices.values()])
        fresh = _rising(at_the_money**2 * lives, rho=-0.5, c=0.4)
        smooth = search(_BY_WINGS, {}).fit([named(_BY_WINGS, essvi.by_wings(fresh))])
        starts = [essvi.from_wings(_values(smooth)), *([fresh] if self.fixed else [])]
        earlier = [_flattened(known.previous.groups)] if known.previous else []
        fit = search(self.parameters, self.fixed).fit(
            [named(self.parameters, start) for start in starts],
            [*earlier, named(self.parameters, _rising(sigma**2 * lives, rho=0.0, c=0.0))],
        )

        found = _values(fit)
        columns = np.column_stack([found.reshape(-1, 3), *essvi.slices(found), lives]).tolist()
        names = [*(p.name for p in self.parameters), "theta", "psi", "years"]
        return replace(
            fit,
            groups={
                day: dict(zip(names, row, strict=True))
                for day, row in zip(slices, columns, strict=True)
            },
            at_bound=tuple(dict.fromkeys(name.split()[0] for name in fit.at_bound)),
        )

    def smile(self, fit: Fit, contracts: Contracts) -> Floats:
        """An expiry keeps its volatilities. After the last one, θ alone grows with time."""
        groups = fit.groups.values()
        values = np.array([[group[p.name] for p in self.parameters] for group in groups], float)
        lives, (theta, psi) = [group["years"] for group in groups], essvi.slices(values.ravel())
        fitted, days = as_days(list(fit.groups)).astype(float), contracts.expiry.astype(float)
        theta, psi, skew, years = (
            np.interp(days, fitted, each) for each in (theta, psi, psi * values[:, 0], lives)
        )
        longer = 1 + np.maximum(days - fitted[-1], 0) / (DAYS_A_YEAR * lives[-1])
        variance = essvi.variance(theta * longer, psi, skew, log_strike(contracts))
        return np.sqrt(variance / (years * longer))


def _flattened(groups: Mapping[str, Values]) -> dict[str, float]:
    return {f"{name} {day}": v for day, values in groups.items() for name, v in values.items()}


def _values(fit: Fit) -> Floats:
    return np.array(list(fit.groups[""].values()))


def _rising(variance: Floats, *, rho: float, c: float) -> Floats:
    """A start with about these total variances at the money."""
    rises = np.maximum(np.diff(variance, prepend=0), 1e-3 * variance)
    return np.array([value for a in rises for value in (rho, a, c)])


def _at_the_money(quotes: Quotes, otherwise: float) -> float:
    usable = quotes[np.isfinite(quotes.implied_volatility)]
    if not len(usable):
        return otherwise
    return float(usable.implied_volatility[abs(log_strike(usable)).argmin()])
