"""The surface as tables and findings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analyses.readings import extent, introduced
from engine.analyses.surface.components import Components
from engine.analyses.surface.grid import SurfaceGrid
from engine.analyses.surface.held_out import EVERY, LEAST_DELTA, METHODS, HeldOut
from engine.analyses.surface.shape import Shape, tenor_name
from engine.core.arrays import Floats
from engine.core.values import Column, Finding, Output, Table, mark_best
from engine.presentation.prose import counted, listed

_METHOD_NAMES = {"line": "Local line", "cubic": "Cubics", "kernel": "Kernel"}


def listing(grid: SurfaceGrid, symbol: str) -> Table:
    date, tenor, _ = known = np.nonzero(grid.is_known)
    strike = grid.moneyness * grid.forward
    columns = [
        Column.of("symbol", np.full(len(date), symbol), "text"),
        Column.of("date", grid.dates[date], "date"),
        Column.of("days", np.array(grid.tenors)[tenor], "integer"),
        Column.of("delta", grid.delta[known]),
        Column.of("strike", strike[known], "significant", decimals=6),
        Column.of("implied_volatility", grid.volatility[known], "percent", decimals=2),
    ]
    if grid.across == "moneyness":
        columns.append(Column.of("moneyness", grid.moneyness[known]))
    note = (
        "A row for each point that quotes support. Delta is the forward's, and negative for puts."
    )
    return Table("Surface", columns, [note], listing=True)


def summary(grid: SurfaceGrid, title: str, quote_dates: int, *, leads: bool) -> Iterator[Output]:
    shape = Shape(grid)
    level, skew = pd.DataFrame(shape.level), pd.DataFrame(shape.skew)
    dates, points = grid.is_known.any(axis=2).sum(axis=0), grid.is_known.sum(axis=(0, 2))
    statistics = {"Mean": level.mean(), "Lowest": level.min(), "Highest": level.max()}
    columns = [
        Column.of("Days", grid.tenors, "integer"),
        Column.of("Dates", dates, "integer"),
        Column.of("Supported", points / (quote_dates * len(grid.points)), "percent", decimals=0),
        *(
            Column.of(f"{name} level", values, "percent", decimals=2, group="Level", label=name)
            for name, values in statistics.items()
        ),
        Column.of("Mean skew", skew.mean(), "percent", decimals=2),
    ]
    notes = [
        "Supported is the share of the grid that quotes support, over "
        f"{counted(quote_dates, 'date')}. The level is the volatility {shape.level_name}, and the "
        f"skew is the {shape.skew_name}.",
        "Each tenor has its own dates, so the rows need not make one term structure.",
    ]
    yield introduced(
        Table(title, columns, notes, headline=leads),
        "This table summarises the surface at each tenor.",
        extent("The mean level", columns[3], list(map(tenor_name, grid.tenors))),
        extent("The mean skew", columns[-1], list(map(tenor_name, grid.tenors))),
    )
    share = points.sum() / (quote_dates * grid.volatility[0].size)
    text = (
        f"Quotes support {points.sum():,} of the grid's {quote_dates * grid.volatility[0].size:,} "
        f"points ({np.floor(100 * share):.0f}%) on {counted(quote_dates, 'date')}."
    )
    if empty := [str(days) for days, count in zip(grid.tenors, dates, strict=True) if not count]:
        text += f" They support none at {listed(empty, 'or')} days."
    yield Finding(text, headline=True)
    yield from _level(shape)


def _level(shape: Shape) -> Iterator[Finding]:
    tenor, grid = shape.main_tenor, shape.grid
    level, skew = (pd.Series(each[:, tenor]).dropna() for each in (shape.level, shape.skew))
    if level.empty:
        return
    text = f"At {tenor_name(grid.tenors[tenor])}, volatility {shape.level_name} "
    if len(level) == 1:
        text += f"is {level.iloc[0]:.2%} on {grid.dates[level.index[0]]}."
    else:
        text += (
            f"averages {level.mean():.1%} over {counted(len(level), 'date')}, from "
            f"{level.min():.1%} on {grid.dates[level.idxmin()]} to {level.max():.1%} on "
            f"{grid.dates[level.idxmax()]}."
        )
    if len(skew):
        verb = "averages" if len(skew) > 1 else "is"
        text += f" The {shape.skew_name} {verb} {100 * skew.mean():z.2f} points."
    yield Finding(text, headline=True)


def held_out(errors: HeldOut, method: str) -> Iterator[Output]:
    title = "Errors on withheld quotes"
    found = {"Strikes": errors.strikes, "Expiries": errors.expiries}
    found = {name: each for name, each in found.items() if len(each)}
    if not found:
        yield Table(title, unavailable="The smiles have too few strikes and expiries to spare any.")
        return

    def by_method(group: str, figures: Floats) -> list[Column]:
        names = [_METHOD_NAMES[each] for each in METHODS]
        return [
            Column.of(f"{group} {name.lower()}", values, group=group, label=name)
            for name, values in zip(names, figures.T, strict=True)
        ]

    rmse = 100 * np.sqrt([(each**2).mean(axis=0) for each in found.values()])
    columns = [
        Column.of("Withheld", list(found), "text"),
        Column.of("Quotes", [len(each) for each in found.values()], "integer"),
        *mark_best(by_method("RMSE", rmse)),
        *by_method("Mean error", 100 * np.array([each.mean(axis=0) for each in found.values()])),
    ]
    notes = [
        f"Fitted less quoted volatility, in points, on {counted(errors.dates, 'date')} spread "
        f"evenly over the sample, for options out of the money with deltas of {LEAST_DELTA:g} or "
        "more.",
        f"One inner strike in {EVERY} is withheld, and then each inner expiry in turn. The errors "
        "include the noise of the withheld quotes themselves.",
    ]
    yield introduced(
        Table(title, columns, notes),
        "This table gives each method's error on quotes that it was not shown.",
        extent(
            f"On withheld {next(iter(found)).lower()}, the RMSE in volatility points",
            Column.of("", rmse[0]),
            [_METHOD_NAMES[each].lower() for each in METHODS],
        ),
        "That order is not tested.",
    )
    name, count = next((name.lower(), len(each)) for name, each in found.items())
    misses = dict(zip(METHODS, rmse[0], strict=True))
    others = [f"the {_METHOD_NAMES[m].lower()} by {misses[m]:.2f}" for m in METHODS if m != method]
    yield Finding(
        f"On {counted(count, 'quote')} of withheld {name}, the surface misses by "
        f"{misses[method]:.2f} volatility points (RMSE). It is made by the "
        f"{_METHOD_NAMES[method].lower()}; {listed(others).replace(' by ', ' would miss by ', 1)}.",
        headline=True,
    )


def arbitrage(grid: SurfaceGrid) -> Iterator[Output]:
    across, calendar = grid.has_strike_arbitrage, grid.has_calendar_arbitrage
    has_points = grid.is_known.any(axis=2)
    date, tenor = np.nonzero(across | calendar)
    if not len(date):
        yield Finding(
            "No spread, butterfly or calendar spread between the grid's points has a negative "
            "price.",
            headline=True,
        )
        return
    columns = [
        Column.of("Days", grid.tenors, "integer"),
        Column.of("Dates", has_points.sum(axis=0), "integer"),
        Column.of("Across strikes", across.sum(axis=0), "integer"),
        Column.of("Across tenors", calendar.sum(axis=0), "integer"),
    ]
    notes = [
        "Across strikes, a spread or a butterfly between the tenor's points has a negative price. "
        "Across tenors, a point has less total variance than at a shorter tenor.",
        "These are the surface's prices, before any spread. Such points are kept as they are.",
    ]
    yield introduced(
        Table("Arbitrage in the surface", columns, notes),
        f"This table counts the smiles that allow arbitrage: of {has_points.sum():,}, "
        f"{across.sum():,} do across strikes and {calendar.sum():,} across tenors.",
        appendix=True,
    )
    kinds = [np.where(each[date, tenor], "yes", "") for each in (across, calendar)]
    rows = [
        Column.of("Date", grid.dates[date], "date"),
        Column.of("Days", np.array(grid.tenors)[tenor], "integer"),
        Column.of("Across strikes", kinds[0], "text"),
        Column.of("Across tenors", kinds[1], "text"),
    ]
    yield Table("Arbitrage by date", rows, notes, listing=True)
    total = np.count_nonzero(has_points.sum(axis=1))
    found = {
        "across strikes": across.any(axis=1).sum(),
        "across tenors": calendar.any(axis=1).sum(),
    }
    if total > 1:
        where = [f"{kind} on {count:,}" for kind, count in found.items() if count]
        where[-1] += f" of its {total:,} dates"
    else:
        where = [kind for kind, count in found.items() if count]
    yield Finding(f"The surface's prices allow arbitrage {listed(where)}.", headline=True)


def components(found: Components) -> Iterator[Output]:
    columns = [
        Column.of("Component", np.arange(len(found.shares)) + 1, "integer"),
        Column.of("Share of variance", found.shares, "percent", decimals=1),
        Column.of("Cumulative share", found.shares.cumsum(), "percent", decimals=1),
    ]
    scope = f"{counted(found.changes, 'change')} at {counted(found.points, 'point')}"
    note = (
        f"Of the changes in volatility from one quote date to the next: {scope}. Those are the "
        "best-supported points, on the dates that have them all. Nothing is filled in."
    )
    yield introduced(
        Table("Principal components", columns, [note]),
        "This table divides the variance of the surface's moves. Its components explain "
        f"{listed(f'{share:.1%}' for share in found.shares)}.",
    )
    is_level = np.nanmin(found.moves[0]) > 0
    first = "The first, which moves every point the same way," if is_level else "The first"
    yield Finding(
        f"The first {len(found.shares)} principal components explain {found.shares.sum():.0%} of "
        f"the variance of the surface's moves ({scope}). {first} explains {found.shares[0]:.0%}."
    )
