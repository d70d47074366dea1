"""How a study scores its models."""

from typing import Annotated, Literal, TypeAlias

from engine.core.settings import Settings, setting
from engine.presentation.method import Method, Reference
from engine.presentation.references import LAZARUS, NEWEY_WEST

Loss: TypeAlias = Literal["price", "relative", "vega", "iv"]

SQUARED_ERRORS: dict[Loss, str] = {
    "price": "price error",
    "relative": "price error relative to the market's price",
    "vega": "price error over vega",
    "iv": "error in implied volatility",
}
_ERRORS: dict[Loss, str] = {
    "price": r"the price error $e = \hat{P} - P$",
    "relative": r"the relative error $e = (\hat{P} - P) / P$",
    "vega": r"the price error over the market's vega, $e = (\hat{P} - P) / ν$",
    "iv": r"the error in implied volatility, $e = \hat{σ} - σ$",
}
_CHRISTOFFERSEN_JACOBS = Reference(
    "Christoffersen, P.; Jacobs, K.",
    2004,
    "The importance of the loss function in option valuation",
    "Journal of Financial Economics",
    "72(2), 291–318",
)

_POLITIS_ROMANO = Reference(
    "Politis, D. N.; Romano, J. P.",
    1994,
    "The stationary bootstrap",
    "Journal of the American Statistical Association",
    "89(428), 1303–1313",
)


class Scoring(Settings, frozen=True, kw_only=True):
    loss: Annotated[
        Loss | None,
        setting(
            "Loss",
            "One loss to fit, rank and test by: the errors in price, relative to the price, over "
            "vega, or in implied volatility. With none, each model is fitted to its own, and "
            "ranked by price.",
        ),
    ] = None
    average: Annotated[
        Literal["pooled", "daily"],
        setting(
            "Average",
            "Rank by one RMSE over all quotes, or by the mean of each day's RMSE, which no "
            "single day can dominate.",
        ),
    ] = "pooled"
    tests: Annotated[
        Literal["cosine", "newey-west"],
        setting(
            "Tests",
            "How tests allow for dependence between days. The cosine variance keeps them near "
            "their stated size. Newey-West errors, with the stationary bootstrap, reject too "
            "often: choose them only to match another program.",
        ),
    ] = "cosine"

    @property
    def judged_by(self) -> Loss:
        return self.loss or "price"

    def tests_methodology(self) -> Method:
        if self.tests == "cosine":
            return Method.of(
                "Tests on daily series allow for their dependence by the equal-weighted cosine "
                f"variance of {LAZARUS.cited}: the mean square of a series' projections on its "
                "slowest $ν = ⌊0.4 N^{2/3}⌋$ cosines, for $N$ dates, and at most one for every "
                "three horizons. A $t$-statistic then has $ν$ degrees of freedom. A confidence set "
                "takes its critical values from normal draws, each studentised by $ν$ more.",
                LAZARUS,
            )
        return Method.of(
            f"Tests on daily series take the errors of {NEWEY_WEST.cited}, with the lags that "
            "their tables state. A confidence set takes its critical values from the stationary "
            rf"bootstrap of {_POLITIS_ROMANO.cited}, with a mean block of $\sqrt{{N}}$ of the $N$ "
            "dates, and at least twice the horizon. Both reject more often than they claim.",
            NEWEY_WEST,
            _POLITIS_ROMANO,
        )

    def methodology(self) -> Method:
        error = rf"With $P$ the market's price and $\hat{{P}}$ a model's, {_ERRORS[self.judged_by]}"
        if self.average == "daily":
            ranking = (
                f"{error} is squared and averaged over the $n_t$ quotes of each date. Models are "
                "ranked by the mean over the $N$ dates of this daily root mean squared error:",
                r"$$L = \frac{1}{N} \sum_{t} \sqrt{\frac{1}{n_t} \sum_{i} e_{i,t}^2}.$$",
            )
        else:
            ranking = (
                f"{error} is pooled over all $n$ quotes, and models are ranked by",
                r"$$\mathrm{RMSE} = \sqrt{\frac{1}{n} \sum_{i=1}^{n} e_i^2}.$$",
            )
        if self.loss is None:
            return Method.of(*ranking)
        return Method.of(
            *ranking,
            "Models of option prices are calibrated to the error that judges them, as "
            f"{_CHRISTOFFERSEN_JACOBS.cited} advise, unless their own settings name another.",
            _CHRISTOFFERSEN_JACOBS,
        )
