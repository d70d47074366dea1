"""What holds for any table of option quotes, and so must hold for any reading of one."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Array, Bools, Floats, Ints
from engine.data.chains import SERIES, Chains, Steps
from engine.data.evidence import FEWEST_ROWS, MOST, NEARLY_ALL, SEVERAL, most

Fact: TypeAlias = Literal[
    "strike", "price", "symbols", "type", "expiry", "date", "date_order", "whole rows", "unexpired",
    "one moment", "one price", "one market", "one series", "cheap", "slope", "unit", "spread",
    "volume", "range",
]  # fmt: skip
"""A field's name says that every quote has it. A reading is mended in this order."""

NO_CHAINS = "It has no chains of strikes, so its reading could not be checked against its prices."

_MOST_LOST, _LOST_UNSEARCHED = 0.2, 0.01
_MOST_EXPIRED, _DAYS_OF_GRACE = 0.2, 3
_FEWEST_REPEATED, _FEWEST_OF_THE_DAY = 0.2, 0.1
_WIDEST_STRIKE_GAP, _TAIL = 3.0, 0.05
_LARGEST_JUMP = 0.05  # of the strike
_FARTHEST_SPOTS = 1.1
_DEAREST = 0.6  # of the strike
_FEWEST_LEGAL = 0.7
_STEEPEST = 1.5
_SHALLOWEST_PARITY = 0.4
_OUT_OF_RANGE_UNSEARCHED = 0.1
_OUT_OF_RANGE_BY = 0.001
_FEWEST_JUMPS_GONE = 0.75
_CHEAPEST_JUDGED = 0.02  # of a chain's dearest, as a long wing would hide the money
_SLOPE_IN_CENTS, _SLOPE_IN_TENTHS = 0.011, 0.11
_DECAY_IN_CENTS, _DECAY_IN_TENTHS = 0.88, 0.6
"""The least that a tail with such a slope loses of it for each loss of price, in logarithms."""
_SAYS_NONE = (-1, -9, -99, -999, -9999)
_LACKING: Mapping[Fact, str] = {
    "strike": "a strike that can be read",
    "price": "a price that can be read",
    "type": "a word for call or put",
    "expiry": "an expiry that can be read",
    "date": "a date that can be read",
    "whole rows": "a cell for each header, and no more",
}


class Breach(NamedTuple):
    fact: Fact
    cause: str
    """The fact, and how the reading breaks it."""
    lines: Array = np.empty(0, np.int64)
    stops: bool = True
    """Otherwise a right file may do this too, so that it only starts a search."""
    warns: bool = False
    """Even so, the user is told of it if no other reading is found."""


def breaches(chains: Chains) -> Iterator[Breach]:
    yield from _expired(chains.table)
    if len(chains):
        yield from _scattered_dates(chains)
        yield from _contracts_as_symbols(chains)
        yield from _several_markets(chains)
        yield from _wrong_prices(chains)
    yield from _wrong_columns(chains.table)


def bears_out(chains: Chains) -> float:
    """The share of steps on which prices run the right way, if that is clear for each type."""
    steps = chains.strides
    is_call = chains["is_call"][steps.lower]
    sides = np.flatnonzero(np.bincount(chains["is_call"], minlength=2) >= FEWEST_ROWS)
    falls = [steps.fall[(is_call == side) & (steps.fall != 0)] for side in sides]
    share = min((np.mean(fall > 0) if len(fall) else 0.0 for fall in falls), default=0.0)
    return float(share) if len(is_call) >= FEWEST_ROWS and share >= NEARLY_ALL else 0.0


def has_no_chains(chains: Chains) -> bool:
    return len(chains) >= FEWEST_ROWS and len(chains.neighbours.fall) <= _TAIL * len(chains)


