"""Label quotes by period, type, moneyness and maturity."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Dates, Floats, Ints, as_days
from engine.sample.dates import Period
from engine.sample.rules import Classes

OUTSIDE_PERIODS = "Other dates"


def labelled(quotes: pd.DataFrame, classes: Classes, periods: pd.Categorical) -> pd.DataFrame:
    measure = moneyness(quotes, classes.measure)
    return quotes.assign(
        moneyness=measure,
        period=periods,
        type=_labels(~quotes["is_call"].to_numpy(), ["Calls", "Puts"]),
        moneyness_class=_moneyness_labels(measure, classes),
        maturity_class=_maturity_labels(quotes, classes),
    )


def moneyness(quotes: pd.DataFrame, measure: str) -> Floats:
    match measure:
        case "K/S":
            ratio = quotes["strike"] / quotes["spot"]
        case "S/K":
            ratio = quotes["spot"] / quotes["strike"]
        case "K/F":
            ratio = quotes["strike"] / quotes["forward"]
        case "net S/K":
            ratio = quotes["forward"] * np.exp(-quotes["rate"] * quotes["years"]) / quotes["strike"]
        case _:
            ratio = quotes["delta"].abs()
    return ratio.to_numpy()


def expiry_ranks(quotes: pd.DataFrame) -> Ints:
    """1 for each date's nearest expiry, 2 for its next, and so on."""
    by_chain = quotes.groupby(["date", "expiry"])
    ranks = by_chain.size().groupby("date").cumcount().to_numpy() + 1
    return ranks[by_chain.ngroup().to_numpy()]


def period_labels(dates: Dates, periods: Sequence[Period]) -> pd.Categorical:
    """The named periods, or calendar years where there are none."""
    if not periods:
        codes, years = pd.factorize(dates.astype("datetime64[Y]").astype(np.int64), sort=True)
        return _labels(codes, [str(1970 + year) for year in years])
    names = list(dict.fromkeys([*(period.name for period in periods), OUTSIDE_PERIODS]))
    codes = np.full(len(dates), names.index(OUTSIDE_PERIODS))
    for code, period in enumerate(periods):
        codes[(dates >= as_days(period.first)) & (dates <= as_days(period.last))] = code
    return _labels(codes, names)


def moneyness_names(name: str, edges: Sequence[float], closed_below: bool = True) -> list[str]:
    if not edges:
        return [f"Any {name}"]
    over, under, beyond = ("≤", "<", "≥") if closed_below else ("<", "≤", ">")
    inner = [f"{low:g} {over} {name} {under} {high:g}" for low, high in pairwise(edges)]
    return [f"{name} {under} {edges[0]:g}", *inner, f"{name} {beyond} {edges[-1]:g}"]


def expiry_names(count: int) -> list[str]:
    return [f"Expiry {order}" for order in range(1, count + 1)]


def _moneyness_labels(values: Floats, classes: Classes) -> pd.Categorical:
    name, closed_below = classes.measure.replace("delta", "|Δ|"), classes.closed == "below"
    names = moneyness_names(name, classes.edges, closed_below)
    codes = np.searchsorted(classes.edges, values, side="right" if closed_below else "left")
    return _labels(np.where(np.isnan(values), len(names), codes), [*names, f"No {name}"])


def _maturity_labels(quotes: pd.DataFrame, classes: Classes) -> pd.Categorical:
    if classes.maturity == "expiry":
        ranks = expiry_ranks(quotes)
        return _labels(ranks - 1, expiry_names(int(ranks.max(initial=0))))
    edges = classes.day_edges
    names = [f"{low + 1}–{high} days" for low, high in pairwise(edges)]
    names = [f"≤ {edges[0]} days", *names, f"≥ {edges[-1] + 1} days"] if edges else ["Any days"]
    return _labels(np.searchsorted(edges, quotes["days"]), names)


def _labels(codes: Array, names: Sequence[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes.astype(np.int32), names, ordered=True)
