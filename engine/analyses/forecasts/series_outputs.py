"""The implied series as tables, figures and findings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.analyses.forecasts.names import DATE, IMPLIED, SOURCES, VOLATILITY, Name, line
from engine.analyses.readings import course, extent, introduced
from engine.core.arrays import Dates, as_days
from engine.core.notices import Fix, Notice
from engine.core.values import Axis, Column, Figure, Finding, Kind, Output, Series, Table
from engine.presentation.prose import counted, joined

_FIGURES: dict[str, tuple[str, Kind]] = {
    "model_free": (SOURCES["model-free"].title, "percent"),
    "extended": (SOURCES["extended"].title, "percent"),
    "at_the_money": (SOURCES["at-the-money"].title, "percent"),
    "risk_reversal": ("25-delta risk reversal", "percent"),
    "butterfly": ("25-delta butterfly", "percent"),
    "skewness": ("Skewness", "number"),
    "kurtosis": ("Kurtosis", "number"),
}
_OF_A_TERM: dict[str, tuple[str, Kind, int]] = {
    "expiry": ("expiry", "date", 0),
    "days": ("days", "number", 2),
    "forward": ("forward", "significant", 6),
    "strikes": ("strikes", "integer", 0),
    "lowest": ("lowest strike", "significant", 6),
    "highest": ("highest strike", "significant", 6),
    "volatility": ("volatility", "percent", 2),
}
_DEFINITIONS = (
    "The risk reversal is the call's volatility less the put's, and the butterfly is their mean "
    "less that at the money. Skewness and kurtosis are risk-neutral, of the log return; a normal "
    "distribution has 0 and 3. Narrow strikes pull both towards those values.",
    "Extended model-free volatility and the moments hold implied volatility flat beyond the last "
    "strikes. Coverage is the share of that extended variance that lies between them.",
)
_GOOD_COVERAGE, _TOLERATED_SHARE = 0.9, 0.1
TURBULENT = 1.3  # times the volatility of the other dates
_OTHER_MARKET = 0.25  # the mean gap to a published index, as a share of its level


@dataclass(frozen=True, eq=False)
class Daily:
    frame: pd.DataFrame
    """As `daily_series` gives it."""
    published: pd.Series
    """The loaded volatility index over the study's span, by date."""
    days: int
    published_days: int
    basis: str
    """Sentences that say which prices and expiries were used."""
    keeps_stubs: bool = False

    @cached_property
    def dates(self) -> Dates:
        return as_days(self.frame.index)

    @property
    def other_maturity(self) -> str:
        """A sentence, if the published index is not of the series' maturity."""
        if self.published_days == self.days or self.published.empty:
            return ""
        return (
            f"The published index is taken to be of {counted(self.published_days, 'day')}, and the "
            f"study is of {self.days}, so their term structure counts as its error and its premium."
        )

    def doubts(self) -> Iterator[Notice]:
        if self.other_maturity:
            key = "analyses.implied-series.published_days"
            fix = Fix(f"It is of {counted(self.days, 'day')}", "setting", key, str(self.days))
            yield Notice(self.other_maturity, "If it has the study's maturity, say so.", fix)
        if len(stubs := self.frame["stubs"][self.frame["stubs"] > 0]):
            found = (
                f"{counted(int(stubs.sum()), 'stub quote')} on {counted(len(stubs), 'date')}, "
                "whose ask is out of all proportion to the bid"
            )
            if self.keeps_stubs:
                key = "analyses.implied-series.keep_stubs"
                yield Notice(
                    f"The implied series use {found}. Volatility and tails are then overstated.",
                    "Leave them out, unless you must match Cboe's rule.",
                    Fix("Leave stubs out", "setting", key, "false"),
                )
            else:
                yield Notice(f"The implied series leave out {found}.", severity="note")

    def volatility(self, name: Name) -> pd.Series:
        return self.published if name == "published" else self.frame[name.replace("-", "_")]


def outputs(daily: Daily, heading: str, *, leads: bool) -> Iterator[Output]:
    yield _summary(daily, f"{heading} summary", leads)
    yield _listing(daily, heading)
    yield Finding(_level(daily), headline=leads)
    yield from _against_published(daily)
    yield from daily.doubts()
    yield from _notices(daily, heading)
    if len(daily.dates) > 1:
        yield from _figures(daily, leads)