def is_too_flat(chains: Chains) -> bool:
    """Whether prices that nothing else can check barely move with the strike, yet are no tail.

    Far out of the money, the slope is small too, but it dies away about as fast as the price.
    """
    if "underlying" in chains.table or len(chains.parity_slopes[0]):
        return False
    dearest = pd.Series(chains["price"]).groupby(chains.chain).transform("max").to_numpy()
    steps = chains.strides_among(chains["price"] >= _CHEAPEST_JUDGED * dearest)
    if len(steps.fall) < FEWEST_ROWS:
        return False
    slopes = np.maximum(steps.fall / steps.width, 0)
    prices = chains["price"][steps.lower] + chains["price"][steps.upper]
    _, before, after = np.intersect1d(steps.upper, steps.lower, return_indices=True)
    with np.errstate(all="ignore"):
        decay = np.log(slopes[before] / slopes[after]) / np.log(prices[before] / prices[after])
    dearness = np.maximum(prices[before], prices[after])
    decay = decay[dearness >= np.quantile(dearness, NEARLY_ALL)] if len(decay) else decay
    steepest = np.quantile(slopes, NEARLY_ALL)
    least = _DECAY_IN_CENTS if steepest < _SLOPE_IN_CENTS else _DECAY_IN_TENTHS
    return bool(0 < steepest < _SLOPE_IN_TENTHS) and most(decay < least)


def parts_markets(merged: Chains, parted: Chains) -> bool:
    """Whether the jumps went because markets were parted, and not because chains were cut up."""
    are_whole = len(parted.neighbours.fall) >= MOST * len(merged.neighbours.fall)
    return are_whole and _jumps(parted).sum() <= (1 - _FEWEST_JUMPS_GONE) * _jumps(merged).sum()


def lost_rows(table: pd.DataFrame, causes: Mapping[str, Ints]) -> Iterator[Breach]:
    """`causes` has the lines of the quotes that were left out, by the field that failed."""
    unread = {field: lines for field, lines in causes.items() if field in _LACKING}
    lost = sum(map(len, unread.values()))
    total, has_one_type = lost + len(table), table["is_call"].nunique() == 1
    for fact, need in _LACKING.items():
        lines = unread.get(fact, np.empty(0, np.int64))
        if len(lines) > _LOST_UNSEARCHED * total:
            is_chief = len(lines) == max(map(len, unread.values())) and lost > _MOST_LOST * total
            is_many = is_chief or (fact == "type" and has_one_type)
            lines_lost = len(np.unique(np.concatenate(list(unread.values()))))
            stops = is_many and (table.empty or lines_lost >= FEWEST_ROWS)
            cause = f"Every quote has {need}, but {len(lines):,} of {total:,} have none."
            cause += f" In all, {lost:,} were left out." if lost > len(lines) else ""
            yield Breach(fact, cause, lines, stops)


def repeated_contracts(chains: Chains, given: str) -> Iterator[Breach]:
    """For a table without times, in which a `given` value may stand for a whole column."""
    table, repeated = chains.table, chains.repeated
    if len(repeated) < max(FEWEST_ROWS, _LOST_UNSEARCHED * len(chains)):
        return
    first = table.iloc[repeated[0]]
    alike = (table["strike"] == first["strike"]) & (table["is_call"] == first["is_call"])
    lines = table["line"][alike].to_numpy()
    if len(repeated) >= MOST * len(chains) and _differ(chains):
        whose = f"with one {given} " if given else ""
        cause = f"A contract has one price a day, but {whose}most have several."
        if given or (table["symbol"] == "").all():
            yield Breach("one price" if given else "one market", cause, lines, bool(given))
    cause = "A contract has one row a day, but some have several, as mini contracts would give."
    yield Breach("one series", cause, lines, stops=False)


def _differ(chains: Chains) -> bool:
    return len(chains.table.drop(columns="line").drop_duplicates()) >= SEVERAL * len(chains)


def closes_out_of_range(rows: pd.DataFrame, low: Floats, high: Floats) -> Iterator[Breach]:
    lines, close = rows["line"].to_numpy(), rows["close"].to_numpy()
    is_traded = (close > 0) & (low > 0) & (high >= low)
    is_out = is_traded & (abs(close.clip(low, high) - close) > _OUT_OF_RANGE_BY * close)
    if is_out.sum() >= max(FEWEST_ROWS, _OUT_OF_RANGE_UNSEARCHED * is_traded.sum()):
        share = is_out.sum() / is_traded.sum()
        cause = f"A close lies between the day's low and high, but {share:.0%} of these do not."
        yield Breach("range", cause, lines[is_out], share > MOST, warns=True)


