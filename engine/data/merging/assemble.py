"""Make one symbol's Market from the parts that files gave."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from engine.core.arrays import as_days
from engine.core.frames import compacted
from engine.data import fixes
from engine.data.cells.contracts import third_weekday
from engine.data.fields import PRICES
from engine.data.market import Market
from engine.data.merging.derived import price_from_the_spot, time_the_snapshots
from engine.data.merging.duplicates import drop_duplicates
from engine.data.merging.expiries import Expiries
from engine.data.merging.holidays import move_off_holidays
from engine.data.merging.ledger import ANOTHER_SYMBOL, Ledger, present
from engine.data.products import futures_of, has_other_expiry_rule, underlying_of
from engine.data.reading.part import Part
from engine.data.source import Role

TABLES: Mapping[Role, str] = {
    "quotes": "quotes",
    "underlying": "history",
    "futures": "futures",
    "rates": "rates",
    "dividends": "dividends",
    "volatility": "volatility_index",
}


def assemble(parts: Sequence[Part], symbol: str) -> Market:
    """`symbol` may be one root of an underlying, such as SPXW, to take only that series."""
    ledgers = {role: Ledger(table, _in_role(parts, role)) for role, table in TABLES.items()}
    quotes, history, futures, rates, dividends, index = ledgers.values()
    expiries = cache(partial(Expiries, parts))

    _keep_quotes_of(quotes, symbol)
    symbol = underlying_of(symbol)
    _keep_futures_of(futures, symbol)
    for ledger in (rates, dividends):
        ledger.keep(np.asarray(ledger["symbol"].isin(["", symbol])))
    for ledger in (quotes, futures):
        if "nominal" in ledger:
            _resolve_months(ledger, expiries(), symbol)
    if np.isnat(futures["expiry"]).any():
        _resolve_near_month(futures, expiries(), quotes, symbol)
    move_off_holidays(quotes, futures, history, symbol)
    time_the_snapshots(quotes)
    if "time" in history:
        _take_spots_then_closes(history, quotes)
    price_from_the_spot(quotes, history)

    contract = ("date", "time", "root", "expiry", "expiry_time", "strike", "is_call")
    drop_duplicates(quotes, contract, (*PRICES, "volume", "open_interest"), one_each=False)
    drop_duplicates(history, ("date",), ("close",), one_each=True)
    drop_duplicates(futures, ("date", "time", "expiry"), ("price",), one_each=True)
    drop_duplicates(rates, ("date", "days"), ("rate",), one_each=True)
    drop_duplicates(dividends, ("date",), ("cash", "yield"), one_each="cash" not in dividends)
    drop_duplicates(index, ("date",), ("volatility",), one_each=True)

    sources = {
        p: s for each in ledgers.values() for p, s in zip(each.parts, each.sources(), strict=True)
    }
    return Market(
        quotes=compacted(quotes.table()),
        history=history.table(),
        futures=futures.table(),
        rates=rates.table(),
        dividends=dividends.table(),
        volatility_index=index.table(),
        sources=tuple(sources[part] for part in parts if part in sources),
        symbol=symbol,
    )


def _in_role(parts: Sequence[Part], role: Role) -> list[Part]:
    in_role = [part for part in parts if part.source.role == role]
    own_files = [part for part in in_role if not part.fallback]
    return own_files if any(len(part.table) for part in own_files) else in_role


def _keep_quotes_of(quotes: Ledger, wanted: str) -> None:
    """Quotes that name no symbol are taken to be of the one that is wanted."""
    symbol = underlying_of(wanted)
    quotes.keep_symbols([symbol])
    if (unnamed := np.asarray(quotes["symbol"] == "")).any() and not unnamed.all():
        quotes.warn(unnamed, f"{{count}} quotes name no symbol, and were taken to be {symbol}.")
    if wanted != symbol:
        quotes.drop(~quotes["root"].isin(["", wanted]), ANOTHER_SYMBOL)
    quotes["symbol"] = pd.Categorical.from_codes(np.zeros(len(quotes), np.int8), [symbol])
    root = quotes["root"]
    named = [name or wanted for name in root.categories]
    names = sorted({name or wanted for name in present(root)})
    places = np.array([names.index(n) if n in names else -1 for n in named], root.codes.dtype)
    index = pd.Index(names, dtype="str")
    quotes["root"] = pd.Categorical.from_codes(places[root.codes], index, validate=False)


def _keep_futures_of(futures: Ledger, symbol: str) -> None:
    products = present(futures["symbol"]) - {""}
    own = [name for name in futures_of(symbol) if name in products]
    if not own and symbol not in products and len(products) == 1 and not futures_of(symbol):
        own = list(products)
        if symbol:
            futures.warn(futures["symbol"] != "", f"{own[0]} was taken as the future on {symbol}.")
    waiting = "It holds several products. Load option quotes, and theirs will be used."
    futures.keep_symbols([symbol, *own], "" if symbol else waiting)
    nominal = as_days(futures["nominal"])
    weekly = ~np.isnat(nominal) & (nominal != third_weekday(nominal.astype("M8[M]"), "Wed"))
    futures.drop(futures["symbol"].isin(own[1:]) & ~weekly, ANOTHER_SYMBOL)


def _resolve_months(ledger: Ledger, expiries: Expiries, symbol: str) -> None:
    unstated = np.isnat(ledger["expiry"]) & ~np.isnat(ledger["nominal"])
    ledger["expiry"] = np.where(unstated, expiries.of_months(ledger["nominal"]), ledger["expiry"])
    ledger.warn(
        unstated & expiries.doubtful(ledger["nominal"]),
        "The contract on line {line} names a day that the data lacks, so its expiry was moved to "
        "the next day with data.",
        "If the market was open that day, load the underlying's history.",
        fixes.UNDERLYING,
    )
    if has_other_expiry_rule(symbol):
        ledger.warn(unstated, f"{symbol} has its own expiry rule, so these expiries are only near.")


def _resolve_near_month(futures: Ledger, expiries: Expiries, quotes: Ledger, symbol: str) -> None:
    unnamed = np.isnat(futures["expiry"])
    nearest = expiries.nearest_monthly(futures["date"])
    futures["expiry"] = np.where(unnamed, nearest, futures["expiry"])
    if len(quotes) and "nominal" not in quotes and not futures_of(symbol):
        advice = "It names no contract, so it fits no expiry. Add an expiry column."
        futures.drop(unnamed, "no expiry", advice)
    else:
        futures.warn(unnamed, "It names no contract, so it was read as TAIFEX's nearest month.")


def _take_spots_then_closes(history: Ledger, quotes: Ledger) -> None:
    """Give each trade the underlying's last price of its day so far, then keep one price a day."""
    timed = ~np.isnat(history["time"])
    moments = (history["date"] + history["time"])[timed]
    if not len(moments):
        return
    order = np.argsort(moments, kind="stable")
    if "time" in quotes:
        before = np.searchsorted(moments[order], quotes["date"] + quotes["time"], side="right") - 1
        latest = np.flatnonzero(timed)[order[before]]
        usable = (before >= 0) & (history["date"][latest] == quotes["date"])
        usable &= np.isnan(quotes["underlying"]) & ~np.isnat(quotes["time"])
        quotes["underlying"] = np.where(usable, history["close"][latest], quotes["underlying"])
    in_order = np.flatnonzero(timed)[order]
    earlier = np.zeros(len(history), bool)
    earlier[in_order] = pd.Index(history["date"][in_order]).duplicated(keep="last")
    history.use_up(earlier, "Its values give trades their spot. Each day's last is the close.")
    history["time"] = np.full(len(history), None, "timedelta64[s]")
