from datetime import date

import numpy as np
import pytest

from engine import run_study, sample_market
from engine.inspection.day import Day
from engine.inspection.restored import RestoredFit
from engine.models.base import Fit
from tests.builders import history_of, known, quick_choices, quoted, study_of


@pytest.fixture(scope="session")
def every_model():
    """Two dates of the sample market, and the date before them."""
    study = study_of(
        quick_choices(),
        filters={"min_days": 7, "max_days": 100, "min_moneyness": 0.92, "max_moneyness": 1.06},
        dates={"first": date(2024, 4, 16), "last": date(2024, 4, 17)},
    )
    return run_study(sample_market(), study)


@pytest.fixture
def restored():
    """A model on made-up quotes: at given values, or fitted to given prices."""

    def make(model, contracts, values=None, prices=None, history=None):
        history = history_of() if history is None else history
        if prices is None:
            prices = model.price(Fit.of(values), contracts, history)
        quotes = quoted(contracts, prices)
        fit = model.fit(known(quotes, history)) if values is None else Fit.of(values)
        day = Day(quotes, np.full(len(quotes), "", object), None, history)
        return RestoredFit(model.id, model.name, model.colour, model, fit, quotes, day)

    return make
