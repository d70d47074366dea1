"""The smooth model's estimates, and the slopes of its exponent in each of nine regions."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.mispricing.layout import (
    NOTE,
    QUOTES,
    Field,
    MonthlyTable,
    Row,
    estimate_fields,
    estimate_values,
)
from engine.analyses.mispricing.windows import each_window, study_model
from engine.core.values import Output
from engine.models.base import Fit
from engine.models.cells import LEAST_VARIANCE, moneyness, years_beyond
from engine.models.smooth import MONEYNESS_KNOT, Smooth, exponent_slopes
from engine.presentation.method import Method
from engine.sample.contracts import Quotes
from engine.stats.nonlinear import CurveFit
from engine.stats.regression import Coefficient

_PARAMETERS = ("v", "α₁", "α₂", "β₁", "β₂", "γ₁", "γ₂", "ρ")
_STATISTICS = ("T̄₃", "T̄₄", "df", "MSE", "R²", "Durbin-Watson")
_MONEYNESS = (f"m ≤ −{MONEYNESS_KNOT}", f"|m| < {MONEYNESS_KNOT}", f"m ≥ {MONEYNESS_KNOT}")
_MATURITY = ("T < T̄₃", "T̄₃ ≤ T ≤ T̄₄", "T > T̄₄")
_NOTES = (
    "C = BS(v)·exp(α₁m + α₂m₂ + β₁T₁ + β₂T₂ + γ₁mT₁ + γ₂mT₂) + ε, with ε[t] = ρε[t−1] + η[t].",
    "m = S/(K·exp(−rT)) − 1. T̄₃ and T̄₄ are the mean years to the third and fourth expiries.",
    "Standard errors are asymptotic, and assume that η has one variance.",
)


@dataclass(frozen=True, eq=False)
class _Fitted:
    quotes: Quotes
    fit: Fit

    def estimates(self) -> Iterator[Row]:
        curve: CurveFit = self.fit.detail
        for name, weights in zip(_PARAMETERS, np.eye(len(_PARAMETERS)), strict=True):
            found = curve.combination(weights)
            note = "" if curve.converged else "The search did not converge"
            if name == "v" and self.fit.at_bound:
                found, note = Coefficient(LEAST_VARIANCE), "At its floor"
            elif np.isnan(found.value):
                note = self.fit.note or "The quotes do not determine it"
            yield name, *estimate_values(found), note
        statistics = curve.df, curve.sse / curve.df, curve.r_squared, curve.durbin_watson
        for name, value in zip(
            _STATISTICS, (self.fit["t3"], self.fit["t4"], *statistics), strict=True
        ):
            yield name, value, np.nan, np.nan, ""

    def slopes(self) -> Iterator[Row]:
        m, years = moneyness(self.quotes), self.quotes.years
        rows = (m > -MONEYNESS_KNOT) * 1 + (m >= MONEYNESS_KNOT)
        past_t3, past_t4 = (years_beyond(self.quotes, self.fit[knot]) for knot in ("t3", "t4"))
        columns = (past_t3 >= 0) * 1 + (past_t4 > 0)
        for (row, ratio), (column, maturity) in product(
            enumerate(_MONEYNESS), enumerate(_MATURITY)
        ):
            members = (rows == row) & (columns == column)
            if not members.any():
                yield ratio, maturity, 0, *[np.nan] * 11, "No quotes"
                continue
            centre = m[members].mean(), years[members].mean()
            found = [self.fit.detail.combination(w) for w in exponent_slopes(self.fit, *centre)]
            note = (
                "The quotes do not determine what is blank"
                if any(np.isnan(c.value) for c in found)
                else ""
            )
            yield ratio, maturity, members.sum(), *centre, *estimate_values(*found), note


class SmoothTables(Analysis, frozen=True, kw_only=True):
    id = "smooth-tables"
    name = "Smooth model"
    summary = "The smooth model's estimates, and its slopes in moneyness and maturity by region."
    section = "estimates"

    def methodology(self) -> Method:
        return Method.of(
            "The slopes of the smooth model's exponent are taken at the mean $m$ and $T$ of "
            "each of nine regions, with asymptotic standard errors.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        model = study_model(inputs, Smooth)
        windows = each_window(inputs, lambda window: _Fitted(window.quotes, window.fit(model)))
        yield from MonthlyTable(
            f"{self.heading}: estimates",
            {"Parameter": _PARAMETERS + _STATISTICS},
            [*estimate_fields("Estimate"), NOTE],
            _NOTES,
            shows="gives the smooth model's estimates, and the statistics of its fit",
            key="Estimate",
            rows_read=len(_PARAMETERS),
        ).tables(windows, _Fitted.estimates)
        slopes = ("Slope in m", "Slope in T", "Slope in both")
        yield from MonthlyTable(
            f"{self.heading}: slopes",
            {"Moneyness": _MONEYNESS, "Maturity": _MATURITY},
            [
                QUOTES,
                Field("Mean m", "number", 3),
                Field("Mean T", "number", 3),
                *(field for slope in slopes for field in estimate_fields(slope)),
                NOTE,
            ],
            [
                "The exponent's derivatives at each region's mean m and T. A slope is the relative "
                "change in price, beyond Black-Scholes, for one unit of m or one year.",
                *_NOTES,
            ],
            shows="gives the slopes of the smooth model's exponent in each region",
            key="Slope in m",
            appendix=True,
        ).tables(windows, _Fitted.slopes)
