"""The variance risk premium: what option buyers paid for variance, less what they got."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.estimates import estimate_with_t
from engine.analyses.forecasts.names import DATE, SOURCES, Name, line
from engine.analyses.forecasts.panel import ForecastPanel, OnRealisedVariance, implied_variances
from engine.analyses.readings import course, extent, introduced, row_names, significance
from engine.core.arrays import Floats
from engine.core.values import Axis, Column, Figure, Finding, Output, Table
from engine.presentation.method import Method, Reference
from engine.presentation.prose import counted, p_value
from engine.stats.forecast_tests import premium_test
from engine.stats.forecasting import past_variance
from engine.stats.loss_panel import FEWEST_WINDOWS
from engine.stats.regression import LEVEL, Coefficient, mean_test

_CARR_WU = Reference(
    "Carr, P.; Wu, L.",
    2009,
    "Variance risk premiums",
    "Review of Financial Studies",
    "22(3), 1311–1341",
)
_BOLLERSLEV_TAUCHEN_ZHOU = Reference(
    "Bollerslev, T.; Tauchen, G.; Zhou, H.",
    2009,
    "Expected stock returns and variance risk premia",
    "Review of Financial Studies",
    "22(11), 4463–4492",
)
_STRICT = 0.01  # realised variance is so skewed that the test of its mean rejects too often
_MOST_SHORTFALL = 1.0  # volatility points
_SIGN = (
    "The premium is implied variance less the realised variance that followed, so it is positive "
    "when option sellers gained. Carr and Wu (2009) give it the opposite sign."
)


class VariancePremium(OnRealisedVariance, frozen=True, kw_only=True):
    id = "variance-premium"
    name = "Variance risk premium"
    summary = "Model-free variance less the realised variance that followed, by period and by date."
    section = "implied"

    def outputs(self, inputs: AnalysisInputs, horizon: int) -> Iterator[Output]:
        implied = implied_variances(inputs, ("model-free", "extended", "published"))
        panel = _soundest_first(self.panel(inputs, horizon, implied))
        past = past_variance(inputs.sample.history.returns, horizon)[panel.positions]
        yield self._by_period(panel, inputs.sample.periods(panel.dates))
        yield self._by_date(panel, panel.days_a_year * past)
        yield Finding(_verdict(panel), headline=not inputs.models)
        yield from self.doubts(panel, inputs.sample.history)
        axis = Axis("Implied less realised variance (a year)")
        lines = [line(name, panel.dates, v - panel.realised) for name, v in panel.forecasts.items()]
        yield introduced(
            Figure(self.heading, DATE, axis, lines, notes=[_SIGN]),
            "This figure follows the premium from date to date.",
            course(f"By {SOURCES[next(iter(panel.forecasts))].in_prose}, it", lines[0], axis),
        )

    def _by_period(self, panel: ForecastPanel, periods: pd.Categorical) -> Table:
        groups = {"All": np.arange(len(panel.dates))}
        if len(present := periods.remove_unused_categories().categories) > 1:
            groups |= {period: np.flatnonzero(periods == period) for period in present}
        first = next(iter(panel.forecasts))
        rows = [(name, "All") for name in panel.forecasts] + [(first, p) for p in groups][1:]
        implied = [panel.forecasts[name][groups[period]] for name, period in rows]
        realised = [panel.realised[groups[period]] for _, period in rows]
        premia = [paid - got for paid, got in zip(implied, realised, strict=True)]
        tests = [_mean(paid, got, panel) for paid, got in zip(implied, realised, strict=True)]
        means = np.array([[np.mean(each) for each in side] for side in (implied, realised)])
        table = Table(
            self.heading,
            [
                Column.of("Implied by", [SOURCES[name].title for name, _ in rows], "text"),
                Column.of("Period", [period for _, period in rows], "text"),
                Column.of("Dates", [len(each) for each in premia], "integer"),
                Column.of("Implied variance", means[0], decimals=5),
                Column.of("Realised variance", means[1], decimals=5),
                *estimate_with_t("Premium", tests, "number", 5),
                Column.of("Median premium", [np.median(each) for each in premia], decimals=5),
                Column.of("Positive", [np.mean(p > 0) for p in premia], "percent", decimals=1),
                Column.of("In points", 100 * np.subtract(*np.sqrt(means)), decimals=2),
            ],
            [
                _SIGN,
                "Variances are means, a year. In points, the premium is the difference of their "
                f"square roots. A t-statistic needs {FEWEST_WINDOWS} windows that do not overlap. "
                f"On all dates it is by {panel.errors_in_words}"
                + (", for the log of the two means' ratio." if panel.tests == "cosine" else "."),
                "A sample without a crash overstates both the premium and its significance.",
                *panel.notes,
            ],
        )
        return introduced(
            table,
            "This table gives implied less realised variance.",
            extent("In volatility points, that premium", table.columns[-1], row_names(table)),
            significance("it differs from zero", np.array([t.p for t in tests]), row_names(table)),
        )

    def _by_date(self, panel: ForecastPanel, past: Floats) -> Table:
        name, implied = next(iter(panel.forecasts.items()))
        figures = {
            "Implied variance": implied,
            "Realised variance": panel.realised,
            "Premium": implied - panel.realised,
            "Past variance": past,
            "Ex-ante premium": implied - past,
        }
        return Table(
            f"{self.heading} by date",
            [
                Column.of("Date", panel.dates, "date"),
                *(Column.of(title, values, decimals=5) for title, values in figures.items()),
            ],
            [
                f"Implied variance is the square of {SOURCES[name].in_prose}. {_SIGN}",
                "The ex-ante premium takes off the variance of as many past days instead, so it "
                "was known on its date.",
                *panel.notes,
            ],
            listing=True,
        )

    def methodology(self) -> Method:
        return Method.of(
            """The variance risk premium of date $t$ is the model-free variance less the realised
            variance of the $h$ trading days that follow, from daily log returns $r$ and a
            year of $A$ days:""",
            r"$$\text{VRP}_t = σ_t^2 - \frac{A}{h} \sum_{j=1}^h r_{t+j}^2$$",
            f"""{self.horizon_in_words} The premium is positive when the seller of variance gained;
            {_CARR_WU.cited} use the opposite sign.
            The ex-ante premium takes off the variance of the past $h$ days
            instead, as in {_BOLLERSLEV_TAUCHEN_ZHOU.cited}. Where narrow strikes leave the
            model-free volatility a point or more below the extended one on average, the latter is
            used.""",
            _CARR_WU,
            self.chosen_errors,
            _BOLLERSLEV_TAUCHEN_ZHOU,
        )


def _points(panel: ForecastPanel, name: Name) -> float:
    return float(100 * (np.sqrt(panel.forecasts[name].mean()) - np.sqrt(panel.realised.mean())))


def _soundest_first(panel: ForecastPanel) -> ForecastPanel:
    """Narrow strikes can cost Cboe's sum more than the whole premium."""
    if "model-free" not in panel.forecasts:
        return panel
    if _points(panel, "extended") - _points(panel, "model-free") < _MOST_SHORTFALL:
        return panel
    return replace(panel, forecasts={"extended": panel.forecasts["extended"], **panel.forecasts})


