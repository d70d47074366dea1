"""Heston's parameters over a panel of SPX days, with a variance for each."""

import time
from collections.abc import Iterator

from benchmarks.harness import Measured, data
from engine import load_market, load_study
from engine.study.runner import Runner
from engine.study.spec import Study

_WHOLE_SPAN = {"kind": "in-sample", "window": "all", "states": "daily"}
_ROLLING = {"rule": "forecast", "train_days": 250, "train_step": 5, "refit_days": 20}


def run() -> Iterator[Measured]:
    market = load_market(quotes=data("world/spx-2008-2011.csv"), underlying=data("world/sp500.csv"))
    league = load_study("league").with_models(["heston"]).replace(analyses=[])
    wednesdays = league.filters.replace(weekday="wednesday")

    def measure(work: str, study: Study, target: float) -> Measured:
        """The whole run but for the filters: estimates, states, prices, deltas and tables."""
        seconds = []
        with Runner() as runner:
            for _ in range(3):
                started = time.process_time()
                results = runner.run(market, study)
                seconds.append(time.process_time() - started)
        detail = f"{len(results.priced.fits):,} days, RMSE {results.ranking['RMSE'][0]:.3f}"
        return Measured(work, min(seconds), "CPU s", "at most", target, detail)

    yield measure("SPX's Wednesdays", league.replace(filters=wednesdays, schedule=_WHOLE_SPAN), 1)
    yield measure("Rolling on 250 days", league.replace(schedule=_ROLLING), 10)
