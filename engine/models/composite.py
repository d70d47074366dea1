"""The base of models that are made of other models of the study, their members."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import msgspec

from engine.core.errors import InputError
from engine.models.base import Fit, Known, Model

if TYPE_CHECKING:
    from engine.data.market import Market


class CompositeModel(Model, frozen=True, kw_only=True, dict=True):
    """Its fit holds its members' fits as numbers, so that a project can price with it again."""

    @property
    def member_ids(self) -> tuple[str, ...]:
        raise NotImplementedError

    @cached_property
    def members(self) -> tuple[Model, ...]:
        """With their usual settings, unless `with_members` gave it the study's."""
        from engine.models.registry import MODELS  # which imports this module

        return tuple(MODELS[name.partition("[")[0]]() for name in self.member_ids)

    @property
    def full_name(self) -> str:
        return self.name

    def with_members(self, members: Sequence[Model]) -> Self:
        copy = msgspec.structs.replace(self)
        vars(copy)["members"] = tuple(members)
        return copy

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self.to_mapping(), self.members)

    @property
    def key(self) -> bytes:
        """A member's window decides its fits too."""
        members = [(m.key, m.train_days, m.train_step, m.refit_days) for m in self.members]
        return super().key + msgspec.json.encode(members)

    def missing_input(self, market: "Market") -> str:
        try:
            return next(filter(None, (member.missing_input(market) for member in self.members)), "")
        except InputError as error:  # a setting names no model
            return str(error)

    def member_fits(self, known: Known) -> Sequence[Fit]:
        """The study's own, or else fits to the same quotes."""
        alone = Known(known.quotes, known.history, known.earlier, transitions=known.transitions)
        return known.members or [member.fit(alone) for member in self.members]

    def unpacked(self, fit: Fit) -> list[tuple[Model, Fit]]:
        """Each member with its fit."""
        details = fit.detail or [None] * len(self.members)
        pairs = enumerate(zip(self.members, details, strict=True))
        return [(member, _unpacked(fit.state, place, detail)) for place, (member, detail) in pairs]


def members_of(model: Model) -> tuple[Model, ...]:
    return model.members if isinstance(model, CompositeModel) else ()


def name_of(model: Model) -> str:
    return model.full_name if isinstance(model, CompositeModel) else model.name


def packed(fit: Fit, members: Sequence[Fit]) -> Fit:
    """With these fits of its members in its state."""
    state = {name: value for name, value in fit.state.items() if "|" not in name}
    for place, member in enumerate(members):
        state |= {f"{place}|state|{name}": value for name, value in member.state.items()}
        for group, values in member.groups.items():
            state |= {f"{place}|groups|{group}|{name}": value for name, value in values.items()}
    details = [member.detail for member in members]
    has_details = any(detail is not None for detail in details)
    return Fit(fit.groups, state=state, detail=details if has_details else None)


def _unpacked(state: Mapping[str, Any], place: int, detail: Any) -> Fit:
    own: dict[str, Any] = {}
    groups: dict[str, dict[str, float]] = {}
    for key, value in state.items():
        match key.split("|", 2):
            case [owner, "state", name] if owner == str(place):
                own[name] = value
            case [owner, "groups", path] if owner == str(place):
                group, _, name = path.rpartition("|")
                groups.setdefault(group, {})[name] = value
    return Fit(groups or {"": {}}, state=own, detail=detail)


def _rebuilt(
    kind: type[CompositeModel], settings: Mapping[str, Any], members: Sequence[Model]
) -> CompositeModel:
    return kind.from_mapping(settings).with_members(members)
