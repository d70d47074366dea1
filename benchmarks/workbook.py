"""A whole report with 50,000 per-quote rows, against pandas writing those rows alone."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks._runs import sample_run, with_quotes
from benchmarks.harness import Measured, speed_up, timed
from engine import write_report
from engine.report.quotes import quotes_table

ROWS = 50_000


def run() -> Iterator[Measured]:
    results = with_quotes(sample_run("square-root-cev"), ROWS)
    frame = pd.DataFrame({c.title: c.values for c in quotes_table(results.priced).columns})
    with TemporaryDirectory() as folder:
        report, plain = Path(folder, "report.xlsx"), Path(folder, "plain.xlsx")
        ours, _ = timed(lambda: write_report(results, report, per_quote=True))
        peer, _ = timed(lambda: frame.to_excel(plain, index=False, engine="openpyxl"), repeats=1)
        with pd.ExcelFile(report, engine="calamine") as book:
            name = next(name for name in book.sheet_names if name.endswith(" Quotes"))
            found = book.parse(name, header=3)
        agrees = _same(found, pd.read_excel(plain, engine="calamine"))
    agreement = f"{frame.size:,} cells read back {'alike' if agrees else 'differently'}"
    work = f"Workbook with {ROWS:,} per-quote rows"
    yield speed_up(work, ours, "DataFrame.to_excel", peer, 2, agreement, agrees)


def _same(ours: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    try:  # openpyxl keeps 16 digits of a number, and we keep all 17
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-14, atol=0)
    except AssertionError:
        return False
    return True
