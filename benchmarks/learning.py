"""The preset `learning` from the command line, as a whole process on every core."""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Measured, data, run_command, timed


def run() -> Iterator[Measured]:
    files = ["--quotes", data("world/spx-2008-2011.csv"), "--underlying", data("world/sp500.csv")]
    seconds, _ = timed(partial(run_command, ["run", "--study", "learning", *files]), 2)
    yield Measured("learning, SPX 2008-2011", seconds, "s", "at most", 60)
