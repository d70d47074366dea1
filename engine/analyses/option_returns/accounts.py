"""The gains of a set of positions through time, and how each position came to an end."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from engine.analyses.option_returns.marks import Source
from engine.analyses.option_returns.positions import Book, Positions
from engine.analyses.option_returns.wording import percent
from engine.analyses.readings import extent, introduced, last_values
from engine.core.arrays import Bools, Floats, as_days
from engine.core.notices import Notice
from engine.core.values import Axis, Column, Figure, Finding, Output, Series, Table
from engine.presentation.prose import counted

_ENDS = {
    Source.SETTLEMENT: "Settled at expiry",
    Source.QUOTE: "Closed at a quote of its strike",
    Source.SMILE: "Closed on that day's smile",
    Source.EARLIER_VOLATILITY: "Closed at an earlier day's volatility",
}
_TOLERATED_SHARE = 0.1
_LARGEST_MOVE = np.log(1.45)  # a split of three for two is the smallest that is common
_STRATEGY = (
    "Each date opens one option, spread evenly over that date's positions, so many are open at "
    "once. They are marked daily, and each gain is a share of the forward at its entry."
)


class Drawdown(NamedTuple):
    depth: float
    peak: np.datetime64
    trough: np.datetime64

    @classmethod
    def worst(cls, cumulative: pd.Series) -> Self:
        """The deepest fall from an earlier peak, which may be the zero at the start."""
        path, dates = np.append(0, cumulative), as_days(cumulative.index)
        falls = np.maximum.accumulate(path) - path
        trough = int(falls.argmax())
        peak = int(path[: trough + 1].argmax())
        return cls(float(falls[trough]), dates[max(peak - 1, 0)], dates[max(trough - 1, 0)])


def cumulative(
    book: Book, positions: Positions, sizes: Floats, entry_costs: tuple[Floats, Floats], leads: bool
) -> Iterator[Output]:
    """`entry_costs` are the buyer's and the seller's."""
    gross = book.daily_gains(positions, sizes)
    daily = {"Buyer": gross, "Seller": -gross}
    if (has_spread := np.isfinite(sizes * entry_costs[0])).any():
        share = pd.Series(has_spread).where(np.isfinite(sizes)).astype(float)
        sizes = (
            sizes / share.groupby(positions.opened).transform("mean").where(has_spread).to_numpy()
        )
        gross = book.daily_gains(positions, sizes).reindex(gross.index, fill_value=0)
        for side, sign, cost in zip(("Buyer", "Seller"), (1, -1), entry_costs, strict=True):
            paid = pd.Series(np.r_[sizes * cost, sizes * positions.exit_half_spread])
            paid = paid.groupby(np.r_[positions.opened, positions.closed]).sum()
            daily[f"{side} after spread"] = sign * gross - paid.reindex(gross.index, fill_value=0)
    paths = {side: gains.cumsum() for side, gains in daily.items()}
    worst = {side: Drawdown.worst(path) for side, path in paths.items()}
    depths, peaks, troughs = zip(*worst.values(), strict=True)
    columns = [
        Column.of("Side", list(paths), "text"),
        Column.of("Total gain", [path.iloc[-1] for path in paths.values()], "percent", decimals=1),
        Column.of("Worst day", [gains.min() for gains in daily.values()], "percent", decimals=1),
        Column.of("Worst drawdown", depths, "percent", decimals=1),
        Column.of("From", peaks, "date"),
        Column.of("To", troughs, "date"),
    ]
    yield introduced(
        Table("Drawdowns", columns, [_STRATEGY]),
        "This table gives the risk of opening one option a date.",
        extent(
            "As a share of the forward, the worst drawdown", columns[3], list(map(str.lower, paths))
        ),
    )
    lines = [Series(side, as_days(path.index), path.to_numpy()) for side, path in paths.items()]
    axis = Axis("Cumulative gain (% of the forward)", percent=True)
    yield Figure(
        "Cumulative hedged gains",
        Axis("Date"),
        axis,
        lines,
        notes=[_STRATEGY],
        headline=leads,
        intro="This figure adds up the gains of opening one option a date. As shares of the "
        f"forward, they end at {last_values(lines, axis)}.",
    )
    side = "Seller" if paths["Buyer"].iloc[-1] < 0 else "Buyer"
    side = f"{side} after spread" if has_spread.any() else side
    if (fall := worst[side]).depth > 0:
        yield Finding(
            f"Opening one option a date, the {side.lower().replace('after', 'who paid the')} ended "
            f"at {percent(paths[side].iloc[-1])} of the forward. The worst drawdown was "
            f"{percent(fall.depth)}, from {fall.peak} to {fall.trough}.",
            headline=True,
        )


def fates(book: Book, positions: Positions, is_entered: Bools) -> Iterator[Output]:
    is_closed = is_entered & np.isfinite(positions.gain)
    counts = {name: is_closed & (positions.source == source) for source, name in _ENDS.items()}
    counts["Left out: still open when the data ends"] = is_entered & positions.is_open
    unvalued = is_entered & ~is_closed & ~positions.is_open
    counts["Left out: no underlying price on any later day of its life"] = unvalued
    numbers = np.array([rows.sum() for rows in counts.values()])
    columns = [
        Column.of("End", list(counts), "text"),
        Column.of("Positions", numbers, "integer"),
        Column.of("Share", numbers / numbers.sum(), "percent", decimals=1),
    ]
    notes = [
        "The filters apply at entry only. No position is dropped for the lack of a later quote."
    ]
    stale = _stale_share(book, positions, is_closed)
    notes.append(f"On {stale:.1%} of the days held, the expiry had no quote to give a volatility.")
    if _settles_later(book, positions, is_closed):
        notes.append(
            "Some contracts settle after the close of their last trading day. That close stands "
            "in, so their gains leave out the last night's move."
        )
    yield introduced(
        Table("How positions ended", columns, notes),
        f"This table accounts for all {numbers.sum():,} positions, of which {numbers[0]:,} were "
        f"settled at expiry and {numbers[-2:].sum():,} are left out.",
        appendix=True,
    )
    if stale > _TOLERATED_SHARE:
        yield Notice(
            f"On {stale:.0%} of the days on which positions were held, their expiry has no quotes. "
            "An earlier day's volatility then gives the delta and the value.",
            "Load quotes for every day up to each expiry.",
        )
    if unvalued.any():
        yield Notice(
            f"{counted(int(unvalued.sum()), 'position')} cannot be valued after entry, since the "
            "underlying has no later price before expiry.",
            "Load the underlying's daily closes.",
        )
    yield from _splits(book, positions, is_closed)


def _stale_share(book: Book, positions: Positions, rows: Bools) -> float:
    stale = np.cumsum(book.marks["source"].to_numpy() == Source.EARLIER_VOLATILITY)
    first, last = positions.first_mark[rows], positions.last_mark[rows]
    return float((stale[last] - stale[first]).sum() / (last - first).sum())


def _settles_later(book: Book, positions: Positions, rows: Bools) -> bool:
    ends = book.marks.iloc[positions.last_mark[rows & (positions.source == Source.SETTLEMENT)]]
    return bool(ends["is_overnight"].any())


def _splits(book: Book, positions: Positions, rows: Bools) -> Iterator[Notice]:
    marks = book.marks
    is_jump = (np.log(marks["forward"]).diff().abs() > _LARGEST_MOVE).to_numpy()
    jumps, first = np.cumsum(is_jump), positions.first_mark[rows]
    if (spans := jumps[positions.last_mark[rows]] > jumps[first]).any():
        date = as_days(marks["date"])[np.searchsorted(jumps, jumps[first[spans]] + 1)].min()
        yield Notice(
            f"The forward moves by a factor of over {np.exp(_LARGEST_MOVE):g} in one step of "
            f"{counted(int(spans.sum()), 'position')}, first on {date}. If that is a split or a "
            "misprint, their gains are wrong.",
            "Study the dates before and after it apart, with files that end before it.",
            severity="serious",
        )
