"""The windows of quotes that are studied as a whole: each calendar month, or all of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np

from engine.analyses.base import AnalysisInputs
from engine.analyses.regressions.repeats import notes_on_repeats
from engine.core.errors import FitError, NotEnoughDataError
from engine.models.base import Fit, Model
from engine.models.cells import CellModel
from engine.presentation.prose import listed
from engine.runtime.progress import checkpoint
from engine.sample.classes import expiry_names, moneyness_names
from engine.sample.contracts import Quotes

T = TypeVar("T")
M = TypeVar("M", bound=Model)

_MONTHS_NAMED = 6


@dataclass(frozen=True, eq=False)
class Window:
    inputs: AnalysisInputs
    quotes: Quotes

    def fit(self, model: CellModel) -> Fit:
        """The run's own fit, if it was made to just these quotes, and otherwise a new one."""
        panel = model.panel(self.quotes)
        if self.inputs.models.get(model.id) == model and not model.shortfall(panel):
            for attempt in self.inputs.attempts[model.id]:
                is_same = (attempt.date, attempt.quotes) == (self.quotes.date[-1], len(self.quotes))
                if is_same and attempt.fit:
                    return attempt.fit
        return model.fit_panel(panel)


@dataclass(frozen=True, eq=False)
class ByWindow(Generic[T]):
    found: Mapping[str, T]
    """By month, or under "" where the quotes are one window."""
    notes: Sequence[str]
    """What every table made from these must say, such as the months that gave nothing."""

    @property
    def is_single(self) -> bool:
        return "" in self.found


def each_window(inputs: AnalysisInputs, study: Callable[[Window], T]) -> ByWindow[T]:
    """A window that cannot be studied costs that window alone, unless it is every one."""
    quotes = Quotes.from_columns(inputs.priced.quotes)
    months, starts = np.unique(quotes.date.astype("datetime64[M]"), return_index=True)
    is_single = len(months) == 1 or inputs.schedule.fitted_window == "all"
    names, starts = ([""], starts[:1]) if is_single else (months.astype(str).tolist(), starts)
    found: dict[str, T] = {}
    failed: dict[str, list[str]] = {}
    for name, (start, stop) in zip(names, pairwise([*starts, len(quotes)]), strict=True):
        checkpoint()
        try:
            found[name] = study(Window(inputs, quotes[start:stop]))
        except (NotEnoughDataError, FitError) as error:
            failed.setdefault(str(error), []).append(name)
    if not found:
        raise NotEnoughDataError(max(failed, key=lambda reason: len(failed[reason])))
    missing = [f"No result for {_some(months)}. {reason}." for reason, months in failed.items()]
    return ByWindow(found, missing + notes_on_repeats(inputs.priced))


def _some(months: Sequence[str]) -> str:
    others = len(months[_MONTHS_NAMED:])
    return listed([*months[:_MONTHS_NAMED], *([f"{others} more"] if others else [])])


def study_model(inputs: AnalysisInputs, kind: type[M]) -> M:
    """With the study's settings for it, or with its defaults if the study does not have it."""
    model = inputs.models.get(kind.id)
    return model if isinstance(model, kind) else kind()


def cell_labels(model: CellModel) -> dict[str, list[str]]:
    return {
        "Moneyness": moneyness_names("S/K", model.edges),
        "Expiry": expiry_names(model.expiries),
    }


def cell_note(model: CellModel) -> str:
    return (
        f"Cells follow the settings of the model '{model.id}'. S is net of dividends. Expiry 1 is "
        f"the window's earliest expiry date, and expiry {model.expiries} takes all later ones too."
    )
