"""A market's quotes as the canonical CSV, which reads back to the same quotes."""

import csv
import io
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Floats, as_days
from engine.data.fields import PRICES
from engine.data.market import Market
from engine.data.matching import futures_prices
from engine.data.products import underlying_of
from engine.runtime.progress import checkpoint

_AMOUNTS = (*PRICES, "volume", "open_interest", "underlying")
HEADER = ("date", "time", "symbol", "expiry", "strike", "type", *_AMOUNTS)
_BLOCK_ROWS = 1 << 17


def csv_blocks(market: Market, protect: Callable[[str], str]) -> Iterator[str]:
    """The header, then blocks of rows. `protect` sees all text from the user's files."""
    yield ",".join(HEADER) + "\n"
    quotes = market.quotes.assign(underlying=_underlying(market))
    roots = quotes["root"].cat.categories
    names = pa.array([_quoted(protect(_name(root, market.symbol))) for root in roots], pa.string())
    for start in range(0, len(quotes), _BLOCK_ROWS):
        checkpoint()
        block = quotes[start : start + _BLOCK_ROWS]
        seconds = pa.array(block["time"].dt.total_seconds()).cast(pa.int32())
        columns = [
            pa.array(as_days(block["date"])),
            seconds.cast(pa.time32("s")),
            names.take(block["root"].cat.codes.to_numpy()),
            pa.array(as_days(block["expiry"])),
            pa.array(block["strike"]),
            pa.array(np.where(block["is_call"], "C", "P")),
            *(pa.array(block[name]) for name in _AMOUNTS),
        ]
        texts = [column.cast(pa.string()).fill_null("") for column in columns]
        yield "\n".join(pc.binary_join_element_wise(*texts, ",").to_pylist()) + "\n"


def _underlying(market: Market) -> Floats:
    """The file's own spot; else the day's close, or for a trade its future at that moment."""
    quotes = market.quotes
    is_trade = quotes["time"].notna()
    other: pd.Series = quotes["date"].map(market.history.set_index("date")["close"].to_dict())
    if is_trade.any():
        other = other.mask(is_trade, futures_prices(quotes, market.futures))
    return quotes["underlying"].fillna(other).to_numpy(float)


def _name(root: str, symbol: str) -> str:
    """The root keeps SPXW apart from SPX, but only a known one leads back to its symbol."""
    return root if underlying_of(root) == symbol else symbol


def _quoted(text: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([text, ""])
    return line.getvalue().removesuffix(",\r\n")
