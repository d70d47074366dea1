"""Every setting of a study in words, for the record of a run and for comparing two."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from engine.analyses.registry import ANALYSES
from engine.core.errors import InputError
from engine.core.settings import Settings
from engine.models.source import file_name
from engine.sample.dates import Period
from engine.sample.exclusions import DateRange
from engine.study.entrants import entrants_of, model_of
from engine.study.spec import Choice, NamedFile, Study

NOT_SET = "not set"
INCLUDED = "Included"

Described: TypeAlias = dict[tuple[str, str], str]
"""The value of each setting, by its section and its label."""


def describe_study(study: Study) -> Described:
    """Defaults are spelt out too, so that a reader needs nothing else."""
    sections = [
        ("Study", {"Name": study.name, "Title": study.title}),
        ("Market", _labelled(study.market)),
        ("Prices", _labelled(study.pricing)),
        ("Dates", _labelled(study.dates) | _paper_dates(study)),
        ("Filters", _labelled(study.filters)),
        ("Classes", _labelled(study.classes)),
        ("Schedule", _labelled(study.schedule)),
        ("Scoring", _labelled(study.scoring)),
        *_chosen("Model", lambda choice: model_of(choice, study), study.models, _ids(study)),
        *((f"Model {name}", _named(file)) for name, file in (study.model_files or {}).items()),
        *_chosen("Analysis", lambda c: ANALYSES.create(c.id, c.settings), study.analyses),
    ]
    return {
        (section, label): _words(value)
        for section, values in sections
        for label, value in values.items()
    }


def _labelled(settings: Settings) -> dict[str, Any]:
    return {item.caption: getattr(settings, item.name) for item in settings.describe()}


def _named(file: NamedFile) -> dict[str, Any]:
    return {"File": file_name(file.path), "Fingerprint of the file": file.fingerprint}


def _paper_dates(study: Study) -> dict[str, Any]:
    if not (study.paper and study.dates.paper_dates):
        return {}
    return {
        "The paper's span": f"{study.paper.first} to {study.paper.last}",
        "The paper's periods": study.paper.periods,
        "The paper's estimation span": study.paper.estimation,
    }


def _ids(study: Study) -> list[str]:
    """The models' ids in the run's tables, which tell twins apart. Empty if one is not at hand."""
    try:
        return [entrant.id for entrant in entrants_of(study)]
    except InputError:
        return []


def _chosen(
    noun: str,
    create: Callable[[Choice], Settings],
    choices: Sequence[Choice],
    ids: Sequence[str] = (),
) -> Iterator[tuple[str, dict[str, Any]]]:
    ids = ids or [choice.id for choice in choices]
    for position, choice in enumerate(choices):
        try:
            values = _labelled(create(choice))
        except InputError:  # a saved run may name something that this version lacks
            values = choice.settings
        earlier = ids[:position].count(ids[position])
        suffix = f" ({earlier + 1})" if earlier else ""
        yield f"{noun} {ids[position]}{suffix}", {INCLUDED: True, **values}


def _words(value: Any) -> str:
    match value:
        case None | "" | []:
            return NOT_SET
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.15g}"
        case Period():
            return f"{value.name} ({value.first} to {value.last})"
        case DateRange():
            return str(value)
        case Settings():
            return f"({_words(value.to_mapping())})"
        case Mapping():
            return ", ".join(f"{key}: {_words(item)}" for key, item in value.items()) or NOT_SET
        case [*items]:
            return ", ".join(map(_words, items))
    return str(value)
