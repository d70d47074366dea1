"""How often garbage is collected, and the return of freed memory to the system."""

import atexit
import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_garbage_seldom() -> None:
    """Importing makes many objects that never die, and Python would keep visiting them."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # nor need they be visited as the process ends


@contextmanager
def importing() -> Iterator[None]:
    """In a process that collects seldom, what exists by the end is never visited."""
    if gc.get_threshold()[0] != _OBJECTS_BETWEEN_COLLECTIONS or gc.get_freeze_count():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def return_freed_memory() -> None:
    """Arrow and glibc keep what many small arrays have freed, and no large array can use it."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
