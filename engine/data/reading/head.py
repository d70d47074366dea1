"""The top of a grid, and which of its rows is the header."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import zip_longest

from engine.data.cells.contracts import sides_named
from engine.data.cells.dates import date_readings
from engine.data.evidence import MOST, SEVERAL, is_near, most, nearly_all
from engine.data.files.grid import Grid
from engine.data.mapping import column_labels, header_key
from engine.data.reading.columns import Sides, find_sides
from engine.data.reading.layouts import (
    Layout,
    alternatives,
    is_unnamed,
    layouts,
    says,
    vocabulary,
)
from engine.data.reading.places import FEWEST_ON_AN_AXIS, MOST_BESIDE_AN_AXIS, has_an_axis, place_of
from engine.data.reading.samples import Sample, distinct, tenor_days

LOWEST_HEADER_ROW = 100

_LOWEST_MATRIX_HEADER = 12
_WIDER_THAN_A_TITLE = 1.25
_FEWEST_STRIKES_A_DAY = 2
_LETTER = re.compile(r"[^\W\d]")


@dataclass(frozen=True)
class Head:
    """The top of a grid, seen with one row as its header."""

    grid: Grid
    row: int

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return column_labels(self.grid.header(self.row))

    @cached_property
    def band(self) -> list[str]:
        """The upper row of a header in two rows, which groups its columns. Else it is empty."""
        above = self.grid.head[self.row - 2] if 1 < self.row <= len(self.grid.head) else []
        return above if _is_band(above) else []

    @cached_property
    def lines(self) -> list[int]:
        """The rows that `samples` are taken from, counted from 1."""
        rows = self.grid.head
        lines = [i + 1 for i in range(self.row, len(rows)) if len(rows[i]) - rows[i].count("") > 1]
        return lines[:-1] if len(lines) > 1 and says("total", rows[lines[-1] - 1][0]) else lines

    @cached_property
    def samples(self) -> dict[str, Sample]:
        rows = [self.grid.head[line - 1] for line in self.lines]
        columns = zip_longest(self.labels, self.band, *rows, fillvalue="")
        return {label: Sample(label, cells, above) for label, above, *cells in columns if label}

    @cached_property
    def title(self) -> str:
        above = self.grid.head[: max(self.row - 1, 0)]
        return "\n".join("\t".join(row).strip() for row in above if any(row))

    def title_rows(self, pattern: str) -> list[str]:
        return [row for row in self.title.splitlines() if pattern and re.search(pattern, row, re.I)]

    @cached_property
    def layout(self) -> Layout | None:
        return next((layout for layout in layouts() if layout.fits(self.labels)), None)

    @cached_property
    def sides(self) -> Sides:
        return find_sides(self.unused({}), self.title)

    @property
    def date_hint(self) -> str:
        return self.label_of(self.layout.date_hint) if self.layout else ""

    def label_of(self, headers: str) -> str:
        by_key = {header_key(label): label for label in self.labels}
        return next((by_key[key] for key in alternatives(headers) if key in by_key), "")

    def sample(self, columns: Mapping[str, str], field: str) -> Sample:
        """A field's column, which is blank if it has none."""
        return self.samples.get(columns.get(field, "")) or Sample("", [""] * len(self.lines))

    def unused(self, columns: Mapping[str, str]) -> list[Sample]:
        return [sample for label, sample in self.samples.items() if label not in columns.values()]

    def numeric(self, besides: Mapping[str, str]) -> list[str]:
        """The labels of the named columns of numbers that have no meaning yet."""
        free = self.unused(besides)
        return [s.label for s in free if s.holds("number") and not is_unnamed(s.keys[0])]

    def is_daily(self, sample: Sample, columns: Mapping[str, str]) -> bool:
        """Whether it has about one figure for all the strikes of each day, or day and symbol."""
        date, symbol, strike = (self.sample(columns, f) for f in ("date", "symbol", "strike"))
        return nearly_all(sample.numbers > 0) and any(
            distinct(*key, sample) <= SEVERAL * days
            and distinct(*key, strike) >= _FEWEST_STRIKES_A_DAY * days
            for key in ([date], [date, symbol])
            if (days := distinct(*key))
        )

    def is_like_a_spot(self, sample: Sample, columns: Mapping[str, str]) -> bool:
        strikes = self.sample(columns, "strike").numbers
        return self.is_daily(sample, columns) and most(is_near(sample.numbers, strikes))


