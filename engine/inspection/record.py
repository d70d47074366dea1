"""What a run keeps so that its fits can price again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.core.arrays import as_days
from engine.models.attempt import Fits
from engine.sample.history import History


@dataclass(frozen=True, eq=False)
class FitRecord:
    fits: Mapping[str, Fits] = field(default_factory=dict)
    """By the id of their model."""
    history: History = field(default_factory=lambda: History.of(as_days([]), np.empty(0)))
    earlier: pd.DataFrame | None = None
    """The quotes that were fitted before the first date that was priced."""

    @classmethod
    def of(cls, inputs: AnalysisInputs) -> Self:
        earlier = inputs.sample.quotes.iloc[: inputs.sample.earlier]
        history, dates = inputs.sample.history, inputs.priced.dates
        return cls(
            inputs.fits,
            history.through(dates[-1]) if len(dates) else history[:0],
            earlier[earlier["date"].isin(inputs.priced.fits["date"])].reset_index(drop=True),
        )
