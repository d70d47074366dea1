"""The quotes that several runs have in common."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd

from engine.analyses.losses import STATISTIC_OF
from engine.analyses.measures import STATISTICS, Errors
from engine.core.arrays import Ints
from engine.runtime.progress import checkpoint
from engine.sample.scoring import Scoring
from engine.study.results import Results

_CONTRACT = ["date", "time", "root", "expiry", "strike", "is_call", "volume"]


def shared_rows(runs: Sequence[Results]) -> list[Ints]:
    """For each run, its rows of the quotes that are in all of them, in the first run's order."""
    # Trades of one contract can share a second. Their prices tell them apart, if they are
    # of the same kind in every run, and after that their order.
    is_one_price = len({run.study.pricing.price for run in runs}) == 1
    keys = [*_CONTRACT, "price"] if is_one_price else _CONTRACT
    sides = []
    for place, run in enumerate(runs):
        checkpoint()
        quotes = run.priced.quotes
        side = quotes[keys].copy()
        if "premium" in quotes and is_one_price:  # which depends on the forward, unlike the quote
            side["price"] = (side["price"] + quotes["premium"]).astype(np.float32)
        side["turn"] = side.groupby(keys, dropna=False, observed=True, sort=False).cumcount()
        sides.append(side.assign(**{f"row {place}": np.arange(len(side))}))
    shared = reduce(lambda left, right: pd.merge(left, right, on=[*keys, "turn"]), sides)
    return [shared[f"row {place}"].to_numpy() for place in range(len(runs))]


def judged_in_both(first: Results, second: Results, scoring: Scoring) -> list[Ints]:
    """The shared rows on which every ranked model of both runs has an error by this loss."""
    runs, scale = (first, second), STATISTICS[STATISTIC_OF[scoring.judged_by]].scale
    rows = shared_rows(runs)
    is_judged = np.ones(len(rows[0]), bool)
    for run, own in zip(runs, rows, strict=True):
        is_judged &= np.isin(own, Errors(run.priced, run.priced.ranked_stage).usable(scale, own))
    return [np.sort(own[is_judged]) for own in rows]
