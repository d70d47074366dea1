"""One table for one window; for many, a summary across them, and then the table by month."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from engine.analyses.mispricing.windows import ByWindow
from engine.analyses.readings import extent, introduced, row_names, significance
from engine.core.values import Column, Kind, Table
from engine.stats.regression import LEVEL, Coefficient

T = TypeVar("T")
Row: TypeAlias = Sequence[Any]


@dataclass(frozen=True)
class Field:
    title: str
    kind: Kind = "significant"
    decimals: int = 4
    across: Literal["median", "total", "significant"] | None = "median"
    """How the summary treats it. "significant" is the share of p-values that are."""
    describes: str = ""
    """The title of the field whose standard error or p-value this is."""


QUOTES = Field("Quotes", "integer", across="total")
DURBIN_WATSON = Field("Durbin-Watson", "number", 3)
NOTE = Field("Note", "text", across=None)


def p_field(tested: str, title: str = "p") -> Field:
    return Field(title, "number", across="significant", describes=tested)


def estimate_fields(title: str) -> tuple[Field, ...]:
    """The fields that `estimate_values` fills."""
    error = Field(f"s.e. ({title})", decimals=3, across=None, describes=title)
    return Field(title), error, p_field(title, f"p ({title})")


def estimate_values(*estimates: Coefficient) -> list[float]:
    return [figure for e in estimates for figure in (e.value, e.standard_error, e.p)]


@dataclass(frozen=True)
class MonthlyTable:
    """A row holds its labels and then its fields."""

    title: str
    labels: Mapping[str, Sequence[str]]
    """The title of each label, with its values in order."""
    fields: Sequence[Field]
    notes: Sequence[str]
    id: str = ""
    shows: str = ""
    """To follow "This table" in the paragraph before it."""
    key: str = ""
    """The title of the field that this paragraph reads."""
    rows_read: int | None = None
    """How many of the first rows it reads, where the others are of another kind."""
    appendix: bool = False

    def tables(self, windows: ByWindow[T], rows: Callable[[T], Iterable[Row]]) -> Iterator[Table]:
        frame = self.frame(windows, rows)
        labels = [Column.of(title, frame[title], "text") for title in self.labels]
        fields = [
            self._column(frame, field)
            for field in self.fields
            if field is not NOTE or frame[field.title].any()
        ]
        notes = [*self.notes, *windows.notes]
        if windows.is_single:
            yield self._introduced(Table(self.title, labels + fields, notes, id=self.id), frame)
            return
        detail = f"{self.title}, by month"
        lead = f'Each month is fitted on its own. "{detail}" has the figures behind these.'
        summary = Table(self.title, list(self._summary(frame)), [lead, *notes], id=self.id)
        yield self._introduced(summary, frame)
        months = Column.of("Month", frame["Month"], "text")
        detail_id = f"{self.id}-by-month" if self.id else ""
        yield Table(detail, [months, *labels, *fields], notes, listing=True, id=detail_id)

    def _introduced(self, table: Table, frame: pd.DataFrame) -> Table:
        labels, months = row_names(table), frame["Month"].nunique()
        sentences = [f"This table {self.shows}{f', over {months} months' if months > 1 else ''}."]
        rows = np.arange(table.rows) < (self.rows_read or table.rows)
        for whole in (column for column in table.columns if column.kind != "text"):
            column = replace(whole, values=np.where(rows, whole.values, np.nan))
            if column.title == self.key:
                sentences += [
                    extent(self.key, column, labels),
                    significance("it is significant", column.p_values, labels),
                ]
            elif column.title == f"{self.key}, median":
                sentences.append(extent(f"{self.key} in the median month", column, labels))
            elif column.group == self.key and column.title.startswith("Months"):
                sentences.append(extent("The share of months with p < 0.05", column, labels))
        return introduced(table, *sentences, appendix=self.appendix)

    def frame(self, windows: ByWindow[T], rows: Callable[[T], Iterable[Row]]) -> pd.DataFrame:
        records = [(month, *row) for month, found in windows.found.items() for row in rows(found)]
        titles = ["Month", *self.labels, *(field.title for field in self.fields)]
        ordered = {title: pd.CategoricalDtype(values) for title, values in self.labels.items()}
        return pd.DataFrame(records, columns=titles).astype(ordered)

    def _column(self, frame: pd.DataFrame, field: Field) -> Column:
        beside = {
            "p_values" if other.across == "significant" else "standard_errors": values
            for other in self.fields
            if other.describes == field.title
            for values in [frame[other.title].to_numpy(float)]
        }
        column = Column.of(field.title, frame[field.title], field.kind, **beside)
        return replace(column, decimals=field.decimals, supports=field.describes)

    def _summary(self, frame: pd.DataFrame) -> Iterator[Column]:
        keys = [frame[title] for title in self.labels]
        months = frame.groupby(keys, observed=True).size()
        for title in self.labels:
            yield Column.of(title, months.index.get_level_values(title), "text")
        yield Column.of("Months", months, "integer")
        tested = {field.describes for field in self.fields if field.across == "significant"}
        for field in self.fields:
            values = frame[field.title]
            if field.across == "significant":
                is_significant = (values < LEVEL).astype(float).where(values.notna())
                share = is_significant.groupby(keys, observed=True).mean()
                title = f"Months with {field.title} < {LEVEL}"
                heading = {"group": field.describes, "label": f"Months with p < {LEVEL}"}
                yield Column.of(
                    title, share, "percent", decimals=0, **(heading if field.describes else {})
                )
            elif field.across:
                groups = values.groupby(keys, observed=True)
                summary = groups.median() if field.across == "median" else groups.sum()
                title = f"{field.title}, {field.across}"
                column = Column.of(title, summary, field.kind, decimals=field.decimals)
                if field.title in tested:
                    column = replace(column, group=field.title, label=field.across.capitalize())
                yield column
