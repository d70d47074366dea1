"""Settings that describe themselves.

One declaration gives a setting its type, limits, label and tooltip, so that study files, the
window's forms and the workbook's record of a run cannot drift apart.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time
from typing import Any, Literal, Self, get_args, get_origin, get_type_hints

import msgspec
import msgspec.inspect

from engine.core.errors import InputError
from engine.presentation.method import Method


def setting(label: str, tooltip: str, unit: str = "", **limits: Any) -> msgspec.Meta:
    """Metadata for an `Annotated` field. `limits` are msgspec's: ge, gt, le, lt, min_length."""
    return msgspec.Meta(title=label, description=tooltip, extra={"unit": unit}, **limits)


@dataclass(frozen=True)
class Setting:
    """One field, as a form needs to know it."""

    name: str
    label: str
    tooltip: str
    unit: str
    type: msgspec.inspect.Type
    optional: bool
    default: Any

    @property
    def caption(self) -> str:
        """The label with its unit, unless the label names that already."""
        is_named = self.unit in self.label.lower()
        return self.label if is_named else f"{self.label} ({self.unit})"


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A frozen group of settings.

    TOML has no null, so a field that may be None must default to None. A subclass checks what
    types and limits cannot in `__post_init__`, by raising ValueError.
    """

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        try:
            return msgspec.convert(values, cls)
        except msgspec.ValidationError as error:
            problem = str(error).replace("`$.", "`").replace("Object contains unknown", "Unknown")
            raise InputError(f"{problem}. Correct that setting and try again.") from None

    def to_mapping(self) -> dict[str, Any]:
        return _without_nulls(msgspec.to_builtins(self, builtin_types=(date, time)))

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        plain = msgspec.to_builtins(changes, builtin_types=(date, time))
        return self.from_mapping(self.to_mapping() | plain)

    def methodology(self) -> Method:
        """What a report's method section says of this, with these settings."""
        return Method()

    @classmethod
    def describe(cls) -> tuple[Setting, ...]:
        """The fields that were declared with `setting`, in order."""
        info = msgspec.inspect.type_info(cls)
        assert isinstance(info, msgspec.inspect.StructType)
        hints = get_type_hints(cls)
        return tuple(found for f in info.fields if (found := _describe(f, hints[f.name])))


def _describe(field: msgspec.inspect.Field, hint: Any) -> Setting | None:
    kind, optional = _unwrap_optional(field.type)
    if not isinstance(kind, msgspec.inspect.Metadata) or not kind.extra_json_schema:
        return None
    inner, inner_optional = _unwrap_optional(kind.type)
    choice = getattr(inner, "item_type", inner)
    if isinstance(choice, msgspec.inspect.LiteralType):
        choice.values = _choices(hint)  # msgspec sorts them, which would put Friday first
    has_factory = field.default_factory is not msgspec.NODEFAULT
    return Setting(
        name=field.name,
        label=kind.extra_json_schema["title"],
        tooltip=kind.extra_json_schema["description"],
        unit=(kind.extra or {}).get("unit", ""),
        type=inner,
        optional=optional or inner_optional,
        default=field.default_factory() if has_factory else field.default,
    )


def _choices(hint: Any) -> Any:
    if get_origin(hint) is Literal:
        return get_args(hint)
    return tuple(value for part in get_args(hint) for value in _choices(part))


def _unwrap_optional(kind: msgspec.inspect.Type) -> tuple[msgspec.inspect.Type, bool]:
    if isinstance(kind, msgspec.inspect.UnionType) and kind.includes_none:
        return next(t for t in kind.types if not isinstance(t, msgspec.inspect.NoneType)), True
    return kind, False


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_without_nulls(item) for item in value]
    return value
