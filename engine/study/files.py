"""Studies as TOML: the presets that ship with the program, and users' own files."""

import os
import tomllib
from pathlib import Path

import tomli_w

import resources
from engine.core.errors import InputError, NewerVersionError
from engine.runtime.atomic import replacing
from engine.runtime.inputs import protect
from engine.study.spec import Study

FORMAT = 3
"""Each format only adds keys, whose defaults keep the meaning of the formats before it."""
FIRST_PRESET = "league"
_GENERAL_PRESETS = (
    *(FIRST_PRESET, "frontier", "structural", "garch-family", "learning"),
    *("volatility-forecasts", "surface", "option-returns"),
)
"""They are offered in this order, before those that repeat a paper."""

_PRESETS = resources.ROOT / "studies"


def preset_names() -> list[str]:
    names = [path.stem for path in _PRESETS.glob("*.toml")]
    return sorted(names, key=lambda name: ((*_GENERAL_PRESETS, name).index(name), name))


def load_study(study: str | os.PathLike[str]) -> Study:
    """A preset by its name, or a study file by its path."""
    path = _PRESETS / f"{study}.toml" if study in preset_names() else Path(study)
    try:
        loaded = study_from_toml(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError(
            f"There is no preset or study file called '{study}'. "
            f"Give the path of a .toml file, or one of: {', '.join(preset_names())}."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Choose a study file.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not UTF-8 text. Choose a .toml study file.") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    protect(path, "study")
    return loaded


def save_study(study: Study, path: str | os.PathLike[str]) -> None:
    with replacing(path, updating="study") as temporary:
        temporary.write_text(study_to_toml(study), encoding="utf-8")


def study_to_toml(study: Study) -> str:
    return tomli_w.dumps({"format": FORMAT, **study.to_mapping()})


def study_from_toml(text: str) -> Study:
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:  # also a number or a nesting without end
        raise InputError(f"This is not valid TOML: {error}. Correct it and try again.") from None
    _check_format(values.pop("format", FORMAT))
    return Study.from_mapping(values)


def _check_format(found: object) -> None:
    if isinstance(found, int) and found > FORMAT:
        raise NewerVersionError(
            f"This study was saved by a newer Smilebench: it has format {found}, and this one "
            f"reads up to format {FORMAT}. Update Smilebench to open it."
        )
    if found not in range(1, FORMAT + 1):
        raise InputError(
            f"The format is {found!r}, but must be a whole number from 1 to {FORMAT}, without "
            f"quotation marks. Correct that line, as in: format = {FORMAT}"
        )
