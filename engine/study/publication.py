"""The paper that a study follows, and the figures that it printed."""

import re
from decimal import Decimal

from engine.core.settings import Settings
from engine.presentation.method import Method, Reference, literal

_FIGURE = re.compile(r"(-?\d+(\.\d+)?(E-?\d{1,2})?%?)?")


class PublishedTable(Settings, frozen=True, kw_only=True):
    """A paper's figures for some cells of one of the study's own tables."""

    table: str
    """Its id, or the title that gives that id."""
    period: str = ""
    """For a table that the study gives once for each period."""
    source: str
    """Where the paper prints them, as in "Table V"."""
    labels: tuple[str, ...]
    """The ids or titles of the columns that name a row."""
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    """The labels and then the figures, as text so that they keep the paper's digits."""
    note: str = ""

    def __post_init__(self) -> None:
        for row in self.rows:
            if len(row) != len(self.labels) + len(self.columns):
                raise ValueError(f"{list(row)} needs one entry for each label and each column")
            if wrong := [text for text in row[len(self.labels) :] if not _FIGURE.fullmatch(text)]:
                raise ValueError(f"'{wrong[0]}' is not a figure such as -1.82%, 14.4 or 1.46E-05")

    def figures(self, column: str) -> list[Decimal | None]:
        """With a percentage as a fraction."""
        texts = [row[len(self.labels) + self.columns.index(column)] for row in self.rows]
        return [Decimal(t.rstrip("%")).scaleb(-2 * ("%" in t)) if t else None for t in texts]


class Publication(Settings, frozen=True, kw_only=True):
    work: Reference
    data: str = ""
    """What the paper studied, to follow "The paper uses"."""
    tables: tuple[PublishedTable, ...] = ()

    def methodology(self) -> Method:
        uses = f", which uses {self.data}" if self.data else ""
        return Method.of(literal(f"The design follows {self.work.cited}{uses}."), self.work)
