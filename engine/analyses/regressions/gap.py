"""The gap between the index that option prices imply and the actual one, and what explains it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.definitions import USUAL_LAGS
from engine.analyses.estimates import estimate_with_t
from engine.analyses.grouping import ALL
from engine.analyses.priced import CONTRACT_DAY
from engine.analyses.readings import course, extent, introduced, row_names, significance
from engine.analyses.regressions.variables import moneyness
from engine.core.arrays import Floats, as_days
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.models.implied_index import Unrestricted, in_group
from engine.presentation.method import Method
from engine.presentation.prose import counted
from engine.presentation.references import NEWEY_WEST
from engine.stats.regression import (
    FEWEST_FOR_NEWEY_WEST,
    INTERCEPT,
    LEVEL,
    Coefficient,
    Regression,
    best_subset,
    mean_test,
    regress,
)

_LAGS = ("", ", lag 1", ", lag 2")
_REGRESSORS = (
    "Moneyness",
    "Days",
    *(f"Absolute return{lag}" for lag in _LAGS),
    "Open interest",
    "Volume",
    "Number of quotes",
    *(f"Return{lag}" for lag in _LAGS),
)
_GAP = "The gap is (F̂ − F)/F, where F̂ is the index that a day's prices imply and F the forward."


@dataclass(frozen=True, eq=False)
class _Days:
    """The daily gaps of one type in one period, with their regressors."""

    kind: str
    period: str
    frame: pd.DataFrame

    @property
    def gaps(self) -> Floats:
        return self.frame["gap"].to_numpy()

    def regressors(self, names: Sequence[str]) -> dict[str, Floats]:
        return {name: self.frame[name].to_numpy(float) for name in names}


class IndexGap(Analysis, frozen=True, kw_only=True):
    id = "index-gap"
    name = "Implied index gap"
    summary = "How far the implied index lies from the actual one, and what explains that."
    section = "implied"

    lags: (
        Annotated[
            int,
            setting("Newey-West lags", "Left empty, ⌊4(n/100)^(2/9)⌋ for n days.", "days", ge=0),
        ]
        | None
    ) = None

    def methodology(self) -> Method:
        lags = USUAL_LAGS if self.lags is None else counted(self.lags, "lag")
        return Method.of(
            r"Each day's gap $g = (\hat{F} - F)/F$ is regressed on the day's mean moneyness "
            "and days to expiry, its open interest, volume and number of quotes, and the "
            "current and two lagged returns and absolute returns. The best subset of these is "
            "the one with the highest adjusted $R^2$. The standard errors of these "
            f"regressions and of the mean gap are those of Newey and West (1987), with {lags}.",
            NEWEY_WEST,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        samples = list(_samples(inputs))
        yield from self._summary(samples)
        by_period: dict[str, list[_Days]] = {}
        for days in samples:
            by_period.setdefault(days.period, []).append(days)
        for period, kinds in by_period.items():
            title = f"{self.heading} regression" + (f", {period}" if period != ALL else "")
            yield replace(self._regression_table(title, kinds), appendix=period != ALL)
        style: Literal["line", "scatter"] = "line" if len(samples[0].gaps) > 1 else "scatter"
        series = [
            Series(days.kind, as_days(days.frame.index), days.gaps, style)
            for days in by_period[ALL]
        ]
        axes = Axis("Date"), Axis("Gap (% of the forward)", percent=True)
        yield introduced(
            Figure(f"{self.heading} over time", *axes, series, notes=[_GAP], headline=True),
            "This figure follows the gap from day to day.",
            *(course(f"For {each.name.lower()}, it", each, axes[1]) for each in series),
        )

    def _summary(self, samples: Sequence[_Days]) -> Iterator[Output]:
        means = [mean_test(days.gaps, self.lags) for days in samples]
        columns = [
            Column.of("Type", [days.kind for days in samples], "text"),
            Column.of("Period", [days.period for days in samples], "text"),
            Column.of("Quotes", [d.frame["Number of quotes"].sum() for d in samples], "integer"),
            Column.of("Days", [len(days.gaps) for days in samples], "integer"),
            *estimate_with_t("Mean gap", means, "percent", t_title="t"),
            Column.of("Median gap", [np.median(d.gaps) for d in samples], "percent", decimals=4),
            Column.of(
                "Days positive", [np.mean(d.gaps > 0) for d in samples], "percent", decimals=1
            ),
        ]
        caution = "The t of the mean has Newey-West errors, which are too small on a short sample."
        table = Table(self.heading, columns, [_GAP, caution])
        p = [
            m.p if len(d.gaps) >= FEWEST_FOR_NEWEY_WEST else np.nan
            for d, m in zip(samples, means, strict=True)
        ]
        yield introduced(
            table,
            "This table gives the gap between the level that prices imply and the forward.",
            extent("Its mean", table.column("mean-gap"), row_names(table)),
            significance("the mean differs from zero", np.array(p), row_names(table)),
        )
        for days, mean in zip(samples, means, strict=True):
            if days.period == ALL:
                yield _finding(days, mean)

    def _regression_table(self, title: str, kinds: Sequence[_Days]) -> Table:
        columns: list[Column] = []
        remarks, readings = [], []
        for days in kinds:
            try:
                full = regress(
                    days.gaps, days.regressors(_REGRESSORS), "newey-west", lags=self.lags
                )
            except NotEnoughDataError as error:
                remarks.append(f"{days.kind}, with one observation a day: {error}.")
                continue
            complete = _Days(days.kind, days.period, days.frame[full.used])
            usable = [name for name in _REGRESSORS if name not in full.left_out]
            chosen = complete.regressors(best_subset(complete.gaps, complete.regressors(usable)))
            best = regress(complete.gaps, chosen, "newey-west", lags=self.lags)
            columns += _columns(days.kind, days.kind, "All terms", full)
            columns += _columns(f"{days.kind}, best subset", days.kind, "Best subset", best)
            p = np.array([full[name].p for name in _REGRESSORS])
            readings += [
                f"For {days.kind.lower()}, all the terms give an R² of {full.r_squared:.2f}.",
                significance("a slope differs from zero", p, _REGRESSORS),
            ]
            counts = f"{days.kind}: {full.observations:,} days and {full.lags} lags."
            remarks.append(f"{counts} {full.omissions}".strip())
        if not columns:
            return Table(title, unavailable=" ".join(remarks))
        terms = Column.of("Term", [INTERCEPT, *_REGRESSORS, "R²", "Adjusted R²"], "text")
        notes = [
            f"{_GAP} It is a decimal here, and the t-statistics have Newey-West errors.",
            "Moneyness (F/K for calls, K/F for puts) and days to expiry are means over the day's "
            "quotes, and open interest and volume are totals. Log returns are in percent.",
            "The best subset has the highest adjusted R² of all. Its t-statistics do not allow "
            "for that search, and so overstate the evidence.",
        ]
        table = Table(title, [terms, *columns], notes + remarks)
        return introduced(table, "This table asks what explains the daily gap.", *readings)


def _columns(title: str, group: str, label: str, regression: Regression) -> list[Column]:
    found = [regression[term] for term in (INTERCEPT, *_REGRESSORS)]
    found += [Coefficient(regression.r_squared), Coefficient(regression.adjusted_r_squared)]
    return estimate_with_t(title, found, group=group, label=label)


def _finding(days: _Days, mean: Coefficient) -> Finding:
    side = "above" if mean.value > 0 else "below"
    size = (
        f"{days.kind} imply an index {abs(mean.value):.3%} {side} the forward that the study uses"
    )
    if np.isnan(mean.t) or len(days.gaps) < FEWEST_FOR_NEWEY_WEST:
        return Finding(f"{size}, on too few days to test.", headline=True)
    verdict = "differs from zero" if mean.p < LEVEL else "cannot be told from zero"
    return Finding(
        f"{size}, on average over {len(days.gaps):,} days. "
        f"At the 5% level that {verdict} (Newey-West t = {mean.t:.2f}).",
        headline=True,
    )


def _samples(inputs: AnalysisInputs) -> Iterator[_Days]:
    """Each type over the whole span, and then in each period if there are several."""
    if Unrestricted.id not in inputs.models:
        raise NotEnoughDataError(f"Needs the model '{Unrestricted.id}', which implies the index")
    if inputs.schedule.fitted_window != "day":
        raise NotEnoughDataError("Needs a fit for each day, and this schedule fits longer windows")
    parameters = inputs.priced.parameters
    gaps = parameters[(parameters["model"] == Unrestricted.id) & (parameters["parameter"] == "gap")]
    gaps = gaps[gaps["date"].isin(inputs.priced.quotes["date"].unique())]
    if gaps.empty:
        raise NotEnoughDataError("No day has enough quotes to imply the index")
    for group, fitted in gaps.groupby("group"):
        kind = group or "Calls and puts"
        frame = _by_day(inputs, group).join(fitted.set_index("date")["value"].rename("gap"))
        frame = frame.dropna(subset="gap")
        yield _Days(kind, ALL, frame)
        if frame["period"].nunique() > 1:
            for period, part in frame.groupby("period", observed=True):
                yield _Days(kind, period, part)


def _by_day(inputs: AnalysisInputs, group: str) -> pd.DataFrame:
    contracts, history = inputs.priced.contracts, inputs.sample.history
    quotes = inputs.priced.quotes.assign(m=moneyness(contracts))[in_group(contracts, group)]
    by_date = quotes.groupby("date")
    # Every trade of a contract may repeat its open interest, which must count once.
    listed = quotes.drop_duplicates(CONTRACT_DAY, keep="last")
    frame = pd.DataFrame(
        {
            "period": by_date["period"].first(),
            "Moneyness": by_date["m"].mean(),
            "Days": by_date["days"].mean(),
            "Open interest": listed.groupby("date")["open_interest"].sum(min_count=1),
            "Volume": by_date["volume"].sum(min_count=1),
            "Number of quotes": by_date.size(),
        }
    )
    for days, lag in enumerate(_LAGS):
        returns = pd.Series(100 * history.returns).shift(days).to_numpy()
        frame[f"Return{lag}"] = history.on(as_days(frame.index), returns)
        frame[f"Absolute return{lag}"] = frame[f"Return{lag}"].abs()
    return frame
