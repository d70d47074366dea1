"""Write docs/settings.md from the declarations: python -m scripts.document_settings"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec.inspect as types

from engine.analyses.registry import ANALYSES
from engine.core.settings import Setting, Settings
from engine.models.registry import MODELS
from engine.study.spec import Study

PAGE = Path(__file__).resolve().parent.parent / "docs" / "settings.md"
_PARTS = ("market", "pricing", "filters", "dates", "classes", "schedule", "scoring")
_HEADER = ["| Key | In the window | Default | Meaning |", "|---|---|---|---|"]
_INTRODUCTION = """# Settings

Look here for the key behind a field of the window, to use with `--set` or in a
[study file](changing.md#study-files). For example, **Maximum days** is `max_days` under
`[filters]`, so `--set filters.max_days=60` sets it.
The defaults are those of a study file that leaves the key out, and a preset may choose others.
This page is generated from the declarations in the code."""


def page() -> str:
    lines = [_INTRODUCTION]
    for part in _PARTS:
        declared: type[Settings] = type(getattr(Study(), part))
        lines += ["", f"## [{part}]", "", *_HEADER, *map(_row, declared.describe())]
    lines += _catalogue("Models", MODELS.classes)
    lines += _catalogue("Analyses", ANALYSES.classes)
    return "\n".join(lines) + "\n"


def _catalogue(title: str, classes: Mapping[str, Any]) -> Iterator[str]:
    yield from ["", f"## {title}", "", "| id | What it is | Its settings |", "|---|---|---|"]
    users: dict[str, list[str]] = {}
    for name, declared in classes.items():
        keys = ", ".join(f"`{setting.name}`" for setting in declared.describe())
        yield _cells(f"`{name}`", f"{declared.name}. {declared.summary}", keys)
        for setting in declared.describe():
            users.setdefault(_row(setting), []).append(f"`{name}`")
    yield from ["", f"{_HEADER[0]} Of |", f"{_HEADER[1]}---|"]
    for row, names in sorted(users.items()):
        yield f"{row} {'All' if len(names) == len(classes) else ', '.join(names)} |"


def _row(setting: Setting) -> str:
    default = (
        "" if setting.default is None else f"`{json.dumps(setting.default, ensure_ascii=False)}`"
    )
    kind = getattr(setting.type, "item_type", setting.type)
    meaning = setting.tooltip
    if isinstance(kind, types.LiteralType):
        choices = ", ".join(f"`{value}`" for value in kind.values)
        meaning += f" {'One' if kind is setting.type else 'Any'} of {choices}."
    return _cells(f"`{setting.name}`", setting.label, default, meaning)


def _cells(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
