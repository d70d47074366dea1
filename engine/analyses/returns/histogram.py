"""The distribution of daily returns against the normal."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from scipy.special import ndtr

from engine.analyses.base import AnalysisInputs
from engine.analyses.returns.series import ReturnsAnalysis
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Axis, Figure, Output, Series
from engine.presentation.method import Method, Reference
from engine.presentation.prose import p_value
from engine.stats.regression import LEVEL

_JARQUE_BERA = Reference(
    "Jarque, C. M.; Bera, A. K.",
    1987,
    "A test for normality of observations and regression residuals",
    "International Statistical Review",
    "55(2), 163–172",
)


class ReturnHistogram(ReturnsAnalysis, frozen=True, kw_only=True):
    id = "return-histogram"
    name = "Returns against the normal"
    summary = "The histogram of daily returns, beside the normal of the same mean and variance."
    section = "data"

    bins: Annotated[int, setting("Bins", "How many bars of equal width.", ge=5, le=500)] = 40

    def methodology(self) -> Method:
        return Method.of(
            f"The daily log returns of the {self.subject}, in {self.bins} bins of equal width, "
            "are set against the normal distribution of the same mean and variance. Normality "
            "is tested as in Jarque and Bera (1987).",
            _JARQUE_BERA,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        from scipy import stats

        series = self.returns(inputs)
        returns = series.returns
        if returns.std() < 1e-7:
            raise NotEnoughDataError("The returns do not vary")
        counts, edges = np.histogram(returns, self.bins)
        middles = (edges[1:] + edges[:-1]) / 2
        normal = np.diff(ndtr((edges - returns.mean()) / returns.std(ddof=1)))
        test = stats.jarque_bera(returns)
        yield Figure(
            self.heading,
            Axis("Daily log return (%)", percent=True),
            Axis("Share of days (%)", percent=True),
            [
                Series("Returns", middles, counts / len(returns), "bar"),
                Series("Normal", middles, normal),
            ],
            notes=[
                *series.notes,
                f"Skewness is {stats.skew(returns, bias=False):.3f} and excess kurtosis "
                f"{stats.kurtosis(returns, bias=False):.3f}, both corrected for bias. Jarque and "
                f"Bera's test of normality gives {test.statistic:,.1f} ({p_value(test.pvalue)}).",
            ],
            intro=f"This figure sets {len(returns):,} daily returns against the normal. They run "
            f"from {returns.min():z.1%} to {returns.max():z.1%}, and normality is "
            f"{'' if test.pvalue < LEVEL else 'not '}rejected ({p_value(test.pvalue)}).",
        )
