"""Contracts that were adjusted for a dividend, a split or a merger, known by their strikes.

An exchange lists strikes at round steps. An adjustment scales them, as from 2.05 to 2.006.
"""

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Floats

_POWERS_OF_TEN = 10.0 ** np.arange(-9, 7)
_STEPS = np.outer(_POWERS_OF_TEN, [1, 2.5, 5]).ravel()
_PRECISION = 2e-7  # of a column in single precision
_STEPS_IN_AN_ODD_STRIKE = 1_000  # four significant digits, unless the last is a 5
_STEPS_IN_A_ROUND_STRIKE = 100
_STEPS_IN_A_GAP = 3


def is_adjusted(quotes: pd.DataFrame) -> Bools:
    """For each quote. Only the strikes of its own date and expiry are looked at.

    An odd strike is adjusted, unless its chain is listed that finely. Where there are several, so
    are the few that came out nearly round, such as 2.01. One that came out quite round is missed.
    """
    codes, strikes = pd.factorize(quotes["strike"], use_na_sentinel=False)
    step = _coarsest_steps(strikes.to_numpy())
    is_odd = np.isin(step, _POWERS_OF_TEN) & (strikes >= _STEPS_IN_AN_ODD_STRIKE * step)
    if not is_odd.any():
        return np.zeros(len(quotes), bool)
    rows = quotes[["date", "expiry", "strike"]].assign(step=step[codes], is_odd=is_odd[codes])
    chain = [rows["date"], rows["expiry"]]
    odd = rows["strike"].where(rows["is_odd"]).groupby(chain)
    gap = (odd.transform("max") - odd.transform("min")) / (odd.transform("nunique") - 1)
    is_off_grid = ~(gap <= _STEPS_IN_A_GAP * rows["step"])
    is_fine = rows["strike"] >= _STEPS_IN_A_ROUND_STRIKE * rows["step"]
    is_nearly_round = is_off_grid & is_fine & ~rows["is_odd"] & gap.notna()
    are_few = is_nearly_round.groupby(chain).transform("sum") <= odd.transform("count")
    found = (rows["is_odd"] & is_off_grid) | (is_nearly_round & are_few)
    # Strikes that were computed, as from a moneyness, were never listed.
    is_listed = (rows["step"].groupby(chain).transform("min") > 0) & quotes[
        "quoted_volatility"
    ].isna()
    return (found & is_listed).to_numpy()


def _coarsest_steps(strikes: Floats) -> Floats:
    """The largest round step of which each is a multiple, or 0 if it is too small to tell."""
    coarsest = np.zeros(len(strikes))
    for step in _STEPS:
        fits = np.abs(strikes - step * np.rint(strikes / step)) < _PRECISION * strikes
        coarsest[fits & (step > 20 * _PRECISION * strikes)] = step
    return coarsest
