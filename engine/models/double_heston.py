"""The double Heston model: variance is the sum of two independent Heston factors."""

from collections.abc import Sequence
from dataclasses import replace

from engine.core.arrays import Complexes, Floats
from engine.models import families
from engine.models.base import Fit, Known, Model
from engine.models.calibrator import Values
from engine.models.factors import Factor, FactorModel
from engine.models.heston import Heston
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.pricing import heston, levy

_CHRISTOFFERSEN_HESTON_JACOBS = Reference(
    "Christoffersen, P.; Heston, S.; Jacobs, K.",
    2009,
    "The shape and term structure of the index option smirk: Why multifactor stochastic "
    "volatility models work so well",
    "Management Science",
    "55(12), 1914–1932",
)
_ADDITIVE = ("v0", "theta")
"""Two factors that are alike, each with half of these, are exactly one Heston factor."""
_FACTOR = tuple(
    replace(p, lower=p.lower / 2, start=p.start / 2) if p.name in _ADDITIVE else p
    for p in Heston.parameters
)


class DoubleHeston(FactorModel, frozen=True, kw_only=True):
    id = "double-heston"
    name = "Double Heston"
    summary = "Two of Heston's random variances, one slow and one fast."
    family = families.STOCHASTIC
    colour = palette.ORANGE
    parameters = tuple(replace(p, name=f"{p.name}_{n}") for n in (1, 2) for p in _FACTOR)
    state_parameters = ("v0_1", "v0_2")
    factors = tuple(Factor(*(f"{name}_{n}" for name in Factor())) for n in (1, 2))

    def methodology(self) -> Method:
        return Method.of(
            "Christoffersen, Heston and Jacobs (2009) give the variance two independent factors, "
            "of which the first reverts more slowly:",
            r"$$\frac{dF}{F} = \sqrt{v_1}\,dW_1 + \sqrt{v_2}\,dW_2, \qquad "
            r"dv_i = κ_i(θ_i - v_i)\,dt + σ_i\sqrt{v_i}\,dZ_i, \qquad dW_i\,dZ_i = ρ_i\,dt.$$",
            "Its state is $v_1$ and $v_2$, and each answers its own share of a return. Its level "
            "is their sum, with the two in a fixed proportion.",
            self.calibration,
            _CHRISTOFFERSEN_HESTON_JACOBS,
        )

    def fit(self, known: Known) -> Fit:
        """The slower factor comes first, or the labels would swap from day to day."""
        fit = super().fit(known)
        if self.fixed or fit["kappa_1"] <= fit["kappa_2"]:
            return fit
        first, second = self.factors
        other = dict(zip((*first, *second), (*second, *first), strict=True))
        return replace(
            fit,
            groups={"": {name: fit[other[name]] for name in fit.groups[""]}},
            at_bound=tuple(sorted(other[name] for name in fit.at_bound)),
            standard_errors={other[name]: error for name, error in fit.standard_errors.items()},
        )

    def transform(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        first, second = (heston.transform(part, u, horizons) for part in (values[:5], values[5:]))
        return first[0] * second[0]

    def transform_with_slopes(self, values: Floats, u: Floats, horizons: Floats) -> Complexes:
        first, second = (heston.transform(part, u, horizons) for part in (values[:5], values[5:]))
        return levy.product(first, second)

    def black_limit(self, sigma: float) -> Values:
        half = _half(Heston().black_limit(sigma))
        return _joined(half, half)

    def nested(self) -> tuple[Model, ...]:
        return (Heston(loss=self.loss),)

    def embed(self, model: str, fit: Fit) -> Values:
        half = _half(fit.groups[""])
        return _joined(half, half)

    def fresh_starts(self, sigma: float, simpler: dict[str, Fit]) -> Sequence[Values]:
        """Heston's fit with its halves pulled apart, since halves that are alike stay alike; and
        most of it beside a small, fast factor that bends the short smiles the other way."""
        whole = simpler[Heston.id].groups[""] if simpler else Heston().fresh_starts(sigma, {})[0]
        half = {p.name: p.start for p in _FACTOR} | _half(whole)
        slow = {"kappa": min(half["kappa"] / 3, 1.0), "sigma": half["sigma"] / 2}
        fast = {"kappa": max(half["kappa"] * 2, 8.0), "sigma": half["sigma"] * 1.5}
        most = half | {name: 1.6 * half[name] for name in _ADDITIVE}
        small = dict.fromkeys(_ADDITIVE, sigma**2 / 5) | {
            "kappa": 40,
            "sigma": 3 * sigma,
            "rho": 0.3,
        }
        return [_joined(half | slow, half | fast), _joined(most, small)]


def _joined(*factors: Values) -> dict[str, float]:
    return {f"{name}_{n}": v for n, factor in enumerate(factors, 1) for name, v in factor.items()}


def _half(values: Values) -> dict[str, float]:
    return {name: value / 2 if name in _ADDITIVE else value for name, value in values.items()}
