"""Joint estimates of GARCH option models on SPX's Wednesdays, against figures computed apart."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Measured, data
from engine import Known, Quotes, load_market, load_study
from engine.models.component import ComponentGarch
from engine.models.hn import HestonNandi
from engine.models.loss import loss_errors
from engine.models.ngarch import NGarch
from engine.sample.dates import Span
from engine.sample.sample import draw_sample
from engine.sample.valuation import value_quotes

_WINDOW = 4713  # returns from 1990 to the first Wednesday
_CASES = (  # the model, its starts, the CPU seconds for each, and the reference RMSE
    (HestonNandi(estimation="joint", window=_WINDOW), 2, 2, 4.82),
    (ComponentGarch(estimation="joint", window=_WINDOW), 3, 2, 4.42),
    (NGarch(estimation="joint", window=_WINDOW), 1, 6, 5.22),
)


def run() -> Iterator[Measured]:
    market = load_market(quotes=data("world/spx-2008-2011.csv"), underlying=data("world/sp500.csv"))
    study = load_study("garch-family")
    wednesdays = study.filters.replace(weekday="wednesday")
    sample = draw_sample(value_quotes(market, study.pricing), wednesdays, Span())
    quotes = Quotes.from_columns(sample.quotes)
    known = Known(quotes, sample.history.through(quotes.date[-1]))
    for model, starts, target, reference in _CASES:
        model.replace(estimation="returns").estimate_parameters(known)  # compiles the kernels
        started = time.process_time()
        fit = model.estimate_parameters(known)
        seconds = (time.process_time() - started) / starts
        errors = loss_errors(quotes, model.price(fit, quotes, known.history), "price")
        rmse = float(np.sqrt(np.mean(errors**2)))
        detail = f"{len(np.unique(quotes.date))} dates, RMSE {rmse:.2f} against {reference}"
        agrees = abs(rmse / reference - 1) < 0.05
        yield Measured(model.name, seconds, "CPU s a start", "at most", target, detail, agrees)
