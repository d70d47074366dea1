"""The robust model's restrictions, estimates and mispricing, beside the conventional views."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.mispricing.layout import (
    DURBIN_WATSON,
    NOTE,
    QUOTES,
    Field,
    MonthlyTable,
    Row,
    estimate_fields,
    estimate_values,
    p_field,
)
from engine.analyses.mispricing.windows import (
    ByWindow,
    Window,
    cell_labels,
    cell_note,
    each_window,
    study_model,
)
from engine.analyses.priced import Priced
from engine.analyses.readings import extent
from engine.core.arrays import Bools, Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Axis, Column, Figure, Output, Series
from engine.models.bs import one_volatility
from engine.models.cells import LEAST_VARIANCE, Panel, call_value, moneyness, years_beyond
from engine.models.robust import FULL, Robust, RobustEstimates
from engine.presentation.method import Method
from engine.presentation.prose import joined
from engine.stats.paired import coefficients_by_day, mean_by_day
from engine.stats.regression import INTERCEPT, Coefficient, f_test, regress

_MODEL = "C = BS(v) + a(m − m̄) + b(T − T̄) + ε, with ε[t] = ρε[t−1] + η[t] within each cell."
_ASYMPTOTIC = "Standard errors are asymptotic, and assume that η has one variance."
_BASELINES = {
    "cell": "the robust model's variance for the cell",
    "middle-class": "the middle class's variance",
}
_VIEWS = {"m": ("m",), "m and T": ("m", "T")}
_BY_DAY = "The p by day takes each date as one observation, with the cosine variance."


@dataclass(frozen=True, eq=False)
class Anatomy:
    """One window's robust model, taken apart."""

    panel: Panel
    estimates: RobustEstimates
    deviations: Floats
    """C − BS, for the conventional views."""

    @cached_property
    def _cells(self) -> list[tuple[tuple[str, str], Floats, Bools]]:
        grid, cells = self.panel.grid, self.panel.cells
        return [(grid.labels(c), weights, cells == c) for c, weights in enumerate(grid.effects())]

    def _combine(self, effects: Floats, shares: Floats) -> Coefficient:
        """A linear combination of a cell's v, a, b and ρ."""
        return self.estimates.fits[FULL].combination(np.outer(shares, effects).ravel())

    def restrictions(self) -> Iterator[Row]:
        full = self.estimates.fits[FULL]
        for name, fit in self.estimates.fits.items():
            figures = fit.df, fit.sse, fit.sse / fit.df, fit.r_squared, fit.durbin_watson
            test = f_test(fit.sse, fit.df, full.sse, full.df)
            notes = [] if fit.converged else ["The search did not converge."]
            if name != FULL and fit.df <= full.df:
                notes.append("It restricts nothing on this grid.")
            yield name, *figures, *test, " ".join(notes)

    def parameters(self) -> Iterator[Row]:
        variances = self.estimates.by_cell()[0]
        for variance, (labels, effects, members) in zip(variances, self._cells, strict=True):
            v, a, b, rho = found = [self._combine(effects, shares) for shares in np.eye(4)]
            remarks = {
                "No quotes: the effects alone give these.": not members.any(),
                "v is at its floor.": variance <= LEAST_VARIANCE,
                "|ρ| ≥ 1, so its errors never die out.": abs(rho.value) >= 1,
                "The quotes do not determine what is blank.": any(np.isnan(c.value) for c in found),
            }
            v = Coefficient(LEAST_VARIANCE) if variance <= LEAST_VARIANCE else v
            note = " ".join(remark for remark, applies in remarks.items() if applies)
            figures = v.value, v.standard_error, *estimate_values(a, b, rho)
            yield *labels, members.sum(), *figures, note

    def mispricing(self) -> Iterator[Row]:
        m = moneyness(self.panel.quotes) - self.estimates.mean_moneyness
        years = years_beyond(self.panel.quotes, self.estimates.mean_years)
        for labels, effects, members in self._cells:
            if members.any():
                distances = np.array([0, m[members].mean(), years[members].mean(), 0])
                robust = self._combine(effects, distances)
                plain = _mean(self.deviations[members])
                by_day = mean_by_day(self.deviations[members], self.panel.quotes.date[members])
                yield *labels, members.sum(), *estimate_values(robust, plain), by_day.p

    def regressions(self) -> Iterator[Row]:
        values = {"m": moneyness(self.panel.quotes), "T": self.panel.quotes.years}
        for view, names in _VIEWS.items():
            try:
                fit = regress(self.deviations, {name: values[name] for name in names})
            except NotEnoughDataError as error:
                yield view, *[np.nan] * 13, str(error)
            else:
                terms = estimate_values(fit[INTERCEPT], fit["m"], fit["T"])
                used = list(fit.coefficients)[1:]
                _, *slopes = coefficients_by_day(
                    self.deviations, [values[name] for name in used], self.panel.quotes.date
                )
                p = dict(zip(used, (slope.p for slope in slopes), strict=True))
                by_day = (p.get(name, np.nan) for name in values)
                yield view, *terms, fit.r_squared, fit.durbin_watson, *by_day, fit.omissions


