"""The surface on any date, its shape through time, and its principal components."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analyses.readings import course, introduced
from engine.analyses.surface.components import Components
from engine.analyses.surface.grid import SurfaceGrid
from engine.analyses.surface.shape import Shape, tenor_name
from engine.core.arrays import Array, Dates, Floats
from engine.core.values import Axis, Figure, Series
from engine.presentation import palette

_DATE, _VOLATILITY = Axis("Date"), Axis("Implied volatility (% a year)", percent=True)
_DIFFERENCE = Axis("Difference in volatility (% a year)", percent=True)


def surface(grid: SurfaceGrid, *, leads: bool) -> Figure:
    axis, x, volatility = _by_strike(grid, grid.volatility)
    dates = grid.dates.repeat(len(x))
    frames = [
        Series(name, np.tile(x, len(grid.dates)), y.ravel(), colour=colour, dates=dates)
        for name, colour, y in _by_tenor(grid, volatility)
    ]
    date = fullest_date(grid.dates, grid.is_known.sum(axis=(1, 2)))
    notes = [f"The surface on {date}, with strikes rising to the right."]
    figure = Figure(
        "Surface on one date",
        axis,
        _VOLATILITY,
        [],
        notes=notes,
        headline=leads,
        frames=frames,
        date=date,
    )
    figure = figure.on(date)
    drawn = np.concatenate([each.y for each in figure.series])
    return introduced(
        figure,
        f"This figure shows the surface on {date}, with a line for each tenor. Its volatilities "
        f"run from {np.nanmin(drawn):.1%} to {np.nanmax(drawn):.1%}.",
    )


def fullest_date(dates: Dates, counts: Array) -> str:
    """The latest of those that have the most to show."""
    return str(dates[counts == counts.max()][-1])


def through_time(grid: SurfaceGrid) -> Iterator[Figure]:
    shape = Shape(grid)
    base = shape.main_tenor
    slopes = shape.level - shape.level[:, [base]]
    slopes[:, base] = np.nan
    for title, axis, values, note in (
        ("Level", _VOLATILITY, shape.level, f"Volatility {shape.level_name}."),
        ("Skew", _DIFFERENCE, shape.skew, f"The {shape.skew_name}."),
        (
            "Term structure",
            _DIFFERENCE,
            slopes,
            f"Volatility {shape.level_name}, less that at {tenor_name(grid.tenors[base])}.",
        ),
    ):
        lines = [Series(name, grid.dates, y, colour=c) for name, c, y in _by_tenor(grid, values)]
        if lines and len(grid.dates) > 1:
            yield introduced(
                Figure(f"{title} through time", _DATE, axis, lines, notes=[note]),
                f"This figure follows the surface's {title.lower()}.",
                course(f"At {lines[0].name}, it", lines[0], axis),
            )


def components(grid: SurfaceGrid, found: Components) -> Iterator[Figure]:
    axis, x, moves = _by_strike(grid, found.moves)
    for place, share in enumerate(found.shares):
        lines = [Series(name, x, y[0], colour=c) for name, c, y in _by_tenor(grid, moves[[place]])]
        note = f"The move of one standard deviation. It explains {share:.1%} of the variance."
        change = Axis("Change in volatility (% a year)", percent=True)
        yield introduced(
            Figure(f"Principal component {place + 1}", axis, change, lines, notes=[note]),
            f"This figure shows the move that explains {share:.1%} of the variance. It changes "
            f"volatility by {np.nanmin(moves[place]):z.2%} to {np.nanmax(moves[place]):z.2%}.",
            appendix=place > 0,
        )


def _by_tenor(grid: SurfaceGrid, values: Floats) -> Iterator[tuple[str, str, Floats]]:
    """The name, the colour and the values of each tenor that has any."""
    for place, days in enumerate(grid.tenors):
        if np.isfinite(values[:, place]).any():
            yield tenor_name(days), palette.CYCLE[place % len(palette.CYCLE)], values[:, place]


def _by_strike(grid: SurfaceGrid, values: Floats) -> tuple[Axis, Floats, Floats]:
    """One axis for puts and calls. The two at 50 delta meet in their mean."""
    if grid.across == "moneyness":
        return Axis("Strike (% of the forward)", percent=True), grid.points, values
    by_point = pd.DataFrame(values.reshape(-1, len(grid.points)).T)
    merged = by_point.groupby((grid.points > 0) - grid.points).mean()
    axis = Axis("Put's delta, or 100 less the call's (%)", percent=True)
    return axis, merged.index.to_numpy(), merged.to_numpy().T.reshape(*values.shape[:-1], -1)
