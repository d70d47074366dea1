"""Heston and Nandi's process estimated on a span of returns, free and with γ = 0."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import chdtrc

from engine.analyses.base import AnalysisInputs
from engine.analyses.readings import course, introduced
from engine.analyses.returns.series import LEAST_RETURNS, Returns, ReturnsAnalysis
from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.prose import joined, listed, p_value
from engine.presentation.references import HESTON_NANDI
from engine.sample.year import year_in_words
from engine.stats.heston_nandi import Estimate, estimate
from engine.stats.regression import LEVEL

_FREE, _SYMMETRIC = "γ free", "γ = 0"
_SYMBOLS = {"omega": "ω", "alpha": "α", "beta": "β", "gamma": "γ", "lambda": "λ"}
_NOTES = (
    "R = r + λh + √h·z and h′ = ω + βh + α(z − γ√h)², with r the rate over A and h starting at "
    "the sample variance. ℓ = −½ Σ(ln h + z²) is the highest peak found from several starts.",
    "Persistence is β + αγ². The long-run volatility is √(A(ω + α) / (1 − persistence)), and is "
    "left empty where the persistence is at its bound of 1.",
    "Standard errors come from the Hessian. An estimate at a bound is held there and has none. "
    "Only γ and λ are tested against zero, which is the bound of ω, α and β.",
    "LR is twice the fall in ℓ when γ is held at 0, and p is from χ² with one degree of freedom. "
    "That is approximate on a short span, or with an estimate at a bound.",
)


@dataclass(frozen=True, eq=False)
class _Row:
    span: str
    form: str
    series: Returns
    fit: Estimate
    ratio: float = np.nan


class HestonNandiEstimates(ReturnsAnalysis, frozen=True, kw_only=True):
    id = "heston-nandi-estimates"
    name = "Heston-Nandi estimates"
    summary = "Maximum likelihood on returns, with standard errors and the test of symmetry."

    by_year: Annotated[bool, setting("Each year", "Also estimate on each calendar year.")] = True

    def methodology(self) -> Method:
        return Method.of(
            "The process of Heston and Nandi (2000) is estimated on the daily returns of the "
            f"{self.subject}, over the whole estimation "
            f"span{' and on each calendar year' if self.by_year else ''}.",
            r"The estimates maximise $ℓ = -\frac{1}{2}\sum (\ln h_t + z_t^2)$, and their "
            "standard errors come from its Hessian. Symmetry, $γ = 0$, is tested by the "
            "likelihood ratio against $χ^2$ with one degree of freedom.",
            HESTON_NANDI,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        series = self.returns(inputs)
        rows, notes = _both_forms("All", series), [*series.notes, *_NOTES, _year_note(series)]
        years = series.dates.astype("datetime64[Y]")
        for year in np.unique(years) if self.by_year and years[0] != years[-1] else ():
            try:
                rows += _both_forms(str(year), series[years == year])
            except NotEnoughDataError as error:
                notes.append(f"{year} has no rows of its own. {error}.")
        finding = self._finding(*rows[:2])
        yield introduced(
            Table(self.heading, list(_columns(rows)), notes),
            f"This table gives the estimates on {len(series):,} returns, which have a persistence "
            f"of {rows[0].fit.process.persistence:.3f}.",
            finding.text,
        )
        yield finding

    def _finding(self, free: _Row, symmetric: _Row) -> Finding:
        series, p = free.series, float(chdtrc(1, symmetric.ratio))
        more, less = ("falls", "rises") if free.fit.process.gamma > 0 else ("rises", "falls")
        verdict = (
            f"{more} raise the variance significantly more than {less} do"
            if p < LEVEL
            else "falls and rises do not differ significantly in their effect on the variance"
        )
        return Finding(
            f"In Heston-Nandi GARCH on the {self.subject} from {series.dates[0]} to "
            f"{series.dates[-1]}, {verdict} (likelihood ratio {symmetric.ratio:.1f}, {p_value(p)})."
        )


class HestonNandiVolatility(ReturnsAnalysis, frozen=True, kw_only=True):
    id = "heston-nandi-volatility"
    name = "Conditional volatility"
    summary = "Each day's volatility under Heston-Nandi GARCH, with γ free and held at 0."

    def methodology(self) -> Method:
        return Method.of(
            rf"The conditional volatility of the {self.subject} is $\sqrt{{A\,h_t}}$, with $A$ "
            "the trading days of a year. It comes from the "
            "process of Heston and Nandi (2000) estimated on the whole span, with $γ$ free "
            "and held at zero.",
            HESTON_NANDI,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        series = self.returns(inputs)
        lines = []
        for row, colour in zip(
            _both_forms("", series), (palette.PURPLE, palette.GREY), strict=True
        ):
            variances = row.fit.process.variances(series.excess, row.fit.first_variance)[:-1]
            volatility = np.sqrt(series.days_a_year * variances)
            lines.append(Series(row.form, series.dates, volatility, colour=colour))
        yield Figure(
            self.heading,
            Axis("Date"),
            Axis("Volatility (% a year)", percent=True),
            lines,
            notes=[
                "√(Ah), from Heston-Nandi GARCH estimated on the whole span.",
                _year_note(series),
                *series.notes,
            ],
            appendix=True,
            intro=joined(
                "This figure follows the volatility that the estimated process gives each day.",
                course("With γ free, it", lines[0], Axis("", percent=True)),
            ),
        )


def _both_forms(span: str, series: Returns) -> list[_Row]:
    if len(series) < LEAST_RETURNS:
        raise NotEnoughDataError(f"It has {len(series)} returns, and needs {LEAST_RETURNS}")
    free, symmetric = estimate(series.excess), estimate(series.excess, symmetric=True)
    ratio = 2 * max(free.log_likelihood - symmetric.log_likelihood, 0)
    return [
        _Row(span, _FREE, series, free),
        _Row(span, _SYMMETRIC, series, symmetric, ratio),
    ]


def _columns(rows: Sequence[_Row]) -> Iterator[Column]:
    fits = [row.fit for row in rows]
    values, errors = np.array([f.process for f in fits]), [f.standard_errors() for f in fits]
    ratios = [row.ratio for row in rows]
    yield Column.of("Span", [row.span for row in rows], "text")
    yield Column.of("Form", [row.form for row in rows], "text")
    yield Column.of("From", [row.series.dates[0] for row in rows], "date")
    yield Column.of("To", [row.series.dates[-1] for row in rows], "date")
    yield Column.of("Returns", [len(row.series) for row in rows], "integer")
    for i, symbol in enumerate(_SYMBOLS.values()):
        error = np.array([each[i] for each in errors])
        # The others lie on a bound under the null, where a z-test does not hold.
        p = chdtrc(1, (values[:, i] / error) ** 2) if symbol in "γλ" else None
        yield Column(symbol, values[:, i], "significant", 4, standard_errors=error, p_values=p)
        yield Column(f"s.e. ({symbol})", error, "significant", supports=symbol)
    yield Column.of("Persistence", [fit.process.persistence for fit in fits], decimals=4)
    yield Column.of("Long-run volatility", [_long_run(row) for row in rows], "percent", decimals=2)
    yield Column.of("ℓ", [fit.log_likelihood for fit in fits], decimals=2)
    yield Column.of("LR", ratios, decimals=2, p_values=chdtrc(1, ratios))
    yield Column.of("p", chdtrc(1, ratios), decimals=4, supports="LR")
    yield Column.of("Note", [_note(*each) for each in zip(fits, errors, strict=True)], "text")


def _year_note(series: Returns) -> str:
    return f"A is the year's {year_in_words(series.days_a_year)}."


def _long_run(row: _Row) -> float:
    if "persistence" in row.fit.at_bound:
        return np.nan
    return float(np.sqrt(row.series.days_a_year.mean() * row.fit.process.long_run_variance))


def _note(fit: Estimate, errors: Floats) -> str:
    remarks = {
        f"At a bound: {listed(_SYMBOLS.get(name, name) for name in fit.at_bound)}.": fit.at_bound,
        "Did not converge.": not fit.converged,
        "The Hessian is singular.": np.isnan(errors).all(),
    }
    return " ".join(remark for remark, applies in remarks.items() if applies)
