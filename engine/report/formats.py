"""Write a report in the format that its file's suffix names."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from engine.runtime.progress import CancelToken, Progress, cancellable, silent

if TYPE_CHECKING:
    from engine.study.results import Results

PROJECT_SUFFIX = ".smilebench"
SUFFIXES = (".xlsx", ".docx", ".tex")
CSV_FILES = ("quotes.csv", "details.csv", "parameters.csv", "notices.csv", "standings.csv")
"""The files that every run's folder of CSV files has, whatever its tables."""


def write_report(
    results: "Results",
    path: str | os.PathLike[str],
    *,
    per_quote: bool = False,
    include: Collection[str] | None = None,
    progress: Progress = silent,
    cancel: CancelToken | None = None,
) -> None:
    """Write a Word report (.docx), a LaTeX one (.tex), or otherwise an Excel workbook.

    `include` has the titles of a report's tables and figures; by default, all but the listings.
    A workbook holds them all, and a row for each quote if `per_quote`.

    A failure raises `InputError`, and a cancel `CancelledError`. Both leave an old file whole.
    """
    suffix = Path(path).suffix.lower()
    with cancellable(cancel):
        if suffix == ".docx":
            from engine.report.word import write_word

            write_word(results, Path(path), include, progress)
        elif suffix == ".tex":
            from engine.report.latex.report import write_latex

            write_latex(results, Path(path), include, progress)
        else:
            from engine.report import workbook

            workbook.write_report(results, path, per_quote=per_quote, progress=progress)
