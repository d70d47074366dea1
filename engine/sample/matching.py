"""Find each quote's row in a file of predictions."""

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.data.market import Predictions
from engine.data.products import underlying_of


def keys_for(predictions: Predictions, symbol: str) -> pd.DataFrame:
    """Without the rows of other underlyings. Quotes that name none take a file's only symbol."""
    keys = predictions.keys
    if "symbol" not in keys:
        return keys
    underlyings = keys["symbol"].map(underlying_of)
    if not symbol and underlyings.nunique() == 1:
        return keys
    return keys[underlyings == underlying_of(symbol)]


def matched_rows(predictions: Predictions, quotes: pd.DataFrame, symbol: str) -> Ints:
    """For each quote, and -1 where it has none.

    A contract that was quoted several times on a date takes its rows in order, or its only row.
    """
    theirs = keys_for(predictions, symbol).rename(columns={"type": "is_call"})
    keys = ["date", "expiry", "strike", "is_call", *(["root"] if "root" in theirs else [])]
    ours, theirs = (_comparable(frame[keys]) for frame in (quotes, theirs))
    by_key = theirs.groupby(keys)["date"]
    theirs = theirs.assign(row=theirs.index, turn=by_key.cumcount(), count=by_key.transform("size"))
    counts = ours.merge(theirs[theirs["turn"] == 0], "left", keys)["count"].to_numpy()
    ours["turn"] = np.where(counts == 1, 0, ours.groupby(keys).cumcount())
    rows: Ints = ours.merge(theirs, "left", [*keys, "turn"])["row"].fillna(-1).to_numpy(np.int64)
    return rows


def predicted_prices(predictions: Predictions, column: str, rows: Ints) -> Floats:
    return np.where(rows >= 0, predictions.prices[column].to_numpy()[rows], np.nan)


def _comparable(keys: pd.DataFrame) -> pd.DataFrame:
    """A strike matches to the seven digits that single precision keeps."""
    strikes = {strike: float(f"{strike:.7g}") for strike in keys["strike"].unique()}
    kinds = {"date": "M8[s]", "expiry": "M8[s]", **({"root": "str"} if "root" in keys else {})}
    return keys.astype(kinds).assign(strike=keys["strike"].map(strikes))
