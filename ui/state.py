"""What the window knows. Docks read it, change it through its methods, and follow its signals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Signal

from engine.core.figure_edits import OwnFigures
from engine.core.notices import Notice
from engine.core.values import Table
from engine.presentation.prose import counted
from engine.study.files import load_study, preset_names
from engine.study.model_files import missing_models, what_changed, with_model_files
from engine.study.spec import Study

if TYPE_CHECKING:
    from engine.analyses.base import Analysis
    from engine.analyses.priced import Priced
    from engine.analyses.views import Views
    from engine.data.library import Library
    from engine.data.market import Market
    from engine.models.base import Model
    from engine.sample.sample import FunnelStep
    from engine.study.results import Results


@dataclass(frozen=True)
class Catalogue:
    models: Mapping[str, type["Model"]]
    analyses: Mapping[str, type["Analysis"]]


@dataclass(frozen=True, eq=False)
class Shown:
    """Quotes, ready for the plots and the grid."""

    priced: "Priced"
    views: "Views"
    simulated: bool


@dataclass(frozen=True, eq=False)
class Run:
    results: "Results"
    shown: Shown
    market: Callable[[], "Market | None"]
    """A weak reference, so that an old run does not keep old data in memory."""
    name: str = ""
    """What the user calls it, if anything."""
    whole: "Run | None" = None
    """The collection of which it is one member. Only that is listed among the runs."""

    @property
    def listed(self) -> "Run":
        return self.whole or self

    @property
    def tables(self) -> tuple[Table, ...]:
        """Each model's own table of parameters stands in for the long one that is exported."""
        own = (table for table in self.results.tables if table.id != "parameters-by-date")
        return (*own, *self.shown.views.parameter_tables)

    def is_of(self, market: "Market | None") -> bool:
        return market is not None and self.market() is market


@dataclass(frozen=True, eq=False)
class Preview:
    """What the study makes of the data, before any model is fitted."""

    funnel: Sequence["FunnelStep"] = ()
    dead_end: Notice | None = None
    notices: Sequence[Notice] = ()
    missing: Mapping[str, str] = field(default_factory=dict)
    """What each model lacks, by id."""
    shown: Shown | None = None

    @property
    def problem(self) -> str:
        return self.dead_end.text if self.dead_end else ""


@dataclass(frozen=True)
class Work:
    """All that a project saves."""

    study: Study
    library: "Library | None" = None
    runs: tuple[Run, ...] = ()
    figures: OwnFigures = field(default_factory=OwnFigures)

    @property
    def market(self) -> "Market | None":
        return self.library.market if self.library else None


