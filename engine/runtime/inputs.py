"""The files that this process has read, which no output may replace.

A reader calls `protect`. Every writer goes through `atomic`, which calls `refuse_if_input`, so a
writer need not know what was read.
"""

import hashlib
import os
import sys
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, TypeAlias

from engine.core.errors import InputError

Kind: TypeAlias = Literal["data", "mapping", "model", "study", "project"]
PathName: TypeAlias = str | os.PathLike[str]

_inputs: dict[Hashable, Kind] = {}
"""Each input is here twice: by its path, and by what it keeps under any other name."""
_hashes: dict[str, frozenset[str]] = {}
"""By file name, the SHA-256 of the data files that a project was made from."""


def protect(path: PathName, kind: Kind) -> None:
    with suppress(OSError, ValueError):  # the reader explains a file that is not there
        _inputs.update(dict.fromkeys([location(path), _identity(path)], kind))


def protect_recorded(path: str, kind: Kind, sha256: str = "") -> None:
    """Protect a file that a project or a study names. Its hash finds it in another folder.

    The path is not visited, since it may come from anyone and lead to their server.
    """
    _inputs.setdefault(_folded(path), kind)
    if sha256:
        name = _folded(path.replace("\\", "/").rpartition("/")[2])
        _hashes[name] = _hashes.get(name, frozenset()) | {sha256}


def refuse_if_input(path: PathName, updating: Kind | None = None) -> None:
    """`updating` is the one kind of input that may be replaced, as a study is by its next save."""
    place, file = location(path), Path(os.path.realpath(path))
    if not file.is_file():
        _inputs.pop(place, None)  # the input has gone, and its name is free
        return
    kind = _inputs.get(place) or _inputs.get(_identity(file)) or _kind_by_hash(file)
    if kind not in (None, updating):
        raise InputError(
            f"{os.fspath(path)} is a {kind} file that is being read, and would be lost. "
            "Choose another name or folder for the output."
        )


@contextmanager
def separate_inputs() -> Iterator[None]:
    """Protect what the block reads only until it ends, as if it were a process of its own."""
    inputs, hashes = dict(_inputs), dict(_hashes)
    try:
        yield
    finally:
        _inputs.clear()
        _inputs.update(inputs)
        _hashes.clear()
        _hashes.update(hashes)


def location(path: PathName) -> str:
    """One spelling for every way to a file: through links and `..`, and in any case it allows."""
    return _folded(os.path.realpath(path))


def _folded(path: str) -> str:
    return path.lower() if sys.platform == "darwin" else os.path.normcase(path)


def _identity(path: PathName) -> Hashable:
    """A deleted file's number is given out again, so its size and time must match too."""
    status = Path(path).stat()
    if not status.st_ino:  # some network drives do not number their files
        return location(path)
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def _kind_by_hash(path: Path) -> Kind | None:
    if not (hashes := _hashes.get(_folded(path.name))):
        return None
    with path.open("rb") as file:
        return "data" if hashlib.file_digest(file, "sha256").hexdigest() in hashes else None
