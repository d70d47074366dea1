"""The Study: everything that decides a run, as one frozen value."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

import msgspec
from msgspec.structs import force_setattr

from engine.core.ids import id_from
from engine.core.settings import Settings
from engine.sample.dates import PaperDates, Schedule, Span, StudyDates
from engine.sample.naming import Naming
from engine.sample.rules import Classes, Filters, Pricing
from engine.sample.scoring import Scoring
from engine.study.publication import Publication

BASE = "Base"
"""What the study's own settings are called among its variants."""


class Choice(Settings, frozen=True, kw_only=True):
    """A model or an analysis, with the settings in which it differs from its defaults."""

    id: str
    settings: dict[str, Any] = msgspec.field(default_factory=dict)
    key: str | None = None
    """For an analysis, what stands for its title in the ids of its tables and figures."""


class NamedFile(Settings, frozen=True, kw_only=True):
    """Where a user's own model came from. A study holds none of its code."""

    path: str
    fingerprint: str = ""
    """Of the file's text, so that a changed model is a changed study."""


class Variant(Settings, frozen=True, kw_only=True):
    """The study once more, with some settings changed."""

    name: Annotated[str, msgspec.Meta(min_length=1)]
    changes: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    """Each is KEY=VALUE, as in "filters.option_type=calls"."""


class Study(Settings, frozen=True, kw_only=True):
    name: str = "study"
    title: str = "Untitled study"
    description: str = ""
    market: Naming = Naming()
    pricing: Pricing = Pricing()
    filters: Filters = Filters()
    dates: StudyDates = StudyDates()
    paper: PaperDates | None = None
    classes: Classes = Classes()
    schedule: Schedule = Schedule()
    scoring: Scoring = Scoring()
    models: tuple[Choice, ...] = ()
    model_files: dict[str, NamedFile] | None = None
    analyses: tuple[Choice, ...] = ()
    publication: Publication | None = None
    variants: tuple[Variant, ...] = ()

    def __post_init__(self) -> None:
        names = [BASE, *(variant.name for variant in self.variants)]
        if len(set(names)) < len(names):
            raise ValueError(f"Each variant needs a name of its own, other than '{BASE}'")
        if self.dates.paper_dates and self.paper is None:
            raise ValueError(f"The study '{self.name}' follows no paper, so it has no paper dates")
        if self.publication:
            keyed = (_keyed(choice, self.publication) for choice in self.analyses)
            force_setattr(self, "analyses", tuple(keyed))

    def to_mapping(self) -> dict[str, Any]:
        values = super().to_mapping()
        return {key: value for key, value in values.items() if key != "variants" or value}

    @property
    def span(self) -> Span:
        return self.dates.span(self.paper)

    @property
    def applied_schedule(self) -> Schedule:
        """A filter that keeps one day a week leaves no next day, so the next week serves."""
        schedule, weekday = self.schedule, self.filters.weekday
        is_daily = (schedule.kind, schedule.horizon) == ("next-day", 1)
        if weekday and is_daily and schedule.follows_weekday:
            schedule = schedule.replace(kind="weekly")
        return schedule.replace(weekday=weekday or schedule.weekday)

    def with_models(self, ids: Iterable[str]) -> Self:
        """Only these models. One that the study already has keeps its settings, and its twins."""
        own = [[c for c in self.models if c.id == name] or [Choice(id=name)] for name in ids]
        return self.replace(models=[choice for twins in own for choice in twins])

    def including(self, ids: Iterable[str]) -> Self:
        """With those of these models added that it does not have yet."""
        present = {choice.id for choice in self.models}
        added = [Choice(id=name) for name in dict.fromkeys(ids) if name not in present]
        return self.replace(models=[*self.models, *added])


def _keyed(choice: Choice, publication: Publication) -> Choice:
    """An analysis whose title a published table names is given a key, to outlast that title."""
    title = str(choice.settings.get("title", ""))
    if (
        title
        and not choice.key
        and any(each.table.startswith(title) for each in publication.tables)
    ):
        return msgspec.structs.replace(choice, key=id_from(title))
    return choice
