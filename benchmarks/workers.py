"""The league on a year of TXO with two workers beside one, both warmed up as in the window."""

from collections.abc import Iterator
from datetime import date
from time import perf_counter

import numpy as np

from benchmarks.harness import Measured, speed_up, txo_market
from engine import load_study
from engine.data.market import Market
from engine.study.results import Results
from engine.study.runner import Runner

REPEATS = 2


def run() -> Iterator[Measured]:
    market = txo_market()
    runs = [[_league(market, workers) for workers in (1, 2)] for _ in range(REPEATS)]
    one, two = np.min([[seconds for seconds, _ in pair] for pair in runs], axis=0)
    alone, shared = (results.priced for _, results in runs[0])
    is_same = alone.parameters.equals(shared.parameters) and all(
        np.array_equal(ours.prices[stage], theirs.prices[stage], equal_nan=True)
        for ours, theirs in zip(alone.models, shared.models, strict=True)
        for stage in alone.stages
    )
    agreement = f"parameters and prices {'identical' if is_same else 'differ'}"
    yield speed_up("league with two workers", two, "one", one, 1.7, agreement, is_same)


def _league(market: Market, workers: int) -> tuple[float, Results]:
    study = load_study("league").replace(
        dates={"first": date(2006, 1, 1), "last": date(2006, 12, 31)}
    )
    with Runner(workers) as runner:
        runner.warm_up()
        started = perf_counter()
        results = runner.run(market, study)
        return perf_counter() - started, results
