"""The one way to write a file.

It never replaces an input, and a failure, a cancel or a crash leaves the old file whole.
"""

import errno
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from engine.core.errors import InputError
from engine.runtime.inputs import Kind, PathName, refuse_if_input

_LOCKS_OPEN_FILES = sys.platform == "win32"
"""There, a second link to a file that Excel holds open could not be deleted again."""
_REMEDIES = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another disk",
    errno.EACCES: "it is open in another program, such as Excel, or it or its folder is read-only. "
    "Close it there, or choose another name or folder",
    errno.ENOENT: "its folder does not exist. Create it, or choose another folder",
}


@contextmanager
def replacing(path: PathName, *, updating: Kind | None = None) -> Iterator[Path]:
    """Give a temporary path beside `path`, and rename it to `path` if the block succeeds.

    A file that was read is refused, unless it is of the kind that this is `updating`.
    """
    with replacing_together(updating=updating) as draft_of:
        yield draft_of(path)


@contextmanager
def replacing_together(*, updating: Kind | None = None) -> Iterator[Callable[[PathName], Path]]:
    """Like `replacing`, for files that belong together: all are replaced, or none is.

    It gives a function from each path to its temporary one. A failure to write is laid to the
    latest of them.
    """
    drafts: list[_Draft] = []
    with ExitStack() as tidying:

        def draft_of(path: PathName) -> Path:
            drafts.append(draft := _Draft(path))
            tidying.callback(draft.tidy)
            draft.begin(updating)
            return draft.new

        try:
            yield draft_of
        except OSError as error:
            if not drafts:
                raise
            raise write_failure(drafts[-1].name, error) from error
        try:
            _publish(drafts)
        except InputError as error:
            kept = [f"The earlier {d.target.name} is in {d.old}." for d in drafts if d.is_stranded]
            if kept:
                raise InputError(" ".join([str(error), *kept])) from error
            raise


def check_writable(path: PathName, *, updating: Kind | None = None) -> None:
    """Raise now what `replacing` would raise later, as far as that can be known."""
    draft = _Draft(path)
    try:
        with _naming(path):
            draft.begin(updating)
    finally:
        draft.tidy()


def write_failure(path: PathName, error: OSError) -> InputError:
    otherwise = f"{(error.strerror or str(error)).lower()}. Choose another name or folder"
    remedy = _REMEDIES.get(error.errno or 0, otherwise)
    return InputError(f"{os.fspath(path)} could not be written: {remedy}.")


class _Draft:
    """A file's new contents, and a second name for its old ones, both hidden beside it."""

    def __init__(self, name: PathName) -> None:
        self.name = name
        self.target = Path(os.path.realpath(name))
        hidden = f".{self.target.name[:50]}.{secrets.token_hex(4)}"
        self.new = self.target.parent / f"{hidden}.tmp"
        self.old = self.target.parent / f"{hidden}.old"
        self.is_stranded = False

    def begin(self, updating: Kind | None) -> None:
        refuse_if_input(self.name, updating)
        self.new.touch()
        try:
            before = self.target.stat()  # from Python 3.14, exists() would hide a bad name
        except FileNotFoundError:
            return
        if not stat.S_ISREG(before.st_mode):
            raise OSError("it is a folder or a device")
        os.close(os.open(self.target, os.O_WRONLY))  # Windows refuses while Excel has it open
        with suppress(OSError):  # some disks have no permissions, and only root gives files away
            self.new.chmod(stat.S_IMODE(before.st_mode))
            if sys.platform != "win32":
                os.chown(self.new, -1, before.st_gid)
                os.chown(self.new, before.st_uid, -1)

    def flush(self) -> None:
        with self.new.open("rb+") as written:
            os.fsync(written.fileno())

    def keep_old(self) -> None:
        if not self.target.exists():
            return
        if not _LOCKS_OPEN_FILES:
            with suppress(OSError):  # memory sticks and some network drives have no links
                self.old.hardlink_to(self.target)
                return
        shutil.copy2(self.target, self.old)

    def undo(self) -> None:
        if self.new.exists():  # it never took the old one's place
            return
        try:
            if self.old.exists():
                self.old.replace(self.target)
            else:
                self.target.unlink()
        except OSError:
            self.is_stranded = self.old.exists()

    def tidy(self) -> None:
        for path in (self.new,) if self.is_stranded else (self.new, self.old):
            with suppress(OSError):
                path.unlink()


def _publish(drafts: Sequence[_Draft]) -> None:
    several = len(drafts) > 1
    for draft in drafts:
        with _naming(draft.name):
            draft.flush()
            if several:
                draft.keep_old()
    with ExitStack() as undoing:
        for draft in drafts:
            if several:
                undoing.callback(draft.undo)
            with _naming(draft.name):
                draft.new.replace(draft.target)
        undoing.pop_all()


@contextmanager
def _naming(path: PathName) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_failure(path, error) from error