class State(QObject):
    changed = Signal()
    """Follows each of the signals below."""
    catalogue_loaded = Signal()
    models_loaded = Signal()
    """One of the user's own has joined the catalogue, or has changed."""
    data_changed = Signal()
    checked = Signal()
    study_changed = Signal()
    study_replaced = Signal()
    """The change came from outside the forms, which must now show it."""
    previewed = Signal()
    runs_changed = Signal()
    """The list of runs, or which of them is shown."""
    noted = Signal(str, bool)
    """A line for the log, and whether it is a warning."""
    exported = Signal(object)
    """The path of a file or folder that was written for others to read."""
    fix_wanted = Signal(object)
    """The user pressed the button of a notice's `Fix`."""
    variant_wanted = Signal(str, object, str)
    """The start of a setting's key, the settings that hold it, and its name."""
    opened = Signal()
    """Other work has taken the place of all that there was."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.presets = {name: load_study(name) for name in preset_names()}
        self.catalogue: Catalogue | None = None
        self.study = self.first_study
        self.library: Library | None = None
        self.checks: Sequence[Table] = ()
        self.preview = Preview()
        self.runs: tuple[Run, ...] = ()
        self.run: Run | None = None
        self.figures = OwnFigures()
        self.partial: Table | None = None
        """The ranking so far of the run that is under way."""
        self.cost = ""
        """What a collection of runs would take, once that has been counted."""
        self.path: Path | None = None
        self.earlier_studies: list[Study] = []
        self.undone_studies: list[Study] = []
        self._saved: Work | None = self.work

    @property
    def first_study(self) -> Study:
        return next(iter(self.presets.values()))

    @property
    def work(self) -> Work:
        return Work(self.study, self.library, self.runs, self.figures)

    @property
    def market(self) -> "Market | None":
        return self.work.market

    @property
    def has_quotes(self) -> bool:
        return self.market is not None and len(self.market.quotes) > 0

    @property
    def has_data_to_run(self) -> bool:
        """A study without models may do with a published volatility index."""
        has_index = self.market is not None and len(self.market.volatility_index) > 0
        return self.has_quotes or (has_index and not self.study.models)

    @property
    def shown(self) -> Shown | None:
        return self.run.shown if self.run else self.preview.shown

    @property
    def why_no_plots(self) -> str:
        if self.run is None:
            return "" if self.preview.shown else self.preview.problem
        is_pooled = self.run.shown.priced.quotes.empty and self.run.results.scope.quotes
        return "Choose one underlying under Show, above, to see its plots." if is_pooled else ""

    @property
    def missing_models(self) -> dict[str, Notice]:
        """By id, the file to load for each model of the study, or of the run that is shown."""
        of_run = missing_models(self.run.results.study) if self.run else {}
        return of_run | missing_models(self.study)

    @property
    def unsaved(self) -> bool:
        """A preset and the sample market are a click away, so they alone are not worth saving."""
        own_data = self.market is not None and not self.market.simulated
        worth_saving = self.path or self.runs or own_data or self.study not in self.presets.values()
        return bool(worth_saving) and self.work != self._saved

    def out_of_date(self, run: Run) -> str:
        """What has changed since a run: "data", "settings", "model", or nothing."""
        return self.study_change(run) if run.is_of(self.market) else "data"

    def study_change(self, run: Run) -> str:
        """The same, whatever the data."""
        return what_changed(run.listed.results.study, self.study)

    def name_of(self, run: Run) -> str:
        if run.whole:
            return f"{self.name_of(run.whole)} ({run.name})"
        return run.name or f"Run {self.runs.index(run) + 1}"

    def restore(self, run: Run) -> None:
        self.replace_study(run.listed.results.study)

    def note(self, text: str, *, warning: bool = False) -> None:
        self.noted.emit(text, warning)

    def note_export(self, what: str, path: Path) -> None:
        self.note(f"Exported {what} to {path}.")
        self.exported.emit(path)

    def set_catalogue(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self._announce(self.catalogue_loaded)

    def set_models(self, models: Mapping[str, type["Model"]], study: Study) -> None:
        """Undo cannot bring back a file's earlier text, so that alone is no step."""
        self.catalogue = self.catalogue and replace(self.catalogue, models=models)
        self.study = with_model_files(self.study)
        self._adopt(study)
        self._announce(self.models_loaded, self.study_replaced, self.study_changed)

    def set_library(self, library: "Library | None") -> None:
        self.library, self.checks, self.preview = library, (), Preview()
        self._announce(self.data_changed, self.checked, self.previewed)

    def set_checks(self, checks: Sequence[Table]) -> None:
        self.checks = checks
        self._announce(self.checked)

    def set_preview(self, preview: Preview) -> None:
        self.preview = preview
        self._announce(self.previewed)

    def set_partial(self, ranking: Table | None) -> None:
        self.partial = ranking
        self._announce()

    def set_figures(self, figures: OwnFigures) -> None:
        self.figures = figures
        self._announce()

    def set_cost(self, cost: str) -> None:
        self.cost = cost
        self._announce()

    def edit_study(self, **changes: Any) -> None:
        self._adopt(self.study.replace(**changes))
        self._announce(self.study_changed)

    def replace_study(self, study: Study) -> None:
        self._adopt(study)
        self._announce(self.study_replaced, self.study_changed)

    def exclude(self, setting: str, added: Sequence[object], noun: str) -> None:
        """Add to one of the filters' lists of what is left out."""
        filters = self.study.filters
        every = list(dict.fromkeys([*getattr(filters, setting), *added]))
        self.replace_study(self.study.replace(filters=filters.replace(**{setting: every})))
        self.note(f"Excluded {counted(len(added), noun)} from the next run. Undo restores.")

    def undo(self) -> None:
        self._step(self.earlier_studies, self.undone_studies)

    def redo(self) -> None:
        self._step(self.undone_studies, self.earlier_studies)

    def add_run(self, run: Run) -> None:
        self.runs += (run,)
        self.show_run(run)

    def rename_run(self, run: Run, name: str) -> None:
        renamed = replace(run, name=name)
        self.runs = tuple(renamed if other is run else other for other in self.runs)
        self.show_run(renamed if self.run and self.run.listed is run else self.run)

    def remove_runs(self, runs: Sequence[Run]) -> None:
        self.runs = tuple(run for run in self.runs if run not in runs)
        self.show_run(self._latest_run() if self.run and self.run.listed in runs else self.run)

    def show_run(self, run: Run | None) -> None:
        """None shows the loaded data, with no model."""
        self.run = run
        self._announce(self.runs_changed)

    def open(self, work: Work, path: Path | None, *, saved: bool = True) -> None:
        self.study, self.library, self.runs = with_model_files(work.study), work.library, work.runs
        self.run, self.checks, self.preview = self._latest_run(), (), Preview()
        self.figures = work.figures
        self.earlier_studies, self.undone_studies = [], []
        self.path, self._saved = path, work if saved else None
        self._announce(
            self.opened,
            self.data_changed,
            self.checked,
            self.study_replaced,
            self.study_changed,
            self.previewed,
            self.runs_changed,
        )

    def mark_saved(self, work: Work, path: Path) -> None:
        self._saved, self.path = work, path
        self._announce()

    def _latest_run(self) -> Run | None:
        return self.runs[-1] if self.runs else None

    def _adopt(self, study: Study) -> None:
        if (study := with_model_files(study)) != self.study:
            self.earlier_studies.append(self.study)
            self.undone_studies.clear()
            self.study = study

    def _step(self, source: list[Study], trail: list[Study]) -> None:
        if source:
            trail.append(self.study)
            self.study = with_model_files(source.pop())
            self._announce(self.study_replaced, self.study_changed)

    def _announce(self, *signals: Any) -> None:
        for signal in (*signals, self.changed):
            signal.emit()