def closes_of_the_day_before(quotes: pd.DataFrame, name: str) -> Iterator[Breach]:
    """`quotes` has the `other` price, whose header is `name`, beside its close."""
    other = quotes["other"]
    contract = [quotes[column] for column in (*SERIES, "strike", "is_call")]
    ordered = other.iloc[np.argsort(quotes["date"], kind="stable")]
    before = ordered.groupby(contract, observed=True, dropna=False).shift().reindex(quotes.index)
    has_moved = (before > 0) & (other > 0) & (before != other)
    is_old = has_moved & (quotes["close"] == before)
    if is_old.sum() >= max(FEWEST_ROWS, NEARLY_ALL * has_moved.sum()):
        cause = f"A close is of its own day, but these equal '{name}' of the day before."
        yield Breach("range", cause, quotes["line"][is_old].to_numpy())


def _expired(table: pd.DataFrame) -> Iterator[Breach]:
    is_expired = (table["date"] - table["expiry"]).to_numpy() > _DAYS_OF_GRACE * DAY
    if is_expired.sum() > _MOST_EXPIRED * len(table) and is_expired.sum() >= FEWEST_ROWS:
        cause = f"An option is quoted before it expires, but {is_expired.mean():.0%} are not."
        yield Breach("unexpired", cause, table["line"].to_numpy()[is_expired])


def _scattered_dates(chains: Chains) -> Iterator[Breach]:
    """Dates of last trades cut one day's chains in pieces, of which a late one is the largest."""
    dates, counts = np.unique(chains["date"], return_counts=True)
    least = max(counts.max(), FEWEST_ROWS, _FEWEST_OF_THE_DAY * len(chains))
    if len(dates) < 2 or counts[-2:].max() < least:
        return
    contracts = chains.groups(*SERIES, "is_call", "strike")
    if 1 - (contracts.max() + 1) / len(chains) >= _FEWEST_REPEATED:
        return
    spots = (
        chains.table.groupby("date")["underlying"].median() if "underlying" in chains.table else ()
    )
    steps = chains.steps(chains.groups(*SERIES, "is_call"), are_wide=False)
    is_cut = chains["date"][steps.lower] != chains["date"][steps.upper]
    is_one_chain = is_cut.sum() >= FEWEST_ROWS and _legal(steps, is_cut) >= _FEWEST_LEGAL
    if is_one_chain and pd.Series(spots, dtype=float).nunique() < 2:
        cause = (
            f"Contracts are quoted from day to day, but these {len(dates):,} dates share "
            "out one day's contracts, as the dates of their last trades would."
        )
        yield Breach("one moment", cause, _lines(chains, steps, is_cut))


def _contracts_as_symbols(chains: Chains) -> Iterator[Breach]:
    symbols = len(np.unique(chains["symbol"]))
    if symbols >= FEWEST_ROWS and chains.groups("symbol", "strike").max() + 1 < SEVERAL * symbols:
        cause = "An underlying has many strikes, but each of these symbols has one."
        yield Breach("symbols", cause, chains["line"], stops=False)
    elif _LOST_UNSEARCHED < (is_unnamed := chains.table["symbol"] == "").mean() < 1:
        cause = "Every quote has an underlying, but only some of these name theirs."
        yield Breach("symbols", cause, chains.table["line"][is_unnamed].to_numpy(), stops=False)


