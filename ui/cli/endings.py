"""End a command with a message and a status, whatever the machine does to it."""

import errno
import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from engine.core.errors import InputError
from engine.runtime.progress import cancellable
from ui.cli import BAD_INPUT, BROKEN_PIPE

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_NO_ROOM_FOR_OUTPUT = (
    "The output could not be written: the disk is full. Free some space, or choose another disk."
)
_NO_MEMORY = "Memory ran out. Choose fewer dates, files or workers, or close other programs."
# What Python and the system's loader say when they, and not an array, find no memory.
_SIGNS_OF_NO_MEMORY = ("can't start new thread", "failed to map segment", "paging file is too")


def status_of(command: Callable[[], int]) -> int:
    """Run the command. Only a bug, or KeyboardInterrupt, gets past this."""
    _prepare_output()
    try:
        with _interruptible():
            try:
                return command()
            finally:
                sys.stdout.flush()  # now, while a failure can still be explained
    except InputError as error:
        problem = str(error)
    except BrokenPipeError:  # the reader left early, as `head` does
        _discard_output()
        return BROKEN_PIPE
    except Exception as error:
        if _is_lack_of_memory(error):
            problem = _NO_MEMORY
        elif isinstance(error, OSError) and error.errno in _NO_ROOM:
            _discard_output()
            problem = _NO_ROOM_FOR_OUTPUT
        else:
            raise
    with suppress(OSError):  # it may go to the same full disk
        print(f"smilebench: {problem}", file=sys.stderr)
    return BAD_INPUT


def _is_lack_of_memory(error: BaseException | None) -> bool:
    """Also where a library has put an error of its own in that one's place."""
    return error is not None and (
        isinstance(error, MemoryError)
        or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
        or any(sign in str(error) for sign in _SIGNS_OF_NO_MEMORY)
        or _is_lack_of_memory(error.__context__)
    )


def _prepare_output() -> None:
    """A file or a pipe gets UTF-8. A terminal that lacks Greek or Chinese must not stop a run."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # as under pythonw
            setattr(sys, name, io.StringIO())
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")


def _discard_output() -> None:
    """Otherwise Python tries again to write it as it exits, and complains."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make Ctrl+C end in KeyboardInterrupt, even if it lands where that would be lost.

    Python drops an exception in a callback of the compiler, and a library that is being imported
    turns one into an error of its own.
    """
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed, complain = threading.Event(), sys.unraisablehook

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def complain_until_pressed(unraisable: Any) -> None:
        if not pressed.is_set():
            complain(unraisable)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = complain_until_pressed
    try:
        with cancellable(pressed):
            yield
    except Exception:
        if pressed.is_set():
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = complain
