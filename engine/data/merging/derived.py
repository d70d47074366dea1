"""What quotes can be given only once every file is in: strikes, prices and times."""

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.data import fixes
from engine.data.merging.ledger import Ledger
from engine.pricing import black

_YEAR = np.timedelta64(365, "D")


def price_from_the_spot(quotes: Ledger, history: Ledger) -> None:
    """Turn moneyness and deltas into strikes, and implied volatilities into prices.

    These prices carry the spot at the file's own rate and yield. A study makes them again on
    its own forwards, so that it fits the very volatilities that were quoted.
    """
    if "moneyness" not in quotes and "quoted_volatility" not in quotes:
        return
    is_unpriced = (quotes["quoted_volatility"] > 0) & np.isnan(quotes["close"])
    lacking = (is_unpriced | (quotes["moneyness"] > 0)) & np.isnan(_spots(quotes, history))
    quotes.warn(
        lacking,
        "{count} quotes need the underlying's price of their day to be priced.",
        "Load the underlying's closes.",
        fixes.UNDERLYING,
    )
    quotes.drop(lacking, "no underlying price")
    spot, moneyness = _spots(quotes, history), quotes["moneyness"]
    quotes["strike"] = np.where(moneyness > 0, (moneyness * spot).round(8), quotes["strike"])
    years = (quotes["expiry"] - quotes["date"]) / _YEAR
    rate, dividend_yield = np.nan_to_num(quotes["rate"]), np.nan_to_num(quotes["yield"])
    forward = spot * np.exp((rate - dividend_yield) * years)
    if "call_delta" in quotes:
        from scipy.special import ndtri  # slow to import

        deviation = quotes["quoted_volatility"] * np.sqrt(years)
        at_delta = forward * np.exp(deviation * (deviation / 2 - ndtri(quotes["call_delta"])))
        quotes["strike"] = np.where(quotes["call_delta"] > 0, at_delta, quotes["strike"])
    is_call = np.where(quotes["either_side"], quotes["strike"] >= forward, quotes["is_call"])
    discount, volatility = np.exp(-rate * years), quotes["quoted_volatility"]
    price = black.price(forward, quotes["strike"], years, discount, volatility, is_call)
    quotes["is_call"] = is_call
    quotes["close"] = np.where(np.isnan(quotes["close"]), price, quotes["close"])


def _spots(quotes: Ledger, history: Ledger) -> Floats:
    closes = pd.Series(history["close"], history["date"])
    of_the_day = closes[~closes.index.duplicated()].reindex(quotes["date"]).to_numpy(float)
    return np.where(np.isnan(quotes["underlying"]), of_the_day, quotes["underlying"])


def time_the_snapshots(quotes: Ledger) -> None:
    """On a day when files quote one contract at different times, each quote keeps its time."""
    if "snapshot" not in quotes or len(quotes.parts) < 2:
        return
    clock = np.where(np.isnat(quotes["time"]), quotes["snapshot"], quotes["time"])
    stamps = pd.DataFrame({"date": quotes["date"], "clock": clock}, copy=False)
    of_day = stamps.groupby("date")["clock"].agg(["min", "max"])
    rows = np.flatnonzero(stamps["date"].isin(of_day.index[of_day["min"] < of_day["max"]]))
    contract = ["date", "root", "expiry", "strike", "is_call"]
    seen = pd.DataFrame({**{name: quotes[name][rows] for name in contract}, "clock": clock[rows]})
    seen = seen.dropna().drop_duplicates()
    is_timed = np.isin(quotes["date"], seen["date"][seen.duplicated(contract)].unique())
    if not is_timed.any():
        return
    is_stamped = np.array(["snapshot" in p.table and bool(p.source.name) for p in quotes.parts])
    clock[np.isnat(clock) & is_stamped[quotes.file]] = np.timedelta64(0, "s")  # taken at midnight
    quotes["time"] = np.where(is_timed, clock, quotes["time"])
    quotes["snapshot"] = np.where(is_timed, np.timedelta64("NaT", "s"), quotes["snapshot"])
