"""Regressions of what followed on what was forecast: Mincer-Zarnowitz, and encompassing."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from engine.analyses.estimates import estimate_with_t
from engine.analyses.forecasts.names import IMPLIED, SOURCES, Name, opening
from engine.analyses.forecasts.panel import ForecastPanel
from engine.core.arrays import Floats
from engine.core.values import Column, Table
from engine.presentation.prose import listed, p_value
from engine.stats.regression import INTERCEPT, LEVEL, Coefficient, Regression, regress

Scale: TypeAlias = Literal["log volatility", "volatility", "variance"]

_SCALES: dict[Scale, Callable[[Floats], Floats]] = {
    "log volatility": lambda variance: np.log(variance) / 2,
    "volatility": np.sqrt,
    "variance": np.positive,
}
_ALL, _APART = "All dates", "No overlap"
_FEWEST_APART = 10


def explain(
    panel: ForecastPanel, names: Sequence[Name], scale: Scale, sample: str = _ALL
) -> Regression:
    rows = slice(None, None, panel.overlap if sample == _APART else 1)
    scaled = _SCALES[scale]
    return regress(
        scaled(panel.realised[rows]),
        {name: scaled(panel.forecasts[name][rows]) for name in names},
        "newey-west",
        lags=panel.lags if sample == _ALL else None,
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
    if not (alone[name].p < LEVEL and alone[name].value > 0):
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
    return slope.p < LEVEL and slope.value > 0


def _named(names: Sequence[Name], conjunction: str) -> str:
    return listed((SOURCES[name].in_prose for name in names), conjunction)


def _mincer_zarnowitz(panel: ForecastPanel, scale: Scale, samples: Sequence[str]) -> Table:
    rows = list(product(samples, panel.forecasts))
    fits = [explain(panel, [name], scale, sample) for sample, name in rows]
    slopes = [fit[name] for fit, (_, name) in zip(fits, rows, strict=True)]
    unit = [
        Coefficient.of(slope.value - 1, slope.standard_error, fit.observations - 2).p
        for fit, slope in zip(fits, slopes, strict=True)
    ]
    joint = [np.nan if fit.left_out else fit.wald_p([0, 1]) for fit in fits]
    reading = "An unbiased forecast has an intercept of 0 and a slope of 1."
    if scale != "variance":
        reading = (
            "A slope of 1 says that the two move in step. On this scale even an unbiased forecast "
            "of variance fails the joint test a little, since realised variance is noisy."
        )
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
    )


def _encompassing(
    panel: ForecastPanel, scale: Scale, rows: Sequence[tuple[str, Name, Name]]
) -> Table:
    fits = [explain(panel, names, scale, sample) for sample, *names in rows]
    samples, implied, rivals = zip(*rows, strict=True)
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
    note = f"Newey-West errors, with {fits[0].lags} lags on all dates."
    if fits[-1].observations < len(panel.dates):
        note += (
            f" The sample without overlap takes one date in {panel.overlap}, from the first, "
            f"with {fits[-1].lags} lags."
        )
    return [note, *panel.notes]
