"""`smilebench convert`: any quotes that Smilebench can read, as one plain CSV."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

from engine.core.errors import InputError
from engine.data.fields import ROLE_TITLES
from engine.runtime.atomic import check_writable, replacing
from ui.cli.inputs import add_input_options, market_from


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="files, folders or zip archives of quotes; a history or futures fill `underlying`",
    )
    parser.add_argument("--out", type=Path, metavar="FILE.csv", help="default: standard output")
    add_input_options(parser)


def execute(args: Namespace) -> int:
    from engine.data.export import csv_blocks
    from engine.report.text import inert

    if args.out:
        _check_destination(args.out)
    market = market_from(args)
    if market.quotes.empty:
        held = " and ".join(dict.fromkeys(ROLE_TITLES[source.role] for source in market.sources))
        raise InputError(f"The files hold {held}, but no quotes. Add a file of option quotes.")
    blocks = csv_blocks(market, inert)
    if args.out:
        _save(blocks, args.out)
    else:
        sys.stdout.writelines(blocks)
    return 0


def _check_destination(out: Path) -> None:
    if out.suffix.lower() in (".xlsx", ".xls", ".parquet", ".zip"):
        raise InputError(f"convert writes CSV, not {out.suffix}. End the name with .csv.")
    if out.exists() and not out.is_file():
        raise InputError(f"{out} is not a file. Name a file, or leave --out off to print.")
    check_writable(out)


def _save(blocks: Iterable[str], out: Path) -> None:
    with replacing(out) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.writelines(blocks)
