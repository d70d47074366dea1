"""All the fits of a run, each restored when it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import Dates, as_days
from engine.core.errors import CancelledError, InputError
from engine.inspection.day import Day
from engine.inspection.record import FitRecord
from engine.inspection.restored import RestoredFit
from engine.models.base import Model
from engine.sample.contracts import Quotes

_SAME_PRICE = 1e-7  # of the forward


class NeedsNewRunError(InputError):
    """What was saved of a fit no longer gives the run's prices."""


@dataclass(frozen=True, eq=False)
class RunFits:
    priced: Priced
    record: FitRecord
    model_of: Callable[[str], Model]
    """From an id of the run. One that this installation lacks is an InputError."""

    @cached_property
    def dates(self) -> Dates:
        """The dates of the fits whose quotes are at hand."""
        quoted = [self.priced.contracts.date, as_days(self._earlier["date"])]
        return np.intersect1d(as_days(self.priced.fits["date"]), np.concatenate(quoted))

    def position(self, date: np.datetime64) -> int:
        """In `dates`, of the fit that saw this date, or else of the latest before it."""
        later = int(np.searchsorted(self.dates, date))
        if later < len(self.dates):
            count = self.priced.fits["quotes"][self.priced.fits["date"] == self.dates[later]].max()
            seen = self._seen(self.dates[later], count)[0]
            if len(seen) and as_days(seen["date"])[0] <= date:
                return later
        return max(later - 1, 0)

    def latest(self, model: str, date: np.datetime64 | None = None) -> RestoredFit:
        """The last that gave parameters, on or before the date."""
        own, fits = self._model(model), self.priced.fits
        fits = fits[(fits["model"] == own.id) & fits["status"].isin(["fitted", "not converged"])]
        dates = as_days(fits["date"])
        if not len(dates):
            reason = next(iter(own.aside.values()), "")
            raise InputError(f"{own.name} has no fit in this run. {reason}".strip())
        if date is not None and date < dates[0]:
            raise InputError(
                f"{own.name} has no fit on or before {date}. "
                f"Its fits run from {dates[0]} to {dates[-1]}."
            )
        return self.on(own.id, dates[-1] if date is None else dates[dates <= date][-1])

    def on(self, model: str, date: np.datetime64) -> RestoredFit:
        """It is checked against the run's own prices, and refused if it does not give them."""
        own = self._model(model)
        days = self.record.fits[own.id].days if own.id in self.record.fits else ()
        attempt = next((each for each in days if each.date == date), None)
        if attempt is None or attempt.fit is None:
            reason = attempt.reason if attempt else next(iter(own.aside.values()), "")
            verb = "failed" if attempt and attempt.status == "failed" else "was not fitted"
            raise InputError(f"{own.name} {verb} on {date}. {reason}".strip())
        frame, first = self._seen(date, attempt.quotes)
        seen = Quotes.from_columns(frame)
        today = np.flatnonzero(seen.date == date)
        roots, rows = frame["root"].to_numpy()[today], None if first is None else first + today
        day = Day(seen[today], roots, rows, self.record.history.through(date), self.priced.unit)
        model_as_run = self.model_of(own.id)
        restored = RestoredFit(own.id, own.name, own.colour, model_as_run, attempt.fit, seen, day)
        if attempt.status == "failed" and not _gives_its_prices(restored, own):
            raise InputError(f"{own.name} failed on {date}. {attempt.reason}")
        if not _gives_its_prices(restored, own):
            raise NeedsNewRunError(
                f"{own.name} needs a new run: what was saved of its fits does not give this "
                "run's prices. Run the study again."
            )
        return restored

    def in_need_of_a_run(self) -> list[str]:
        """The names of the models whose fits cannot be restored."""
        names = []
        for model in self.priced.models:
            try:
                self.latest(model.id)
            except InputError as error:
                if isinstance(error, NeedsNewRunError):
                    names.append(model.name)
        return names

    def _model(self, wanted: str) -> ModelPrices:
        for model in self.priced.models:
            if wanted in (model.id, model.name):
                return model
        known = ", ".join(model.id for model in self.priced.models)
        raise InputError(f"This run has no model called '{wanted}'. It has: {known or 'none'}.")

    @property
    def _earlier(self) -> pd.DataFrame:
        return self.priced.quotes[:0] if self.record.earlier is None else self.record.earlier

    def _seen(self, date: np.datetime64, count: int) -> tuple[pd.DataFrame, int | None]:
        """A fit's quotes, and the row at which they start if they are among those priced."""
        if stop := int(np.searchsorted(self.priced.contracts.date, date, side="right")):
            start = max(stop - count, 0)
            return self.priced.quotes.iloc[start:stop], start
        return self._earlier[self._earlier["date"] == date], None


def _gives_its_prices(restored: RestoredFit, own: ModelPrices) -> bool:
    day = restored.day
    try:
        prices = restored.prices(day.quotes.without_prices())
    except CancelledError:
        raise
    except Exception:  # a model that kept something in memory alone may fail in any way
        return False
    if day.rows is None:
        return True
    tolerance = _SAME_PRICE * day.quotes.forward
    return bool(np.isclose(prices, own.prices["in-sample"][day.rows], 0, tolerance, True).all())
