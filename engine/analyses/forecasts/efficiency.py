"""Regressions of what followed on what was forecast: Mincer-Zarnowitz, and encompassing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from engine.analyses.estimates import estimate_with_t
from engine.analyses.forecasts.names import IMPLIED, SOURCES, Name, opening
from engine.analyses.forecasts.panel import ForecastPanel
from engine.analyses.readings import extent, significance
from engine.core.arrays import Floats
from engine.core.values import Column, Table
from engine.presentation.prose import counted, joined, listed, p_value
from engine.stats.forecast_tests import (
    coefficient_errors,
    rescaled,
    slope_test,
    unbiased_p,
    unit_slope_p,
)
from engine.stats.regression import INTERCEPT, LEVEL, Coefficient, Regression, regress

Scale: TypeAlias = Literal["log volatility", "volatility", "variance"]

_POWERS: dict[Scale, float] = {"log volatility": 0, "volatility": 0.5, "variance": 1}
_ALL, _APART = "All dates", "No overlap"
_FEWEST_APART = 10


def explain(
    panel: ForecastPanel, names: Sequence[Name], scale: Scale, sample: str = _ALL
) -> Regression:
    """Least squares. With the cosine variance, a slope's t and p are those of its score test."""
    realised, forecasts, overlap = _sample(panel, sample)
    power = _POWERS[scale]
    response = rescaled(realised, power)
    regressors: dict[str, Floats] = {name: rescaled(forecasts[name], power) for name in names}
    lags = panel.lags if sample == _ALL else None
    fit = regress(response, regressors, "newey-west", lags=lags)
    if panel.tests == "newey-west":
        return fit
    used = [name for name in names if name not in fit.left_out]
    tests = {INTERCEPT: Coefficient()}
    for name in used:
        beside = next((forecasts[other] for other in used if other != name), None)
        tests[name] = slope_test(realised, forecasts[name], beside, power, overlap)
    errors = coefficient_errors(response, [regressors[name] for name in used], overlap)
    coefficients = {
        name: replace(test, value=fit[name].value, standard_error=error)
        for (name, test), error in zip(tests.items(), errors, strict=True)
    }
    return replace(fit, coefficients=coefficients)


def _sample(panel: ForecastPanel, sample: str) -> tuple[Floats, dict[Name, Floats], int]:
    """What was realised, the forecasts, and with how many later rows a row overlaps."""
    rows = slice(None, None, panel.overlap if sample == _APART else 1)
    forecasts = {name: values[rows] for name, values in panel.forecasts.items()}
    return panel.realised[rows], forecasts, panel.overlap - 1 if sample == _ALL else 0


def _calibration(
    panel: ForecastPanel, name: Name, scale: Scale, sample: str, fit: Regression
) -> tuple[float, float]:
    """The p-values of a slope of 1, and of no bias at all."""
    if fit.left_out:
        return np.nan, np.nan
    if panel.tests == "newey-west":
        unit = Coefficient.of(fit[name].value - 1, fit[name].standard_error, fit.observations - 2)
        return unit.p, fit.wald_p([0, 1])
    realised, forecasts, overlap = _sample(panel, sample)
    return (
        unit_slope_p(realised, forecasts[name], _POWERS[scale], overlap),
        unbiased_p(realised, forecasts[name], overlap),
    )


def tables(panel: ForecastPanel, scale: Scale) -> Iterator[Table]:
    samples = [_ALL] + ([_APART] if panel.overlap > 1 and panel.windows >= _FEWEST_APART else [])
    yield _mincer_zarnowitz(panel, scale, samples)
    implied = [name for name in panel.forecasts if name in IMPLIED]
    rivals = [name for name in panel.forecasts if name not in IMPLIED]
    if rows := list(product(samples, implied, rivals)):
        yield _encompassing(panel, scale, rows)


def information(panel: ForecastPanel, scale: Scale) -> str:
    """Whether the first implied forecast foresees anything, and whether past returns add to it."""
    name = next(iter(panel.forecasts))
    alone = explain(panel, [name], scale)
    share = f"{alone.r_squared:.0%} of the variation"
    start = f"{opening(name)} explains {share} in the {scale} that followed"
    if panel.is_too_short:
        return f"{start}, over too few windows to test."
    if not _adds(alone[name]):
        return f"{start}, which is no evidence that it foresees it."
    rivals = [rival for rival in panel.forecasts if rival not in IMPLIED]
    if name not in IMPLIED or not rivals:
        return f"{start} ({p_value(alone[name].p)})."
    fits = {rival: explain(panel, [name, rival], scale) for rival in rivals}
    adding = [rival for rival, fit in fits.items() if _adds(fit[rival])]
    covering = [rival for rival, fit in fits.items() if not _adds(fit[name])]
    if not covering and adding == rivals:
        return f"{start}. It knows something that past returns do not, and they add to it in turn."
    own = (
        f"It adds nothing significant to {_named(covering, 'or')}"
        if covering
        else "It knows something that past returns do not"
    )
    if adding:
        verb = "adds" if len(adding) == 1 else "add"
        return f"{start}. {own}, and {_named(adding, 'and')} {verb} to it."
    return f"{start}. {own}, and no rival adds to it."


