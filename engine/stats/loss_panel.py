"""Days by rivals go in; ranks, pairwise tests, the confidence set and their cautions come out.

Prices, hedges, volatility forecasts, periods and variants are all compared through `LossPanel`.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from numbers import Integral
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError
from engine.presentation.prose import abridged, counted, joined, listed
from engine.runtime.progress import checkpoint
from engine.stats.comparison import confidence_set_p_values, cosine_set_p_values, with_ties
from engine.stats.long_run import MOST_PERSISTENCE, cosine_count, cosine_mean_test, persistence
from engine.stats.regression import Coefficient, mean_test, newey_west_lags

Tests: TypeAlias = Literal["cosine", "newey-west"]

LEAST_DAYS = 5
FEWEST_WINDOWS = 20
"""On fewer days that do not overlap, no finding rests on a test."""
FEW_WINDOWS = 60
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False, repr=False)
class LossPanel:
    losses: pd.DataFrame
    """A row for each day, in order, and a column for each rival. None is missing."""
    overlap: int = 0
    """With how many later days a day shares its outcome: the horizon less one."""
    tests: Tests = "cosine"
    """The other is Newey-West errors and the stationary bootstrap, as most programs have them."""
    lags: int | None = None
    """For Newey-West errors. By default the usual rule, and at least twice the overlap."""
    confidence: float = 0.9
    replications: int = 2000
    seed: int = 1
    names: Mapping[Any, str] = field(default_factory=dict)
    """What the sentences call each column. By default, its label."""
    noun: str = "model"
    left_out: int = 0
    """How many days were dropped for a missing loss."""

    @property
    def days(self) -> int:
        return len(self.losses)

    def on(self, days: Bools | Ints) -> Self:
        return replace(self, losses=self.losses.iloc[days])

    def name(self, rival: Hashable) -> str:
        return self.names.get(rival, str(rival))

    @cached_property
    def means(self) -> pd.Series:
        return self.losses.mean()

    @property
    def ranks(self) -> pd.Series:
        """From 1, with equal losses sharing the better rank."""
        return self.means.rank(method="min")

    @cached_property
    def order(self) -> list[Any]:
        """The rivals, the lowest mean loss first."""
        return list(self.means.sort_values(kind="stable").index)

    def pair(self, first: Hashable, second: Hashable) -> Coefficient:
        """Diebold and Mariano's test of the first's mean loss less the second's."""
        gaps = self.losses[first].to_numpy() - self.losses[second].to_numpy()
        if self.tests == "cosine":
            return cosine_mean_test(gaps, self.overlap)
        return mean_test(gaps, self._lags)

    @property
    def statistics(self) -> pd.DataFrame:
        """Each pair's t. A negative one favours the row."""
        return self._pairwise[0]

    @property
    def pairs(self) -> pd.DataFrame:
        """Each pair's two-sided p-value, for that pair alone. NaN where the gap never varies."""
        return self._pairwise[1]

    @cached_property
    def confidence_set(self) -> pd.Series:
        """Each rival's p-value. The 90% set holds those above 0.1."""
        losses = self.losses.to_numpy()
        if self.days < LEAST_DAYS:
            p = np.full(losses.shape[1], np.nan)
        elif self.tests == "cosine":
            p = cosine_set_p_values(losses, self.overlap, self.replications, self.seed)
        else:
            p = confidence_set_p_values(losses, self._block, self.replications, self.seed)
        return pd.Series(p, self.losses.columns)

    @property
    def in_set(self) -> pd.Series:
        """On too few days to test, no rival is ruled out."""
        return ~(self.confidence_set <= round(1 - self.confidence, 12))

    @property
    def kept(self) -> list[Any]:
        return [rival for rival in self.order if self.in_set[rival]]

    @property
    def is_too_short(self) -> bool:
        return -(-self.days // (self.overlap + 1)) < FEWEST_WINDOWS

    @cached_property
    def is_persistent(self) -> bool:
        """Whether the typical gap between two rivals swings too slowly for the tests' size."""
        losses, (first, second) = self.losses.to_numpy(), np.triu_indices(self.losses.shape[1], 1)
        ratios = persistence(losses[:, first] - losses[:, second], self.overlap)
        ratios = ratios[~np.isnan(ratios)]
        return len(ratios) > 0 and bool(np.median(ratios) > MOST_PERSISTENCE)

    @property
    def caution(self) -> str:
        """Why the tests deserve less trust than their p-values ask, or nothing."""
        days = counted(self.days, "day") + (" that overlap" if self.overlap else "")
        if self.is_too_short:
            return f"{days} {'is' if self.days == 1 else 'are'} too few to tell a lead from noise."
        if self.days < FEW_WINDOWS * (self.overlap + 1):
            return f"With only {days}, the tests are weak evidence."
        if self.is_persistent:
            return (
                "The gaps in loss are so persistent that the tests reject too often: the evidence "
                "is weaker than it looks."
            )
        if self.tests == "newey-west":
            return "These are the Newey-West and bootstrap tests, which reject too often."
        return ""

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:g}%"

    def conclusion(
        self, opening: str = "The lead", subject: str = "", implication: str = ""
    ) -> str:
        """What the confidence set says of the lead, with the caution.

        `subject` follows the set's name, as in " for hedges".
        """
        kept = [self.name(rival) for rival in self.kept]
        title = f"{self.level} {'model ' if self.noun == 'model' else ''}confidence set{subject}"
        is_whole = len(kept) == len(self.order)
        if self.is_too_short:
            if is_whole:
                return f"{self.caution} The {title} holds every {self.noun}."
            rest = "but on so few it does not rule out the rest"
            return f"{self.caution} The {title} holds {listed(kept)}, {rest}."
        if is_whole:
            holds = f"every {self.noun}: these data do not tell them apart"
        elif len(kept) == 1:
            holds = f"{kept[0]} alone"
        else:
            named = listed(kept) if len(kept) <= _MOST_NAMED else counted(len(kept), self.noun)
            holds = f"{named}, which these data do not tell apart"
        strength = "is more than" if len(kept) == 1 else "could be"
        start = f"{opening} {strength} noise: the" if opening else "The"
        return joined(f"{start} {title} holds {holds}.", implication, self._erratic(), self.caution)

    @property
    def verdict(self) -> str:
        """Who leads, whether that is noise, and the caution."""
        sentences = [f"{self.name(self.order[0])} has the lowest mean loss.", self.conclusion()]
        if (self.ranks == 1).sum() > 1:
            tied = listed(self.name(rival) for rival in self.order if self.ranks[rival] == 1)
            sentences[0] = f"{tied} share the lowest mean loss."
        if self.left_out:
            sentences.append(f"Left out for a missing loss: {counted(self.left_out, 'day')}.")
        return " ".join(sentences)

    @property
    def errors_in_words(self) -> str:
        """As in "the cosine variance with 15 degrees of freedom"."""
        if self.tests == "cosine":
            return f"the cosine variance with {counted(self.degrees, 'degree')} of freedom"
        return f"Newey-West errors with {counted(self._lags, 'lag')}"

    @property
    def set_in_words(self) -> str:
        draws = f"{self.replications:,} normal draws, {self.errors_in_words}"
        if self.tests == "newey-west":
            draws = f"{self.replications:,} stationary bootstrap samples, "
            draws += f"a mean block of {self._block} days"
        return (
            f"Hansen, Lunde and Nason's set, by the range statistic, with {draws} and seed "
            f"{self.seed}."
        )

    @property
    def degrees(self) -> int:
        """The degrees of freedom of a pair's t."""
        return cosine_count(self.days, self.overlap) if self.tests == "cosine" else self.days - 1

    def to_frame(self) -> pd.DataFrame:
        """A row for each rival, the best first."""
        figures = {"loss": self.means, "rank": self.ranks.astype(int), "p": self.confidence_set}
        return pd.DataFrame(figures | {"in_set": self.in_set}).loc[self.order]

    def __repr__(self) -> str:
        return f"{self.to_frame()}\n\n{self.verdict}"

    def _erratic(self) -> str:
        """The set can keep a rival whose mean loss is above that of one that it drops."""
        dropped = [rival for rival in self.order if not self.in_set[rival]]
        behind = [r for r in self.kept if dropped and self.means[r] > self.means[dropped[0]]]
        if not behind:
            return ""
        names = abridged([self.name(rival) for rival in behind], _MOST_NAMED, "or")
        return (
            f"Do not prefer {names} to {self.name(dropped[0])}, which is ruled out but does better "
            "on average: losses that are erratic stay in the set for want of evidence."
        )

    @property
    def _lags(self) -> int:
        """By default at least twice the overlap, since Bartlett's weights taper."""
        usual = max(newey_west_lags(self.days), 2 * self.overlap)
        return min(usual if self.lags is None else self.lags, self.days - 1)

    @property
    def _block(self) -> int:
        return max(int(np.sqrt(self.days)), 2 * (self.overlap + 1))

    @cached_property
    def _pairwise(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        rivals = self.losses.columns
        t, p = np.full((2, len(rivals), len(rivals)), np.nan)
        for row, column in combinations(range(len(rivals)), 2):
            checkpoint()
            test = self.pair(rivals[row], rivals[column])
            t[row, column], t[column, row] = test.t, -test.t
            p[row, column] = p[column, row] = test.p
        return pd.DataFrame(t, rivals, rivals), pd.DataFrame(p, rivals, rivals)


def compare_losses(frame: pd.DataFrame, overlap: int = 0, *, tests: Tests = "cosine") -> LossPanel:
    """Rank and test rivals by their losses: a row for each day, and a column for each rival.

    `overlap` is the horizon less one, where forecasts of several days are made daily. The result
    has `confidence_set`, a Series of p-values; `pairs`, a DataFrame of them; and a `verdict`.
    Days that lack a loss are left out for every rival, and the verdict counts them.
    """
    frame = pd.DataFrame(frame)
    if not isinstance(overlap, Integral) or overlap < 0:
        raise InputError(f"The overlap must be a whole number of days, 0 or more, not {overlap!r}.")
    if tests not in ("cosine", "newey-west"):
        raise InputError(f"The tests must be 'cosine' or 'newey-west', not {tests!r}.")
    if frame.shape[1] < 2 or frame.columns.has_duplicates:
        raise InputError("The losses need two or more columns, each with a name of its own.")
    for rival, kind in frame.dtypes.items():
        if not pd.api.types.is_numeric_dtype(kind):
            raise InputError(f"The column '{rival}' holds no numbers. Dates belong in the index.")
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        if frame.index.has_duplicates:
            raise InputError("A date has several rows. Average each day's losses first.")
        frame = frame.sort_index()
    complete = frame.astype(float).dropna()
    if len(infinite := complete.columns[np.isinf(complete).any()]):
        raise InputError(f"The column '{infinite[0]}' holds an infinite loss.")
    if len(complete) < (least := max(LEAST_DAYS, overlap + 2)):
        raise InputError(f"The tests need {least} days with every loss, and have {len(complete)}.")
    losses = pd.DataFrame(with_ties(complete.to_numpy(), 0.0), complete.index, complete.columns)
    return LossPanel(losses, int(overlap), tests, left_out=len(frame) - len(complete))
