"""Whether the loaded closes are those of the quotes' own underlying."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.core.notices import Notice
from engine.data.market import Market
from engine.sample import fixes
from engine.sample.history import LARGEST_MOVE_IN_A_DAY

_FEWEST_DATES = 5
_ADJUSTED, _FOREIGN = 0.03, 0.1  # usual gaps, which no difference in the time of day explains


def doubts_of_closes(market: Market, dates: pd.Series) -> Iterator[Notice]:
    """Closes on another scale, as after a split, are sound if they move with the spot."""
    if market.history.empty:
        return
    spots = market.quotes.groupby("date")["underlying"].last()
    closes = market.history.set_index("date")["close"]
    both = pd.DataFrame({"spot": spots, "close": closes.reindex(spots.index)})
    both = both[both.index.isin(dates.unique()) & (both > 0).all(axis=1)]
    if len(both) < _FEWEST_DATES:
        return
    gaps = np.log(both["spot"] / both["close"])
    gap, usual = gaps.abs().median(), both.loc[gaps.abs().sort_values().index[len(gaps) // 2]]
    found = (
        f"The loaded close of {usual.name:%Y-%m-%d} is {usual['close']:,.6g}, where the quotes "
        f"have a spot of {usual['spot']:,.6g}"
    )
    moves_apart = gaps.diff().abs().median() > np.log(both["spot"]).diff().abs().median() / 2
    if gap > _FOREIGN and moves_apart:
        cause = f"{found}, and the two do not move together. It seems to be another underlying."
        yield Notice(cause, "Load this underlying's closes.", fixes.UNDERLYING, "serious")
    elif _ADJUSTED < gap < LARGEST_MOVE_IN_A_DAY:
        cause = (
            f"{found}. The closes may be adjusted for dividends. Models of returns then see that "
            "gap as a move, wherever a day with quotes follows one without."
        )
        yield Notice(cause, "Load unadjusted closes.", fixes.UNDERLYING)
