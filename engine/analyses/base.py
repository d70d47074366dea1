"""An analysis turns priced quotes into tables, figures and findings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, TypeAlias

from engine.analyses.priced import Priced
from engine.core.errors import NotEnoughDataError
from engine.core.sections import Section
from engine.core.settings import Settings, setting
from engine.core.values import Output
from engine.data.market import Market
from engine.models.attempt import Attempt, Fits
from engine.models.base import Model
from engine.sample.dates import Schedule, Stage
from engine.sample.rules import Classes
from engine.sample.sample import Sample
from engine.sample.scoring import Scoring

StageChoice: TypeAlias = Literal["judged", "in-sample", "out-of-sample"]
StageSetting: TypeAlias = Annotated[
    StageChoice,
    setting("Stage", "Which prices to use. Judged is out of sample where the study has that."),
]


@dataclass(frozen=True, eq=False)
class AnalysisInputs:
    """Everything that an analysis may draw on."""

    priced: Priced
    market: Market
    sample: Sample
    classes: Classes
    schedule: Schedule
    models: Mapping[str, Model]
    """The study's models with their settings, by id."""
    fits: Mapping[str, Fits]
    """By the id of their model."""
    scoring: Scoring = field(default_factory=Scoring)
    analyses: Sequence["Analysis"] = ()

    @property
    def attempts(self) -> Mapping[str, Sequence[Attempt]]:
        """Each model's fit of each step, by id, in order of date."""
        return {name: fits.days for name, fits in self.fits.items()}

    @property
    def is_one_date(self) -> bool:
        is_same_day = self.priced.stage == "in-sample" or self.schedule.kind == "held-out-strikes"
        return is_same_day and len(self.priced.dates) == 1

    @property
    def leader(self) -> "Analysis | None":
        """The analysis that answers the study's question, unless the ranking does."""
        return next((first for first in self.analyses[:1] if first.can_lead), None)

    def stage(self, choice: StageChoice = "judged") -> Stage:
        """The chosen stage, if the study has it and its models have quotes in common there."""
        stage = self.priced.stage if choice == "judged" else choice
        if stage not in self.priced.stages:
            raise NotEnoughDataError(
                "Nothing was priced out of sample. That needs a schedule other than in-sample, "
                "and quotes on the dates that follow the fits"
            )
        if not self.priced.compared(stage).any():
            raise NotEnoughDataError(f"No model gave {stage} prices")
        return stage

    def describe(self, stage: Stage) -> str:
        """What a stage means in this study, to follow a noun: "errors on the next trading day"."""
        if stage == "in-sample":
            return "in sample"
        if self.schedule.rule == "level":
            return f"{self.schedule.when} with the level refitted"
        return self.schedule.when


class Analysis(Settings, frozen=True, kw_only=True):
    """An analysis's fields are its settings."""

    id: ClassVar[str]
    name: ClassVar[str]
    summary: ClassVar[str]
    section: ClassVar[Section | None] = None
    """Of its tables and figures that name none. By default, that of the stage that it judges."""
    needs_models: ClassVar[bool] = True
    """A study may go without models if none of its analyses needs them."""
    needs_sample: ClassVar[bool] = True
    """Whether it reads the quotes that pass the filters, and not only the market."""
    can_lead: ClassVar[bool] = False
    """As a study's first analysis, it gives the verdict and the first table, before any ranking."""

    title: Annotated[str, setting("Title", "Replaces the analysis's own name in its output.")] = ""
    printed_in: Annotated[
        Literal["usual", "body", "appendix"],
        setting("In a report", "Where a report prints its tables and figures."),
    ] = "usual"

    @property
    def heading(self) -> str:
        return self.title or self.name

    @property
    def needs_levels(self) -> bool:
        """Whether it reads the prices under every rule, or the minimum-variance deltas."""
        return False

    @property
    def uses_study_tests(self) -> bool:
        """Whether it tests daily series as `Scoring.tests` says, which the method then explains."""
        return False

    def section_in(self, inputs: AnalysisInputs) -> Section:
        if self.section or not (self.needs_models and inputs.models):
            return self.section or "results"
        stage: StageChoice = getattr(self, "stage", "judged")
        return inputs.priced.stage if stage == "judged" else stage

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        """Whether a run needs it even though its study does not list it."""
        return False

    def run(self, inputs: AnalysisInputs) -> Iterable[Output]:
        """Raise NotEnoughDataError, and a table says why. What was yielded before stays."""
        raise NotImplementedError
