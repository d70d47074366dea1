"""A project: the data, the study, and the runs so far."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from engine.core.errors import InputError
from engine.core.figure_edits import OwnFigures
from engine.data.library import Library, Markets, Paths
from engine.data.load import added_to
from engine.data.market import Market
from engine.presentation.prose import abridged, counted
from engine.study.project.revisions import Revisions
from engine.study.results import Results
from engine.study.spec import Study


@dataclass(frozen=True, eq=False, repr=False)
class Project:
    market: Market | None
    study: Study
    runs: tuple[Results, ...] = ()
    on_other_data: tuple[int, ...] = ()
    """The positions in `runs` of those that were not made on this data."""
    run_names: tuple[str, ...] = ()
    """What the user called each run, if anything."""
    revisions: Revisions = field(default_factory=dict)
    """Saving keeps it up to date, and a project made by `dataclasses.replace` shares it."""
    several: str = ""
    """The symbols that it studies, as in "BTC,ETH" or "all", where not `market`'s alone."""
    underlyings: Mapping[str, Market] = field(default_factory=dict)
    """With `several`, the market of each."""
    figures: OwnFigures = field(default_factory=OwnFigures)
    """The user's changes to figures, and the plots that they added to the report."""

    @classmethod
    def of(cls, markets: Market | Mapping[str, Market] | Iterable[Market], study: Study) -> Self:
        """A new project, with no runs."""
        if isinstance(markets, Markets):
            return cls(None, study).with_data(markets.library)
        if isinstance(markets, Market):
            return cls(markets, study)
        every = list(markets.values() if isinstance(markets, Mapping) else markets)
        by_symbol = {market.symbol: market for market in every}
        if len(every) < 2:
            return cls(next(iter(every), None), study)
        if len(by_symbol) < len(every) or "" in by_symbol:
            raise InputError("Each market of a project needs a symbol of its own.")
        return cls(every[0], study, several=",".join(by_symbol), underlyings=by_symbol)

    @property
    def markets(self) -> Mapping[str, Market]:
        """By symbol, as `run_studies` takes them."""
        return self.underlyings or ({self.market.symbol: self.market} if self.market else {})

    @property
    def library(self) -> Library:
        if isinstance(self.underlyings, Markets):
            return self.underlyings.library
        if self.market is None:
            return Library()
        others = (each for each in self.underlyings.values() if each is not self.market)
        return Library.of(self.market, others, self.several)

    def with_files(self, *paths: Paths, **given: Any) -> Self:
        """With more data, which is given as to `load_market`. The earlier runs stay."""
        return self.with_data(added_to(self.library, *paths, **given))

    def with_data(self, library: Library) -> Self:
        return replace(
            self,
            market=library.market,
            several=library.several,
            underlyings=library.markets if library.several else {},
            on_other_data=tuple(range(len(self.runs))),
        )

    def with_run(self, results: Results) -> Self:
        """With one more run on its data, whose study becomes the project's."""
        return replace(self, study=results.study, runs=(*self.runs, results))

    def __repr__(self) -> str:
        data = abridged(list(self.markets), 4) or "no named market"
        return f"<Project: {self.study.title}, on {data}, with {counted(len(self.runs), 'run')}>"
