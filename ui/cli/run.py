"""smilebench run: repeat any study without a screen."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING

import engine
from engine.core.errors import InputError
from engine.runtime.garbage import importing
from engine.runtime.progress import Progress
from engine.study.cluster import dask_executor
from engine.study.executors import Borrowed
from engine.study.files import load_study, preset_names
from engine.study.keys import with_assignments
from engine.study.spec import Study
from engine.study.variants import variants_from, with_usual_checks, with_variants
from engine.study.workers import Workers, default_count
from ui.cli import BAD_INPUT
from ui.cli.console import ProgressLine, print_table
from ui.cli.inputs import add_input_options, add_market_files, data_options, report_losses
from ui.cli.outputs import add_output_options, check_outputs, write_outputs

if TYPE_CHECKING:
    from engine.study.project import Project
    from engine.study.results import Results

_MARKET_FILES = ("quotes", "underlying", "futures", "rates", "dividends", "volatility")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--study",
        metavar="PRESET|FILE.toml",
        help=f"a study file, or one of: {', '.join(preset_names())}",
    )
    parser.add_argument(
        "--project",
        metavar="FILE.smilebench",
        help="start from this project's data and study; files given beside it are added",
    )
    parser.add_argument("--sample", action="store_true", help="use the simulated sample market")
    add_market_files(parser)
    parser.add_argument(
        "--predictions",
        action="append",
        default=[],
        metavar="FILE",
        help="date, expiry, strike, type, and a column of prices for each outside model; "
        "may be repeated",
    )
    parser.add_argument(
        "--from", dest="first", type=_date, metavar="DATE", help="first date priced"
    )
    parser.add_argument("--to", dest="last", type=_date, metavar="DATE", help="last date priced")
    parser.add_argument(
        "--paper-dates", action="store_true", help="apply the paper's span and named periods"
    )
    parser.add_argument(
        "--period",
        action="append",
        default=[],
        type=_period,
        metavar="NAME=FROM:TO",
        help="a named period, in place of the study's; may be repeated",
    )
    parser.add_argument("--models", metavar="ID,ID", help="these models, in place of the study's")
    parser.add_argument(
        "--model-file",
        action="append",
        default=[],
        metavar="FILE.py",
        help="your own model, which joins the study's unless --models is given; may be repeated",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any key of a study file, as in schedule.rule=level; may be repeated",
    )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="also run a variant for each value, as in scoring.loss=iv,relative; may be repeated",
    )
    parser.add_argument(
        "--usual-checks",
        action="store_true",
        help="also run the other losses, a longer horizon, another forward, tighter filters, "
        "and calls and puts alone",
    )
    parser.add_argument(
        "--count", action="store_true", help="say how many fits the study would make, and stop"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="processes that fit (default: one a core, up to 8)"
    )
    where.add_argument(
        "--cluster", metavar="ADDRESS", help="fit on this Dask scheduler, as in tcp://host:8786"
    )
    add_output_options(parser)
    add_input_options(parser)


def execute(args: argparse.Namespace) -> int:
    project = engine.load_project(args.project) if args.project else None
    study = _study_from(args, project)
    _check_arguments(args)
    with ProgressLine() as progress, _workers_from(args) as workers:
        with importing():
            from engine.study.collection.running import checked_studies, cost_of, run_all
            from engine.study.runner import Runner

            checked_studies(study)
        project = _with_data(project or engine.Project(None, study), args, progress)
        if args.predictions:
            project = project.with_data(project.library.with_predictions(args.predictions))
        check_outputs(args)  # again, as only reading tells which files are inputs
        runner, markets = Runner(workers), project.markets
        if args.count:
            print(cost_of(runner, markets, study))
            return 0
        if study.variants:
            print(cost_of(runner, markets, study), file=sys.stderr)
        results = run_all(runner, markets, study, on_partial=progress.rank, progress=progress)
    if project.several:  # only now is it known what the underlyings took between them
        report_losses(results.sources)
    try:
        with ProgressLine() as progress:
            outcomes = write_outputs(project.with_run(results), args, progress)
    finally:  # whatever became of the files, the run's answer is not lost
        _print_results(results)
    for path, failure in outcomes.items():
        print(f"smilebench: {failure}" if failure else f"Wrote {path}", file=sys.stderr)
    return BAD_INPUT if any(outcomes.values()) else 0


def _with_data(project: "Project", args: argparse.Namespace, progress: Progress) -> "Project":
    if args.sample:
        return engine.Project(engine.sample_market(), project.study)
    if _files_given(args) or args.symbol:
        known = project.library.sources
        project = project.with_files(progress=progress, **data_options(args))
        if not project.several:
            report_losses([source for source in project.library.sources if source not in known])
    if project.market is None:
        raise InputError(f"{args.project} holds no data. Give --quotes FILE beside it.")
    return project


@contextmanager
def _workers_from(args: argparse.Namespace) -> Iterator[Workers]:
    if args.cluster is not None:
        with dask_executor(args.cluster) as executor:
            yield Borrowed(executor)
    else:
        count = default_count() if args.workers is None else args.workers
        with Workers(count, join_in=True) as workers:
            yield workers


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a date such as 2002-01-31") from None


def _period(text: str) -> dict[str, object]:
    name, _, span = text.rpartition("=")
    first, colon, last = span.partition(":")
    if not name.strip() or not colon:
        example = "Crash=2008-09-15:2009-03-09"
        raise argparse.ArgumentTypeError(f"'{text}' is not a period such as {example}")
    return {"name": name.strip(), "first": _date(first.strip()), "last": _date(last.strip())}


def _study_from(args: argparse.Namespace, project: "Project | None") -> Study:
    if args.study is not None:
        study = load_study(args.study)
    elif project:
        study = project.study
    else:
        raise InputError("There is no study. Give --study PRESET, or --project FILE.smilebench.")
    given = {"first": args.first, "last": args.last, "paper_dates": args.paper_dates}
    given["periods"] = args.period
    study = study.replace(dates=study.dates.replace(**{k: v for k, v in given.items() if v}))
    own = [name for path in args.model_file for name in _load_model(path)]
    if args.models is not None:
        study = study.with_models(dict.fromkeys(args.models.replace(",", " ").split()))
    else:
        study = study.including(own)
    study = with_assignments(study, args.set)
    study = with_variants(study, [variant for text in args.vary for variant in variants_from(text)])
    return with_usual_checks(study) if args.usual_checks else study


def _load_model(path: str) -> tuple[str, ...]:
    from engine.models.user import load_model

    loaded = load_model(path)
    for notice in loaded.notices:
        print(f"{notice.severity}: {notice.with_flag}", file=sys.stderr)
    return loaded.ids


def _files_given(args: argparse.Namespace) -> list[str]:
    return [f"--{name}" for name in _MARKET_FILES if getattr(args, name) not in (None, [], ())]


def _check_arguments(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail only after a long run."""
    given = [*_files_given(args), *(["--project"] if args.project else [])]
    if args.sample and given:
        raise InputError(f"--sample brings its own data. Leave out either it or {given[0]}.")
    if not args.sample and not {"--quotes", "--volatility", "--project"} & set(given):
        raise InputError("There are no quotes. Give --quotes FILE, or --sample for simulated ones.")
    check_outputs(args)


def _print_results(results: "Results") -> None:
    for notice in results.notices:
        if notice.severity != "serious":
            print(f"{notice.severity}: {notice.with_flag}", file=sys.stderr)
    print(f"{results.title}: {results.market_name}\n")
    for notice in results.serious:  # with the verdict, so that a redirected one never lacks them
        print(f"SERIOUS: {notice.with_flag}\n")
    print(*results.verdict, "", sep="\n")
    print_table(results.first_table)
    print("", *results.findings[len(results.verdict) :], sep="\n")
