"""Is volatility constant? F tests of one variance against one for each class or cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.grouping import ALL
from engine.analyses.mispricing.layout import NOTE, QUOTES, Field, MonthlyTable, Row, p_field
from engine.analyses.mispricing.windows import (
    ByWindow,
    cell_labels,
    cell_note,
    each_window,
    study_model,
)
from engine.core.arrays import Ints
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Finding, Output
from engine.models.cells import Panel
from engine.models.loss import least_squares_volatility
from engine.models.robust import Robust
from engine.presentation.method import Method
from engine.presentation.references import SRIPLUNG
from engine.runtime.progress import checkpoint
from engine.sample.contracts import Quotes
from engine.stats.errors import ROUNDING
from engine.stats.regression import LEVEL, f_test

_GROUPINGS = ("Moneyness class", "Expiry", "Cell")


@dataclass(frozen=True, eq=False)
class Group:
    labels: tuple[str, str]
    rows: Ints
    volatility: float
    sse: float

    @property
    def mse(self) -> float:
        return self.sse / (len(self.rows) - 1)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The weighted fits. Each group's weight makes its own SSE equal to its degrees of freedom."""

    grouping: str
    groups: Sequence[Group]
    left_out: int
    pooled_sse: float

    @property
    def quotes(self) -> int:
        return sum(len(group.rows) for group in self.groups)

    @property
    def df(self) -> int:
        return self.quotes - len(self.groups)

    @property
    def test(self) -> tuple[float, float]:
        return f_test(self.pooled_sse, self.quotes - 1, self.df, self.df)


class ConstantVolatility(Analysis, frozen=True, kw_only=True):
    id = "constant-volatility"
    name = "Constant volatility tests"
    summary = "F tests of one variance against one for each moneyness class, expiry and cell."
    section = "in-sample"

    least_quotes: Annotated[
        int,
        setting(
            "Minimum quotes a group",
            "Smaller groups are left out: their residual variance is too unsure to be a weight.",
            "quotes",
            ge=2,
        ),
    ] = 10

    def methodology(self) -> Method:
        return Method.of(
            "As in Sriplung (1993), one variance for all calls (0) is tested against one for "
            "each moneyness class, expiry or cell (1), by",
            r"$$F = \frac{(\text{SSE}_0 - \text{SSE}_1)/(\text{df}_0 - "
            r"\text{df}_1)}{\text{SSE}_1/\text{df}_1}.$$",
            "Each squared price error is divided by the residual variance of its group, and a "
            f"group of under {self.least_quotes} quotes is left out. The test takes errors to "
            "be independent.",
            SRIPLUNG,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        model = study_model(inputs, Robust)
        windows = each_window(inputs, lambda w: compare(model.panel(w.quotes), self.least_quotes))
        tests = MonthlyTable(
            self.heading,
            {"A variance for each": _GROUPINGS},
            [
                Field("Groups", "integer"),
                QUOTES,
                Field("Quotes left out", "integer", across="total"),
                Field("SSE, one variance", "number", 1, across=None),
                Field("df, one variance", "integer", across=None),
                Field("SSE", "number", 1, across=None),
                Field("df", "integer", across=None),
                Field("F", "number", 2),
                p_field("F"),
                NOTE,
            ],
            [
                "F = ((SSE₀ − SSE₁)/(df₀ − df₁))/MSE₁, with each squared price error divided by "
                "its group's residual variance. It assumes independent errors. Errors that persist "
                "from quote to quote inflate it, which the robust model's tests allow for.",
                f"A group is left out if it has under {self.least_quotes} quotes, no implied "
                "volatility or no residual variance.",
                cell_note(model),
            ],
            shows="tests one variance against one for each group, taking errors to be independent",
            key="F",
        )
        yield from tests.tables(windows, _test_rows)
        variances = MonthlyTable(
            f"{self.title}: variances" if self.title else "Variance by group",
            {title: [ALL, *names] for title, names in cell_labels(model).items()},
            [QUOTES, Field("Variance"), Field("Volatility", "percent", 2), Field("MSE")],
            ["Least squares on the prices of each group alone.", cell_note(model)],
            id="variance-by-group",
            shows="gives the variance that fits each group alone",
            key="Volatility",
            appendix=True,
        )
        yield from variances.tables(windows, _variance_rows)
        yield from _findings(windows)


def compare(panel: Panel, least_quotes: int) -> list[Comparison]:
    """By moneyness class, by expiry and by cell."""
    comparisons = []
    codes = (*np.divmod(panel.cells, panel.grid.columns), panel.cells)
    for grouping, code in zip(_GROUPINGS, codes, strict=True):
        groups = []
        for rows in (np.flatnonzero(code == value) for value in np.unique(code)):
            checkpoint()
            row, column = panel.grid.labels(int(panel.cells[rows[0]]))
            labels = {"Moneyness class": (row, ALL), "Expiry": (ALL, column), "Cell": (row, column)}
            quotes = panel.quotes[rows]
            if len(rows) >= least_quotes and np.isfinite(quotes.implied_volatility).any():
                volatility, loss = least_squares_volatility(quotes)
                if np.sqrt(loss) > ROUNDING * quotes.price.mean():
                    groups.append(Group(labels[grouping], rows, volatility, loss * len(rows)))
        left_out = len(code) - sum(len(group.rows) for group in groups)
        pooled = _pooled_sse(panel.quotes, groups) if len(groups) > 1 else np.nan
        comparisons.append(Comparison(grouping, groups, left_out, pooled))
    if all(len(comparison.groups) < 2 for comparison in comparisons):
        raise NotEnoughDataError(
            f"Needs two classes or expiries that have {least_quotes} or more quotes, "
            "and that one volatility does not fit exactly"
        )
    return comparisons


def _pooled_sse(quotes: Quotes, groups: Sequence[Group]) -> float:
    quotes = quotes[np.concatenate([group.rows for group in groups])]
    weights = np.concatenate([np.full(len(group.rows), 1 / group.mse) for group in groups])
    volatilities = [group.volatility for group in groups]
    from scipy.optimize import minimize_scalar  # slow to import

    found = minimize_scalar(
        lambda volatility: weights @ (quotes.black_price(volatility) - quotes.price) ** 2,
        bounds=(min(volatilities), max(volatilities)),
        options={"xatol": 1e-10},
    )
    return float(found.fun)


def _test_rows(comparisons: Sequence[Comparison]) -> Iterator[Row]:
    for c in comparisons:
        counts = c.grouping, len(c.groups), c.quotes, c.left_out
        if len(c.groups) < 2:
            yield *counts, *[np.nan] * 6, "Needs two or more groups"
        else:
            yield *counts, c.pooled_sse, c.quotes - 1, c.df, c.df, *c.test, ""


def _variance_rows(comparisons: Sequence[Comparison]) -> Iterator[Row]:
    for comparison in comparisons:
        for group in comparison.groups:
            yield *group.labels, len(group.rows), group.volatility**2, group.volatility, group.mse


def _findings(windows: ByWindow[list[Comparison]]) -> Iterator[Finding]:
    tests = [by_cell.test for *_, by_cell in windows.found.values() if len(by_cell.groups) > 1]
    if not tests:
        return
    rejected = sum(p < LEVEL for _, p in tests)
    if windows.is_single:
        verdict = f"is {'' if rejected else 'not '}rejected (F = {tests[0][0]:,.1f})"
    else:
        verdict = f"is rejected in {rejected} of {len(tests)} months"
    yield Finding(
        f"One volatility for every cell of moneyness and expiry {verdict}, "
        "by a 5% test that takes the pricing errors to be independent.",
        headline=True,
    )
