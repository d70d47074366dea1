"""What a user has changed in figures, and which plots they have added to the report.

Both are told by id and hold no data, so they apply to any later run.
"""

import math
import zlib
from datetime import date
from typing import Annotated, Literal, Self, TypeAlias

import msgspec
from msgspec.structs import replace

from engine.core.ids import id_from

LEAST_CM, WIDEST_CM, TALLEST_CM = 5.0, 16.0, 20.0

Limit: TypeAlias = float | date | None
SliderValues: TypeAlias = tuple[tuple[str, str, float], ...]
"""The group, name and value of each parameter that was moved."""


class AxisEdit(msgspec.Struct, frozen=True, omit_defaults=True):
    """What is left empty stays as the figure has it."""

    label: str = ""
    low: Limit = None
    high: Limit = None

    def __post_init__(self) -> None:
        ends = [end for end in (self.low, self.high) if end is not None]
        if not all(isinstance(end, date) or math.isfinite(end) for end in ends):
            raise ValueError("An axis must end at a finite number.")
        if len(ends) == 2 and not ends[0] < ends[1]:  # type: ignore[operator]
            raise ValueError("An axis must start below its end.")


class SeriesEdit(msgspec.Struct, frozen=True, omit_defaults=True):
    name: str = ""
    colour: Annotated[str, msgspec.Meta(pattern="^(#[0-9a-fA-F]{6})?$")] = ""
    hidden: bool = False


class DateMark(msgspec.Struct, frozen=True, omit_defaults=True):
    """A period that a time plot shades or, without `last`, an event that it marks."""

    name: str
    first: date
    last: date | None = None

    def __post_init__(self) -> None:
        if self.last and self.last < self.first:
            raise ValueError(f"The period '{self.name}' ends before it starts.")


class FigureEdit(msgspec.Struct, frozen=True, omit_defaults=True):
    title: str = ""
    x: AxisEdit = AxisEdit()
    y: AxisEdit = AxisEdit()
    right: AxisEdit = AxisEdit()
    series: dict[str, SeriesEdit] = {}
    """By the name that the figure gives each."""
    marks: tuple[DateMark, ...] = ()
    width: float | None = None
    height: float | None = None
    """In print, in centimetres."""

    def __post_init__(self) -> None:
        sides = ("width", self.width, WIDEST_CM), ("height", self.height, TALLEST_CM)
        for side, size, most in sides:
            if size is not None and not LEAST_CM <= size <= most:
                raise ValueError(f"The {side} must be from {LEAST_CM:g} to {most:g} cm.")


class Plot(msgspec.Struct, frozen=True, omit_defaults=True):
    """The choices that make a plot of the window, from which any run can draw it again."""

    kind: Literal["smile", "errors", "series", "fit"]
    view: str = ""
    """Which plot of its kind. For a series, the figure's id."""
    models: tuple[str, ...] = ()
    date: str = ""
    expiry: str = ""
    axis: str = ""
    measure: str = ""
    stage: str = ""
    part: int = 0
    """Which figure, of a view that has several."""
    refits: tuple[SliderValues, ...] = ()
    """Where each of the user's refits started."""
    sliders: SliderValues = ()

    @property
    def id(self) -> str:
        """That of its figure."""
        if self.kind == "series":
            return f"{self.view}-{self.date}" if self.date else self.view
        digest = zlib.crc32(msgspec.json.encode(self))
        return id_from(f"{self.kind} {self.view} {digest:08x}")


class AddedPlot(msgspec.Struct, frozen=True):
    plot: Plot
    title: str
    """As it was when added, to name it where a run cannot draw it."""


class OwnFigures(msgspec.Struct, frozen=True, omit_defaults=True):
    edits: dict[str, FigureEdit] = {}
    added: dict[str, AddedPlot] = {}
    """Both are by the figure's id."""

    def edit_of(self, id: str) -> FigureEdit:
        return self.edits.get(id, FigureEdit())

    def with_edit(self, id: str, edit: FigureEdit) -> Self:
        edits = self.edits | {id: edit}
        return replace(self, edits={key: e for key, e in edits.items() if e != FigureEdit()})

    def with_plot(self, plot: Plot, title: str) -> Self:
        return replace(self, added=self.added | {plot.id: AddedPlot(plot, title)})

    def without_plot(self, id: str) -> Self:
        return replace(self, added={key: each for key, each in self.added.items() if key != id})
