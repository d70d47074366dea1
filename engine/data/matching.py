"""Match each option quote to the futures price of its expiry."""

import numpy as np
import pandas as pd

from engine.core.arrays import Floats

_END_OF_DAY = np.timedelta64(86_399, "s")


def futures_prices(quotes: pd.DataFrame, futures: pd.DataFrame) -> Floats:
    """The day's last futures price at or before each quote, and NaN where there is none.

    A row without a time stands at the end of its day, so a trade never takes that day's close.
    """
    prices = np.full(len(quotes), np.nan)
    if futures.empty or quotes.empty:
        return prices
    futures = futures[futures["date"].between(quotes["date"].min(), quotes["date"].max())]
    matched = pd.merge_asof(
        _by_moment(quotes, row=np.arange(len(quotes))),
        _by_moment(futures, price=futures["price"].to_numpy()).dropna(subset="price"),
        on="moment",
        by=["date", "expiry"],
    )
    prices[matched["row"].to_numpy()] = matched["price"].to_numpy()
    return prices


def _by_moment(rows: pd.DataFrame, **columns: np.ndarray) -> pd.DataFrame:
    moment = rows["date"] + rows["time"].fillna(_END_OF_DAY)
    keyed = rows[["date", "expiry"]].assign(moment=moment, **columns)
    return keyed.sort_values("moment", kind="stable")
