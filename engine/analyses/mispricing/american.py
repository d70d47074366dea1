"""The three treatments of an American call on a stock that pays cash dividends, side by side."""

from collections.abc import Iterator

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.mispricing.layout import QUOTES, Field, MonthlyTable, Row
from engine.analyses.mispricing.windows import Window, each_window
from engine.core.errors import NotEnoughDataError
from engine.core.values import Output
from engine.models.american import BlackAmerican, RollGeskeWhaley, last_dividend
from engine.models.base import Known
from engine.models.bs import BlackScholes
from engine.presentation.method import Method
from engine.stats.errors import mean, mean_absolute, root_mean_square

_TREATMENTS = BlackScholes(), BlackAmerican(), RollGeskeWhaley()


class AmericanCalls(Analysis, frozen=True, kw_only=True):
    id = "american-calls"
    name = "American calls"
    summary = "Black-Scholes net of dividends, Black's approximation and Roll-Geske-Whaley."
    section = "robustness"

    def methodology(self) -> Method:
        return Method.of(
            "Calls with a cash dividend before expiry are priced in three ways, each at its "
            "own least-squares volatility. The first is Black-Scholes on the spot net of "
            "dividends.",
            *(model.methodology() for model in _TREATMENTS[1:]),
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        if not len(inputs.sample.history.dividends.dates):
            raise NotEnoughDataError(
                "No cash dividends are loaded, and without one the three treatments give the same "
                "price. For American calls, load the dividends with their ex-dates"
            )
        if inputs.sample.valuation.pricing.forward == "spot":
            raise NotEnoughDataError("Needs a forward that is net of dividends, unlike the spot")
        yield from MonthlyTable(
            self.heading,
            {"Treatment": [model.name for model in _TREATMENTS]},
            [
                QUOTES,
                Field("Volatility", "percent", 2),
                Field("Early-exercise premium"),
                Field("Mean error"),
                Field("MAE"),
                Field("RMSE"),
            ],
            [
                "The calls with a cash dividend before expiry, in sample. Each treatment has its "
                "own least-squares volatility, on the spot net of dividends. The error is P̂ − P.",
                "The premium is the mean of the treatment's price less the European price at the "
                "same volatility. It belongs only in the prices of options that are American.",
                "With several dividends to come, exercise is allowed before the last.",
            ],
            shows="compares three treatments of calls with a dividend to come",
            key="RMSE",
        ).tables(each_window(inputs, _compare), iter)


def _compare(window: Window) -> list[Row]:
    history = window.inputs.sample.history.through(window.quotes.date[-1])
    calls = window.quotes[last_dividend(window.quotes, history.dividends)[0] > 0]
    if not len(calls):
        raise NotEnoughDataError("No call has a cash dividend before its expiry")
    rows: list[Row] = []
    for model in _TREATMENTS:
        fit = model.fit(Known(calls, history))
        prices = model.price(fit, calls, history)
        premium, errors = prices - calls.black_price(fit["sigma"]), prices - calls.price
        accuracy = mean(errors), mean_absolute(errors), root_mean_square(errors)
        rows.append((model.name, len(calls), fit["sigma"], premium.mean(), *accuracy))
    return rows
