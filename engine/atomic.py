"""Write a file so that a failure, a cancel or a crash leaves the old one whole."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from engine.errors import InputError

_REMEDIES = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another disk",
    errno.EACCES: "it is open in another program, such as Excel, or its folder is read-only. "
    "Close it there, or choose another name or folder",
    errno.ENOENT: "its folder does not exist. Create it, or choose another folder",
}


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path beside `path`, and rename it to `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{target.name[:100]}.{secrets.token_hex(4)}.tmp"
    try:
        temporary.touch()
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_failure(path: str | os.PathLike[str], error: OSError) -> InputError:
    otherwise = f"{(error.strerror or str(error)).lower()}. Choose another name or folder"
    remedy = _REMEDIES.get(error.errno or 0, otherwise)
    return InputError(f"{os.fspath(path)} could not be written: {remedy}.")