def _several_markets(chains: Chains) -> Iterator[Breach]:
    day = chains.groups("date", "symbol")
    sizes, steps = np.bincount(day), chains.steps(day, are_wide=False)
    place = np.argsort(np.lexsort([chains["strike"], day])) - (np.cumsum(sizes) - sizes)[day]
    size, below = sizes[steps.chain], place[steps.upper]
    is_inside = np.minimum(below, size - below) >= np.maximum(_TAIL * size, FEWEST_ROWS)
    is_gap = is_inside & (steps.width > (_WIDEST_STRIKE_GAP - 1) * chains["strike"][steps.lower])
    if sizes[np.unique(steps.chain[is_gap])].sum() > MOST * len(chains):
        low, high = (chains["strike"][end[is_gap][0]] for end in (steps.lower, steps.upper))
        cause = f"One market's strikes lie close together, but these leap from {low:g} to {high:g}."
        is_nameless = set(chains.table["symbol"].unique()) == {""}  # else they may predate a split
        yield Breach("one market", cause, _lines(chains, steps, is_gap), is_nameless, True)
        return
    steps, is_jump = chains.neighbours, _jumps(chains)
    if np.isin(steps.chain, steps.chain[is_jump]).sum() > MOST * len(steps.chain):
        cause = "One market's prices move smoothly with the strike, but these jump the wrong way."
        yield Breach("one market", cause, _lines(chains, steps, is_jump), stops=False)
    elif "underlying" in chains.table:
        spots = chains.table.groupby(["date", "symbol"], observed=True)["underlying"]
        if (spots.max() / spots.min()).median() > _FARTHEST_SPOTS:
            cause = "An underlying has one price at a time, but these lie far apart."
            yield Breach("one market", cause, chains["line"], stops=False)


def _jumps(chains: Chains) -> Bools:
    steps = chains.neighbours
    return steps.is_illegal & (-steps.fall > _LARGEST_JUMP * chains["strike"][steps.upper])


def _wrong_prices(chains: Chains) -> Iterator[Breach]:
    steps = chains.strides
    if not len(steps.fall):
        return
    is_dear = chains["price"] > _DEAREST * chains["strike"]
    is_steep = steps.fall > _STEEPEST * steps.width
    is_in_the_money = most((steps.fall > 0) & ~is_steep)
    if is_dear.mean() > MOST and not is_in_the_money:
        cause = f"Most options cost far less than their strike, but {is_dear.mean():.0%} do not."
        yield Breach("cheap", cause, chains["line"][is_dear], len(is_steep) >= FEWEST_ROWS)
    for is_call, fact in ((True, "Calls cost less"), (False, "Puts cost more")):
        own = chains["is_call"][steps.lower] == is_call
        is_wrong = own & steps.is_illegal
        if is_wrong.sum() >= FEWEST_ROWS and (legal := _legal(steps, own)) < _FEWEST_LEGAL:
            cause = f"{fact} as the strike rises, but these do on only {legal:.0%} of the steps."
            yield Breach("slope", cause, _lines(chains, steps, is_wrong))
            return
    rows, slopes = chains.parity_slopes
    if is_steep.sum() >= FEWEST_ROWS and is_steep.mean() > MOST:
        cause = "A price moves by less than its strike does, but most of these move by more."
        yield Breach("unit", cause, _lines(chains, steps, is_steep))
    elif len(rows) >= FEWEST_ROWS and (slope := np.median(slopes)) < _SHALLOWEST_PARITY:
        cause = f"Call less put falls by about 1 for each unit of strike, but here by {slope:.2g}."
        yield Breach("unit", cause, chains["line"][rows])


def _wrong_columns(table: pd.DataFrame) -> Iterator[Breach]:
    lines = table["line"].to_numpy()
    if {"bid", "ask"} <= set(table):
        is_crossed = (table["bid"] > table["ask"]).to_numpy()
        if is_crossed.sum() >= max(FEWEST_ROWS, (table["bid"] < table["ask"]).sum() + 1):
            cause = "A bid lies below its ask, but most of these lie above."
            yield Breach("spread", cause, lines[is_crossed])
    if "volume" in table:
        is_short = ((table["volume"] < 0) & ~table["volume"].isin(_SAYS_NONE)).to_numpy()
        if is_short.sum() > _LOST_UNSEARCHED * len(table):
            cause = f"A volume is never negative, but {is_short.sum():,} of these are."
            yield Breach("volume", cause, lines[is_short])


def _legal(steps: Steps, among: Array) -> float:
    return 1 - float(steps.is_illegal[among].mean())


def _lines(chains: Chains, steps: Steps, among: Array) -> Ints:
    """Both ends of each step in turn."""
    return chains["line"][np.column_stack([steps.lower[among], steps.upper[among]]).ravel()]