def _adds(slope: Coefficient) -> bool:
    return slope.p < LEVEL and slope.value > 0 and slope.t > 0


def _named(names: Sequence[Name], conjunction: str) -> str:
    return listed((SOURCES[name].in_prose for name in names), conjunction)


def _mincer_zarnowitz(panel: ForecastPanel, scale: Scale, samples: Sequence[str]) -> Table:
    rows = list(product(samples, panel.forecasts))
    fits = [explain(panel, [name], scale, sample) for sample, name in rows]
    slopes = [fit[name] for fit, (_, name) in zip(fits, rows, strict=True)]
    unit, joint = np.transpose(
        [
            _calibration(panel, name, scale, sample, fit)
            for fit, (sample, name) in zip(fits, rows, strict=True)
        ]
    )
    count, names = len(panel.forecasts), [SOURCES[name].in_prose for name in panel.forecasts]
    reading = "An unbiased forecast has an intercept of 0 and a slope of 1."
    if scale != "variance":
        reading = (
            "A slope of 1 says that the two move in step. On this scale even an unbiased forecast "
            "of variance has an intercept, since realised variance is noisy."
        )
    if panel.tests == "cosine":
        reading += (
            " The test of a slope of 1 asks whether the errors in variance move with the forecast. "
            "The joint test, the same on every scale, asks that and whether realised over forecast "
            "variance averages 1."
        )
    elif scale != "variance":
        reading += " So it fails the joint test."
    return Table(
        f"Mincer-Zarnowitz, {scale}",
        [
            Column.of("Sample", [sample for sample, _ in rows], "text"),
            Column.of("Forecast", [SOURCES[name].title for _, name in rows], "text"),
            *_estimates("Intercept", [fit[INTERCEPT] for fit in fits]),
            *_estimates("Slope", slopes),
            Column.of("p (slope = 1)", unit, decimals=4),
            Column.of("p (0 and 1)", joint, decimals=4),
            *_goodness(fits),
        ],
        [f"Realised {scale} on each forecast of it. {reading}", *_notes(panel, fits)],
        intro=joined(
            f"This table regresses the {scale} that followed on each forecast of it.",
            extent(
                "On all dates, R²", Column.of("", [fit.r_squared for fit in fits[:count]]), names
            ),
            ""
            if panel.is_too_short
            else significance("the slope differs from 1", unit[:count], names),
        ),
    )


def _encompassing(
    panel: ForecastPanel, scale: Scale, rows: Sequence[tuple[str, Name, Name]]
) -> Table:
    fits = [explain(panel, names, scale, sample) for sample, *names in rows]
    samples, implied, rivals = zip(*rows, strict=True)
    whole = [(fit, row[1:]) for fit, row in zip(fits, rows, strict=True) if row[0] == _ALL]
    adding = [sum(_adds(fit[pair[side]]) for fit, pair in whole) for side in (0, 1)]
    counts = (
        f"On all dates, the implied forecast adds to its rival in {adding[0]} of "
        f"{counted(len(whole), 'pair')}, and the rival adds to it in {adding[1]}, each by its own "
        "test at 5%."
    )
    return Table(
        f"Encompassing, {scale}",
        [
            Column.of("Sample", samples, "text"),
            Column.of("Implied", [SOURCES[name].title for name in implied], "text"),
            Column.of("Rival", [SOURCES[name].title for name in rivals], "text"),
            *_estimates("Intercept", [fit[INTERCEPT] for fit in fits]),
            *_estimates("Implied slope", [fit[n] for fit, n in zip(fits, implied, strict=True)]),
            *_estimates("Rival slope", [fit[n] for fit, n in zip(fits, rivals, strict=True)]),
            *_goodness(fits),
        ],
        [
            f"Realised {scale} on two forecasts at once. One encompasses the other if the other's "
            "slope is 0.",
            *_notes(panel, fits),
        ],
        intro=joined(
            f"This table regresses the {scale} that followed on two forecasts at once.",
            "There are too few windows to test them." if panel.is_too_short else counts,
        ),
    )


def _estimates(title: str, estimates: Sequence[Coefficient]) -> list[Column]:
    values, _ = estimate_with_t(title, estimates, "number", 4)
    return [
        values,
        Column.of(f"s.e. ({title})", values.standard_errors, decimals=4, supports=title),
    ]


def _goodness(fits: Sequence[Regression]) -> list[Column]:
    return [
        Column.of("R²", [fit.r_squared for fit in fits], decimals=4),
        Column.of("Dates", [fit.observations for fit in fits], "integer"),
    ]


def _notes(panel: ForecastPanel, fits: Sequence[Regression]) -> list[str]:
    note = f"On all dates, by {panel.errors_in_words}."
    if fits[-1].observations < len(panel.dates):
        lags = f", with {fits[-1].lags} lags" if panel.tests == "newey-west" else ""
        note += (
            f" The sample without overlap takes one date in {panel.overlap}, from the first{lags}."
        )
    if panel.tests == "cosine":
        note += (
            " Stars and p-values come from scores under each null, on errors relative to the "
            "forecast (Patton and Sheppard, 2009). Trust them before the standard errors, which "
            "are too small for a target so skewed."
        )
    return [note, *panel.notes]
