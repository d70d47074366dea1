"""Hold out the last quotes of each cell, and predict them from the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.mispricing.layout import NOTE, QUOTES, Field, MonthlyTable, Row
from engine.analyses.mispricing.windows import cell_note, each_window, study_model
from engine.analyses.priced import Priced
from engine.core.arrays import Floats
from engine.core.errors import FitError, NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Figure, Finding, Output, Series
from engine.models.bs import BlackScholes, one_volatility
from engine.models.cells import Panel
from engine.models.smooth import Smooth
from engine.presentation import palette
from engine.presentation.method import Method
from engine.sample.history import History
from engine.stats.errors import ROUNDING, root_mean_square

_PREDICTORS = {
    BlackScholes.name: BlackScholes.colour,
    Smooth.name: Smooth.colour,
    f"{Smooth.name} with the last residual": palette.MAGENTA,
}


@dataclass(frozen=True, eq=False)
class Predictions:
    actual: Floats
    predicted: Floats
    """A row for each predictor."""
    converged: bool

    @property
    def sse(self) -> Floats:
        return np.sum((self.predicted - self.actual) ** 2, axis=1)

    def rows(self) -> Iterator[Row]:
        count = len(self.actual)
        for i, (name, sse) in enumerate(zip(_PREDICTORS, self.sse, strict=True)):
            note = "The search did not converge" if i > 0 and not self.converged else ""
            yield name, count, sse, np.sqrt(sse / count), sse / self.sse[0], note


class HoldOutPrediction(Analysis, frozen=True, kw_only=True):
    id = "cell-prediction"
    name = "Hold-out prediction"
    summary = "Black-Scholes and the smooth model predict the last quotes of each cell."
    section = "out-of-sample"

    held_out: Annotated[
        int, setting("Hold out", "How many of each cell's last quotes no fit sees.", "quotes", ge=1)
    ] = 5

    def methodology(self) -> Method:
        return Method.of(
            f"The last {self.held_out} quotes of each cell are held out, and predicted from "
            "the rest by Black-Scholes at the middle class's variance and by the smooth "
            "model. The latter predicts both alone and with $ρ^j$ times the cell's last "
            "residual added to the $j$th quote.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        model, history = study_model(inputs, Smooth), inputs.sample.history
        windows = each_window(
            inputs, lambda w: predict(model, model.panel(w.quotes), self.held_out, history)
        )
        notes = [
            f"The last {self.held_out} quotes of each cell that has more are held out, and the "
            "models are fitted to the rest. Black-Scholes uses the middle class's variance. The "
            "j-th held-out quote adds ρʲ times its cell's last fitted residual.",
            "Cells end at different times, so a fit may have seen quotes of other cells that are "
            "later than one that it predicts. The hold-out schedule gives a true forecast.",
            cell_note(model),
        ]
        figures = (
            Field("SSE", across="total"),
            Field("RMSE"),
            Field("Share of BS SSE", "percent", 1),
        )
        layout = MonthlyTable(
            self.heading,
            {"Predictor": list(_PREDICTORS)},
            [QUOTES, *figures, NOTE],
            notes,
            shows="gives the errors on the held-out quotes of each cell",
            key="RMSE",
        )
        yield from layout.tables(windows, Predictions.rows)

        found = list(windows.found.values())
        yield self._figure(inputs.priced, found)
        yield _finding(found)

    def _figure(self, priced: Priced, found: Sequence[Predictions]) -> Figure:
        actual = np.concatenate([window.actual for window in found])
        predicted = np.hstack([window.predicted for window in found])
        ends = np.array([actual.min(), actual.max()])
        series = [
            Series(name, prices, actual, "scatter", colour)
            for (name, colour), prices in zip(_PREDICTORS.items(), predicted, strict=True)
        ]
        return Figure(
            f"{self.heading}: actual against predicted",
            priced.axis("Predicted price"),
            priced.axis("Actual price"),
            [*series, Series("Exact", ends, ends, colour=palette.GREY)],
            appendix=True,
            intro=f"This figure sets {len(actual):,} held-out prices, from {ends[0]:,.6g} to "
            f"{ends[1]:,.6g}, against their predictions. Above the line, one is too low.",
        )


def _finding(found: Sequence[Predictions]) -> Finding:
    quotes = sum(len(window.actual) for window in found)
    base, smooth, lagged = np.transpose([window.sse for window in found])
    months = f" It beats Black-Scholes unaided in {np.sum(smooth < base)} of {len(found)} months."
    return Finding(
        f"Summed over {quotes:,} held-out quotes, the smooth model's squared error is "
        f"{smooth.sum() / base.sum():.0%} of Black-Scholes's, or {lagged.sum() / base.sum():.0%} "
        f"with the help of the last residual.{months if len(found) > 1 else ''}"
    )


def predict(model: Smooth, panel: Panel, held_out: int, history: History) -> Predictions:
    rows = np.arange(len(panel.cells))
    last_fitted = np.searchsorted(panel.cells, panel.cells, side="right") - 1 - held_out
    is_held = (rows > last_fitted) & (last_fitted >= np.searchsorted(panel.cells, panel.cells))
    if not is_held.any():
        raise NotEnoughDataError(f"No cell has more than {held_out} quotes")
    fitted, held, last_fitted = panel[~is_held], panel.quotes[is_held], last_fitted[is_held]

    volatility, _ = one_volatility(fitted.quotes, "middle-class", "price")
    plain = held.black_price(volatility)
    if root_mean_square(plain - held.price) <= ROUNDING * held.price.mean():
        raise NotEnoughDataError("Black-Scholes predicts these quotes exactly")
    fit = model.fit_panel(fitted)
    prices = model.price(fit, panel.quotes, history.through(panel.quotes.date.max()))
    residuals = (panel.quotes.price - prices)[last_fitted]
    carried = fit["rho"] ** (rows[is_held] - last_fitted) * residuals
    predicted = plain, prices[is_held], prices[is_held] + carried
    if not (np.abs(predicted) < held.forward / ROUNDING).all():
        raise FitError("The smooth model's predictions run off to infinity")
    return Predictions(held.price, np.array(predicted), fit.converged)
