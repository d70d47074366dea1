"""Results as plain values. The window and the workbook draw the same ones, so they agree."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import numpy as np

from engine.core.arrays import Array, Bools, Dates, Floats, Ints, as_days
from engine.core.figure_edits import FigureEdit
from engine.core.ids import id_from
from engine.core.notices import Notice
from engine.core.sections import SECTIONS, Section

if TYPE_CHECKING:
    import pandas as pd

Kind: TypeAlias = Literal["text", "integer", "number", "significant", "percent", "date", "time"]
"""How a column is shown. "number" has fixed decimals, "significant" has that many significant
digits, and "percent" holds fractions (0.25 shows as 25%)."""

Where: TypeAlias = Mapping[str, str]
"""Picks out quotes: columns of the study's quotes, and the text that each must show."""

_NOTEBOOK = "engine.report.notebook"  # a later layer, which only a notebook calls for
_DTYPES: Mapping[Kind, Any] = {"text": object, "date": "datetime64[D]", "time": "timedelta64[s]"}


@dataclass(frozen=True, eq=False)
class _Titled:
    title: str
    """What a reader sees. Among a study's tables, and among its figures, it is unique."""
    id: str = field(default="", kw_only=True)
    """What code looks for. By default it is made from the first title, and outlasts a new one."""

    def __post_init__(self) -> None:
        if not self.id:
            object.__setattr__(self, "id", id_from(self.title))


@dataclass(frozen=True, eq=False)
class _Exhibit(_Titled):
    """A table or a figure, with its place in a chapter."""

    section: Section | None = field(default=None, kw_only=True)
    """By default, that of its analysis."""
    appendix: bool = field(default=False, kw_only=True)
    """A report prints it after the references, and not in its section."""
    intro: str = field(default="", kw_only=True)
    """The paragraph before it: what it shows, with its own numbers, and no claim that a test does
    not support. A report turns "This table" or "this figure" into a reference to its number."""


@dataclass(frozen=True, eq=False)
class Column(_Titled):
    """Missing values are NaN, NaT or "", and are shown as empty cells."""

    values: Array
    kind: Kind = "number"
    decimals: int = 3
    best: Bools | None = None
    """The rows in which this column holds the best model's figure."""
    where: Where = field(default_factory=dict)
    group: str = ""
    """The heading that this column shares with its neighbours, such as "RMSE"."""
    label: str = ""
    """What a reader sees beneath that heading, such as a model's name. By default, the title."""
    standard_errors: Floats | None = None
    p_values: Floats | None = None
    """They give a figure its stars."""
    supports: str = ""
    """The title of the estimate whose t, standard error or p-value this column holds. Print sets
    the first such column beneath its estimate, and leaves out the rest."""

    @classmethod
    def of(cls, title: str, values: Any, kind: Kind = "number", **options: Any) -> "Column":
        """A column from any sequence, stored in the array type that its kind calls for."""
        return cls(title, np.asarray(values, _DTYPES.get(kind, np.float64)), kind, **options)


@dataclass(frozen=True, eq=False, repr=False)
class Table(_Exhibit):
    """Sheet and file names are made from its title."""

    columns: Sequence[Column] = ()
    notes: Sequence[str] = ()
    unavailable: str = ""
    """Why the data could not support this table, which then has no columns."""
    where: Sequence[Where | None] = ()
    """For each row, the quotes behind it. A cell's quotes also match its column's `where`."""
    listing: bool = False
    """A long record, such as a row for each fit, which a printed report leaves out."""
    headline: bool = False
    """It stands on the first page in place of the ranking."""
    has_failed: bool = False
    """It is unavailable through an unexpected error, and not for want of data."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(len(column.values) != self.rows for column in self.columns):
            raise ValueError(f"The columns of {self.title!r} differ in length")

    @property
    def rows(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def __getitem__(self, title: str) -> Array:
        """The values of the column with this title."""
        return {column.title: column.values for column in self.columns}[title]

    def column(self, id: str) -> Column:
        """The first column with this id."""
        return {column.id: column for column in reversed(self.columns)}[id]

    def to_frame(self) -> "pd.DataFrame":
        """A copy under the columns' flat titles, unrounded, and with percentages as fractions."""
        import pandas as pd  # the window opens without it

        frame = pd.DataFrame(dict(enumerate(column.values for column in self.columns)))
        for place, column in enumerate(self.columns):
            if column.kind == "integer" and (frame[place] % 1 == 0).all():
                frame[place] = frame[place].astype(np.int64)
        return frame.set_axis([column.title for column in self.columns], axis="columns")

    def __repr__(self) -> str:
        size = self.unavailable or f"{self.rows:,} × {len(self.columns):,}"
        return f"<Table {self.title!r}: {size}>"

    def _repr_html_(self) -> Any:
        return import_module(_NOTEBOOK).table_as_html(self)