def find_header(grid: Grid) -> Head:
    return Head(grid, next(header_rows(grid)))


def header_rows(grid: Grid) -> Iterator[int]:
    """The likeliest first: known headers, a matrix's axis, or the last words above numbers."""
    rows = grid.head[:LOWEST_HEADER_ROW]
    scores = [_known_headers(row) for row in rows]
    if row := _matrix_header(rows):
        yield row
    yield from (scores.index(score) + 1 for score in sorted(set(scores))[:-3:-1] if score)
    filled = [len(row) - row.count("") for row in rows]
    full = (i for i, count in enumerate(filled) if count >= max(2, MOST * max(filled)))
    data = next((i for i in full if any(map(is_figure, rows[i]))), len(rows))
    worded = [i for i, row in enumerate(rows[:data]) if sum(map(bool, map(header_key, row))) >= 2]
    yield worded[-1] + 1 if worded else int(data > 0)


def is_figure(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+.,:/%\d ]*\d[-+.,:/%\d ]*", cell) or date_readings(cell))


def _is_band(row: Sequence[str]) -> bool:
    """It names both sides, or has a few tenors or expiries with gaps between them."""
    filled = [cell for cell in row if cell]
    if len(filled) > 1 and len(sides_named(" ".join(filled))) == 2:
        return True
    terms = [cell for cell in filled if place_of(cell).keys() & {"tenor", "expiry"}]
    are_most = len(terms) >= max(2, len(filled) - MOST_BESIDE_AN_AXIS)
    return are_most and "" in row[row.index(terms[0]) :]


def _matrix_header(rows: Sequence[Sequence[str]]) -> int:
    """0 if there is none. It is the first row of figures, with only titles and a band above it."""
    widest = 0
    for i, row in enumerate(rows):
        cells = [cell for cell in row if cell]
        if len(cells) < FEWEST_ON_AN_AXIS or (_is_band(row) and not has_an_axis(row)):
            continue
        below = next((lower for lower in rows[i + 1 :] if _is_data(lower, row)), [])
        if len(cells) > widest * _WIDER_THAN_A_TITLE and _heads_a_matrix(row, below):
            return i + 1
        figures = sum(map(is_figure, cells))
        if figures > MOST * len(cells) or i > _LOWEST_MATRIX_HEADER:
            break
        widest = max(widest, 0 if figures else len(cells))
    return 0


def _is_data(row: Sequence[str], header: Sequence[str]) -> bool:
    """A row with nothing under the header's words only says more of its figures."""
    pairs = zip(header, row, strict=False)
    return len(row) - row.count("") > 1 and any(low and not is_figure(up) for up, low in pairs)


def _heads_a_matrix(row: Sequence[str], below: Sequence[str]) -> bool:
    """A header of figures shows itself by its order, and by a word or a blank above a figure."""
    is_named = _is_known(row[0]) and all(place_of(cell) for cell in row[1:] if cell)
    return (is_named or has_an_axis(row)) and any(
        not place_of(upper) and not is_figure(upper) and (is_figure(lower) or place_of(lower))
        for upper, lower in zip_longest(row, below, fillvalue="")
    )


def _known_headers(row: Sequence[str]) -> int:
    """0 for a row of data, whose few words may happen to be headers too.

    A header may count twice, once for each side of a chain.
    """
    worded = [cell for cell in row if _LETTER.search(cell)]
    figures = len(row) - row.count("") - len(worded)
    if len(worded) <= figures:
        return 0
    known = [min(count, 2) for cell, count in Counter(worded).items() if _is_known(cell)]
    return sum(known) if len(known) > max(figures, 1) else 0


@lru_cache(maxsize=1024)
def _is_known(cell: str) -> bool:
    return bool(vocabulary().intersection(Sample(cell).keys) or tenor_days(cell))
