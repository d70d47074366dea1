"""Change one key of a study by its dotted name, as in `filters.max_spread=0.2`."""

import re
import tomllib
from collections.abc import Iterable
from copy import deepcopy
from typing import Any

from engine.core.errors import InputError
from engine.core.settings import Settings
from engine.study.spec import Study

_LISTS = ("models", "analyses")
_RANGE = re.compile(r"(\d{4}-\d\d-\d\d):(\d{4}-\d\d-\d\d)")
_CLEARED = ("", "none")


def with_assignments(study: Study, assignments: Iterable[str]) -> Study:
    """Each is KEY=VALUE. They are checked together, so their order does not matter."""
    values, applied = study.to_mapping(), []
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(
                f"'{assignment}' is not a setting. Write KEY=VALUE, as in schedule.rule=level."
            )
        *path, name = key.split(".")
        try:
            assignment.encode()  # a terminal in another encoding gives halves of characters
            value = _value(f"[{text}]" if _lacks_brackets(path, name, text) else text)
        except (ValueError, RecursionError):
            raise InputError(
                f"The value of {key!a} is too long, nested too deeply, or not UTF-8 text. "
                "Write it as in schedule.rule=level."
            ) from None
        for table in _tables(values, path, key):
            table[name] = deepcopy(value)
            if text.lower() in _CLEARED:
                del table[name]
        applied.append(assignment)
    try:
        return Study.from_mapping(values)
    except InputError as error:
        raise InputError(f"{' '.join(applied)} cannot be set: {error}") from None


def _lacks_brackets(path: list[str], name: str, text: str) -> bool:
    """Whether the setting is a list, given as in `svi,heston` or as a single item."""
    if text.startswith("[") or not path:
        return False
    declared: type | None = type(getattr(Study(), path[0], None))
    if len(path) > 1 and path[0] in _LISTS:
        # Imported here, since the window must open before pandas and scipy are loaded.
        from engine.analyses.registry import ANALYSES
        from engine.models.registry import MODELS

        declared = (MODELS if path[0] == "models" else ANALYSES).classes.get(path[1])
    if declared is None or not issubclass(declared, Settings):
        return False
    return any(s.name == name and hasattr(s.type, "item_type") for s in declared.describe())


def _tables(values: dict[str, Any], path: list[str], key: str) -> list[dict[str, Any]]:
    """The tables at the end of the path. A model or an analysis goes by its id."""
    tables = [values]
    if len(path) > 1 and path[0] in _LISTS:
        kind, name, *path = path
        choices = _choices(values, kind, key)
        chosen = [choice for choice in choices if choice["id"] == name]
        if not chosen:
            present = ", ".join(dict.fromkeys(choice["id"] for choice in choices))
            raise InputError(f"{key}: the study's {kind} are {present}. Name one of them.")
        tables, path = chosen, ["settings", *path[path[:1] == ["settings"] :]]
    for part in path:
        tables = [table.setdefault(part, {}) for table in tables]
        if not all(isinstance(table, dict) for table in tables):
            raise InputError(
                f"{key} is not a key of a study. Write one such as filters.max_spread, "
                "or models.heston.loss."
            )
    return tables


def _choices(values: dict[str, Any], kind: str, key: str) -> list[dict[str, Any]]:
    """The models or the analyses, which an earlier assignment may have emptied or spoilt."""
    choices: list[dict[str, Any]] = values.get(kind, [])
    try:
        Study.from_mapping({kind: choices})
    except InputError as error:
        raise InputError(f"{key} cannot be set: {error}") from None
    if not choices:
        raise InputError(f"{key}: the study has no {kind}. Add one, or leave this setting out.")
    return choices


def _value(text: str) -> Any:
    """As TOML, except that a word needs no quotation marks, in a list or alone.

    A range of dates is FROM:TO, and stands in a list with or without its brackets.
    """
    if _RANGE.search(text) and '"' not in text:
        items = [item.strip() for item in text.strip("[]").split(",")]
        return [
            {"first": ends[1], "last": ends[2]} if (ends := _RANGE.fullmatch(item)) else item
            for item in items
        ]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]"):
            return [_value(item.strip()) for item in text[1:-1].split(",")]
        return text
