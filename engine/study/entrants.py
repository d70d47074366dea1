"""A study's models under the ids, names and colours that its results show.

A model that is listed twice is told from its twin by the settings in which they differ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, cycle
from typing import Any

from engine.core.errors import InputError
from engine.models.base import Model
from engine.models.composite import CompositeModel, name_of
from engine.models.registry import MODELS
from engine.presentation import palette
from engine.presentation.prose import listed
from engine.sample.training import TRAINING_SETTINGS, Training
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
    model = MODELS.create(choice.id, shared | choice.settings)
    if isinstance(model, CompositeModel):
        return model.with_members([_member(name, model, study) for name in model.member_ids])
    return model


def _member(name: str, owner: Model, study: Study) -> Model:
    """As the study has it, or else with its usual settings."""
    kind = name.partition("[")[0]
    # Only an average may hold a corrected model, so no model can come to hold itself.
    if issubclass(MODELS[kind], CompositeModel) and (owner.learns or not MODELS[kind].learns):
        raise InputError(f"The model '{owner.id}' cannot be made of '{kind}'. Choose another.")
    twins = [choice for choice in study.models if choice.id == kind] or [Choice(id=kind)]
    found = {each.id: each.model for each in _entrants(twins, study)}
    if name != kind and name not in found:
        raise InputError(
            f"The model '{owner.id}' names '{name}', which the study lacks. "
            f"Choose {listed(found, 'or')}."
        )
    return found.get(name) or next(iter(found.values()))


def entrants_of(study: Study) -> list[Entrant]:
    """One for each of the study's models, in order. A bad setting is an InputError."""
    return _entrants(study.models, study)


def _entrants(choices: Sequence[Choice], study: Study) -> list[Entrant]:
    models = [model_of(choice, study) for choice in choices]
    taken = {model.colour for model in models}
    spare = chain((c for c in palette.CYCLE if c not in taken), cycle(palette.TWINS))
    entrants: list[Entrant] = []
    for model in models:
        twins = [other for other in models if other.id == model.id]
        training = model.training(study.schedule.training)
        alike = [twin for twin in twins if twin.key == model.key]
        if not model.takes_window and any(getattr(model, key) for key in TRAINING_SETTINGS):
            raise InputError(
                f"The model '{model.id}' has no parameters to hold over a window of quotes. "
                f"Remove its {listed(TRAINING_SETTINGS, 'or')}."
            )
        if sum(twin.training(study.schedule.training) == training for twin in alike) > 1:
            raise InputError(
                f"The model '{model.id}' is listed twice with the same settings. "
                "Change a setting of one, or remove it."
            )
        differing = dict(_differences(model, twins, study.schedule.training))
        usual = _flat(model_of(Choice(id=model.id), study), study.schedule.training)
        own = ",".join(f"{k}={_plain(v)}" for k, v in differing.items() if v != usual.get(k))
        window = training.label(study.schedule.fitted_window)
        shown = ", ".join(
            window if key == "train_days" else _in_words(model, key, value)
            for key, value in differing.items()
        )
        entrants.append(
            Entrant(
                f"{model.id}[{own}]" if own else model.id,
                f"{name_of(model)} ({shown})" if shown else name_of(model),
                model.colour if model is twins[0] else next(spare),
                model,
            )
        )
    return entrants


def _differences(
    model: Model, twins: Sequence[Model], usual: Training
) -> Iterator[tuple[str, Any]]:
    """A window's length speaks for the rest of its training, where that tells them apart."""
    own, everyone = _flat(model, usual), [_flat(twin, usual) for twin in twins]
    trainings = {twin.training(usual) for twin in twins}
    is_told = len({training.train_days for training in trainings}) == len(trainings)
    for key in dict.fromkeys(key for settings in everyone for key in settings):
        if is_told and key in TRAINING_SETTINGS[1:]:
            continue
        if any(settings.get(key) != own.get(key) for settings in everyone):
            yield key, own.get(key)


def _flat(model: Model, usual: Training) -> dict[str, Any]:
    """A model's settings, with its training and each held parameter among them."""
    settings = model.to_mapping() | model.training(usual)._asdict()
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
