"""The league's usual checks on TXO 2006, in one command and in a command for each."""

from collections.abc import Iterator, Sequence
from functools import partial
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Measured, run_command, speed_up, timed, txo_2006
from engine import load_study, with_usual_checks


def run() -> Iterator[Measured]:
    variants = with_usual_checks(load_study("league")).variants
    settings = [[word for c in each.changes for word in ("--set", c)] for each in variants]
    apart = [_league(each) for each in ([], *settings)]
    together, prices = _league(["--usual-checks"])
    is_same = prices == {digest for _, own in apart for digest in own}
    work, peer = f"The league and its {len(variants)} usual variants, TXO 2006", "each apart"
    seconds = sum(each for each, _ in apart)
    yield speed_up(work, together, peer, seconds, 2, "every price is identical", is_same)


def _league(options: Sequence[str]) -> tuple[float, set[bytes]]:
    """The seconds with the store off, and a digest of each run's prices."""
    with TemporaryDirectory() as folder:
        arguments = ["run", "--study", "league", *txo_2006(), *options, "--csv", folder]
        seconds, _ = timed(partial(run_command, arguments), 1)
        files = Path(folder).rglob("details.csv")
        return seconds, {sha256(path.read_bytes()).digest() for path in files}
