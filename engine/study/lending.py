"""Take fits from an earlier run, such as one of a reopened project, and not make them again."""

from collections.abc import Iterable, Mapping

import numpy as np

from engine.core.errors import InputError
from engine.models.base import Model
from engine.sample.sample import Sample
from engine.study.fitting import Fitter
from engine.study.results import Results
from engine.study.spec import Study
from engine.version import VERSION

_VALUATION = ["date", "expiry", "strike", "is_call", "price", "spot", "forward", "rate", "years"]


def lend_fits(
    earlier: Iterable[Results],
    fitter: Fitter,
    study: Study,
    sample: Sample,
    models: Mapping[str, Model],
) -> None:
    """Only those that this run would repeat: of the same model, quotes and program."""
    wanted = {model.key: model for model in models.values() if not fitter.has(model)}
    for results in earlier:
        held = {key.encode(): name for name, key in results.store.keys.items()}
        if not (held.keys() & wanted.keys() and _fitted_alike(results, study, sample)):
            continue
        for key in held.keys() & wanted.keys():
            try:
                results.fit(held[key])
            except InputError:
                continue
            attempts = results.store.attempts(results.priced, held[key])
            fitter.adopt(wanted.pop(key), attempts, results.study.schedule.horizon)


def _fitted_alike(results: Results, study: Study, sample: Sample) -> bool:
    def terms(of: Study) -> object:
        schedule = of.schedule.replace(rule="as-fitted", horizon=1)
        return of.pricing, of.filters, of.span.first, of.span.last, schedule

    if results.version != VERSION or terms(results.study) != terms(study):
        return False
    quotes = sample.quotes.iloc[sample.earlier :].reset_index(drop=True)
    then, now = results.store.history, sample.history.through(results.priced.contracts.date[-1])
    return (
        results.sources == sample.valuation.market.sources
        and quotes[_VALUATION].equals(results.priced.quotes[_VALUATION])
        and np.array_equal(then.excess_returns, now.excess_returns, equal_nan=True)
    )
