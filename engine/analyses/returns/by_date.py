"""Each model's estimates with a row for each fit, as papers print them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.readings import introduced
from engine.core.cells import shown
from engine.core.errors import NotEnoughDataError
from engine.core.values import Column, Output, Table
from engine.presentation.method import Method
from engine.presentation.prose import abridged, counted

_SUMMARIES = {"Mean": "mean", "Standard deviation": "std", "Median": "median"}
_MOST_FITS_PRINTED = 60  # a year of weekly fits, which papers do print


class EstimatesByDate(Analysis, frozen=True, kw_only=True):
    id = "estimates-by-date"
    name = "Estimates by date"
    summary = "A table for each model: every fit's parameters, with their mean and deviation."
    section = "estimates"

    def methodology(self) -> Method:
        return Method.of(
            "Each model's estimates are listed by the last date that the fit saw, with their "
            "mean, standard deviation and median over the fits.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        priced = inputs.priced
        if priced.parameters.empty:
            raise NotEnoughDataError("No model could be fitted")
        for name in inputs.models:
            values = priced.parameters[priced.parameters["model"] == name]
            if not values.empty:
                fits = priced.fits[priced.fits["model"] == name].set_index("date")
                yield _table(f"{self.heading}, {name}", values, fits)


def _table(title: str, values: pd.DataFrame, fits: pd.DataFrame) -> Table:
    wide = values.pivot(index=["date", "group"], columns="parameter", values="value")
    dates, groups = (wide.index.get_level_values(level) for level in ("date", "group"))
    blanks = [""] * len(_SUMMARIES)
    columns = [
        Column.of("Row", [*_SUMMARIES, *(group or "Fit" for group in groups)], "text"),
        Column.of("Date", [*blanks, *dates.to_numpy()], "date"),
    ]
    for name in values["parameter"].unique():
        figures = np.append(wide[name].agg(list(_SUMMARIES.values())), wide[name])
        columns.append(Column.of(name, figures, "significant", decimals=4))
    if fits["at_bound"].ne("").any():
        columns.append(Column.of("At a bound", [*blanks, *fits["at_bound"][dates]], "text"))
    if fits["status"][dates].ne("fitted").any():
        columns.append(Column.of("Status", [*blanks, *fits["status"][dates]], "text"))
    notes = ["Each fit is dated by the last date that it saw."]
    if lacking := len(fits) - dates.nunique():
        notes.append(f"On {lacking:,} of the {len(fits):,} dates the fit failed or was skipped.")
    medians = [f"{shown(c, 2)} for {c.title}" for c in columns if c.kind == "significant"]
    return introduced(
        Table(title, columns, notes, listing=len(wide) > _MOST_FITS_PRINTED),
        f"This table lists the estimates of {counted(dates.nunique(), 'fit')}.",
        f"The medians are {abridged(medians, 7)}.",
        appendix=True,
    )