class RobustTables(Analysis, frozen=True, kw_only=True):
    id = "robust-tables"
    name = "Robust model"
    summary = "The robust model's restrictions, its estimates, and the mispricing in each cell."
    section = "estimates"

    baseline: Annotated[
        Literal["cell", "middle-class"],
        setting(
            "Conventional variance",
            "The conventional views price each call at the robust model's variance for its cell, "
            "or all at the one fitted to the middle class.",
        ),
    ] = "cell"

    def methodology(self) -> Method:
        return Method.of(
            "The robust model is tested by $F$ tests against four restrictions: one $ρ$, one "
            "$v$, no $ρ$, and one $v$ with no $ρ$. A cell's mispricing is its mean of $a(m - "
            r"\bar{m}) + b(T - \bar{T})$. Beside that stand two conventional views, the cell's "
            "mean of the market's price less Black-Scholes and the regression of that "
            f"difference on $m$ and $T$. They use {_BASELINES[self.baseline]}.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        model = study_model(inputs, Robust)
        windows = each_window(inputs, lambda window: self._anatomy(window, model))
        cells, deviation = cell_labels(model), f"BS uses {_BASELINES[self.baseline]}"
        statistics = Field("SSE"), Field("MSE"), Field("R²", "number"), DURBIN_WATSON
        yield from MonthlyTable(
            f"{self.heading}: restrictions",
            {"Model": list(next(iter(windows.found.values())).estimates.fits)},
            [Field("df", "integer"), *statistics, Field("F", "number", 2), p_field("F"), NOTE],
            [_MODEL, "The statistics are those of η. F tests each row against the full model."],
            shows="tests restrictions of the robust model",
            key="F",
        ).tables(windows, Anatomy.restrictions)
        estimates = [field for name in "abρ" for field in estimate_fields(name)]
        yield from MonthlyTable(
            f"{self.heading}: estimates",
            cells,
            [QUOTES, *estimate_fields("v")[:2], *estimates, NOTE],
            [_MODEL, _ASYMPTOTIC, cell_note(model)],
            shows="gives the robust model's estimates in each cell",
            key="ρ",
            appendix=True,
        ).tables(windows, Anatomy.parameters)
        mispricing = MonthlyTable(
            f"{self.heading}: mispricing",
            cells,
            [
                QUOTES,
                *estimate_fields("Mispricing"),
                *estimate_fields("Cell mean"),
                _by_day("Cell mean"),
            ],
            [
                "Mispricing is the cell's mean of a(m − m̄) + b(T − T̄), in price units. Above "
                f"zero, the market pays more than Black-Scholes. {_ASYMPTOTIC}",
                f"The cell mean is the conventional view: the mean of C − BS, where {deviation}. "
                "Its standard error takes the errors to be independent. " + _BY_DAY,
                f"A cell with no quotes has no row. {cell_note(model)}",
            ],
            shows="gives what the market pays beyond Black-Scholes in each cell",
            key="Mispricing",
        )
        yield from mispricing.tables(windows, Anatomy.mispricing)
        terms = [field for name in (INTERCEPT, "m", "T") for field in estimate_fields(name)]
        yield from MonthlyTable(
            f"{self.heading}: conventional regression",
            {"C − BS on": list(_VIEWS)},
            [*terms, Field("R²", "number"), DURBIN_WATSON, _by_day("m"), _by_day("T"), NOTE],
            [
                f"Ordinary least squares, where {deviation} and m = S/(K·exp(−rT)) − 1.",
                "A Durbin-Watson far below 2 means that these standard errors are too small.",
                _BY_DAY,
            ],
            shows="regresses the market's price less Black-Scholes on moneyness and maturity",
            key="R²",
            appendix=True,
        ).tables(windows, Anatomy.regressions)
        yield _figure(inputs.priced, mispricing, windows)

    def _anatomy(self, window: Window, model: Robust) -> Anatomy:
        panel, estimates = model.panel(window.quotes), window.fit(model).detail
        if self.baseline == "cell":
            variance = estimates.by_cell()[0, panel.cells]
        else:
            variance = one_volatility(window.quotes, "middle-class", "price")[0] ** 2
        return Anatomy(panel, estimates, panel.calls - call_value(panel.quotes, variance)[0])


def _by_day(estimate: str) -> Field:
    return Field(f"p by day ({estimate})", "number", across="significant")


def _mean(values: Floats) -> Coefficient:
    df = len(values) - 1
    return Coefficient.of(values.mean(), values.std() / np.sqrt(df) if df else np.nan, df)


def _figure(priced: Priced, layout: MonthlyTable, windows: ByWindow[Anatomy]) -> Figure:
    frame = layout.frame(windows, Anatomy.mispricing)
    medians = frame.groupby(["Moneyness", "Expiry"], observed=True)["Mispricing"].median().unstack()
    classes, cells = np.array(medians.index, object), medians.stack()
    return Figure(
        f"{layout.title} by cell",
        Axis("Moneyness class"),
        priced.axis("Market less Black-Scholes"),
        [Series(expiry, classes, values.to_numpy(), "bar") for expiry, values in medians.items()],
        notes=[] if windows.is_single else ["The median of the monthly estimates."],
        headline=True,
        intro=joined(
            "This figure draws what the market pays beyond Black-Scholes.",
            extent(
                "By cell, that",
                Column.of("", cells, "significant"),
                list(map(", ".join, cells.index)),
            ),
        ),
    )
