"""Runs of a chosen size, for timing what comes after the fitting."""

from dataclasses import replace
from datetime import date

import numpy as np

from engine import load_study, run_study, sample_market
from engine.study.results import Results


def sample_run(preset: str, first: date | None = None) -> Results:
    study = load_study(preset)
    study = study.replace(dates=study.dates.replace(first=first))
    return run_study(sample_market(), study, workers=1)


def with_quotes(results: Results, count: int) -> Results:
    """The run with its quotes repeated up to `count`, and noise that makes every price differ."""
    priced, random = results.priced, np.random.default_rng(0)
    rows = np.sort(random.integers(len(priced.quotes), size=count))
    quotes = priced.quotes.iloc[rows].reset_index(drop=True)
    quotes["strike"] += random.integers(-50, 50, count)
    models = tuple(
        replace(
            model,
            prices={s: p[rows] * random.normal(1, 0.02, count) for s, p in model.prices.items()},
            deltas=model.deltas[rows],
        )
        for model in priced.models
    )
    return replace(results, priced=replace(priced, quotes=quotes, models=models))
