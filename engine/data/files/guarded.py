"""Run a reader in a process of its own. Damage can make native code crash, loop or fill memory."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from engine.core.errors import CancelledError, InputError
from engine.runtime.processes import WorkerProcess, share

Result = TypeVar("Result")

# What a reader may take: so much at least, and more for each byte of its file.
_MEMORY, _MEMORY_PER_BYTE = 800 * 2**20, 200
_SECONDS, _SECONDS_PER_BYTE = 6, 2e-5


def guarded(name: str, read: Callable[[bytes], Result], content: bytes, corrupt: str) -> Result:
    """`corrupt` is the refusal of a file on which `read` fails, or ends its process."""
    try:
        if multiprocessing.current_process().daemon:  # it may start no other
            return read(content)
        task = partial(_within_limits, read)
        [(_, result)] = share([_process()], task, [content], lambda: None, isolated=True)
    except CancelledError:
        raise
    except MemoryError:
        raise InputError(
            f"{name} is corrupt, or unpacks to hundreds of times its size. Save its table alone."
        ) from None
    except Exception:  # a reader meets a damaged file with whatever its arithmetic raises
        raise InputError(corrupt) from None
    return result


@cache
def _process() -> WorkerProcess:
    return WorkerProcess(_silence, runs_script=False)


def _silence() -> None:
    """The last words of a reader that crashes mean nothing to the user."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


def _within_limits(read: Callable[[bytes], Result], content: bytes) -> Result:
    with _limits(len(content)):
        return read(content)


@contextmanager
def _limits(size: int) -> Iterator[None]:
    """Only Linux holds a process to both. Elsewhere, Cancel ends it."""
    if sys.platform != "linux":
        yield
        return
    import resource

    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    wanted = {
        resource.RLIMIT_AS: mapped + _MEMORY + _MEMORY_PER_BYTE * size,
        resource.RLIMIT_CPU: int(time.process_time() + _SECONDS + _SECONDS_PER_BYTE * size),
        resource.RLIMIT_CORE: 0,
    }
    before = {kind: resource.getrlimit(kind) for kind in wanted}
    for kind, (soft, hard) in before.items():
        if soft == resource.RLIM_INFINITY or wanted[kind] < soft:
            resource.setrlimit(kind, (wanted[kind], hard))
    try:
        yield
    finally:
        for kind, limits in before.items():
            resource.setrlimit(kind, limits)
