"""Progress and tables for a terminal."""

import shutil
import sys
from time import monotonic
from typing import Self

from engine.core.values import Table
from engine.report.fitting import as_lines
from engine.report.text import shown

_SECONDS_BETWEEN_LINES = 5.0
_LEADERS = 4
_TABLE_WIDTH = 100


class ProgressLine:
    """A progress callback. It rewrites one line on a terminal, and writes few lines to a log."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._shown = self._activity = self._leaders = ""
        self._shown_at = -_SECONDS_BETWEEN_LINES

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._rewrite("")

    def rank(self, partial: Table) -> None:
        """Show the top of this ranking in place of the activity, for as long as that goes on."""
        top = range(min(partial.rows, _LEADERS))
        places = (f"{partial['Model'][row]} {shown(partial.columns[-1], row)}" for row in top)
        self._leaders = f"{partial.title}: {', '.join(places)}"

    def __call__(self, share: float, activity: str) -> None:
        if self._leaders and self._activity != activity:
            self._leaders = ""
        self._activity = activity
        line = f"{share:4.0%} {self._leaders or activity}"
        if self._is_terminal:
            self._rewrite(line if share < 1 else "")
        elif monotonic() - self._shown_at >= _SECONDS_BETWEEN_LINES:
            self._shown_at = monotonic()
            print(line, file=sys.stderr, flush=True)

    def _rewrite(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        if line != self._shown:
            print(line.ljust(len(self._shown)), end="\r", file=sys.stderr, flush=True)
            self._shown = line


def print_table(table: Table) -> None:
    print(*as_lines(table, _TABLE_WIDTH), sep="\n")
