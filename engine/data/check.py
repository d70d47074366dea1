"""The data check: what was loaded, what was left out, and what looks wrong."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import DAY, Bools, Dates, Floats, Ints, as_days, days_in
from engine.core.notices import Fix, Notice
from engine.core.values import Column, Table
from engine.data.account import line_list
from engine.data.adjusted import is_adjusted
from engine.data.calendar import LONGEST_CLOSURE
from engine.data.fields import PRICES
from engine.data.market import Market
from engine.data.merging.duplicates import repeats
from engine.data.source import CLASHING, DUPLICATE, Source
from engine.runtime.progress import checkpoint

LARGEST_CARRY = 0.10
"""No rate or dividend yield a year is expected beyond this, so it bounds what carry explains."""

_LARGEST_RATE, _SMALLEST_RATE = 0.25, 0.0002
_LARGEST_DAILY_MOVE = np.log(1.5)
_FURTHEST_MEDIAN_STRIKE = np.log(4)
_LONGEST_LOOK_BACK = 4 * 365 * DAY  # the 1,000 returns that a model may be estimated on
_RUNS_LISTED, _QUOTES_LISTED = 2_000, 100_000
_LISTED_NUMBERS = ("strike", *PRICES, "volume", "underlying")


class _Result(NamedTuple):
    check: str
    found: int
    detail: str = ""
    rows: Table | None = None


def check_market(market: Market) -> list[Table]:
    """The files, the checks and the dropped rows, and then the rows that each check found."""
    results = []
    for result in _results(market):
        checkpoint()
        results.append(result)
    check = Table(
        "Data check",
        [
            Column.of("Check", [result.check for result in results], "text"),
            Column.of("Count", [result.found for result in results], "integer"),
            Column.of("Detail", [result.detail for result in results], "text"),
        ],
        notes=["The check removes nothing. A study's filters decide which quotes are used."],
        id="data-check",
    )
    found = [result.rows for result in results if result.rows]
    return [_files(market.sources), check, _dropped(market.sources), *found]


def doubts_about(
    market: Market, first: datetime.date | None = None, last: datetime.date | None = None
) -> list[Notice]:
    """What the check finds that would make a study of these dates wrong."""

    def part(table: pd.DataFrame, before: np.timedelta64 = 0 * DAY) -> pd.DataFrame:
        dates = table["date"].to_numpy()
        start = dates.searchsorted(as_days(first) - before) if first else 0
        return table[start : dates.searchsorted(as_days(last), "right") if last else None]

    quotes, history = part(market.quotes), part(market.history, _LONGEST_LOOK_BACK)
    rates = part(market.rates, _LONGEST_LOOK_BACK)
    rates = rates if len(rates) > 1 else market.rates
    doubts = list(_implausible(replace(market, quotes=quotes, history=history, rates=rates)))
    if len(stale := _long_after_last_rate(market, days_in(quotes["date"]))):
        end = market.rates["date"].iloc[-1]
        cause = f"The rates end on {end:%Y-%m-%d}, and that rate is used as late as {stale.max()}."
        doubts.append(Notice(cause, "Load later rates."))
    return doubts


def _files(sources: Sequence[Source]) -> Table:
    return Table(
        "Files",
        [
            Column.of("File", [source.name for source in sources], "text"),
            Column.of("Role", [source.role for source in sources], "text"),
            Column.of("Layout", [source.layout for source in sources], "text"),
            Column.of("First date", [source.first for source in sources], "date"),
            Column.of("Last date", [source.last for source in sources], "date"),
            Column.of("Rows kept", [source.rows for source in sources], "integer"),
            Column.of(
                "Rows dropped", [sum(d.count for d in s.dropped) for s in sources], "integer"
            ),
            Column.of("Warnings", [" ".join(source.warnings) for source in sources], "text"),
        ],
    )


def _dropped(sources: Sequence[Source]) -> Table:
    losses = [(source, lost) for source in sources for lost in source.dropped]
    return Table(
        "Dropped rows",
        [
            Column.of("File", [source.name for source, _ in losses], "text"),
            Column.of("Reason", [lost.reason for _, lost in losses], "text"),
            Column.of("Rows", [lost.count for _, lost in losses], "integer"),
            Column.of("Lines", [line_list(lost, _RUNS_LISTED) for _, lost in losses], "text"),
        ],
        notes=["Lines are counted from 1, as a text editor or a spreadsheet shows them."],
    )


def _results(market: Market) -> Iterator[_Result]:
    quotes = market.quotes
    if quotes.empty:
        yield _Result("Quotes", 0, "None are loaded. Add a file of option quotes.")
    else:
        days = market.dates
        span = f"{days[0]} to {days[-1]}, on {len(days):,} days" if days[1:].size else f"{days[0]}"
        yield _Result("Quotes", len(quotes), span)
        yield from _coverage(market, days)
        yield from _faults(market)
    doubts = [doubt.text for doubt in _implausible(market)]
    yield _Result("Implausible units", len(doubts), " ".join(doubts))


def _coverage(market: Market, days: Dates) -> Iterator[_Result]:
    history = as_days(market.history["date"])
    weekdays = np.arange(days[0], days[-1] + DAY)
    weekdays = weekdays[np.is_busday(weekdays)]
    covered = _near(weekdays, history) if len(history) else np.zeros(len(weekdays), bool)
    traded = history[(history >= days[0]) & (history <= days[-1])]
    unknown = np.setdiff1d(weekdays[~covered], days)
    advice = "Without the underlying's history, some may be holidays." if len(unknown) else ""
    yield _days("Missing days", np.union1d(np.setdiff1d(traded, days), unknown), advice)
    yield _days(
        "Dates without an underlying",
        np.setdiff1d(days, as_days(market.closes.index)),
        "Add its history, or take forwards from futures or put-call parity.",
    )
    rated = as_days(market.rates["date"])
    yield _days(
        "Dates without a rate",
        days[days < rated[0]] if len(rated) else days,
        "Add a file of rates, or set a constant rate.",
    )
    if len(market.rates) > 1:
        stale = _long_after_last_rate(market, days)
        yield _days("Dates long after the last rate", stale, f"The rate of {rated[-1]} is used.")


def _long_after_last_rate(market: Market, days: Dates) -> Dates:
    """A single rate is taken as a constant."""
    if len(market.rates) < 2:
        return days[:0]
    return days[days > as_days(market.rates["date"])[-1] + 92 * DAY]


def _near(days: Dates, history: Dates) -> Bools:
    """The days on which the history can tell a holiday from a trading day."""
    before = history.take(np.searchsorted(history, days, side="right") - 1, mode="clip")
    after = history.take(np.searchsorted(history, days), mode="clip")
    return (before <= days) & (days <= after) & (after - before <= LONGEST_CLOSURE)


def _days(check: str, days: Dates, advice: str) -> _Result:
    if not len(days):
        return _Result(check, 0)
    listed = ", ".join(map(str, days[:4])) + (f" ... {days[-1]}" if len(days) > 4 else "")
    rows = Table(check, [Column.of("Date", days, "date")])
    return _Result(check, len(days), f"{listed}. {advice}".strip(), rows)


def _faults(market: Market) -> Iterator[_Result]:
    quotes = market.quotes
    removed = sum(
        lost.count
        for source in market.sources
        for lost in source.dropped
        if lost.id in (DUPLICATE, CLASHING)
    )
    yield _Result("Duplicates left out", removed, "See the dropped rows." if removed else "")
    yield _quoted_twice(quotes)
    yield _quotes("Crossed quotes (bid above ask)", quotes, quotes["bid"] > quotes["ask"])
    price = _price(quotes)
    yield _quotes("Quotes without any price", quotes, np.isnan(price) & quotes["ask"].isna())
    yield _quotes(
        "Closes without volume", quotes, quotes["close"].notna() & (quotes["volume"] == 0)
    )
    is_old = quotes["close"].notna() & (quotes["last_trade"] < quotes["date"])
    if quotes["last_trade"].notna().any():
        yield _quotes("Closes of an earlier day", quotes, is_old)
    advice = (
        'Their strikes are off the round steps. The filter "Standard strikes only" removes them.'
    )
    yield _quotes("Quotes of adjusted contracts", quotes, is_adjusted(quotes), advice)
    yield _quotes("Quotes after their expiry", quotes, quotes["expiry"] < quotes["date"])
    yield _quotes("Bound violations", quotes, _beyond_bounds(quotes, price, _spot(market)))


def _quoted_twice(quotes: pd.DataFrame) -> _Result:
    """It counts the repeats, and lists each with the quote that it repeats."""
    contract, is_daily = ["date", "root", "expiry", "strike", "is_call"], quotes["time"].isna()
    twice = is_daily & repeats(*(quotes[name].values for name in contract))
    result = _quotes("Contracts quoted twice on a day", quotes, twice)
    if not result.found:
        return result
    alike = quotes[is_daily & quotes.duplicated(contract, keep=False)].sort_values(contract)
    return result._replace(rows=_listing(result.check, alike, np.arange(len(alike))))


def _quotes(
    check: str, quotes: pd.DataFrame, found: Bools | pd.Series, advice: str = ""
) -> _Result:
    rows = np.flatnonzero(found)
    if not len(rows):
        return _Result(check, 0)
    first = quotes.iloc[rows[0]]
    contract = f"{first['strike']:g} {'call' if first['is_call'] else 'put'}"
    detail = f"First: the {first['expiry']:%Y-%m-%d} {contract}, on {first['date']:%Y-%m-%d}."
    if advice:
        detail = f"{len(rows) / len(quotes):.1%} of all. {advice} {detail}"
    return _Result(check, len(rows), detail, _listing(check, quotes, rows))


def _listing(check: str, quotes: pd.DataFrame, rows: Ints) -> Table:
    notes = [f"These are the first {_QUOTES_LISTED:,}."] if len(rows) > _QUOTES_LISTED else []
    return Table(check, list(_columns(quotes.iloc[rows[:_QUOTES_LISTED]])), notes, listing=True)


def _columns(quotes: pd.DataFrame) -> Iterator[Column]:
    """The columns that name each quote, and those of the values that any quote has."""
    yield Column.of("Date", quotes["date"], "date")
    if quotes["time"].notna().any():
        yield Column.of("Time", quotes["time"], "time")
    if quotes["root"].nunique() > 1:
        yield Column.of("Root", quotes["root"], "text")
    yield Column.of("Expiry", quotes["expiry"], "date")
    yield Column.of("Type", np.where(quotes["is_call"], "Call", "Put"), "text")
    for name in _LISTED_NUMBERS:
        if len(known := quotes[name].dropna()):
            decimals = next((n for n in range(8) if np.allclose(known.round(n), known, 1e-7, 0)), 8)
            yield Column.of(name.capitalize(), quotes[name], decimals=decimals)
    if quotes["last_trade"].notna().any():
        yield Column.of("Last trade", quotes["last_trade"], "date")


def _price(quotes: pd.DataFrame) -> Floats:
    mid = (quotes["bid"] + quotes["ask"]) / 2
    return mid.fillna(quotes["close"]).fillna(quotes["settlement"]).to_numpy()


def _spot(market: Market) -> Floats:
    closes = market.closes.reindex(market.quotes["date"]).to_numpy(float)
    own = market.quotes["underlying"].to_numpy()
    return np.where(np.isnan(own), closes, own)


def _beyond_bounds(quotes: pd.DataFrame, price: Floats, spot: Floats) -> Bools:
    """Above what the option can pay, or below intrinsic value by more than carry explains."""
    years = (quotes["expiry"] - quotes["date"]).to_numpy() / np.timedelta64(365, "D")
    strike, is_call = quotes["strike"].to_numpy(), quotes["is_call"].to_numpy()
    received, paid = np.where(is_call, spot, strike), np.where(is_call, strike, spot)
    lowest = received * np.exp(-LARGEST_CARRY * np.maximum(years, 0)) - paid
    return (price > received) | (np.fmax(price, quotes["ask"].to_numpy()) < lowest - 1e-9)


def _implausible(market: Market) -> Iterator[Notice]:
    for noun, values in (("Rates", market.rates["rate"]), ("Yields", market.dividends["yield"])):
        largest = values.abs().max()
        if largest > _LARGEST_RATE:
            cause = f"{noun} reach {largest:.0%} a year. Were percentages read as decimals?"
            is_serious = values.abs().median() > _LARGEST_RATE
            yield Notice(cause, severity="serious" if is_serious else "warning")
        elif 0 < largest < _SMALLEST_RATE:
            cause = f"{noun} never pass {largest:.4%} a year. Were decimals read as percentages?"
            yield Notice(cause)
    quotes = market.quotes
    if len(quotes):
        spot = _spot(market)
        ratios = (quotes["strike"].to_numpy() / spot)[~np.isnan(spot)]
        if len(ratios) and abs(np.log(typical := np.median(ratios))) > _FURTHEST_MEDIAN_STRIKE:
            cause = f"Strikes are typically {typical:.3g} times the underlying."
            remedy = "Check that it is the right one, and that both are in one unit."
            yield Notice(cause, remedy, Fix("Check the import…", "import", "mapping"), "serious")
        if quotes["date"].iloc[-1].date() > datetime.date.today() + datetime.timedelta(1):
            yield Notice("Some quote dates are in the future. Is the date column the expiry?")
    moves = np.log(market.history["close"]).diff().abs()
    if (jumps := market.history["date"][moves > _LARGEST_DAILY_MOVE]).size:
        cause = f"The underlying jumps on {jumps.iloc[0]:%Y-%m-%d}."
        yield Notice(f"{cause} Is it a split, or another series?")
