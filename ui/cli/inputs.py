"""The arguments that name market files and settle the importer's questions."""

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.core.errors import InputError
from engine.data.account import describe
from engine.data.options import ANSWERS
from engine.data.source import Source
from engine.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from engine.data.market import Market

_FILES = {
    "quotes": ("FILE", "option quotes: files, folders or zip archives"),
    "underlying": ("FILE", "the underlying's daily history"),
    "futures": ("FILE", "futures prices"),
    "rates": ("FILE|PERCENT", "interest rates, or one rate in percent a year"),
    "dividends": ("FILE|PERCENT", "cash dividends or yields, or one yield in percent a year"),
    "volatility": ("FILE", "a published volatility index, such as the VIX"),
}
_ANSWERS = {
    "symbol": ("SYMBOL", "the underlying, such as TXO; a run also takes several, as A,B, or all"),
    "date": ("DATE", "the quote date of files that have no date column"),
    "expiry": ("DATE", "the expiry of files that state none"),
    "expiries": ("MONTH=DATE;...", "the days on which a file's contract months expire"),
    "day_count": ("", "what the time to expiry counts (default: by the evidence)"),
    "type": ("", "calls or puts, for files that do not say"),
    "spot": ("PRICE", "the underlying's price, for files that have no column for it"),
    "strike": ("STRIKE", "the strike of a file that is one option's history"),
    "values": ("", "what the cells of a matrix hold"),
    "prices_in": ("", "coin if prices are shares of the underlying (default: by the evidence)"),
    "strike_divisor": ("NUMBER", "100 for strikes in cents (default: by the evidence)"),
    "same_market": ("", "whether quotes that name no symbol belong with the other files"),
    "date_order": ("", "how to read 01/02/03 (roc, thai: by that era), or whose day numbers"),
    "time_zone": (
        "ZONE",
        "the exchange's, such as Asia/Taipei, for times with an offset or in UTC",
    ),
    "clock": ("", "that of times without an offset (default: by the exchange's hours)"),
    "decimal": ("", "the decimal mark of numbers such as 1,234"),
    "unit": ("", "the unit of the rates and yields in files"),
    "series": ("NAME", "the bank or index to take from a file that holds several"),
    "column": ("HEADER", "the column to take from a file of rates or a history"),
    "role": ("", "what a file holds, where its headers do not say"),
    "sheet": ("NAME", "the sheet to read from workbooks (default: each one that is recognised)"),
    "encoding": ("NAME", "the encoding of text files, such as cp950 (default: detected)"),
    "session": ("", "the trading session to keep (default: day)"),
}
_ALIASES = {"series": ["--bank"]}
_FILES_NAMED = 12


def add_market_files(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("market data")
    for role, (metavar, purpose) in _FILES.items():
        group.add_argument(
            f"--{role}", nargs="+", action="extend", default=[], metavar=metavar, help=purpose
        )


def add_input_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("what the files do not say")
    for name, (metavar, purpose) in _ANSWERS.items():
        flags = ["--" + name.replace("_", "-"), *_ALIASES.get(name, ())]
        group.add_argument(*flags, metavar=metavar or "|".join(ANSWERS[name]), help=purpose)
    group.add_argument(
        "--accept-reading",
        action="store_const",
        const="yes",
        help="take a reading that fails the check, or that rests on the values alone, as it is",
    )
    group.add_argument(
        "--mapping",
        action="append",
        default=[],
        metavar="FILE.toml",
        help="a column mapping saved from the import dialog; may be repeated",
    )


def market_from(args: Namespace, progress: Progress = silent) -> "Market":
    """Load the files that the arguments name, and report on stderr what was left out."""
    from engine.data.load import load_market

    market = load_market(getattr(args, "files", []), progress=progress, **data_options(args))
    report_losses(market.sources)
    return market


def data_options(args: Namespace) -> dict[str, Any]:
    """The files and answers, as `load_market` takes them."""
    options: dict[str, Any] = {role: getattr(args, role, []) for role in _FILES}
    for role in ("rates", "dividends"):
        options[role] = _percent_or_files(options[role], f"--{role}")
    return {**options, "mapping": args.mapping} | {name: getattr(args, name) for name in ANSWERS}


def report_losses(sources: Sequence[Source]) -> None:
    for line in _account(sources):
        print(line, file=sys.stderr)


def _percent_or_files(given: list[str], flag: str) -> float | list[str]:
    if len(given) != 1 or Path(given[0]).exists():
        return given
    try:
        return float(given[0].strip().removesuffix("%"))
    except ValueError:
        raise InputError(
            f"{given[0]} does not exist, and is not a number. "
            f"Give {flag} a file, or a percentage such as 1.5."
        ) from None


def _account(sources: Sequence[Source]) -> list[str]:
    """A warning that many files share is given once, and so are the losses of many files."""
    warned: dict[str, list[str]] = {}
    for source in sources:
        for warning in source.warnings:
            warned.setdefault(warning, []).append(source.name)
    lines = [
        f"{names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {warning}"
        for warning, names in warned.items()
    ]
    losses = [(source, lost) for source in sources for lost in source.dropped]
    totals = Counter(lost.reason for _, lost in losses)
    for reason, files in totals.items():
        alike = [(source, lost) for source, lost in losses if lost.reason == reason]
        if files > _FILES_NAMED:
            rows = sum(lost.count for _, lost in alike)
            lines.append(f"{files} files: {rows:,} rows left out: {reason}")
        else:
            lines += [f"{source.name}: {describe(lost)}" for source, lost in alike]
    return lines
