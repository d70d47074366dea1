"""Gatheral's raw SVI smile, fitted to each expiry apart."""

from dataclasses import replace

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.models.base import Fit, Parameter
from engine.models.calibrator import CompiledEvaluator, Values
from engine.models.descent import GOING, VALUES, advance
from engine.models.loss import calibrator_for
from engine.models.slices import SliceModel, life, log_strike
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.presentation.references import GATHERAL_JACQUIER
from engine.pricing.svi import Smile, prices_with_slopes
from engine.runtime.compiled import kernel
from engine.sample.contracts import Quotes

_GATHERAL = Reference(
    "Gatheral, J.",
    2004,
    "A parsimonious arbitrage-free implied volatility parameterization with application to "
    "the valuation of volatility derivatives",
    "",
    "Presentation at Global Derivatives and Risk Management, Madrid",
)


class Svi(SliceModel, frozen=True, kw_only=True):
    id = "svi"
    name = "SVI"
    summary = "A five-parameter smile for each expiry, checked for arbitrage."
    colour = palette.MAGENTA
    parameters = (
        Parameter("minimum", 1e-8, 100.0, 0.005),
        Parameter("b", 0.0, 2.0, 0.05),
        Parameter("rho", -0.999, 0.999, -0.5),
        Parameter("m", -1.0, 1.0, 0.0),
        Parameter("sigma", 0.005, 2.0, 0.1),
    )

    def methodology(self) -> Method:
        return Method.of(
            "The raw SVI smile of Gatheral (2004) gives each expiry its own total implied "
            r"variance at the log strike $k = \ln(K/F)$:",
            r"$$w(k) = a + b\left[ρ(k - m) + \sqrt{(k - m)^2 + σ^2}\right].$$",
            "Total variance is linear in time between fitted expiries. Butterfly and calendar "
            "arbitrage, by the conditions of Gatheral and Jacquier (2014), are reported and "
            "not prevented.",
            self.calibration,
            _GATHERAL,
            GATHERAL_JACQUIER,
        )

    def variance(self, values: Values, k: Floats) -> Floats:
        return _smile(values).variance(k)

    def density_factor(self, values: Values, k: Floats) -> Floats:
        return _smile(values).density_factor(k)

    def fit_expiry(self, quotes: Quotes, sigma: float, earlier: Values | None) -> Fit:
        k, years = log_strike(quotes), life(quotes)
        terms = k, quotes.net_spot, quotes.years / years, quotes.is_call.copy()
        deviation = sigma * np.sqrt(years)
        flat = {"minimum": deviation**2, "b": 0.0}
        fresh = {
            "minimum": 0.8 * deviation**2,
            "b": 0.4 * deviation,
            "rho": -0.5,
            "m": 0.0,
            "sigma": float(np.clip(deviation, 0.01, 1.0)),
        }
        calibrator = calibrator_for(
            self.parameters,
            self.held(quotes, fresh, shapeless="b"),
            CompiledEvaluator(prices_with_slopes, _descend, terms),
            quotes,
            self.loss,
        )
        fit = calibrator.fit([fresh, *([earlier] if earlier else [])], [flat])
        return replace(fit, groups={"": {"a": _smile(fit.groups[""]).a, **fit.groups[""]}})


@kernel
def _descend(
    terms: tuple[Floats, Floats, Floats, Bools],
    market: Floats,
    scale: Floats,
    points: Floats,
    moments: Floats,
    tally: Floats,
) -> int:
    end = GOING
    while end == GOING:
        stack = prices_with_slopes(points[VALUES], *terms)
        end = advance(stack, market, scale, points, moments, tally)
    return end


def _smile(values: Values) -> Smile:
    return Smile(*(values[name] for name in Smile._fields))
