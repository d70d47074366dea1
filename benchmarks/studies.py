"""Whole studies on TXO from the command line, start-up, import and workbook included."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Measured, data, run_command, timed

PAPERS = ("square-root-cev", "implied-index", "heston-nandi", "volatility-estimators", "mispricing")
FIVE_YEARS = ("--from", "2002-01-01", "--to", "2006-12-31")
A_MONTH = ("--from", "2006-03-01", "--to", "2006-03-31")


def run() -> Iterator[Measured]:
    for name in PAPERS:
        # Sriplung's dates are those of another market, so a month of TXO stands in for them.
        dates = A_MONTH if name == "mispricing" else ("--paper-dates",)
        yield _study(name, dates, 10)
    yield _study("volatility-forecasts", FIVE_YEARS, 15)
    yield _study("surface", FIVE_YEARS, 10)
    yield _study("option-returns", FIVE_YEARS, 10)


def _study(name: str, dates: tuple[str, ...], target: float) -> Measured:
    rates = "rate-first-bank.csv" if name == "implied-index" else "rate-bank-of-taiwan.csv"
    with TemporaryDirectory() as folder:
        arguments = [
            *("run", "--study", name, *dates, "--out", Path(folder, "report.xlsx")),
            *("--quotes", data("taiwan/txo"), "--underlying", data("taiwan/taiex.csv")),
            *("--futures", data("taiwan/tx-near-month.csv"), "--rates", data(f"taiwan/{rates}")),
        ]
        seconds, _ = timed(lambda: run_command(arguments))
    return Measured(name, seconds, "s", "at most", target, " ".join(dates))
