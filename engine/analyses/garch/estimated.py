"""A study's GARCH option models, each with its latest estimate."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.analyses.priced import ModelPrices
from engine.core.arrays import Dates
from engine.core.errors import NotEnoughDataError
from engine.models.base import Fit
from engine.models.garch_family.base import GarchModel


@dataclass(frozen=True, eq=False)
class Estimated:
    model: GarchModel
    prices: ModelPrices
    fit: Fit
    date: np.datetime64
    days: Dates
    """Of its window's quotes."""
    count: int
    """Of the estimates that the study made."""


def estimated(inputs: AnalysisInputs) -> list[Estimated]:
    """The models whose parameters were held over a window, in the study's order."""
    found = []
    for name, model in inputs.models.items():
        if isinstance(model, GarchModel) and name in inputs.fits:
            made = inputs.fits[name].estimates
            if fitted := [(each.fit, each.date, each.days) for each in made if each.fit]:
                found.append(Estimated(model, inputs.priced.model(name), *fitted[-1], len(fitted)))
    return found


def require_estimated(inputs: AnalysisInputs) -> list[Estimated]:
    if found := estimated(inputs):
        return found
    raise NotEnoughDataError(
        "No GARCH option model was estimated on a window of days. That needs the underlying's "
        "history, and a schedule that holds parameters"
    )
