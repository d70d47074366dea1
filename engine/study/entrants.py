"""A study's models under the ids, names and colours that its results show.

A model that is listed twice is told from its twin by the settings in which they differ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, cycle
from typing import Any

from engine.core.errors import InputError
from engine.models.base import Model
from engine.models.registry import MODELS
from engine.presentation import palette
from engine.study.model_files import missing_models
from engine.study.spec import Choice, Study


@dataclass(frozen=True)
class Entrant:
    id: str
    """As in "heston", or "heston[kappa=2]" beside a twin."""
    name: str
    colour: str
    model: Model


def model_of(choice: Choice, study: Study) -> Model:
    """It is fitted to the study's loss, unless its own settings name one."""
    if choice.id not in MODELS.classes and (missing := missing_models(study).get(choice.id)):
        raise InputError(missing)
    has_loss = "loss" in MODELS[choice.id].__struct_fields__
    shared = {"loss": study.scoring.loss} if has_loss and study.scoring.loss else {}
    return MODELS.create(choice.id, shared | choice.settings)


def entrants_of(study: Study) -> list[Entrant]:
    """One for each of the study's models, in order. A bad setting is an InputError."""
    models = [model_of(choice, study) for choice in study.models]
    taken = {model.colour for model in models}
    spare = chain((c for c in palette.CYCLE if c not in taken), cycle(palette.TWINS))
    entrants: list[Entrant] = []
    for model in models:
        twins = [other for other in models if other.id == model.id]
        if sum(twin.key == model.key for twin in twins) > 1:
            raise InputError(
                f"The model '{model.id}' is listed twice with the same settings. "
                "Change a setting of one, or remove it."
            )
        differing = dict(_differences(model, twins))
        usual = _flat(model_of(Choice(id=model.id), study))
        own = ",".join(f"{k}={_plain(v)}" for k, v in differing.items() if v != usual.get(k))
        shown = ", ".join(_in_words(model, key, value) for key, value in differing.items())
        entrants.append(
            Entrant(
                f"{model.id}[{own}]" if own else model.id,
                f"{model.name} ({shown})" if shown else model.name,
                model.colour if model is twins[0] else next(spare),
                model,
            )
        )
    return entrants


def _differences(model: Model, twins: Sequence[Model]) -> Iterator[tuple[str, Any]]:
    own, everyone = _flat(model), [_flat(twin) for twin in twins]
    for key in dict.fromkeys(key for settings in everyone for key in settings):
        if any(settings.get(key) != own.get(key) for settings in everyone):
            yield key, own.get(key)


def _flat(model: Model) -> dict[str, Any]:
    """A model's settings, with each held parameter as one of them."""
    settings = model.to_mapping()
    held = settings.pop("fixed", {})
    return settings | held


def _in_words(model: Model, key: str, value: Any) -> str:
    if value is None:
        return f"no {key}" if key in model.__struct_fields__ else f"{key} free"
    if isinstance(value, bool):
        return key if value else f"no {key}"
    return f"{key} = {_plain(value)}"


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(_plain, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value).lower()