def _summary(daily: Daily, title: str, leads: bool) -> Table:
    scales = [100 if kind == "percent" else 1 for _, kind in _FIGURES.values()]
    values = daily.frame[list(_FIGURES)].astype(float) * scales
    names = [name + (" (%)" if kind == "percent" else "") for name, kind in _FIGURES.values()]
    columns = [Column.of("Value", values.mean(), decimals=2)]
    if len(values) > 1:
        statistics = {"Mean": "mean", "Standard deviation": "std", "Minimum": "min"}
        statistics |= {"Median": "median", "Maximum": "max"}
        columns = [Column.of(name, values.agg(how), decimals=2) for name, how in statistics.items()]
        columns.insert(0, Column.of("Dates", values.count(), "integer"))
    columns.insert(0, Column.of("Series", names, "text"))
    table = Table(title, columns, [daily.basis, *_DEFINITIONS], headline=leads)
    return introduced(table, "This table summarises what the quotes imply.", _level(daily))


def _listing(daily: Daily, title: str) -> Table:
    frame = daily.frame
    columns = [
        Column.of("Date", daily.dates, "date"),
        *(Column.of(name, frame[key], kind, decimals=2) for key, (name, kind) in _FIGURES.items()),
    ]
    if len(daily.published):
        index = daily.published.reindex(frame.index)
        columns.append(Column.of(SOURCES["published"].title, index, "percent", decimals=2))
    columns.append(Column.of("Coverage", frame["coverage"], "percent", decimals=1))
    for term in ("Near", "Next"):
        for key, (name, kind, decimals) in _OF_A_TERM.items():
            values = frame[f"{term.lower()}_{key}"]
            values = pd.to_datetime(values) if kind == "date" else values
            shown = {"decimals": decimals, "group": f"{term} term", "label": name.capitalize()}
            columns.append(Column.of(f"{term} {name}", values, kind, **shown))
    columns.append(Column.of("Reason", frame["reason"], "text"))
    terms = (
        "The near and the next term are those of the model-free volatility. The other figures use "
        "the same, or the following expiry where one of those cannot give them."
    )
    return Table(title, columns, [daily.basis, *_DEFINITIONS, terms], listing=True)


def _level(daily: Daily) -> str:
    known = daily.frame["model_free"].dropna()
    subject = f"Model-free volatility at {counted(daily.days, 'day')}"
    if known.empty:
        return f"{subject} cannot be given on any date. {daily.frame['reason'].iloc[0]}"
    if len(known) == 1:
        return f"{subject} is {known.iloc[0]:.2%} on {known.index[0]:%Y-%m-%d}."
    return (
        f"{subject} averages {known.mean():.1%} over {counted(len(known), 'date')}, from "
        f"{known.min():.1%} on {known.idxmin():%Y-%m-%d} to {known.max():.1%} on "
        f"{known.idxmax():%Y-%m-%d}.{_missed_peaks(daily)}"
    )


def _missed_peaks(daily: Daily) -> str:
    """Strikes run short in a crash, so the dates without a figure are seldom ordinary ones."""
    ours = daily.frame["model_free"].astype(float)
    level = daily.published.reindex(ours.index).fillna(daily.frame["at_the_money"].astype(float))
    level = level.fillna(ours).ffill()
    if not level[ours.isna()].mean() > TURBULENT * level[ours.notna()].mean():
        return ""
    missing = counted(int(ours.isna().sum()), "turbulent date")
    return f" It is missing on {missing}, so the true peak may be higher."


