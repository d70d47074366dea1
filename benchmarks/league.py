"""The league and the frontier from the command line, as whole processes on every core."""

import shutil
import subprocess
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.harness import (
    ROOT,
    Measured,
    SkipError,
    data,
    duration,
    run_command,
    speed_up,
    timed,
    txo_2006,
)
from scripts.prepare import WARM_UP

RELEASES = {"1.0.0": "4065361", "1.1.0": "3f3ba1a"}
LEAGUE = "resources/studies/league.toml"
NO_WORSE = 1e-5
"""Of a model's RMSE in sample. Two searches stop at different places in a flat valley."""


def run() -> Iterator[Measured]:
    league = ["run", "--study", "league"]
    spx: list[object] = [
        "--quotes",
        data("world/spx-2008-2011.csv"),
        "--underlying",
        data("world/sp500.csv"),
    ]
    seconds, _ = timed(partial(run_command, [*league, *txo_2006()]))
    yield Measured("league, TXO 2006", seconds, "s", "at most", 8)
    with TemporaryDirectory() as cache:
        install, _ = timed(partial(run_command, WARM_UP, NUMBA_CACHE_DIR=cache), 1)
        first, _ = timed(partial(run_command, [*league, *txo_2006()], NUMBA_CACHE_DIR=cache), 1)
    detail = f"{duration(first)} in all, after {duration(install)} of compiling by the launcher"
    yield Measured("Its first run", first - seconds, "s more", "at most", 3, detail)
    seconds, _ = timed(partial(run_command, [*league, *spx]))
    yield Measured("league, SPX 2008-2011", seconds, "s", "at most", 20)
    seconds, _ = timed(partial(run_command, ["run", "--study", "frontier", *txo_2006()]), 2)
    yield Measured("frontier, TXO 2006", seconds, "s", "at most", 60)
    yield _beside_the_release("1.0.0", "TXO 2006", txo_2006(), 2.5)
    yield _beside_the_release("1.1.0", "SPX 2008-2011", spx, 1.5)
    with TemporaryDirectory() as folder:
        study = _release_in(Path(folder), RELEASES["1.1.0"]) / LEAGUE
        yield _from_the_store(["run", "--study", study, *spx])


def _from_the_store(arguments: Sequence[object]) -> Measured:
    with TemporaryDirectory() as folder:
        store, prices = str(Path(folder, "store")), []
        run = partial(run_command, SMILEBENCH_CACHE=store)
        cold, warm = (timed(partial(run, arguments), repeats)[0] for repeats in (1, 3))
        for setting in (store, "off"):
            run_command([*arguments, "--csv", folder], SMILEBENCH_CACHE=setting)
            prices.append(Path(folder, "details.csv").read_bytes())
    work, is_same = "The same again, from the store", prices[0] == prices[1]
    return speed_up(work, warm, "the first run", cold, 5, "every price is identical", is_same)


def _beside_the_release(version: str, name: str, files: list[object], target: float) -> Measured:
    with TemporaryDirectory() as folder:
        release = _release_in(Path(folder), RELEASES[version])
        arguments = ["run", "--study", release / LEAGUE, *files]
        checkouts, losses, tries = (ROOT, release), [], []
        for checkout in checkouts:  # which also compiles
            run_command([*arguments, "--csv", folder], checkout)
            ranking = pd.read_csv(Path(folder, "ranking.csv"), index_col="Model")
            losses.append(ranking["In-sample RMSE"])
        for _ in range(3):  # in turns, since the machine's speed drifts
            tries.append([timed(partial(run_command, arguments, c), 1)[0] for c in checkouts])
    ours, theirs = pd.DataFrame(tries).min()
    excess = (losses[0] / losses[1] - 1).max()
    agreement = f"no model's RMSE in sample is higher by more than {excess:.0e}"
    work = f"The league of {version}, {name}"
    return speed_up(work, ours, "that release", theirs, target, agreement, excess <= NO_WORSE)


def _release_in(folder: Path, commit: str) -> Path:
    archive = folder / "release.zip"
    try:
        subprocess.run(["git", "archive", "-o", archive, commit], cwd=ROOT, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise SkipError("needs git, and the project's history") from None
    shutil.unpack_archive(archive, folder / "release")
    return folder / "release"
