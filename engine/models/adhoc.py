"""The ad hoc Black-Scholes model of Dumas, Fleming and Whaley (1998)."""

from dataclasses import replace

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.models import families
from engine.models.base import Fit, Known, Parameter
from engine.models.bs import VolatilityModel
from engine.models.curves import WingsSetting
from engine.models.loss import Loss, LossSetting, calibrator_for
from engine.presentation import palette
from engine.presentation.method import Method, Reference
from engine.sample.contracts import Contracts, Quotes
from engine.sample.history import History
from engine.sample.scoring import SQUARED_ERRORS

_TERMS = ("constant", "K", "K²", "T", "T²", "KT")
_FLOOR = 0.01
_LEAST_QUOTES = 3
_REACH = 100.0  # from the regression's coefficients: no bound in practice
_COLLINEAR = 1e-10  # the share of a term's sum of squares that the earlier terms leave unexplained
_DUMAS = Reference(
    "Dumas, B.; Fleming, J.; Whaley, R. E.",
    1998,
    "Implied volatility functions: Empirical tests",
    "Journal of Finance",
    "53(6), 2059–2106",
)


class AdHoc(VolatilityModel, frozen=True, kw_only=True):
    id = "adhoc"
    name = "Ad hoc Black-Scholes"
    summary = "Implied volatility as a quadratic in strike and maturity."
    family = families.SMILE
    colour = palette.GREEN
    parameters = tuple(
        Parameter(term, -np.inf, np.inf, 0.2 if term == "constant" else 0.0) for term in _TERMS
    )
    arbitrage_free = False

    loss: LossSetting = "iv"
    wings: WingsSetting = "free"

    def methodology(self) -> Method:
        flat = "Beyond the strikes and maturities fitted, volatility is held flat."
        return Method.of(
            f"After {_DUMAS.cited}, implied volatility is a quadratic in strike and maturity,",
            "$$σ(K, T) = a_0 + a_1 K + a_2 K^2 + a_3 T + a_4 T^2 + a_5 K T,$$",
            "and each option is priced by Black's formula at its fitted volatility, which has "
            f"a floor of {_FLOOR:.0%}. A term that the quotes cannot identify is set to zero.",
            flat if self.wings == "flat" else "",
            f"The coefficients minimise the mean squared {SQUARED_ERRORS[self.loss]}.",
            _DUMAS,
        )

    def fit(self, known: Known) -> Fit:
        quotes = known.at_least(_LEAST_QUOTES)
        usable = np.isfinite(quotes.implied_volatility)
        if usable.sum() < _LEAST_QUOTES:
            raise NotEnoughDataError(f"Needs {_LEAST_QUOTES} or more implied volatilities")
        quotes = quotes[usable]
        fit = _fit_surface(quotes, self.loss)
        return fit.with_state(**_quoted_spans(quotes)) if self.wings == "flat" else fit

    def volatility(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        strike, years = contracts.strike, contracts.years
        if "lowest" in fit.state:
            days, state = contracts.expiry.astype(float), fit.state
            ends = (np.interp(days, state["expiries"], state[end]) for end in ("lowest", "highest"))
            strike, years = strike.clip(*ends), years.clip(*state["lives"])
        surface = (
            fit["constant"]
            + strike * (fit["K"] + fit["K²"] * strike + fit["KT"] * years)
            + years * (fit["T"] + fit["T²"] * years)
        )
        return np.maximum(surface, _FLOOR)


def _fit_surface(quotes: Quotes, loss: Loss) -> Fit:
    """A regression of the implied volatilities, from which any other loss descends.

    It runs on strikes and maturities mapped to [-1, 1], since K² and 1 can differ by nine orders
    of magnitude.
    """
    volatility = quotes.implied_volatility
    (k, k_scale, k_shift), (t, t_scale, t_shift) = _to_unit(quotes.strike), _to_unit(quotes.years)
    design = np.array([np.ones(len(k)), k, k * k, t, t * t, k * t])
    products = design @ design.T
    kept = _identified(products)
    unit = np.zeros(len(_TERMS))
    unit[kept] = np.linalg.solve(products[np.ix_(kept, kept)], (design @ volatility)[kept])
    fit = Fit({}, loss=float(np.mean((unit @ design - volatility) ** 2)))
    if loss != "iv":
        fit = _descend(unit[kept], design[kept], quotes, loss)
        unit[kept] = list(fit.groups[""].values())
    # Each row spells one mapped term in the raw ones.
    raw = [
        [1, 0, 0, 0, 0, 0],
        [k_shift, k_scale, 0, 0, 0, 0],
        [k_shift**2, 2 * k_shift * k_scale, k_scale**2, 0, 0, 0],
        [t_shift, 0, 0, t_scale, 0, 0],
        [t_shift**2, 0, 0, 2 * t_shift * t_scale, t_scale**2, 0],
        [k_shift * t_shift, k_scale * t_shift, 0, k_shift * t_scale, 0, k_scale * t_scale],
    ]
    coefficients = dict(zip(_TERMS, (unit @ np.array(raw)).tolist(), strict=True))
    return replace(fit, groups={"": coefficients}, at_bound=())


def _descend(start: Floats, design: Floats, quotes: Quotes, loss: Loss) -> Fit:
    def evaluate(values: Floats) -> Floats:
        volatility = np.maximum(values @ design, _FLOOR)
        vega = quotes.black_vega(volatility) * (volatility > _FLOOR)
        return np.vstack([quotes.black_price(volatility), design * vega])

    terms = [Parameter(str(i), c - _REACH, c + _REACH, c) for i, c in enumerate(start.tolist())]
    return calibrator_for(terms, {}, evaluate, quotes, loss).fit([{}])


def _quoted_spans(quotes: Quotes) -> dict[str, Floats]:
    expiries = np.unique(quotes.expiry)
    strikes = [quotes.strike[quotes.expiry == expiry] for expiry in expiries]
    return {
        "expiries": expiries.astype(float),
        "lowest": np.array([own.min() for own in strikes]),
        "highest": np.array([own.max() for own in strikes]),
        "lives": np.array([quotes.years.min(), quotes.years.max()]),
    }


def _to_unit(values: Floats) -> tuple[Floats, float, float]:
    """`scale * values + shift`, which spans [-1, 1] or is all zero; the scale; the shift."""
    low, high = float(values.min()), float(values.max())
    scale = 2 / (high - low) if high > low else 0.0
    shift = -scale * (low + high) / 2
    return scale * values + shift, scale, shift


def _identified(products: Floats) -> list[int]:
    """The terms that add to those before them: two expiries lose T², and one loses every T."""
    kept, left = [], products
    for term in range(len(products)):
        if left[term, term] > _COLLINEAR * products[term, term]:
            kept.append(term)
            left = left - np.outer(left[term], left[term]) / left[term, term]
    return kept