def _against_published(daily: Daily) -> Iterator[Output]:
    ours = pd.DataFrame({name: daily.volatility(name) for name in IMPLIED[:-1]}, dtype=float)
    index = daily.published.reindex(ours.index)
    gaps = ours.sub(index, axis=0)
    if not gaps.count().any():
        return
    correlations = [
        ours[name].corr(index) if gaps[name].count() > 2 and index.std() > 0 else np.nan
        for name in ours
    ]
    yield Table(
        "Against the published index",
        [
            Column.of("Series", [SOURCES[name].title for name in ours], "text"),
            Column.of("Dates", gaps.count(), "integer"),
            Column.of("Mean difference", 100 * gaps.mean(), decimals=2),
            Column.of("Mean absolute difference", 100 * gaps.abs().mean(), decimals=2),
            Column.of("Largest absolute difference", 100 * gaps.abs().max(), decimals=2),
            Column.of("Correlation", correlations),
        ],
        [
            "Ours less the index's close, in volatility points. Quotes taken before the close, "
            "missing strikes and another maturity all show as differences."
        ],
        intro=joined(
            "This table sets our series against the published index.",
            extent(
                "In volatility points, the mean absolute difference",
                Column.of("", 100 * gaps.abs().mean(), decimals=2),
                [SOURCES[name].in_prose for name in ours],
            ),
        ),
    )
    if len(gap := gaps["model-free"].dropna()):
        yield Finding(
            f"Model-free volatility lies {100 * gap.abs().mean():.2f} points from the published "
            f"index{', which is of another maturity' if daily.other_maturity else ''}, on average "
            f"over {counted(len(gap), 'date')}."
        )
    if (gaps.abs().mean() > _OTHER_MARKET * index.mean()).all():
        yield Notice(
            "The published index lies far from every volatility that these quotes imply.",
            "Check that it is the index of this market and of this maturity.",
        )


def _notices(daily: Daily, heading: str) -> Iterator[Notice]:
    frame = daily.frame
    empty = frame[list(_FIGURES)].isna()
    if empty.any(axis=None):
        lacking = int(empty["model_free"].sum())
        yield Notice(
            f"Of {counted(len(frame), 'date')}, {lacking:,} cannot support a model-free volatility "
            f"and {empty['skewness'].sum():,} cannot support the moments.",
            f'The table "{heading}" gives the reason for each figure that is missing.',
            severity="warning" if lacking > _TOLERATED_SHARE * len(frame) else "note",
        )
    given = frame[~empty["model_free"]]
    is_inflated = (given["stubs"] > 0) & daily.keeps_stubs
    narrow = given[(given["coverage"] < _GOOD_COVERAGE) & ~is_inflated]
    if len(narrow) > _TOLERATED_SHARE * len(given):
        shortfall = 100 * (narrow["extended"] - narrow["model_free"]).mean()
        yield Notice(
            f"On {len(narrow):,} of {counted(len(given), 'date')} the strikes cover less than "
            f"{_GOOD_COVERAGE:.0%} of the variance. Model-free volatility is then too low, "
            f"by about {shortfall:.1f} points or more.",
            "Read the extended series beside it, and load every listed strike.",
        )


def _figures(daily: Daily, leads: bool) -> Iterator[Figure]:
    dates, frame = daily.dates, daily.frame
    at = f"at {counted(daily.days, 'day')}"

    def drawn(key: str, right_axis: bool = False) -> Series:
        return Series(_FIGURES[key][0], dates, frame[key].to_numpy(float), right_axis=right_axis)

    levels = {name: daily.volatility(name).reindex(frame.index) for name in IMPLIED}
    del levels["extended"]
    lines = [line(name, dates, v.to_numpy(float)) for name, v in levels.items() if v.count()]
    yield _followed(Figure(f"Implied volatility {at}", DATE, VOLATILITY, lines, headline=leads))
    if frame["butterfly"].count():
        wings = [drawn("risk_reversal"), drawn("butterfly")]
        yield _followed(Figure(f"Risk reversal and butterfly {at}", DATE, VOLATILITY, wings))
    if frame["skewness"].count():
        moments = [drawn("skewness"), drawn("kurtosis", right_axis=True)]
        figure = Figure(
            f"Risk-neutral moments {at}", DATE, Axis("Skewness"), moments, Axis("Kurtosis")
        )
        yield _followed(figure, appendix=True)
    if frame["coverage"].count():
        ends = [
            Series(f"{end.capitalize()} strike", dates, ratio.to_numpy(float))
            for end in ("lowest", "highest")
            for ratio in [frame[f"near_{end}"] / frame["near_forward"]]
        ]
        axis = Axis("Strike (% of the forward)", percent=True)
        figure = Figure(
            f"Strikes covered {at}", DATE, axis, ends, notes=["Those of the near term."]
        )
        yield _followed(figure, appendix=True)


def _followed(figure: Figure, *, appendix: bool = False) -> Figure:
    courses = (course(each.name, each, figure.y_axis) for each in figure.series[:2])
    opening = f"This figure follows the {figure.title.lower()}."
    return introduced(figure, opening, *courses, appendix=appendix)
