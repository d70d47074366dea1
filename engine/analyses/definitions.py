"""What a report's method section says of errors and their statistics, for analyses to share."""

from collections.abc import Iterable

from engine.analyses.measures import ErrorAnalysis
from engine.presentation.method import Method

USUAL_LAGS = r"$⌊4(n/100)^{2/9}⌋$ lags for $n$ days"

_STATISTICS = {
    "mae": r"The mean absolute error (MAE) of $n$ quotes is $\sum |e| / n$.",
    "rmse": r"The root mean squared error (RMSE) of $n$ quotes is $\sqrt{\sum e^2 / n}$.",
    "mpe": "The mean percentage error (MPE) keeps the sign, and so measures bias.",
    "mape": "The MAPE is the mean of the absolute percentage errors.",
    "share-positive": "The share of errors that are positive is a half for a model without bias.",
    "inside-spread": "A model's price is inside the spread if it lies between the bid and the ask.",
}
_IN_VOLATILITY = "The IV error is the same difference in Black's implied volatility."


def defined(analysis: ErrorAnalysis, statistics: Iterable[str] = ()) -> Method:
    """A paragraph for each definition, so that a report gives each only once."""
    error = r"\hat{P} - P" if analysis.sign == "model-less-market" else r"P - \hat{P}"
    divisor = "P" if analysis.divisor == "market" else r"\hat{P}"
    return Method.of(
        rf"With $P$ the market's price and $\hat{{P}}$ the model's, the error is $e = {error}$ and "
        f"the percentage error is $e/{divisor}$, unless a table's notes say otherwise.",
        *(
            _IN_VOLATILITY if name.startswith("iv-") else _STATISTICS.get(name, "")
            for name in statistics
        ),
    )
