"""A user's Heston model, a transform in numpy, beside ours on three months of SPX."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Measured, data, duration
from engine import load_market, load_model, load_study, run_study
from engine.core.arrays import Floats
from engine.data.market import Market

SAME_LOSS = 1e-5
"""Of a day's loss. Two searches stop at different places in a flat valley."""


def run() -> Iterator[Measured]:
    market = load_market(data("world/spx-2008-2011.csv"), data("world/sp500.csv"))
    (own,) = load_model(Path(__file__).with_name("_own_heston.py")).ids
    (ours, our_losses), (theirs, their_losses) = (_fits(market, id) for id in ("heston", own))
    gap = float(np.abs(their_losses / our_losses - 1).max())
    detail = (
        f"{duration(theirs)} against {duration(ours)} for {len(our_losses)} daily fits; "
        f"their losses agree to {gap:.0e}"
    )
    work = "A user's Fourier model"
    yield Measured(work, theirs / ours, "x as long", "at most", 6, detail, gap <= SAME_LOSS)


def _fits(market: Market, model: str) -> tuple[float, Floats]:
    """The seconds that the fits took, each at its best of three runs, and their losses."""
    study = load_study("league").with_models([model])
    study = study.replace(dates={"first": "2010-01-01", "last": "2010-03-31"}, analyses=[])
    runs = [run_study(market, study).priced.fits for _ in range(3)]
    return np.min([fits["seconds"] for fits in runs], axis=0).sum(), runs[0]["loss"].to_numpy()