@dataclass(frozen=True, eq=False)
class Series:
    """`x` holds numbers, dates, or the names of categories."""

    name: str
    x: Array
    y: Array
    style: Literal["line", "scatter", "bar"] = "line"
    colour: str = ""
    """A model's own colour. Empty leaves the choice to whoever draws it."""
    right_axis: bool = False
    quotes: Ints | None = None
    """For each point, its row in the study's quotes, where a point is a quote."""
    low: Floats | None = None
    high: Floats | None = None
    """With `low`, an interval around each point."""
    dates: Dates | None = None
    """In a figure's `frames`, the date on which each point is shown."""

    def on(self, date: np.datetime64) -> "Series":
        """Of a figure's frames, the points of one date."""
        rows = self.dates == date
        arrays = {name: getattr(self, name) for name in ("x", "y", "quotes", "low", "high")}
        parts = {name: each[rows] for name, each in arrays.items() if each is not None}
        return replace(self, dates=None, **parts)


@dataclass(frozen=True)
class Axis:
    label: str
    """With its unit, as in "Strike (index points)"."""
    percent: bool = False
    """The values are fractions, to be shown as percentages."""


@dataclass(frozen=True, eq=False, repr=False)
class Figure(_Exhibit):
    x_axis: Axis
    y_axis: Axis
    series: Sequence[Series]
    right_axis: Axis | None = None
    notes: Sequence[str] = ()
    headline: bool = False
    """It stands on the first page, beside the verdict."""
    frames: Sequence[Series] = ()
    """Its series on every date, where a slider can choose the one that is shown."""
    date: str = ""
    """The date that `series` shows, as the notes write it."""
    edit: FigureEdit = field(default_factory=FigureEdit, kw_only=True)
    """The user's changes, of which the ranges, marks and size are left to whoever draws it."""

    @property
    def dates(self) -> Dates:
        """The dates of its frames."""
        every = [each.dates for each in self.frames if each.dates is not None]
        return np.unique(np.concatenate([as_days([]), *every]))

    def on(self, date: np.datetime64 | str) -> "Figure":
        """The same figure, showing the frames of another date."""
        shown = (each.on(np.datetime64(date)) for each in self.frames)
        series = [each for each in shown if np.isfinite(each.y).any()]
        notes = [note.replace(self.date, str(date)) for note in self.notes]
        return replace(self, series=series, notes=notes, date=str(date))

    def __repr__(self) -> str:
        return f"<Figure {self.title!r}: {len(self.series):,} series>"

    def _repr_png_(self) -> Any:
        return import_module(_NOTEBOOK).figure_as_png(self)


@dataclass(frozen=True)
class Finding:
    """A plain sentence, made from the numbers, that claims no more than they support."""

    text: str
    headline: bool = False
    """It is part of the verdict, which is all that the first page says."""
    topic: str = ""
    """Findings of one topic make a single point of the verdict."""
    gist: str | None = None
    """What a report's conclusion says in its place. Without one, it repeats the text."""


Output: TypeAlias = Table | Figure | Finding | Notice
Exhibit = TypeVar("Exhibit", bound=Table | Figure)


def by_section(items: Iterable[Exhibit]) -> dict[Section, list[Exhibit]]:
    """The sections that have some, in a chapter's order."""
    found: dict[Section, list[Exhibit]] = {section: [] for section in SECTIONS}
    for item in items:
        found[item.section or "results"].append(item)
    return {section: own for section, own in found.items() if own}


def mark_best(columns: Sequence[Column], scores: Sequence[Array] | None = None) -> list[Column]:
    """Mark the lowest score of each row among rival columns; by default, the nearest to zero."""
    if len(columns) < 2:
        return list(columns)
    stacked = np.array([np.abs(c.values) for c in columns] if scores is None else scores, float)
    lowest = np.fmin.reduce(stacked, axis=0)
    return [replace(c, best=score == lowest) for c, score in zip(columns, stacked, strict=True)]
