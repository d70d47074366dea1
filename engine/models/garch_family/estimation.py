"""One GARCH model's estimate on a span of returns and a panel of options."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import FitError, NotEnoughDataError
from engine.models.filtered import window_state
from engine.models.fit import Fit, Values
from engine.models.garch_family.likelihood import (
    Box,
    Evaluator,
    Peak,
    Residuals,
    maximise,
    standard_errors,
)
from engine.models.loss import error_weights
from engine.sample.contracts import Quotes
from engine.sample.history import History

if TYPE_CHECKING:
    from engine.models.garch_family.base import Case, GarchModel, PanelPricer

Start: TypeAlias = Values
"""Some of a model's coordinates. The others take their declared starts."""

FIGURES = ("persistence", "long_run_volatility", "neutral_persistence", "neutral_volatility")
"""In a fit's state under "figures", with their standard errors under "figure_errors"."""

_NONE = np.empty(0)
_LEAST_EFFECT = 1.0  # of ℓ: what Akaike's criterion asks of one parameter


class Estimation:
    def __init__(self, model: "GarchModel", days: History, quotes: Quotes) -> None:
        self._model, self._days = model, days
        has_return = np.isfinite(days.returns)
        self.excess = days.excess_returns[has_return]
        self.variance = float(np.var(self.excess))
        if not self.variance > 1e-14:
            raise NotEnoughDataError("The returns do not vary")
        known = days.on(quotes.date, np.cumsum(has_return, dtype=float))
        usable = np.isfinite(known) & (error_weights(quotes, "vega") > 0)
        self._quotes, self._returns_known = quotes[usable], known[usable].astype(np.int64)
        self._rows = self._returns_known[np.unique(self._quotes.date, return_index=True)[1]]
        self._weights = error_weights(self._quotes, "vega")
        self._fits_returns = model.estimation != "options"
        self._fits_options = model.estimation != "returns"
        if self._fits_options and len(self._quotes) < (least := len(model.coordinates)):
            raise NotEnoughDataError(f"Needs {least} or more quotes on dates with a close")
        held = model.held_coordinates
        edges = [(held.get(c.name, c.lower), held.get(c.name, c.upper)) for c in model.coordinates]
        self._box = Box(*np.array(edges).T)

    def fit(self, starts: Sequence[Start]) -> Fit:
        """At the highest of the peaks above these starts."""
        is_rough = self._fits_options and self._model.has_rough_pricer
        evaluate = self._evaluator(rough=is_rough)
        peaks = [maximise(evaluate, self._point(start), self._box) for start in starts]
        peak = max(peaks, key=lambda found: found.residuals.likelihood)
        if is_rough:
            peak = maximise(self._evaluator(), peak.point, self._box)
        if peak.residuals.likelihood == -math.inf:
            raise FitError("No starting point gave a positive variance and finite prices")
        if not self._fits_options:
            # Without an effect the parameters are undetermined, and yet they would move prices.
            (flat,) = evaluate([point := self._point(self._model.constant_variance)])
            if flat.likelihood + _LEAST_EFFECT > peak.residuals.likelihood:
                fit = self._described(Peak(point, flat, converged=True))
                return replace(fit, note="The returns show no GARCH effect", standard_errors={})
        return self._described(peak)

    def _described(self, peak: Peak) -> Fit:
        model, point = self._model, peak.point
        values = self._values(point)
        is_stopped = ~self._box.is_inside(point) & (self._box.lower < self._box.upper)
        stopped = {c.name for c, stops in zip(model.coordinates, is_stopped, strict=True) if stops}
        stopped |= {p.name for p in model.parameters if values[p.name] in (p.lower, p.upper)}
        at_bound = tuple(name for name in (*values, "persistence") if name in stopped)
        days = self._returns_known if self._fits_options else np.empty(0, np.int64)
        errors = standard_errors(self._evaluator(), point, self._box, self._figures, days)
        of_values, of_figures = np.split(errors, [len(values)])
        figures = self._figures(point)[len(values) :]
        if "persistence" in at_bound and figures[0]:  # the bound alone then sets the long run
            figures[1] = of_figures[0] = of_figures[1] = np.nan
        (both,) = self._residuals([point], self._pricer if self._has_panel else None, True)
        options = both.options_likelihood if len(both.errors) else np.nan
        constant = -len(self.excess) / 2 * (math.log(2 * math.pi * self.variance) + 1)
        is_belied = self._fits_options and both.returns_likelihood < constant
        return Fit.of(
            values,
            note="A constant variance explains the returns better" if is_belied else "",
            loss=-peak.residuals.likelihood,
            converged=peak.converged,
            at_bound=at_bound,
            state=window_state(self._days, self.variance)
            | {"returns": len(self.excess), "quotes": len(both.errors)}
            | {"returns_likelihood": both.returns_likelihood, "options_likelihood": options},
            standard_errors={
                name: error
                for name, error in zip(values, of_values.tolist(), strict=True)
                if math.isfinite(error) and name not in at_bound
            },
        ).with_state(figures=figures, figure_errors=of_figures)

    @property
    def _has_panel(self) -> bool:
        """A daily estimate from returns is spared the pricing of options that it does not fit."""
        return self._fits_options or len(self._rows) > 1

    @cached_property
    def _pricer(self) -> "PanelPricer":
        return self._model.pricer(self._model.terms(self._quotes))

    def _evaluator(self, *, rough: bool = False) -> Evaluator:
        model, pricer = self._model, None
        if self._fits_options:
            pricer = model.pricer(model.terms(self._quotes), rough=True) if rough else self._pricer
        return partial(self._residuals, pricer=pricer, with_returns=self._fits_returns)

    def _residuals(
        self, points: Sequence[Floats], pricer: "PanelPricer | None", with_returns: bool
    ) -> list[Residuals]:
        model = self._model
        cases: list[Case] = []
        of_returns: list[tuple[Floats, Floats]] = []
        for values in map(self._values, points):
            path = model.path(values, self.excess, self.variance)
            variances = path @ np.ones(path.shape[1])
            if not 0 < variances.min() <= variances.max() < math.inf:
                if not cases:
                    return [Residuals(*np.full((3, 1), np.nan))] * len(points)
                cases.append(cases[0])  # a step onto such ground has no slope
                of_returns.append(of_returns[0])
                continue
            shocks = self.excess - model.mean_return(values, variances[:-1])
            cases.append((values, path[self._rows]))
            of_returns.append((shocks, variances[:-1]) if with_returns else (_NONE, _NONE))
        if pricer is None:
            return [Residuals(*each, _NONE) for each in of_returns]
        errors = (pricer(cases) - self._quotes.price) * self._weights
        return [Residuals(*each, own) for each, own in zip(of_returns, errors, strict=True)]

    def _point(self, start: Start) -> Floats:
        return np.array([start.get(each.name, each.start) for each in self._model.coordinates])

    def _values(self, point: Floats) -> dict[str, float]:
        names = (each.name for each in self._model.coordinates)
        return self._model.values_at(dict(zip(names, point.tolist(), strict=True)), self.variance)

    def _figures(self, point: Floats) -> Floats:
        """The parameters, and then `FIGURES`."""
        values = self._values(point)
        found = list(values.values())
        for neutral in (False, True):
            persistence, constant = self._model.reversion(values, neutral=neutral)
            variance = constant / (1 - persistence) if persistence < 1 else math.nan
            found += [persistence, math.sqrt(variance * self._days.days_a_year)]
        return np.array(found)