def _mean(implied: Floats, realised: Floats, panel: ForecastPanel) -> Coefficient:
    if len(implied) <= (FEWEST_WINDOWS - 1) * panel.overlap:
        return Coefficient(float(np.mean(implied - realised)))
    if panel.tests == "cosine":
        return premium_test(implied, realised, panel.overlap - 1)
    return mean_test(implied - realised, panel.lags)


def _verdict(panel: ForecastPanel) -> str:
    name = next(iter(panel.forecasts))
    implied, realised = panel.forecasts[name], panel.realised
    test = _mean(implied, realised, panel)
    if np.isnan(test.p):
        evidence = "too few windows to test"
    elif test.p < LEVEL:
        evidence = f"{'significant' if test.p < _STRICT else 'weak evidence'}, {p_value(test.p)}"
    else:
        evidence = f"could be noise, {p_value(test.p)}"
    paid, got = np.sqrt([implied.mean(), realised.mean()])
    caveats = ""
    if name == "extended":
        caveats += " The strikes are too narrow for Cboe's sum, and even this is probably too low."
    if name == "published" and panel.other_maturity:
        caveats += " That index is of another maturity, so this is not a true premium."
    elif name != "published" and "published" in panel.forecasts and not panel.other_maturity:
        caveats += f" By the published index it is {_points(panel, 'published'):.1f} points."
    if panel.turbulence_missed:
        caveats += f" It leaves out {counted(len(panel.missed), 'turbulent date')}."
    return (
        f"The variance risk premium, implied less realised, is {_points(panel, name):.1f} "
        f"volatility points ({evidence}): {SOURCES[name].in_prose} priced {paid:.1%} and "
        f"{got:.1%} followed. It was positive on {np.mean(implied > realised):.0%} of the dates."
        f"{caveats}"
    )
