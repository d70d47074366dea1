"""The files that `smilebench run` writes: checked before the run, and written after it."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import engine
from engine.core.errors import InputError
from engine.report.formats import CSV_FILES, PROJECT_SUFFIX, SUFFIXES
from engine.runtime.atomic import check_writable, write_failure
from engine.runtime.progress import Progress

if TYPE_CHECKING:
    from engine.study.project import Project
    from engine.study.results import Results


def add_output_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="write a workbook (.xlsx) or a report for Word (.docx) or LaTeX (.tex), "
        "or save a project (.smilebench); may be repeated",
    )
    for flag, verb in (("--exclude", "leave out of a report"), ("--include", "add to a report")):
        parser.add_argument(
            flag,
            action="append",
            default=[],
            metavar="TITLE",
            help=f"{verb} the tables and figures of this title, in which * is any text; "
            "may be repeated",
        )
    parser.add_argument("--per-quote", action="store_true", help="put every quote in the workbook")
    parser.add_argument("--csv", type=Path, metavar="DIR", help="write every table as CSV")
    parser.add_argument(
        "--figures", type=Path, metavar="DIR", help="write every figure as PDF, SVG and PNG"
    )


def check_outputs(args: Namespace) -> None:
    """Refuse now what would otherwise fail only after a long run."""
    folders = {"--csv": args.csv, "--figures": args.figures}
    try:
        for flag, folder in folders.items():
            if folder:
                _check_folder(folder, flag)
        if args.csv and args.csv.is_dir():
            for name in CSV_FILES:
                check_writable(args.csv / name)
        for report in args.out:
            _check_report(report, list(filter(None, folders.values())))
    except OSError as error:  # a name that is too long, or a folder that may not be entered
        raise write_failure(error.filename, error) from error


def write_outputs(
    project: "Project", args: Namespace, progress: Progress
) -> dict[Path, InputError | None]:
    """Write the latest run. Gives each path and any failure, which costs no other."""
    from engine.report.own_figures import with_own_figures

    results, missing = with_own_figures(project.runs[-1], project.figures)
    for notice in missing.values():
        print(f"warning: {notice.text}", file=sys.stderr)
    writers: list[tuple[Path, Callable[..., None]]] = []
    if args.csv:  # the folders first, since a report may go in one
        writers.append((args.csv, partial(engine.write_csv, results)))
    if args.figures:
        writers.append((args.figures, partial(engine.write_figures, results)))
    titles = _titles(results, args)
    report = partial(engine.write_report, results, per_quote=args.per_quote, include=titles)
    save = partial(engine.save_project, project)
    writers += [(path, save if _is_project(path) else report) for path in dict.fromkeys(args.out)]
    outcomes: dict[Path, InputError | None] = {path: None for path, _ in writers}
    for path, write in writers:
        try:
            write(path, progress=progress)
        except InputError as error:
            outcomes[path] = error
    return outcomes


def _titles(results: "Results", args: Namespace) -> set[str]:
    """A title that matches nothing is only a warning, since the run is over by now."""
    from engine.report.contents import matching, usual_titles

    titles = set(usual_titles(results))
    for patterns, apply in (
        (args.exclude, titles.difference_update),
        (args.include, titles.update),
    ):
        for pattern in patterns:
            apply(found := matching(results, pattern))
            if not found:
                print(
                    f"warning: No table or figure to print is called '{pattern}'.", file=sys.stderr
                )
    return titles


def _is_project(path: Path) -> bool:
    return path.suffix.lower() == PROJECT_SUFFIX


def _check_report(report: Path, folders_made: list[Path]) -> None:
    if report.suffix.lower() not in (*SUFFIXES, PROJECT_SUFFIX) or report.is_dir():
        raise InputError(
            f"{report} cannot be a report. Give --out a file name ending in .xlsx, .docx or .tex, "
            f"or in {PROJECT_SUFFIX} for a project."
        )
    folder = report.resolve().parent
    if folder.is_dir():
        check_writable(report, updating="project" if _is_project(report) else None)
    elif not any(made.resolve().is_relative_to(folder) for made in folders_made):
        raise InputError(f"The folder {folder} does not exist. Create it, or choose another.")


def _check_folder(folder: Path, flag: str) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give {flag} a folder.")
    first_to_make = folder / "notes.txt"
    while not first_to_make.parent.exists() and first_to_make.parent != first_to_make:
        first_to_make = first_to_make.parent
    check_writable(first_to_make)
