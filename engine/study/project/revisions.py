"""Notice that a project's file was saved from elsewhere since it was opened or saved here."""

import hashlib
from pathlib import Path
from typing import TypeAlias
from zipfile import BadZipFile, ZipFile

from engine.core.errors import ChangedOnDiskError
from engine.runtime.inputs import PathName, location

Revisions: TypeAlias = dict[str, str]
"""By a file's `location`, its revision when it was last opened or saved."""


def revision_of(archive: ZipFile) -> str:
    """From the members' checksums, since syncing a folder changes a file's time and number."""
    members = [(member.filename, member.file_size, member.CRC) for member in archive.infolist()]
    return hashlib.sha256(repr(members).encode()).hexdigest()


def refuse_if_changed(path: PathName, revisions: Revisions) -> None:
    if (expected := revisions.get(location(path))) is None:
        return
    try:
        with ZipFile(path) as archive:
            found = revision_of(archive)
    except FileNotFoundError:
        return
    except BadZipFile:
        found = ""
    if found != expected:
        raise ChangedOnDiskError(
            f"{Path(path).name} has changed since it was opened, as when another window saves it. "
            "Save a copy under another name, so that neither's work is lost."
        )
