"""Made-up panels of 250 and 2,500 days, with 4,000 quotes a day as SPX has: import and league."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow
from pyarrow import csv

from benchmarks.harness import Measured, duration, run_command, timed
from engine.pricing import black

STRIKES, EXPIRIES, RATE = 200, 10, 0.02
A_DAY = 2 * STRIKES * EXPIRIES


def run() -> Iterator[Measured]:
    (short, small), (long, large) = (
        _import_and_run(250, repeats=2),
        _import_and_run(2500, repeats=1),
    )
    detail = f"{duration(long)} against {duration(short)}"
    yield Measured("Ten times the days, time", long / short, "x as long", "at most", 10, detail)
    detail = f"peaks of {large / 1e9:.2f} GB and {small / 1e9:.2f} GB, with one worker"
    yield Measured("Ten times the days, memory", large / small, "x as much", "at most", 10, detail)
    yield Measured("Ten million quotes", large / 1e9, "GB", "at most", 3, "the same run's peak")


def _import_and_run(days: int, repeats: int) -> tuple[float, int]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "quotes.csv")
        write_quotes(path, days)
        arguments = [
            *("run", "--study", "league", "--models", "walk,bs,adhoc,heston", "--workers", "1"),
            *("--quotes", path, "--rates", 100 * RATE, "--out", Path(folder, "report.xlsx")),
        ]
        return timed(lambda: run_command(arguments), repeats)


def write_quotes(path: Path, days: int) -> None:
    random = np.random.default_rng(0)
    dates = np.busday_offset(np.datetime64("2010-01-04"), np.arange(days))
    days_tables = (_one_day(date, 4000 + round(random.normal(0, 30), 2)) for date in dates)
    first = next(days_tables)
    with csv.CSVWriter(
        path, first.schema, write_options=csv.WriteOptions(quoting_style="none")
    ) as file:
        file.write(first)
        for table in days_tables:
            file.write(table)


def _one_day(date: np.datetime64, spot: float) -> pyarrow.Table:
    months = date.astype("datetime64[M]") + np.arange(1, EXPIRIES + 1)
    expiries = np.busday_offset(months.astype("datetime64[D]"), 2, "forward", "Fri")
    expiry = expiries.repeat(2 * STRIKES)
    strike = np.tile((3500.0 + 5 * np.arange(STRIKES)).repeat(2), EXPIRIES)
    is_call = np.arange(A_DAY) % 2 == 0
    years = (expiry - date).astype(float) / 365
    discount = np.exp(-RATE * years)
    volatility = 0.22 - 0.3 * np.log(strike / spot)
    mid = black.price(spot / discount, strike, years, discount, volatility, is_call)
    columns = {
        "date": np.full(A_DAY, date),
        "expiry": expiry,
        "strike": strike,
        "type": np.where(is_call, "C", "P"),
        "bid": np.round(0.99 * mid, 1),
        "ask": np.round(1.01 * mid + 0.1, 1),
        "volume": np.arange(A_DAY) % 97,
        "underlying": np.full(A_DAY, spot),
    }
    return pyarrow.table(columns)
