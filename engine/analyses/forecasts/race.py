"""A race of forecasts of the realised variance that follows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.analyses.forecasts import efficiency, race_method, standings
from engine.analyses.forecasts.efficiency import Scale
from engine.analyses.forecasts.names import DATE, IMPLIED, SOURCES, VOLATILITY, Name, line
from engine.analyses.forecasts.panel import ForecastPanel, OnRealisedVariance, implied_variances
from engine.analyses.forecasts.standings import TITLES, Loss, Standings
from engine.analyses.readings import course, extent, introduced, last_values
from engine.core.arrays import Ints
from engine.core.notices import Notice
from engine.core.settings import setting
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.presentation import palette
from engine.presentation.method import Method
from engine.presentation.prose import counted
from engine.sample.history import History
from engine.stats import forecasting
from engine.stats.forecasting import FEWEST_RETURNS, Forecasts

_FLAGS: dict[Name, str] = {
    "garch": "The GARCH fit did not converge for {dates}, whose forecasts still count.",
    "har": "On {dates} HAR fell below every variance that it was estimated on, and their mean "
    "stands in for it.",
}


class ForecastRace(OnRealisedVariance, frozen=True, kw_only=True):
    id = "forecast-race"
    name = "Forecast ranking"
    summary = (
        "Implied, historical, GARCH and HAR forecasts of the variance that follows: their losses, "
        "tests, and Mincer-Zarnowitz and encompassing regressions."
    )

    forecasts: Annotated[
        tuple[Name, ...],
        setting("Forecasts", "Published is a volatility index, if one is loaded.", min_length=1),
    ] = ("model-free", "at-the-money", "published", "historical", "garch", "har")
    loss: Annotated[
        Loss,
        setting("Rank by", "Both are shown. A few turbulent months decide the squared error."),
    ] = "qlike"
    scales: Annotated[
        tuple[Scale, ...],
        setting(
            "Regress in",
            "The regressions are run on each. The verdict reads the first.",
            min_length=1,
        ),
    ] = ("log volatility", "variance")
    window: Annotated[
        int,
        setting(
            "Window",
            f"The maximum days to estimate GARCH and HAR on. They need {FEWEST_RETURNS}.",
            "returns",
            ge=FEWEST_RETURNS,
            le=25200,
        ),
    ] = 1000

    def outputs(self, inputs: AnalysisInputs, horizon: int) -> Iterator[Output]:
        panel, remarks = self._field(inputs, horizon)
        leads = not inputs.models
        both = [Standings(panel, loss) for loss in sorted(TITLES, key=self.loss.__ne__)]
        fits = [efficiency.explain(panel, [name], self.scales[0]) for name in both[0].order]
        r_squared = Column.of(f"R² ({self.scales[0]})", [fit.r_squared for fit in fits])
        yield standings.ranking(self.heading, both, r_squared, leads)
        verdict = [*standings.verdict(both), efficiency.information(panel, self.scales[0])]
        for sentence in filter(None, [*verdict, panel.turbulence_missed]):
            yield Finding(sentence, headline=leads)
        if len(panel.forecasts) > 1:
            yield standings.confidence_sets(both)
            yield standings.pairs(both)
        for scale in dict.fromkeys(self.scales):
            for table in efficiency.tables(panel, scale):
                yield replace(table, appendix=scale != self.scales[0])
        yield _by_date(panel, remarks)
        yield from _figures(both[0], leads)
        yield from (Notice(sentence) for sentence in panel.left_out)
        yield from (Notice(sentence, severity="note") for sentence in remarks)
        yield from self.doubts(panel, inputs.sample.history)

    def methodology(self) -> Method:
        race = race_method.describe(self.forecasts, self.scales, self.window, self.horizon_in_words)
        return Method.of(race, self.chosen_errors)

    def _field(self, inputs: AnalysisInputs, horizon: int) -> tuple[ForecastPanel, list[str]]:
        """The forecasts that run, and remarks on those that met trouble."""
        history = inputs.sample.history
        implied = implied_variances(inputs, self.forecasts)
        if any(name in IMPLIED for name in self.forecasts):
            wanted = self.panel(inputs, horizon, implied).positions
        else:
            wanted = self.panel(inputs, horizon, {"historical": history.closes}).positions
        modelled = self._from_returns(history, horizon, wanted)
        days_a_year = history.days_a_year_on(history.dates)
        annual = {name: days_a_year * each.variance for name, each in modelled.items()}
        panel = self.panel(inputs, horizon, {**implied, **annual})
        remarks = [
            sentence.format(dates=counted(count, "date"))
            for name, sentence in _FLAGS.items()
            if name in panel.forecasts
            if (count := int(modelled[name].is_flagged[panel.positions].sum()))
        ]
        return panel, remarks

    def _from_returns(self, history: History, horizon: int, wanted: Ints) -> dict[Name, Forecasts]:
        # Each month's first day, so that no forecast depends on where the sample begins.
        starts = np.unique(history.dates.astype("datetime64[M]"), return_index=True)[1]
        months = np.unique(np.searchsorted(starts, wanted, "right") - 1)
        spells = np.column_stack([starts, np.append(starts[1:], len(history))])[months]
        models = {"garch": forecasting.garch_forecasts, "har": forecasting.har_forecasts}
        found: dict[Name, Forecasts] = {}
        if "historical" in self.forecasts:
            past = forecasting.past_variance(history.returns, horizon)
            found["historical"] = Forecasts(past, np.zeros(len(past), bool))
        for name in _FLAGS:
            if name in self.forecasts:
                found[name] = models[name](history.returns, horizon, self.window, spells)
        return found


def _by_date(panel: ForecastPanel, remarks: list[str]) -> Table:
    variances = {SOURCES[name].title: values for name, values in panel.forecasts.items()}
    variances = {"Realised volatility": panel.realised} | variances
    columns = [Column.of(n, np.sqrt(v), "percent", decimals=2) for n, v in variances.items()]
    return Table(
        "Forecasts by date",
        [Column.of("Date", panel.dates, "date"), *columns],
        ["Each is the root of a variance, and is dated by the forecast.", *panel.notes, *remarks],
        listing=True,
    )


def _figures(standing: Standings, leads: bool) -> Iterator[Figure]:
    panel, leader = standing.panel, standing.order[0]
    realised = Series(
        "Realised afterwards", panel.dates, np.sqrt(panel.realised), colour=palette.GREY
    )
    lines = {name: line(name, panel.dates, np.sqrt(v)) for name, v in panel.forecasts.items()}
    notes = [f"Each date shows the volatility forecast for {panel.target}, and what they brought."]
    first = next(iter(lines))
    title = f"{SOURCES[first].title} and what followed"
    yield introduced(
        Figure(title, DATE, VOLATILITY, [realised, lines[first]], notes=notes, headline=leads),
        f"This figure sets {SOURCES[first].in_prose} against what followed.",
        course("The forecast", lines[first], VOLATILITY),
        course("What followed", realised, VOLATILITY),
    )
    ends = np.array([lines[first].y.min(), lines[first].y.max()])
    apart = slice(None, None, panel.overlap)
    yield Figure(
        "Realised against forecast volatility",
        Axis(f"{SOURCES[first].title} (% a year)", percent=True),
        Axis("Realised afterwards (% a year)", percent=True),
        [
            Series(
                "Windows", lines[first].y[apart], realised.y[apart], "scatter", lines[first].colour
            ),
            Series("A perfect forecast", ends, ends, colour=palette.GREY),
        ],
        notes=["One point for each window that does not overlap."],
        intro=f"This figure has a point for each of {counted(panel.windows, 'window')}. In "
        f"{np.count_nonzero((realised.y < lines[first].y)[apart]):,} of them, less volatility "
        f"followed than {SOURCES[first].in_prose} foresaw.",
    )
    if len(lines) > 1:
        means = Column.of("", [each.y.mean() for each in lines.values()], "percent", decimals=1)
        yield introduced(
            Figure("Every forecast", DATE, VOLATILITY, [realised, *lines.values()], notes=notes),
            "This figure draws every forecast beside what followed.",
            extent("Their mean", means, [SOURCES[name].in_prose for name in lines]),
            appendix=True,
        )
        daily = standing.tests.losses
        excess = daily.sub(daily[leader], axis=0).cumsum()
        sums = [line(name, panel.dates, excess[name].to_numpy()) for name in standing.order[1:]]
        yield Figure(
            "Cumulative loss against the best forecast",
            DATE,
            Axis(f"{TITLES[standing.loss]}, less that of {SOURCES[leader].in_prose}"),
            sums,
            notes=["A steady rise is a lasting lead for the best. A single step is one episode."],
            intro="This figure adds up each forecast's loss less that of the best. The sums end "
            f"at {last_values(sums, Axis(''))}.",
        )
