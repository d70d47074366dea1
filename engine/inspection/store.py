"""What a run keeps so that its fits can price again, besides their parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from engine.analyses.base import AnalysisInputs
from engine.analyses.priced import Priced
from engine.core.arrays import as_days
from engine.models.attempt import Attempt
from engine.models.base import Fit
from engine.sample.history import History

FitName: TypeAlias = tuple[str, np.datetime64]
"""A model's id, and the date of its fit."""


@dataclass(frozen=True, eq=False)
class FitStore:
    history: History = field(default_factory=lambda: History.of(as_days([]), np.empty(0)))
    earlier: pd.DataFrame | None = None
    """The quotes that were fitted before the first date that was priced."""
    states: Mapping[FitName, Mapping[str, Any]] = field(default_factory=dict)
    details: Mapping[FitName, Any] = field(default_factory=dict)
    """No project saves these."""
    keys: Mapping[str, str] = field(default_factory=dict)
    """By id, the `key` of each model as it was run."""

    @classmethod
    def of(cls, inputs: AnalysisInputs) -> Self:
        fits = {
            (name, attempt.date): attempt.fit
            for name, attempts in inputs.attempts.items()
            for attempt in attempts
            if attempt.fit
        }
        earlier = inputs.sample.quotes.iloc[: inputs.sample.earlier]
        history, dates = inputs.sample.history, inputs.priced.contracts.date
        return cls(
            history.through(dates[-1]) if len(dates) else history[:0],
            earlier[earlier["date"].isin(inputs.priced.fits["date"])].reset_index(drop=True),
            {name: fit.state for name, fit in fits.items() if fit.state},
            {name: fit.detail for name, fit in fits.items() if fit.detail is not None},
            {name: model.key.decode() for name, model in inputs.models.items()},
        )

    def attempts(self, priced: Priced, model: str, on: Any = None) -> Iterator[Attempt]:
        """A model's attempts as the run made them: that of one date, or all in order."""
        fits, parameters = (
            frame[frame["model"] == model]
            for whole in (priced.fits, priced.parameters)
            for frame in [whole if on is None else whole[whole["date"] == on]]
        )
        groups = _groups_by_date(parameters)
        for date, row in zip(as_days(fits["date"]), fits.itertuples(), strict=True):
            fit = None
            if date in groups or row.status in ("fitted", "not converged"):
                fit = Fit(
                    groups.get(date, {"": {}}),
                    row.loss,
                    row.status != "not converged",
                    tuple(filter(None, row.at_bound.split(", "))),
                    row.reason,
                    self.details.get((model, date)),
                    self.states.get((model, date), {}),
                )
            yield Attempt(date, row.status, fit, row.reason, row.quotes, row.seconds)


def _groups_by_date(parameters: pd.DataFrame) -> dict[Any, dict[str, dict[str, float]]]:
    found: dict[Any, dict[str, dict[str, float]]] = {}
    columns: Sequence[Any] = [parameters[name].tolist() for name in ("group", "parameter", "value")]
    for date, group, name, value in zip(as_days(parameters["date"]), *columns, strict=True):
        found.setdefault(date, {}).setdefault(group, {})[name] = value
    return found
