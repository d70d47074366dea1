"""Fit the first preset's models to a small day, so that its run waits for no import or compiler."""

from collections.abc import Callable
from importlib import import_module

from engine.analyses.registry import ANALYSES
from engine.data.simulated import sample_market
from engine.runtime.progress import Progress, checkpoint, silent
from engine.runtime.store import Store
from engine.sample.dates import Schedule, Span
from engine.sample.rules import Filters, Pricing
from engine.sample.sample import draw_sample
from engine.sample.valuation import value_quotes
from engine.study.entrants import entrants_of
from engine.study.files import FIRST_PRESET, load_study
from engine.study.fitting import Fitter
from engine.study.workers import Workers

_ACTIVITY = "Preparing the engine"
_SLOW_IMPORTS = ("scipy.stats", "statsmodels.regression.linear_model")


def warm_up(workers: Workers, progress: Progress, compiling: Callable[[], None]) -> None:
    progress(0.0, _ACTIVITY)
    # One process compiles first, and the others, and this one, then find the kernels cached.
    for share, count in ((0.6, 1), (0.8, workers.count)):
        for _ in workers.map(_exercise, [None] * count, compiling):
            pass
        progress(share, _ACTIVITY)
    _exercise(None)
    ANALYSES.classes  # noqa: B018 - reading it imports the analyses
    for module in _SLOW_IMPORTS:
        checkpoint()
        import_module(module)
    progress(1.0, _ACTIVITY)


def _exercise(_: None) -> None:
    valuation = value_quotes(sample_market(), Pricing())
    last = valuation.quotes["date"].iloc[-1].date()
    sample = draw_sample(valuation, Filters(out_of_the_money=True, min_days=7), Span(last, last))
    models = [entrant.model for entrant in entrants_of(load_study(FIRST_PRESET))]
    Fitter(sample, Schedule(), Store(None)).fit(models, Workers(1), silent, lambda: None)
