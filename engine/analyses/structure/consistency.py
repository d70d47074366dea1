"""Bakshi, Cao and Chen's check: does the variance move as the prices say that it will?"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.core.arrays import Floats, as_days
from engine.core.errors import NotEnoughDataError
from engine.core.values import Column, Finding, Output, Table
from engine.models.factors import FactorModel
from engine.presentation.method import Method
from engine.presentation.prose import listed
from engine.presentation.references import BAKSHI_CAO_CHEN
from engine.stats.long_run import cosine_mean_test
from engine.stats.regression import Coefficient

_FEWEST_STEPS = 20
_LEVEL = 0.05
_NEAR_ZERO = 0.05  # of the median variance: dividing by less would let one step decide σ


class Comparison(NamedTuple):
    implied: float
    """The median over the days."""
    of_path: float
    gap: Coefficient
    """The path's figure less the implied one."""


class Check(NamedTuple):
    steps: int
    sigma: Comparison
    rho: Comparison
    feller: float
    """The share of days on which some factor breaks Feller's condition."""


class Consistency(Analysis, frozen=True, kw_only=True):
    id = "consistency"
    name = "Consistency of the variance"
    summary = "The σ and ρ that prices imply, against those of the fitted variance's own path."
    section = "estimates"

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return any(
            isinstance(inputs.models[name], FactorModel) and fits.estimates and _check(inputs, name)
            for name, fits in inputs.fits.items()
        )

    def methodology(self) -> Method:
        return Method.of(
            "A change of measure leaves $σ$ and $ρ$ as they are, so those that prices imply "
            f"should match the path of the fitted variance $v$, as {BAKSHI_CAO_CHEN.cited} check. "
            r"The path's $σ$ is the standard deviation of $Δv / \sqrt{v\,Δt}$, and its $ρ$ is the "
            r"correlation of that with the log return over $\sqrt{v}$.",
            BAKSHI_CAO_CHEN,
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        checks = {
            inputs.priced.model(name).name: check
            for name, model in inputs.models.items()
            if isinstance(model, FactorModel) and (check := _check(inputs, name))
        }
        if not checks:
            raise NotEnoughDataError(
                f"Needs Heston, Bates or double Heston, fitted on over {_FEWEST_STEPS} days"
            )
        found = list(checks.values())
        yield Table(
            self.heading,
            [
                Column.of("Model", list(checks), "text"),
                Column.of("Steps", [check.steps for check in found], "integer"),
                *_columns("σ", [check.sigma for check in found]),
                *_columns("ρ", [check.rho for check in found]),
                Column.of("Feller fails", [check.feller for check in found], "percent", decimals=0),
            ],
            [
                "Implied figures are medians over the days, and are those of the total variance "
                "against the whole return where a model has two factors or jumps. Stars test the "
                "path's figure against the implied one, taken as known, with the cosine variance.",
                "A step is from one fit to the next. None crosses a gap, or starts from a variance "
                f"under {_NEAR_ZERO:.0%} of its median. Noise in the fitted "
                "variance, and any change of the parameters, raise the path's σ and weaken its ρ.",
                "Feller's condition, 2κθ ≥ σ², keeps a variance from reaching zero.",
            ],
            intro="This table asks whether the fitted variance moves as the prices say that it "
            f"will. {_finding(checks)}",
        )
        yield Finding(_finding(checks))


def _check(inputs: AnalysisInputs, name: str) -> Check | None:
    model, history = inputs.models[name], inputs.sample.history
    days = [(day.date, day.fit) for day in inputs.fits[name].days if day.fit]
    if not isinstance(model, FactorModel) or len(days) <= _FEWEST_STEPS:
        return None
    dates = as_days([date for date, _ in days])
    factors = [[[fit[each] for each in factor] for factor in model.factors] for _, fit in days]
    v, kappa, theta, sigma, rho = np.array(factors).transpose(2, 0, 1)
    variance, shocks = v.sum(axis=1), np.sqrt((sigma**2 * v).sum(axis=1))
    whole = variance + [model.jump_variance(fit) for _, fit in days]

    spots = inputs.sample.quotes.groupby("date")["spot"].last().reindex(dates).to_numpy()
    lengths = np.diff(np.searchsorted(inputs.market.calendar.days, dates))
    root = np.sqrt(variance[:-1] * lengths / history.days_a_year_on(dates[1:]))
    changes, returns = np.diff(variance) / root, np.diff(np.log(spots)) / root
    used = (lengths <= np.median(lengths)) & np.isfinite(changes + returns)
    used &= variance[:-1] > _NEAR_ZERO * np.median(variance)
    changes, returns = changes[used], returns[used]
    if used.sum() < _FEWEST_STEPS or not (changes.std() and returns.std()):
        return None
    x, y = ((each - each.mean()) / each.std() for each in (changes, returns))
    spread, correlation = float(changes.std()), float(np.mean(x * y))
    return Check(
        int(used.sum()),
        _compared(shocks / np.sqrt(variance), spread, spread * (x**2 - 1) / 2),
        _compared(
            (rho * sigma * v).sum(axis=1) / (shocks * np.sqrt(whole)),
            correlation,
            x * y - correlation * (x**2 + y**2) / 2,
        ),
        float((2 * kappa * theta < sigma**2).any(axis=1).mean()),
    )


def _compared(implied: Floats, of_path: float, influence: Floats) -> Comparison:
    """`influence` is how each step moves the path's figure, to first order."""
    median = float(np.median(implied))
    return Comparison(median, of_path, cosine_mean_test(of_path - median + influence))


def _columns(symbol: str, rows: list[Comparison]) -> list[Column]:
    word = {"σ": "sigma", "ρ": "rho"}[symbol]
    return [
        Column.of(
            f"Implied {word}", [r.implied for r in rows], decimals=2, group=symbol, label="Implied"
        ),
        Column.of(
            f"Path's {word}",
            [row.of_path for row in rows],
            decimals=2,
            group=symbol,
            label="Path",
            standard_errors=np.array([row.gap.standard_error for row in rows]),
            p_values=np.array([row.gap.p for row in rows]),
        ),
    ]


def _finding(checks: dict[str, Check]) -> str:
    """At 5% for each model, which its two tests share."""
    apart = [
        name for name, each in checks.items() if min(each.sigma.gap.p, each.rho.gap.p) < _LEVEL / 2
    ]
    name = apart[0] if apart else next(iter(checks))
    sigma, rho = checks[name].sigma, checks[name].rho
    figures = (
        f"For {name}, prices imply σ = {sigma.implied:.2f} and ρ = {rho.implied:.2f}, and the "
        f"path of its variance gives {sigma.of_path:.2f} and {rho.of_path:.2f}"
    )
    if not apart:
        return f"{figures}. No model's path is shown to contradict its prices."
    others = (
        listed(apart[1:]) if len(apart) < 4 else f"{len(apart) - 1} more of {len(checks)} models"
    )
    also = f" The same holds for {others}." if apart[1:] else ""
    return f"{figures}: they differ by more than noise.{also}"
