"""A sample's quotes as one smile for each date and expiry, and how expiries give a tenor."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from engine.analyses.priced import CONTRACT_DAY
from engine.core.arrays import Bools, Dates, Floats, Ints, as_days
from engine.core.errors import NotEnoughDataError
from engine.pricing.fitted_smile import Curve, FittedSmile
from engine.pricing.model_free import Smile
from engine.runtime.progress import checkpoint
from engine.sample.contracts import DAYS_A_YEAR

FEWEST_STRIKES = 3
FARTHEST_RATIO = 2.0
"""One of a tenor's two expiries must lie within this factor of it."""
LEAST_COVERAGE = 0.6
"""For a model-free variance, so much of it must lie between the lowest and the highest strike."""
LEAST_REACH = 1.0
"""For a distribution, strikes must reach so many deviations to each side of the forward."""

_EXPIRY = ["date", "expiry"]
_READ = [*CONTRACT_DAY, "days", "years", "spot", "forward", "implied_volatility", "vega"]


def usable_quotes(quotes: pd.DataFrame) -> pd.DataFrame:
    """Each contract's last quote of a day that has a volatility, by date, expiry and strike.

    Of two roots with one expiry, that with more quotes counts. `on_smile` marks the quotes out of
    the money, and the others on a side of the forward that has none, as in a file of calls.
    """
    rows = quotes.loc[quotes["implied_volatility"] > 0, _READ]
    rows = rows.drop_duplicates(CONTRACT_DAY, keep="last")
    if rows["root"].nunique() > 1:
        size = rows.groupby([*_EXPIRY, "root"], observed=True)["strike"].transform("size")
        rank = size * len(rows["root"].cat.categories) - rows["root"].cat.codes
        rows = rows[rank == rank.groupby([rows[key] for key in _EXPIRY]).transform("max")]
    moneyness = np.log(rows["strike"] / rows["forward"])
    deviation = rows["implied_volatility"] * np.sqrt(rows["years"])
    is_out = rows["is_call"] == (moneyness >= 0)
    has_out = is_out.groupby([rows["date"], rows["expiry"], moneyness >= 0]).transform("any")
    rows = rows.assign(
        moneyness=moneyness,
        deviation=deviation,
        d1=deviation / 2 - moneyness / deviation,
        on_smile=is_out | ~has_out,
    )
    rows["on_smile"] &= ~rows.duplicated([*_EXPIRY, "moneyness", "on_smile"])
    return rows.sort_values([*_EXPIRY, "moneyness"], ignore_index=True)


@dataclass(frozen=True, eq=False)
class Bracket:
    """For each date, the rows of the two expiries that give a tenor."""

    near: Ints
    far: Ints
    weight: Floats
    """Of the far expiry. NaN where no two give the tenor."""

    def between(self, values: Floats) -> Floats:
        """Linear in time. `values` has a row for each expiry, and the result one for each date."""
        table = values.reshape(len(values), -1)
        return table[self.near] + self.weight[:, None] * (table[self.far] - table[self.near])


@dataclass(frozen=True, eq=False)
class Smiles:
    """The smiles with enough strikes, by date and then by expiry."""

    expiries: pd.DataFrame
    """The date, expiry, days, years, spot and forward of each."""
    fitted: list[FittedSmile]

    @classmethod
    def of(cls, usable: pd.DataFrame, curve: Curve) -> Self:
        rows = usable[usable["on_smile"]]
        rows = rows[rows.groupby(_EXPIRY)["strike"].transform("size") >= FEWEST_STRIKES]
        if rows.empty:
            raise NotEnoughDataError(
                f"No date's expiry has implied volatilities at {FEWEST_STRIKES} or more strikes"
            )
        terms = rows.groupby(_EXPIRY)[["days", "years", "spot", "forward"]].median()
        moneyness, deviation = (rows[name].to_numpy() for name in ("moneyness", "deviation"))
        fitted = [FittedSmile(moneyness[own], deviation[own], curve) for own in runs(rows, _EXPIRY)]
        return cls(terms.reset_index(), fitted)

    @cached_property
    def dates(self) -> Dates:
        return as_days(self.expiries["date"].unique())

    @cached_property
    def spots(self) -> Floats:
        """For each date, that of its nearest expiry."""
        return np.asarray(self.expiries.groupby("date")["spot"].first())

    @cached_property
    def years(self) -> Floats:
        return np.asarray(self.expiries["years"])

    @cached_property
    def moments(self) -> Floats:
        """For each expiry, the total variance, skewness and kurtosis that its strikes support."""
        return self.table(_moments)

    def table(self, read: Callable[[FittedSmile], Floats]) -> Floats:
        """A row for each expiry."""
        rows = []
        for smile in self.fitted:
            checkpoint()
            rows.append(read(smile))
        return np.array(rows)

    def bracket(self, days: int, is_known: Bools) -> Bracket:
        """Among the known expiries, the nearest on either side of a tenor.

        Nothing is extrapolated, but an expiry on the tenor's own day can stand alone.
        """
        starts = np.flatnonzero(~self.expiries["date"].duplicated())
        row, ratio = np.arange(len(is_known)), self.years * DAYS_A_YEAR / days

        def last(among: Bools) -> Ints:
            return np.maximum.reduceat(np.where(is_known & among, row, -1), starts)

        near, own = last(ratio <= 1), last(self.expiries["days"].to_numpy() == days)
        far = np.minimum.reduceat(np.where(is_known & (ratio > 1), row, len(row)), starts)
        is_spanned = (near >= 0) & (far < len(row))
        near, far = np.where(is_spanned, near, own), np.where(is_spanned, far, own)
        with np.errstate(divide="ignore", invalid="ignore"):
            weight = np.where(is_spanned, (1 - ratio[near]) / (ratio[far] - ratio[near]), 0)
        is_close = (ratio[near] >= 1 / FARTHEST_RATIO) | (ratio[far] <= FARTHEST_RATIO)
        return Bracket(near, far, np.where((near >= 0) & is_close, weight, np.nan))

    def variances(self, bracket: Bracket, totals: Floats) -> Floats:
        """A year, from each expiry's total variance."""
        return bracket.between(totals) / bracket.between(self.years)

    def forwards(self, bracket: Bracket) -> Floats:
        return np.exp(bracket.between(np.log(self.expiries["forward"].to_numpy())))


def _moments(fitted: FittedSmile) -> Floats:
    """Through the quotes themselves, since an integral needs no smoothing."""
    reach = min(-fitted.moneyness[0], fitted.moneyness[-1]) / fitted.at_the_money
    smile = Smile(fitted.moneyness, fitted.deviation)
    if reach >= LEAST_REACH:
        return np.array([smile.total_variance, *smile.moments[1:]])
    is_covered = reach > 0 and smile.quoted_variance >= LEAST_COVERAGE * smile.total_variance
    return np.array([smile.total_variance if is_covered else np.nan, np.nan, np.nan])


def runs(rows: pd.DataFrame, keys: list[str]) -> Iterator[slice]:
    """The neighbouring rows that share these keys."""
    starts = np.flatnonzero(~rows.duplicated(keys))
    return (slice(*ends) for ends in pairwise([*starts, len(rows)]))
