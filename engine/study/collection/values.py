"""The collection is itself `Results`, so whatever shows or writes a run takes it too."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress

import pandas as pd

from engine.core.errors import InputError
from engine.presentation.method import Method
from engine.presentation.prose import abridged
from engine.study.by_period import standings_by_period
from engine.study.results import Results
from engine.study.scope import Scope
from engine.study.spec import BASE

POOLED = "All"
"""The symbol of the pooled underlyings."""
STANDINGS = ["symbol", "variant", "period", "model", "days", "loss", "rank", "in_set"]


@dataclass(frozen=True, eq=False)
class Member:
    """One variant on one underlying."""

    symbol: str
    variant: str
    load: Callable[[], Results] | None = field(default=None, repr=False)
    failure: str = ""
    """Why it has no results."""

    @property
    def results(self) -> Results:
        """They are read from disk when asked for, so keep them while you need them."""
        if self.load is None:
            raise InputError(f"{self.symbol}, {self.variant} has no results. {self.failure}")
        return self.load()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunCollection(Results):
    """Several runs, with findings, tables and figures that cover them all.

    With one underlying they extend those of the study's own run, whose `priced` it has. With
    several, `priced` names the models and holds no quotes.
    """

    runs: tuple[Member, ...]
    standings: pd.DataFrame
    """With the columns of `STANDINGS`."""
    covers: Scope
    method: Method = field(default_factory=Method)

    @property
    def scope(self) -> Scope:
        return self.covers

    @property
    def symbols(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(run.symbol for run in self.runs))

    @property
    def variants(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(run.variant for run in self.runs))

    def methodology(self) -> Method:
        return self.method

    def run(self, symbol: str | None = None, variant: str = BASE) -> Results:
        """One run's own results. With one underlying, the symbol may be left out."""
        if symbol is None and len(self.symbols) == 1:
            symbol = self.symbols[0]
        for run in self.runs:
            if (run.symbol, run.variant) == (symbol, variant):
                return run.results
        raise InputError(
            f"There is no run of {symbol} as '{variant}'. The symbols are "
            f"{abridged(self.symbols, 8)}, and the variants are {abridged(self.variants, 12)}."
        )


def members_of(results: Results) -> dict[str, Member]:
    """The runs that have results, named by what tells them apart. A lone run gives none."""
    if not isinstance(results, RunCollection) or len(results.runs) == 1:
        return {}
    differ = len(results.symbols) > 1, len(results.variants) > 1
    return {
        ", ".join(compress((run.symbol, run.variant), differ)): run
        for run in results.runs
        if not run.failure
    }


def standings_of(results: Results) -> pd.DataFrame:
    """The standings of one run or of several, with the columns of `STANDINGS`."""
    if isinstance(results, RunCollection):
        return results.standings
    return standings_by_period(results).assign(symbol=results.symbol, variant=BASE)[STANDINGS]
