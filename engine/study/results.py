"""What a run gives: plain values that the window shows, a report writes and a project stores."""

from dataclasses import dataclass, field
from datetime import datetime
from importlib import import_module
from typing import Any

from engine.analyses.priced import Priced
from engine.core.notices import Notice, as_warnings
from engine.core.values import Figure, Table
from engine.data.source import Source
from engine.inspection.fits import RunFits
from engine.inspection.record import FitRecord
from engine.inspection.restored import RestoredFit, read_dates
from engine.models.base import Model
from engine.presentation.method import Method
from engine.presentation.prose import counted
from engine.sample.dates import Schedule
from engine.study.entrants import model_of
from engine.study.scope import Scope
from engine.study.spec import Study
from engine.study.titles import description_of, schedule_as_run, title_of, true_title


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results:
    study: Study
    market_name: str
    """Ends in "(simulated)" for the sample market."""
    simulated: bool
    sources: tuple[Source, ...]
    priced: Priced
    findings: tuple[str, ...]
    verdict: tuple[str, ...]
    """The few findings that open the list, and make the first page."""
    tables: tuple[Table, ...]
    """The ranking, the study's own tables, and then the record of the run: the sample funnel,
    the fits by model, the failed and skipped fits, and the parameters by date."""
    figures: tuple[Figure, ...]
    conventions: tuple[str, ...]
    """Sentences that say which price, forward and rate the run used."""
    notices: tuple[Notice, ...]
    """The gravest first."""
    version: str
    finished: datetime
    record: FitRecord = field(default_factory=FitRecord)
    market_symbol: str = ""
    """Where the study gives the market a name of its own."""
    sample_method: Method = field(default_factory=Method)
    """The valuation and the filters as they were applied. Projects before format 3 lack it."""
    conclusion: tuple[str, ...] = ()
    """The verdict in brief, to end a report. Where it is empty, the verdict itself serves."""

    @property
    def title(self) -> str:
        return title_of(self.study, self.priced)

    @property
    def description(self) -> str:
        return description_of(self.study, self.priced)

    @property
    def symbol(self) -> str:
        return (self.market_symbol or self.market_name).removesuffix(" (simulated)")

    @property
    def scope(self) -> Scope:
        return Scope.of(self.priced)

    @property
    def schedule(self) -> Schedule:
        """The study's, as it ran on these quotes."""
        return schedule_as_run(self.study, self.priced)

    @property
    def warnings(self) -> tuple[str, ...]:
        return as_warnings(self.notices)

    @property
    def serious(self) -> tuple[Notice, ...]:
        """What must be read before the verdict."""
        return tuple(notice for notice in self.notices if notice.severity == "serious")

    @property
    def first_table(self) -> Table:
        """The evidence for the verdict, which stands beside it."""
        return self.tables[0]

    @property
    def ranking(self) -> Table:
        """The ranking of the models. In a study without any, the first table."""
        return next((table for table in self.tables if table.id == "ranking"), self.first_table)

    @property
    def best_first(self) -> tuple[str, ...]:
        """The models' ids, in the order of the ranking."""
        return tuple(self.ranking.column("model").values) if self.priced.models else ()

    def fit(self, model: str, date: Any = None) -> RestoredFit:
        """A model's latest fit on or before a date, or its last of all, ready to price."""
        return self.fits.latest(model, None if date is None else read_dates(str(date), "date")[0])

    @property
    def fits(self) -> RunFits:
        study, ids = self.study, [model.id for model in self.priced.models]

        def model(name: str) -> Model:
            return model_of(study.models[ids.index(name)], study)

        return RunFits(self.priced, self.record, model)

    def table(self, title: str) -> Table:
        """By its title; or by the study's, where the run made that untrue."""
        by_title = {table.title: table for table in self.tables}
        if title not in by_title:
            title = true_title(title, self.schedule, self.priced)
        return by_title[title]

    def figure(self, title: str) -> Figure:
        return {figure.title: figure for figure in self.figures}[title]

    def methodology(self) -> Method:
        """What the method section says beyond what the study's settings say."""
        return Method()

    def __repr__(self) -> str:
        counts = counted(len(self.tables), "table"), counted(len(self.figures), "figure")
        subject = ", ".join(filter(None, (self.market_name, self.scope.span, *counts)))
        return f"<{type(self).__name__}: {self.title}, on {subject}>"

    def _repr_html_(self) -> Any:
        return import_module("engine.report.notebook").results_as_html(self)
