"""The mappings that the user has saved, a TOML file each."""

import logging
import re
from itertools import count
from pathlib import Path

from PySide6.QtCore import QStandardPaths

from engine.core.errors import InputError
from engine.data.mapping import FileMapping, load_mapping
from engine.runtime.atomic import replacing, write_failure

_log = logging.getLogger(__name__)


def folder() -> Path:
    home = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)
    return Path(home, "mappings")


def path_for(name: str) -> Path:
    """The file that has this name's mapping, or else a new one: two names may give one stem."""
    name = name.strip()
    if own := next((path for path, stored in _stored().items() if stored.name == name), None):
        return own
    stem = re.sub(r"\W+", "-", name).strip("-")[:60] or "mapping"
    paths = (folder() / f"{stem}{f'-{n}' if n > 1 else ''}.toml" for n in count(1))
    return next(path for path in paths if not path.exists())


def saved_mappings() -> tuple[FileMapping, ...]:
    """A damaged one is logged and passed over, so that it cannot stop every import."""
    return tuple(_stored().values())


def save(mapping: FileMapping) -> None:
    path = path_for(mapping.name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error
    with replacing(path, updating="mapping") as temporary:
        temporary.write_text(mapping.to_toml(), encoding="utf-8")


def forget(mapping: FileMapping) -> None:
    for path, stored in _stored().items():
        if stored == mapping:
            try:
                path.unlink()
            except OSError as error:
                raise write_failure(path, error) from error


def _stored() -> dict[Path, FileMapping]:
    stored = {}
    for path in sorted(folder().glob("*.toml")):
        try:
            stored[path] = load_mapping(path)
        except InputError as error:
            _log.warning("%s", error)
    return stored
